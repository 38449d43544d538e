"""A table of periods with a column for each severity. The classes must add up to the totals."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from operator import eq, sub

from ...basics.errors import InputError
from ..cells.headers import class_counted, is_total, role_of, says_cumulative
from ..cells.numerals import is_number, read_numbers, readings
from ..cells.severity_names import spelling_key
from ..overrides import BY_CLASS
from ..record import ROUNDING, Series
from ..severity import UNRATED, Severity, ranked, ranking_note
from ..table import Cell, Column, Table, listed, quoted
from .accumulation import Measure, one_measure, refuse_fall, refuse_more_fixed

SOURCE = "the headers"

Classes = dict[str, dict[str, Measure]]
"""By role, and then by the name of the class."""

_WITHOUT = "pass --column severity=none to do without severities"


def fill_in_zeros(table: Table) -> None:
    """People and pivot tables leave a class empty where it had no bugs."""
    if table.overrides.columns.get("severity", "").lower() == "none":
        for role in BY_CLASS.keys() & table.columns.keys():
            table.unused += [column.header for column in table.columns.pop(BY_CLASS[role], ())]
    rows = zip(*(column.cells for column in table.every_column(*BY_CLASS.values())), strict=True)
    is_filled = [any(map(is_number, row)) for row in rows]
    for role in table.columns.keys() & BY_CLASS.values():
        table.columns[role] = [_with_zeros(column, is_filled) for column in table.columns[role]]


def read_classes(table: Table, blank: list[int]) -> Classes:
    rows = sorted(set(range(len(table))) - set(blank))
    classes: Classes = {}
    spellings: dict[str, str] = {}
    for role, by_class in BY_CLASS.items():
        groups: dict[str, list[Measure]] = defaultdict(list)
        for whole in table.every_column(by_class):
            _, name = class_counted(whole.header, table.overrides.severity_order) or ("", "")
            column = _with_zeros(whole.take(rows), [True] * len(rows))
            own = Measure(role, column, read_numbers(table, column, role))
            group = groups[spellings.setdefault(spelling_key(name), name)]
            if name == UNRATED and group:
                own.values = _sums([own.values, group.pop().values])
            group.append(own)
        if groups:
            classes[role] = {name: one_measure(table, group) for name, group in groups.items()}
    return classes


def add_up(table: Table, classes: Classes, measures: dict[str, Measure], total_row: dict[int, Cell]) -> None:
    """Supplies the totals that the table lacks, and what the classes show about being cumulative."""
    for role, by_name in classes.items():
        parts = list(by_name.values())
        cumulative, sums = _shared_reading(parts), _sums(part.values for part in parts)
        if role not in measures:
            column = replace(parts[0].column, header=" + ".join(part.column.header for part in parts))
            measures[role] = Measure(role, column, sums)
            stated = [readings(total_row.pop(part.column.number, "")) for part in parts]
            if any(stated):
                total_row[column.number] = sum(max(one.values(), default=0.0) for one in stated)
        total = measures[role]
        if total.cumulative is None and says_cumulative(total.column.header) is None and any(sums[:-1]):
            if total.values == sums:
                total.cumulative = cumulative
            elif total.values == list(replace(total, values=sums).totals(False)):
                total.cumulative = True


def split_totals(table: Table, classes: Classes, measures: dict[str, Measure]) -> Classes:
    """The classes as running totals, with the rest of each total in a class of its own."""
    if "found" not in classes or _count_something_else(table, list(classes["found"].values()), measures):
        return {}
    for role, by_name in classes.items():
        _settle_reading(table, list(by_name.values()), measures[role])
    found = classes["found"]
    rest = _rest(found.values(), measures["found"])
    if any(rest.values):
        _add(found, UNRATED, rest)
    if "fixed" not in classes:
        return {"found": found}
    _rest(classes["fixed"].values(), measures["fixed"])
    fixed = {name: own for name, own in classes["fixed"].items() if name in found}
    lacking = [name for name in found if name not in fixed and name != UNRATED and any(found[name].values)]
    rest, has_total = _rest(fixed.values(), measures["fixed"]), "fixed" in table.columns
    if lacking and not (has_total and (not any(rest.values) or (not lacking[1:] and UNRATED not in found))):
        table.warnings.append(
            f"No column has the fixes of {listed(map(quoted, lacking))}, so fixes are not known"
            f"{' by severity' * has_total}. Add a column for each."
        )
        if not has_total:
            del measures["fixed"]
        return {"found": found}
    if UNRATED in found and UNRATED not in fixed and not has_total:
        table.warnings.append(f"No column has the fixes of the {UNRATED} faults, so they count as open.")
    if any(rest.values):
        _add(fixed, (*lacking, UNRATED)[0], rest)
    nothing = replace(rest, values=[0.0] * len(rest.values))
    for name, own in fixed.items():
        refuse_more_fixed(found.get(name, nothing), own, f" {quoted(name)}")
    return {"found": found, "fixed": {name: fixed.get(name, nothing) for name in found}}


def ranked_classes(
    table: Table, classes: Classes, spread: Callable[[Measure], Series]
) -> tuple[Severity, ...]:
    """`spread` gives a measure's running totals at the ends of the history's periods."""
    if not classes or table.overrides.columns.get("severity", "").lower() == "none":
        return ()
    found, fixed = classes["found"], classes.get("fixed")
    counts = {name: round(own.totals()[-1]) for name, own in found.items()}
    ranking, warnings = ranked(counts, table.overrides.severity_order)
    table.warnings += warnings
    table.notes.append(ranking_note(SOURCE, ranking))
    return tuple(
        Severity(name, spread(found[name]), spread(fixed[name]) if fixed else None, i < ranking.serious)
        for i, name in enumerate(ranking.names)
    )


def _with_zeros(column: Column, is_filled: list[bool]) -> Column:
    cells = zip(column.cells, is_filled, strict=True)
    return replace(column, cells=[0.0 if filled and cell == "" else cell for cell, filled in cells])


def _sums(columns: Iterable[Iterable[float]]) -> list[float]:
    return [float(f"{sum(row):.12g}") for row in zip(*columns, strict=True)]


def _shared_reading(parts: list[Measure]) -> bool | None:
    """Whether the classes are cumulative, if they show it. A rare class alone seldom does."""
    for part in parts:
        part.cumulative = says_cumulative(part.column.header) if part.cumulative is None else part.cumulative
    said = {False if part.cumulative is None and part.falls else part.cumulative for part in parts}
    if said >= {True, False}:
        for part in parts:
            part.values, part.cumulative = list(part.totals()), True
    if any(part.cumulative is not None for part in parts):
        return True in said
    # A running total may fall now and then, when a bug is rated anew.
    return False if 5 * sum(len(part.falls) for part in parts) > sum(part.rises for part in parts) else None


def _settle_reading(table: Table, parts: list[Measure], total: Measure) -> None:
    """The reading that adds up to the total, or else what the classes show, or else the total's own."""
    flag, shown = table.overrides.is_cumulative(total.role), _shared_reading(parts)
    sums = replace(total, values=_sums(part.values for part in parts))
    ways = (bool(total.cumulative), not total.cumulative)
    exact = next((way for way in ways if sums.totals(way) == total.totals()), None)
    cumulative = next(one for one in (exact, flag, shown, ways[0]) if one is not None)
    for part in parts:
        part.cumulative = cumulative
        refuse_fall(part)


