"""Deciding for each column whether it holds running totals or one period's amounts."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import mean

from ..cells.glossary import words
from ..cells.headers import says_cumulative
from ..cells.numerals import readings
from ..record import ROUNDING, Series
from ..table import Cell, Column, Table, listed

_COUNTS = ("found", "fixed")
_LONG_RUN = 5
"""This many rises without a fall seldom happen by chance in amounts per period."""


@dataclass
class Measure:
    role: str
    column: Column
    values: list[float]
    cumulative: bool | None = None

    @property
    def steps(self) -> list[float]:
        return [after - before for before, after in pairwise(self.values)]

    @property
    def falls(self) -> list[int]:
        return [i for i, step in enumerate(self.steps, 1) if step < -ROUNDING * self.values[i]]

    @property
    def rises(self) -> int:
        return sum(step > 0 for step in self.steps)

    def totals(self, cumulative: bool | None = None) -> Series:
        """Rounded, so that the same history gives the same totals however it was added up."""
        ready = self.cumulative if cumulative is None else cumulative
        running = accumulate(self.values, max) if ready else accumulate(self.values)
        return tuple(float(f"{total:.12g}") for total in running)


def one_measure(table: Table, measures: list[Measure]) -> Measure:
    """Several columns in one role must tell the same story, as FC and CFC do."""
    first, *others = measures
    for other in others:
        flags = [says_cumulative(measure.column.header) for measure in (first, other)]
        if _first_difference(first.totals(False), other.values) is None:
            first.cumulative = False
        elif _first_difference(other.totals(False), first.values) is None:
            first.cumulative = True
        elif _first_difference(first.values, other.values) is None:
            continue
        elif flags.count(True) == 1:
            total, amounts = (first, other) if flags[0] else (other, first)
            i = _first_difference(amounts.totals(False), total.values) or 0
            raise total.column.error(
                i,
                f"the running total is {total.values[i]:g}, but {amounts.column.name} adds up to "
                f"{amounts.totals(False)[i]:g}. Correct one, or choose with --column {first.role}=NAME.",
                about="--column",
            )
        else:
            raise table.error(
                f"several columns could hold '{first.role}': {listed(m.column.name for m in measures)}. "
                f"Choose one with --column {first.role}=NAME, or add them up in a column of their own.",
                about="--column",
            )
    return first


def decide(table: Table, measures: dict[str, Measure], total_row: dict[int, Cell]) -> None:
    """Set `cumulative` on every measure: from a flag, the header, a totals row, or else the values."""
    for measure in measures.values():
        evidence = (
            table.overrides.is_cumulative(measure.role),
            measure.cumulative,
            says_cumulative(measure.column.header),
            _by_total_row(measure, total_row),
        )
        measure.cumulative = next((flag for flag in evidence if flag is not None), None)
    undecided = [measure for measure in measures.values() if measure.cumulative is None]
    varying = [m for m in undecided if not m.rises or (m.falls and not _is_nearly_rising(m))]
    for measure in varying:
        measure.cumulative = False
    rising = [measure for measure in undecided if measure.cumulative is None]
    beside_amounts = any(measures[role].cumulative is False for role in _COUNTS if role in measures)
    for measure in rising:
        measure.cumulative = _is_running_total(measure, measures, beside_amounts)
    _tell_assumptions(
        table, [measure for measure in rising if not (measure.cumulative and _says_total(measure))]
    )
    for measure in measures.values():
        refuse_fall(measure)
        if measure.cumulative is False and _by_total_row(measure, total_row) is None:
            _check_total_row(table, measure, total_row)


def _is_running_total(measure: Measure, measures: dict[str, Measure], beside_amounts: bool) -> bool:
    """For a column with a neutral header whose values never, or hardly ever, fall."""
    if measure.falls:
        return not (beside_amounts and _can_be(measure, measures, cumulative=False) and measure.rises < 10)
    if _says_total(measure):
        return True
    if measure.role == "found":
        return not beside_amounts or (
            measure.rises >= _LONG_RUN and _can_be(measure, measures, cumulative=True)
        )
    if measure.role == "fixed":
        return bool(measures["found"].cumulative) or not _can_be(measure, measures, cumulative=False)
    efforts = [other.cumulative for other in measures.values() if other.role not in _COUNTS]
    if False in efforts or (beside_amounts and measure.rises < _LONG_RUN):
        return False
    return _is_total_effort(measure, measures.get("fixed" if measure.role == "debugging" else "found"))


def _is_total_effort(effort: Measure, work: Measure | None) -> bool:
    """A growing team's hours never fall either. As totals, they would get work done for nothing."""
    steps, done = effort.steps, pairwise(work.totals() if work else ())
    unpaid = sum(step == 0 and after > before for step, (before, after) in zip(steps, done, strict=False))
    starts_high = effort.values[0] > max(2 * max(steps), 3 * mean(filter(None, steps)))
    return unpaid <= len(steps) / 4 and not starts_high


