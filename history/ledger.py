"""Each bug's dates, from which an export can be counted as it stood on any day."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import compress, repeat
from operator import not_
from typing import Any, NamedTuple, TypeVar

from ..basics.errors import InputError
from .calendar import Calendar
from .limits import MIN_PERIODS
from .overrides import PeriodLength
from .severity import Ranking, Severity
from .table import counted
from .time_units import DAYS_IN

_Entry = TypeVar("_Entry")

_STRAY_SHARE = 0.15
_QUIET_PACE = 0.25
_MONTH = timedelta(28)
_LONG_LEAD = timedelta(90)


class Bug(NamedTuple):
    opened: date
    closed: date | None
    dismissed: bool
    """Whether it was closed without a fix."""
    severity: str = ""
    key: str = ""
    """Its name in the tracker, or else its place in the file."""
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ledger:
    """The reports of one version in order of opening, with those that proved to be no fault."""

    opened: tuple[date, ...]
    closed: tuple[date | None, ...]
    dismissed: tuple[bool, ...]
    """Whether it was closed without a fix: rejected, or a duplicate."""
    period: PeriodLength
    start: date | None = None
    """The day on which testing began, if the user gave it."""
    severity: tuple[str, ...] = ()
    """Each bug's class, one of `ranking`. Empty where the export has none."""
    keys: tuple[str, ...] = field(default=(), compare=False)
    ranking: Ranking = field(default_factory=Ranking)
    shows_open: bool = False
    """Whether the export shows that a bug without a closing date is open, even if none has been fixed."""
    parts: tuple[tuple[str, ...], ...] = ()
    """The parts of the product that each bug belongs to. Empty unless the export was read `by` a column."""

    def __post_init__(self) -> None:
        if self.period.count < 1 or self.period.unit not in ("day", "week", "month"):
            raise InputError("A ledger's period must be a whole number of days, weeks or months.")
        lengths = {len(self.opened), len(self.closed), len(self.dismissed)}
        lengths |= {len(own) for own in (self.severity, self.keys, self.parts) if own}
        if len(lengths) > 1 or not all(
            closed >= opened if closed else not dismissed
            for opened, closed, dismissed in zip(self.opened, self.closed, self.dismissed, strict=True)
        ):
            raise InputError(
                "A ledger needs the same entries for each bug, and none can close before it opens."
            )
        names = self.ranking.names
        if not set(self.severity) <= set(names) or (names and self.opened and not self.severity):
            raise InputError("Each bug of a ledger needs one of the severities in its ranking.")

    def with_bugs(self, bugs: Iterable[Bug]) -> "Ledger":
        ordered = sorted(bugs, key=lambda bug: (bug.opened, bug.closed or date.max, *bug[2:]))
        opened, closed, dismissed, *others = (
            zip(*ordered, strict=True) if ordered else [()] * len(Bug._fields)
        )
        severity, keys, parts = (own if any(own) else () for own in others)
        return replace(
            self, opened=opened, closed=closed, dismissed=dismissed, severity=severity, keys=keys, parts=parts
        )

    def bugs(self) -> Iterable[Bug]:
        severities, keys = self.severity or repeat(""), self.keys or repeat("")
        return map(Bug, self.opened, self.closed, self.dismissed, severities, keys, self.parts or repeat(()))

    def faults(self) -> list[Bug]:
        """The bugs that count as found: those that are fixed or still open."""
        return self.of_faults(self.bugs())

    def of_faults(self, entries: Iterable[_Entry]) -> list[_Entry]:
        """One field of the `faults`, such as `opened`. This is much quicker than making each a Bug."""
        return list(compress(entries, map(not_, self.dismissed)))

    def on(self, day: date) -> "Ledger":
        """As it stood at the end of `day`. A bug that was closed later is open, whatever became of it."""
        if max(filter(None, (*self.opened[-1:], *self.closed)), default=day) <= day:
            return self
        made = (bug for bug in self.bugs() if bug.opened <= day)
        return self.with_bugs(
            bug if (bug.closed or day) <= day else bug._replace(closed=None, dismissed=False) for bug in made
        )

    def calendar(self, last_day: date) -> Calendar:
        """From the given start, or else from where reports began in earnest."""
        if self.start:
            return Calendar(self.start, self.period)
        found = self.of_faults(self.opened)
        sustained = sustained_from(found)
        later, body = Calendar.around(sustained, self.period), found[-1 - len(found) // 4] - sustained
        # A long, almost empty beginning distorts every curve.
        if sustained - found[0] > max(body / 2, _LONG_LEAD) and later.count(last_day) >= MIN_PERIODS:
            return later
        return Calendar.around(found[0], self.period)

    def counts(self, last_day: date) -> dict[str, Any]:
        """The fields of the History that ends on `last_day`, after which no fault may be found or fixed."""
        calendar, closed = self.calendar(last_day), self.of_faults(self.closed)
        time = calendar.ends(last_day)
        midday = {day: calendar.midday(day) for day in {*self.opened, *self.closed} if day}
        opened = tuple(midday[day] for day in self.of_faults(self.opened))
        fixed = tuple(midday[day] if day else math.nan for day in closed)
        dated, classes, severities = self.shows_open or any(closed), self.of_faults(self.severity), []
        for rank, name in enumerate(self.ranking.names):
            rows = list(map(name.__eq__, classes))
            own = bug_fields(time, [*compress(opened, rows)], [*compress(fixed, rows)] if dated else None)
            severities.append(Severity(name, own["detected"], own["corrected"], rank < self.ranking.serious))
        return {
            **bug_fields(time, opened, fixed if dated else None),
            "severities": tuple(severities),
            "time": time,
            "time_unit": self.period.unit,
            "start_date": calendar.start,
            "days_per_time_unit": DAYS_IN[self.period.unit],
            "strays": opened.count(0.0),
            "ledger": self,
        }

    def dismissals(self, start: date) -> list[tuple[float, float]]:
        """When each bug that was closed without a fix was opened and closed, counted from `start`."""
        midday = Calendar(start, self.period).midday
        return [
            (midday(opened), midday(closed)) for opened, closed, lost, *_ in self.bugs() if lost and closed
        ]

    def since(self, day: date) -> "Ledger":
        return replace(self, start=day).with_bugs(bug for bug in self.bugs() if bug.opened >= day)

    def start_warnings(self, start: date) -> tuple[str, ...]:
        strays = [day for day in self.of_faults(self.opened) if day < start]
        if not strays:
            return ()
        return (
            f"Testing is taken to have begun on {start}, when reports became steady. What came before "
            f"({counted(len(strays), 'bug')}, from {strays[0]}) counts in the totals, but not in the pace of "
            "finding. If testing began on another day, give that as --start.",
        )


def bug_fields(
    ends: Sequence[float], opened: Sequence[float], fixed: Sequence[float] | None
) -> dict[str, Any]:
    """The fields of a History that follow from its bugs' times, for periods with these `ends`."""
    fixes = sorted(fix for fix in fixed or () if not math.isnan(fix))
    return {
        "detected": tuple(bisect_right(opened, end) for end in ends),
        "corrected": None if fixed is None else tuple(bisect_right(fixes, end) for end in ends),
        "opened_at": opened,
        "fixed_at": fixed,
    }


def sustained_from(found: Sequence[date]) -> date:
    """The first of these sorted days after any strays, such as old bugs that were moved to this version."""
    quarter = len(found) // 4
    usual = (len(found) - 2 * quarter) * _MONTH / max(found[-1 - quarter] - found[quarter], _MONTH)
    for i, day in enumerate(found[: int(_STRAY_SHARE * len(found)) + 1]):
        if bisect_left(found, day + _MONTH) - i >= max(_QUIET_PACE * usual, 2):
            return day
    return found[0]