def _count_something_else(table: Table, parts: list[Measure], measures: dict[str, Measure]) -> bool:
    """Beside the faults found, plain `High` and `Low` may be open bugs or the bounds of an estimate."""
    total, sums = measures["found"], _sums(part.values for part in parts)
    says_found = any(role_of(part.column.header, False) for part in parts)
    if says_found or "found" not in table.columns or is_total(total.column.header):
        return False
    # Classes that add up in most rows are finds, and any other row has a slip.
    steps = [after - before for before, after in pairwise((0.0, *total.totals()))]
    if any(2 * sum(map(eq, sums, whole)) > len(sums) for whole in (steps, total.totals())):
        return False
    fixed = measures["fixed"].totals() if "fixed" in measures else ()
    are_others = sums == list(map(sub, total.totals(), fixed))
    try:
        _settle_reading(table, parts, total)
        _rest(parts, total)
    except InputError:
        are_others = True
    names = listed(part.column.name for part in parts)
    table.warnings.append(
        f"No severities are read from {names}, which cannot be part of {total.column.name}."
        if are_others
        else f"The faults found are split by {names}. If those count something else, {_WITHOUT}."
    )
    return are_others


def _rest(parts: Iterable[Measure], total: Measure) -> Measure:
    """What the classes leave of the total, which cannot be less than nothing in any period."""
    whole = total.totals()
    sums = _sums(part.totals() for part in parts) or [0.0] * len(whole)
    for i, ((a, b), (c, d)) in enumerate(zip(pairwise((0.0, *whole)), pairwise((0.0, *sums)), strict=True)):
        if d - c > b - a + ROUNDING * b:
            raise total.column.error(
                i,
                f"the severities add up to {d - c:g} {total.role} in this period, but the total is "
                f"{b - a:g}. Correct the row, or {_WITHOUT}.",
            )
    rest = [a - b if a - b > ROUNDING * a else 0.0 for a, b in zip(whole, sums, strict=True)]
    return Measure(total.role, total.column, rest, True)


def _add(classes: dict[str, Measure], name: str, rest: Measure) -> None:
    own = [classes[name].totals()] if name in classes else []
    classes[name] = replace(rest, values=_sums([rest.values, *own]))