def _can_be(measure: Measure, measures: dict[str, Measure], *, cumulative: bool) -> bool:
    """Whether this reading keeps the faults fixed within those found."""
    if "fixed" not in measures or measure.role not in _COUNTS:
        return True
    found, fixed = (measures[role].totals(cumulative if role == measure.role else None) for role in _COUNTS)
    return all(b <= a for a, b in zip(found, fixed, strict=True))


def _says_total(measure: Measure) -> bool:
    """`Total found` is cumulative or a sum over teams. `Total hours` is most often the latter."""
    return measure.role in _COUNTS and "total" in words(measure.column.header)


def _is_nearly_rising(measure: Measure) -> bool:
    """A running total with a slip in it must not pass for amounts per period."""
    few_falls = len(measure.falls) <= max(1, len(measure.values) // 15)
    if few_falls and _says_total(measure):
        return measure.rises > 2 * len(measure.falls)
    ends_highest = measure.values[-1] == max(measure.values)
    grows = measure.values[-1] >= 3 * measure.values[0] and measure.rises >= len(measure.values) / 2
    return few_falls and grows and measure.rises >= (_LONG_RUN if ends_highest else 2 * _LONG_RUN - 1)


def _tell_assumptions(table: Table, rising: list[Measure]) -> None:
    for cumulative, reading, flag in (
        (True, "running totals", "per-period"),
        (False, "per period", "cumulative"),
    ):
        if chosen := [measure for measure in rising if measure.cumulative is cumulative]:
            table.warnings.append(
                f"The values of {listed(m.column.name for m in chosen)} keep rising, and no header says "
                f"whether they are cumulative. They are read as {reading}; if that is wrong, pass "
                f"--{flag} {','.join(m.role for m in chosen)}."
            )


def refuse_fall(measure: Measure) -> None:
    if measure.cumulative and (falls := measure.falls):
        before, after = measure.values[falls[0] - 1 : falls[0] + 1]
        raise measure.column.error(
            falls[0],
            f"the running total falls from {before:g} to {after:g}. Correct it, or pass "
            f"--per-period {measure.role} if the column holds each period's own amount.",
            about="--per-period",
        )


def refuse_more_fixed(finds: Measure, fixes: Measure, what: str = "") -> None:
    for i, (found, fixed) in enumerate(zip(finds.totals(), fixes.totals(), strict=True)):
        if fixed > found * (1 + ROUNDING):
            raise fixes.column.error(
                i,
                f"more{what} fixed than found: {fixed:g} against {found:g} so far. Correct the counts, or "
                "add the faults that were open at the start to the first period's found.",
            )


def _by_total_row(measure: Measure, total_row: dict[int, Cell]) -> bool | None:
    for total in readings(total_row.get(measure.column.number, "")).values():
        if math.isclose(total, sum(measure.values), rel_tol=1e-3):
            return False
        if total == measure.values[-1] and not measure.falls:
            return True
    return None


def _check_total_row(table: Table, measure: Measure, total_row: dict[int, Cell]) -> None:
    if stated := readings(total_row.get(measure.column.number, "")):
        table.warnings.append(
            f"The totals row has {max(stated.values()):g} under {measure.column.name}, but the rows "
            f"add up to {sum(measure.values):g}. Check that no row is missing."
        )


def _first_difference(left: Series | list[float], right: list[float]) -> int | None:
    pairs = enumerate(zip(left, right, strict=True))
    return next((i for i, (a, b) in pairs if not math.isclose(a, b, rel_tol=1e-6)), None)
