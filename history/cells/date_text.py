"""Taking a written date apart, before its order and its language are known."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..overrides import DATE_ORDERS
from .date_words import is_afternoon, is_month, is_weekday, name_key
from .glossary import vocabulary, words

_LONGEST, _SHORTEST_DATE = 120, 6
_CLOCK = re.compile(r"(?<![\d:+])(\d\d?)(?::|h(?=\d\d(?!\d)))(\d\d)(?::\d\d(?:[.,]\d+)?)?")
_OTHER_CLOCK = re.compile(r"(?<=\s)(\d\d?)(?:\.|[時时시] ?)(\d\d)(?:(?:\.|[分분] ?)\d\d?)?(?=\D*$)")
_DIGIT = re.compile(r"\d")
_AFTER_CLOCK = re.compile(r"(\D*?)(?:([+-])(\d\d?):?(\d\d)?)?(\D*)((?<= )\d{4})?")
_NUMERIC_GAP = re.compile(r"\s?[-/.年月년월]\s?")
_WEEK_OF_DAYS = re.compile(r"[^\W\d]+\.? \d\d? ?[-–] ?\d\d?|\d\d?\.? ?[-–] ?\d\d?\.? [^\W\d]+")
_FILLERS = vocabulary("st nd rd th er o г року r gada den 日") | set(words("일"))

Parts = tuple[str, str, str]
"""Year, month and day. The month is a number, or the key of a name."""


class Day(NamedTuple):
    text: str
    days_later: int = 0
    """How far the time's offset moves the day in UTC."""
    had_clock: bool = False


def without_clock(text: str) -> Day:
    if len(text) > _LONGEST:
        return Day("")
    clock = _CLOCK.search(text) or _OTHER_CLOCK.search(text, _SHORTEST_DATE + _words_before(text))
    if clock is None:
        return Day(text)
    before, after = text[: clock.start()], text[clock.end() :]
    if not before:
        return Day(re.sub(r"(?i)^\s*[ap]m\b", "", after))
    if day := _unless_offset(before, after):
        return day
    beside, offset, year = _after_clock(after)
    if beside is None:
        return Day("")
    hour = _hour(int(clock[1]), before, beside)
    return Day(before + year, (60 * hour + int(clock[2]) - offset) // 1440, True)


@lru_cache(maxsize=1 << 15)
def ways_to_read(text: str, had_clock: bool) -> dict[str, Parts]:
    """By the order of day, month and year. Words before a clock, as in `at` or `um`, are passed over."""
    lead, *rest = re.split(r"(\d+)", text.strip())
    numbers, gaps = rest[::2], rest[1::2]
    if not 0 < len(numbers) < 4 or any(len(number) > 8 for number in numbers):
        return {}
    if len(numbers) == 1:
        found = _in_any_order(text[:4], text[4:6], text[6:8]) if not lead and len(numbers[0]) == 8 else {}
    elif len(numbers) == 3:
        found = _from_three_numbers(numbers, gaps)
    elif _WEEK_OF_DAYS.fullmatch(text):  # Jan 5-11 is a week, and not a day in 2011.
        return {}
    else:
        found, lead = _from_month_name(lead, numbers, gaps[0])
    return found if found and _is_aside(lead) and (had_clock or _is_aside(gaps[-1])) else {}


def _words_before(text: str) -> int:
    """Where the first digit stands. What looks like 9.30 so soon after it is part of the date."""
    digit = _DIGIT.search(text)
    return digit.start() if digit else len(text)


@lru_cache(maxsize=256)
def _after_clock(text: str) -> tuple[str | None, int, str]:
    """The words, the offset in minutes, and a year that follows as in `10:00 CET 2026`."""
    match = _AFTER_CLOCK.fullmatch(text)
    if match is None:
        return None, 0, ""
    minutes = (60 * int(match[3] or 0) + int(match[4] or 0)) * (-1 if match[2] == "-" else 1)
    return match[1], minutes, f" {match[6]}" if match[6] else ""


@lru_cache(maxsize=1 << 15)
def _unless_offset(before: str, after: str) -> Day | None:
    """The day, where the time of day cannot move it."""
    beside, offset, year = _after_clock(after)
    return None if beside is None or offset else Day(before + year, 0, True)


@lru_cache(maxsize=1 << 15)
def _hour(hour: int, before: str, after: str) -> int:
    beside = f"{_DIGIT.split(before)[-1]} {after}"
    if is_afternoon(beside):
        return hour % 12 + 12
    return 0 if hour == 12 and name_key(beside).startswith(("am", "上午", "午前", name_key("오전"))) else hour


def _from_three_numbers(numbers: list[str], gaps: list[str]) -> dict[str, Parts]:
    a, b, c = numbers
    if all(map(_NUMERIC_GAP.fullmatch, gaps[:2])):
        if len(a) == 4 or gaps[0].strip() in ("年", "년"):
            return _in_any_order(a, b, c)
        return {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    # Some names of months hold their number: 2月, thg 2.
    month = name_key(f"{gaps[0]} {b} {gaps[1]}")
    is_named = _could_be_date(a, c) and not month.isdecimal() and is_month(month, anywhere=False)
    return _around(month, a, c) if is_named else {}


def _from_month_name(lead: str, numbers: list[str], gap: str) -> tuple[dict[str, Parts], str]:
    """The date, and what is left of the words before it."""
    if not _could_be_date(*numbers):
        return {}, lead
    month = name_key(" ".join(word for word in words(gap) if word not in _FILLERS))
    if month:
        return (_around(month, *numbers) if is_month(month) else {}), lead
    *before, month = words(lead) or ("",)
    # Labels such as `Sprint 3 2026` have this shape too, so rare languages are not searched.
    is_named = len(month) > 2 and is_month(month, anywhere=False)
    return (_around(month, *numbers) if is_named else {}), " ".join(before)


def _could_be_date(first: str, last: str) -> bool:
    day, year = (last, first) if len(first) == 4 else (first, last)
    return len(day) < 3 and 0 < int(day) < 32 and len(year) in (2, 4)


def _around(month: str, first: str, last: str) -> dict[str, Parts]:
    return _in_any_order(first, month, last) if len(first) == 4 else _in_any_order(last, month, first)


def _in_any_order(year: str, month: str, day: str) -> dict[str, Parts]:
    return dict.fromkeys(DATE_ORDERS, (year, month, day))


def _is_aside(text: str) -> bool:
    """Nothing but punctuation, a weekday, or a word such as the Russian mark of the year."""
    said = [word for word in words(text) if word not in _FILLERS and word != "z"]
    return not said or is_weekday("".join(said))
