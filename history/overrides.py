"""What a user says about a file because it cannot be guessed, checked before any reading."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from typing import Any

from ..basics.errors import InputError, nearest
from .limits import YEARS
from .time_units import DAYS_IN

MEASURES = ("found", "fixed", "effort", "testing", "debugging")
BY_CLASS = {"found": "found by class", "fixed": "fixed by class"}
"""The roles of the columns that count one severity each."""
DATED_ROLES = ("opened", "closed", "status-changed", "updated", "cancelled")
STATE_ROLES = ("resolution", "status", "status-category")
CHOICE_ROLES = ("version", "project", "severity", "priority", "component")
TRACKER_ROLES = (*DATED_ROLES, "type", "labels", "pull-request", *STATE_ROLES, "id", *CHOICE_ROLES)
ROLES = ("time", *MEASURES, "failure-time", "interval", "indicator", *TRACKER_ROLES)
DATE_ORDERS = ("dmy", "mdy", "ymd")

_OTHER_NAMES = {
    "detected": "found",
    "corrected": "fixed",
    "date": "time",
    "testing-effort": "testing",
    "debugging-effort": "debugging",
    "failure-times": "failure-time",
}
_NAMED_PERIODS = {"daily": "1d", "weekly": "1w", "fortnight": "2w", "monthly": "1m", "quarter": "3m"}


@dataclass(frozen=True)
class PeriodLength:
    count: int = 1
    unit: str = "week"

    @property
    def days(self) -> float:
        return self.count * DAYS_IN[self.unit]


@dataclass(frozen=True)
class Overrides:
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    cumulative: Mapping[str, bool] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    start: date | float | None = None
    as_of: date | None = None
    period: PeriodLength | None = None
    issue_types: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    for_version: str | None = None
    count_as: Mapping[str, str] = field(default_factory=dict)
    severity_order: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    by: tuple[str, str] | None = None
    """A column, and what its values must start with."""

    def is_cumulative(self, role: str) -> bool | None:
        return self.cumulative.get(role, self.cumulative.get("all") if role in MEASURES else None)


def parse_overrides(**given: Any) -> Overrides:
    """From the keywords of `read_history`."""
    parsers: dict[str, Callable[[Any], Any]] = {
        "columns": parse_columns,
        "sheet": str,
        "cumulative": parse_cumulative,
        "date_order": partial(choice, "--date-order", known=DATE_ORDERS),
        "decimal": parse_decimal,
        "encoding": str,
        "start": parse_start,
        "as_of": partial(parse_day, "--as-of"),
        "period": parse_period,
        "issue_types": lambda types: (types,) if isinstance(types, str) else tuple(types),
        "where": parse_where,
        "for_version": str,
        "count_as": parse_count_as,
        "severity_order": parse_severity_order,
        "covariates": lambda names: (
            (names,) if isinstance(names, str) else tuple(dict.fromkeys(map(str, names)))
        ),
        "by": lambda text: tuple(part.strip() for part in text.partition("=")[::2]),
    }
    if unknown := given.keys() - parsers.keys():
        raise TypeError(f"There is no keyword '{min(unknown)}'. {nearest(min(unknown), parsers)}")
    return Overrides(**{name: parsers[name](value) for name, value in given.items() if value is not None})


def choice(flag: str, value: str | None, known: Iterable[str]) -> str | None:
    word = None if value is None else str(value).strip().lower()
    if word is not None and word not in known:
        raise InputError(f"{flag} cannot be '{value}'. {nearest(word, known)}", about=flag)
    return word


def parse_columns(columns: Mapping[str, str | int] | None) -> dict[str, str]:
    named = {_role("--column", role, ROLES): str(name).strip() for role, name in (columns or {}).items()}
    # Any column may give the severity as well, as the labels often do.
    used = [name.lower() for role, name in named.items() if name.lower() != "none" and role != "severity"]
    if len(set(used)) < len(used):
        raise InputError(
            "--column gives one column two roles. Give each role a column of its own.", about="--column"
        )
    return named


def parse_cumulative(cumulative: bool | Mapping[str, bool] | None) -> dict[str, bool]:
    if not isinstance(cumulative, Mapping):
        return {} if cumulative is None else {"all": bool(cumulative)}
    known = ("all", "time", *MEASURES)
    return {_role("--cumulative and --per-period", role, known): flag for role, flag in cumulative.items()}


def parse_where(where: Mapping[str, str | Iterable[str]] | None) -> dict[str, tuple[str, ...]]:
    return {
        str(column).strip(): tuple(map(str, [values] if isinstance(values, str | int | float) else values))
        for column, values in (where or {}).items()
    }


def parse_count_as(states: Mapping[str, str] | None) -> dict[str, str]:
    known = ("open", "fixed", "rejected")
    return {
        str(name).strip(): choice("--count-as", str(state), known) or ""
        for name, state in (states or {}).items()
    }


def parse_severity_order(order: str | Iterable[str]) -> tuple[str, ...]:
    texts = [order] if isinstance(order, str) else map(str, order)
    return tuple(name.strip() for text in texts for name in text.split(",") if name.strip())


def parse_decimal(mark: str | None) -> str | None:
    marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
    return marks.get(choice("--decimal", mark, marks) or "")


def parse_day(flag: str, day: date | str | None) -> date | None:
    if isinstance(day, str):
        try:
            day = date.today() if day == "today" else date.fromisoformat(day.strip())
        except ValueError:
            raise InputError(f"{flag} {day} is not a date. Write it as YYYY-MM-DD.", about=flag) from None
    if day is not None and day.year not in YEARS:
        raise InputError(
            f"{flag} {day} is not in the years {YEARS[0]} to {YEARS[-1]}. Correct it.", about=flag
        )
    return day.date() if isinstance(day, datetime) else day


def parse_start(start: date | str | float | None) -> date | float | None:
    if isinstance(start, int | float) or (isinstance(start, str) and re.fullmatch(r"\d{1,7}(\.\d+)?", start)):
        if not 0 <= float(start) < 1e15:
            raise InputError(f"--start must be a date, or a time of 0 or more, not {start}.", about="--start")
        return float(start)
    return parse_day("--start", start)


def parse_period(period: str | int | None) -> PeriodLength | None:
    """A bare number is a number of days."""
    if period is None:
        return None
    text = str(period).strip().lower()
    match = re.fullmatch(
        r"([1-9]\d{0,2})?[ -]?(?:(d|w|m)(?:ays?|eeks?|onths?)?)?", _NAMED_PERIODS.get(text, text)
    )
    if not text or not match:
        raise InputError(
            f"--period cannot be '{period}'. Use day, week, month, or a length such as 2w or 10d.",
            about="--period",
        )
    return PeriodLength(int(match[1] or 1), {"d": "day", "w": "week", "m": "month"}[match[2] or "d"])


def _role(flag: str, name: str, known: tuple[str, ...]) -> str:
    word = str(name).strip().lower().replace("_", "-")
    role = _OTHER_NAMES.get(word, word)
    if role not in known:
        raise InputError(f"{flag}: there is no role '{name}'. {nearest(role, known)}", about=flag.split()[0])
    return role
