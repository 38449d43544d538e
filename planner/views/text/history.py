"""A history as a table, to be checked against the file it came from."""

from itertools import pairwise

from ....basics.numbers import number
from ....history import History
from ....history.record import Series, totals_at_start
from .layout import paragraph, screen, section, table

_DIGITS = 6


def describe_history(history: History) -> str:
    earlier = (
        [section("Earlier versions, as known on the last day", _earlier(history))] if history.earlier else []
    )
    head = section(history.name, paragraph(summary(history)))
    return screen(head, _periods(history), _severities(history), *earlier)


def _severities(history: History) -> str:
    if not history.severities:
        return ""
    rows = []
    for own in history.severities:
        found, fixed = own.detected[-1], (own.corrected or ())[-1:]
        counts = _texts((found, *fixed, *(found - some for some in fixed)))
        rows.append([f"{own.name} (serious)" if own.serious else own.name, *counts])
    header = ["severity", "found", "fixed", "open"][: len(rows[0])]
    source = f", from {history.severity_source}" if history.severity_source else ""
    return section(f"By severity{source}", table(header, rows))


def _earlier(history: History) -> str:
    rows = (
        [
            one.name,
            str(one.start_date or "-"),
            *_texts(one.detected[-1:]),
            *(_texts(one.corrected[-1:]) if one.corrected else "-"),
        ]
        for one in history.earlier
    )
    return table(["version", "from", "found", "fixed"], rows)


def summary(history: History) -> str:
    found = history.detected[-1]
    text = f"{number(found, _DIGITS)} faults found in {number(history.time[-1], 4)} {history.time_unit}s"
    if last_day := history.date_at(history.time[-1]):
        text += f", from {history.start_date} to {last_day}"
    if history.corrected is None:
        text += ". Fixes are not recorded."
    else:
        fixed = history.corrected[-1]
        text += f"; {number(fixed, _DIGITS)} fixed and {number(found - fixed, _DIGITS)} open."
    if history.effort is None:
        return f"{text} Effort is not recorded."
    return f"{text} Effort: {number(history.effort[-1], _DIGITS)} {history.effort_unit}."


def _periods(history: History) -> str:
    columns = {history.time_unit: _texts(history.time)}
    if history.start_date is not None:
        columns["ending"] = [str(history.date_at(time) or "-") for time in history.time]
    before = totals_at_start(history).values()
    for name, totals, start in zip(
        ("found", "fixed"), (history.detected, history.corrected), before, strict=True
    ):
        if totals is not None:
            columns |= {name: _amounts(totals, start), f"total {name}": _texts(totals)}
    if history.corrected is not None:
        columns["open"] = _texts(
            tuple(a - b for a, b in zip(history.detected, history.corrected, strict=True))
        )
    for name, totals in (("testing", history.testing_effort), ("debugging", history.debugging_effort)):
        if totals is not None:
            columns[name] = _amounts(totals)
    if history.effort is not None:
        columns |= {"effort": _amounts(history.effort), "total effort": _texts(history.effort)}
    return table(list(columns), zip(*columns.values(), strict=True), left=())


def _amounts(totals: Series, start: float = 0.0) -> list[str]:
    return _texts(tuple(after - before for before, after in pairwise((start, *totals))))


def _texts(values: Series) -> list[str]:
    return [number(value, _DIGITS) for value in values]
