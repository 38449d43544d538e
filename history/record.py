"""A team's record of faults found, faults fixed and effort spent."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from statistics import median
from typing import Any

from ..basics.errors import InputError
from .ledger import Ledger, bug_fields
from .limits import LARGEST_NUMBER, MAX_PERIODS, MIN_PERIODS
from .severity import UNRATED, Severity
from .time_units import day_at, time_at_end_of

Series = tuple[float, ...]

TOTALS = ("detected", "corrected", "effort", "testing_effort", "debugging_effort")
"""The fields of a History that hold running totals."""

_FEWEST_TO_LEARN_FROM = 10
"""The reports that an export's earlier version needs."""

ROUNDING = 1e-9
"""The relative difference that adding up in floating point can explain."""


@dataclass(frozen=True)
class History:
    """A team's record as cumulative series, each of shape (periods,). Testing starts at time 0.

    `time` holds the end of each period, and `detected` and `corrected` the faults found and fixed by then.
    `failure_times`, `opened_at` and `fixed_at` are (faults,). Lists and arrays are kept as tuples.

    Raises:
        InputError: If the series differ in length, fall, are not finite, or contradict each other.
    """

    time: Series
    detected: Series
    corrected: Series | None = None
    effort: Series | None = None
    """Total effort: the sum of the next two where those are recorded."""
    testing_effort: Series | None = None
    debugging_effort: Series | None = None
    failure_times: Series | None = None
    """Exact times of detection, where known. Observation ends at `time[-1]`."""
    name: str = "history"
    time_unit: str = "period"
    effort_unit: str = "effort units"
    start_date: date | None = None
    """The day on which time 0 falls."""
    days_per_time_unit: float | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    """How the file was read."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What the reader had to assume, each with the flag that says otherwise."""
    opened_at: Series | None = field(default=None, compare=False, repr=False)
    """When each bug of an export was opened, in order: the middle of its day, on the time axis."""
    fixed_at: Series | None = field(default=None, compare=False, repr=False)
    """When each of those bugs was fixed, or NaN while it is open. None where fixes are not recorded."""
    earlier: tuple["History", ...] = field(default=(), repr=False)
    """The project's earlier versions, oldest first, as known on the day that this history ends."""
    caveat: str | None = field(default=None, compare=False)
    """One line that belongs at the top of any answer, such as that the export mixes versions."""
    strays: int = 0
    """The bugs opened before time 0. They are part of every total, but say nothing of the pace of finding."""
    ledger: Ledger | None = field(default=None, compare=False, repr=False)
    """An export's reports by date, with those that were closed without a fix, which the totals leave out."""
    end_warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Those of `warnings` that no longer hold once the end is cut off."""
    end_given: bool = field(default=False, compare=False, repr=False)
    """Whether the user chose the day on which the history ends."""
    severities: tuple[Severity, ...] = field(default=(), repr=False)
    """The totals of each class of faults, the most severe first. Empty where the record has no classes."""
    unfiltered: Ledger | None = field(default=None, compare=False, repr=False)
    """Where only some severities were chosen, the same version's reports of every severity."""
    severity_source: str = field(default="", compare=False, repr=False)
    """The column or the labels that gave the severities."""
    covariates: Mapping[str, Series] = field(default_factory=dict, hash=False, repr=False)
    """Recorded activities by name. These are each period's own values, and not running totals."""
    parts_source: str = field(default="", compare=False, repr=False)
    """The `by` with which an export was read."""

    def __post_init__(self) -> None:
        for name in ("time", *TOTALS, "failure_times"):
            if name in ("time", "detected") or getattr(self, name) is not None:
                object.__setattr__(self, name, _rising_series(name, getattr(self, name)))
        self._check_periods()
        self._settle_effort()
        self._check_counts()
        self._settle_bugs()
        self._settle_severities()
        self._settle_covariates()
        if self.days_per_time_unit is not None and not 0 < self.days_per_time_unit < math.inf:
            raise InputError(f"days_per_time_unit must be above 0, not {self.days_per_time_unit}.")

    @classmethod
    def from_failure_times(cls, times: Series, end: float | None = None) -> "History":
        """Build a history from exact times of failure.

        Args:
            times: The time of each failure since the start of testing, in order, as (faults,).
            end: When observation ended. The default is the last failure.

        Returns:
            A history with one entry for each distinct time of failure, and one for a later `end`.

        Raises:
            InputError: If the times are negative, fall or are not finite, none is above 0, or `end` is too
                early.
        """
        failures = _rising_series("failure_times", times)
        ends = sorted({*failures, end or 0.0} - {0.0})
        if end is not None and failures and not end >= failures[-1]:
            raise InputError(f"Observation cannot end at {end:g}, before the failure at {failures[-1]:g}.")
        detected = tuple(bisect_right(failures, time) for time in ends)
        return cls(tuple(ends), detected, failure_times=failures, time_unit="time unit")

    @property
    def period(self) -> float:
        """The length, on the time axis, of one row of a schedule."""
        if self.failure_times is None:
            return float(f"{median(b - a for a, b in pairwise((0.0, *self.time))):.12g}")
        rough = self.time[-1] / self._group_count
        power = 10.0 ** math.floor(math.log10(rough))
        return min((step * power for step in (1, 2, 5, 10)), key=lambda step: abs(math.log(step / rough)))

    def date_at(self, time: float) -> date | None:
        """Return the day that is running or just ending at `time`, or None if the history has no dates."""
        if self.start_date is None or self.days_per_time_unit is None:
            return None
        return day_at(self.start_date, time, self.days_per_time_unit)

    def until(self, time: float) -> "History":
        """Return the history as it stood at `time`, a number on its time axis.

        An export is counted afresh, as that day's own export would be. It may then begin on another day,
        which renumbers its periods, and a warning says so.

        Raises:
            InputError: If `time` is a date or NaN, or leaves too few periods.
        """
        if isinstance(time, date) or math.isnan(time):
            raise InputError(
                f"--until must be a number on the history's time axis, not {time}.", {"option": "until"}
            )
        if time >= self.time[-1]:
            # An export may have dismissed bugs after its history's end.
            return self._as_it_stood(self.ledger, self.date_at(time))._unfiltered_on(self.date_at(time))
        kept = bisect_right(self.time, time * (1 + ROUNDING))
        if kept < MIN_PERIODS:
            what = "periods" if self.failure_times is None else "times of failure"
            advice = f" Use --until {self.time[MIN_PERIODS - 1]:g} or later." if self.time[2:] else ""
            raise InputError(
                f"--until {time:g} leaves too few {what} of {self.name}: "
                f"{kept}, and at least {MIN_PERIODS} are needed.{advice}",
                {"option": "until"},
            )
        cut = self._entries(list(range(kept)), self.time[:kept])
        cut = replace(
            cut,
            warnings=tuple(one for one in self.warnings if one not in self.end_warnings),
            end_warnings=(),
            end_given=True,
        )
        cut = cut._as_it_stood(self.ledger, self.date_at(cut.time[-1]))
        if self.failure_times is not None:
            # Nothing failed between the last failure and `time`, which is itself evidence.
            if time > cut.time[-1] * (1 + ROUNDING):
                cut = self._entries([*range(kept), kept - 1], (*cut.time, time))
            cut = replace(cut, failure_times=self.failure_times[: round(cut.detected[-1])])
        day = cut.date_at(cut.time[-1])
        cut = cut._unfiltered_on(day)
        return replace(cut, earlier=as_known_on(day, self.earlier)) if day and self.earlier else cut

    def known_on(self, day: date) -> "History | None":
        """Return the periods that were over by the end of `day`, or None if they are too few for a history.

        Raises:
            InputError: If the history has no dates.
        """
        if self.start_date is None or self.days_per_time_unit is None:
            raise InputError(
                f"{self.name} has no dates. Read it with the day on which it starts (--start).",
                about="--start",
            )
        time = time_at_end_of(day, self.start_date, self.days_per_time_unit)
        too_early = time < self.time[-1] and bisect_right(self.time, time * (1 + ROUNDING)) < MIN_PERIODS
        return None if too_early else self.until(time)

    def grouped(self) -> "History":
        """Return the failure times counted into equal periods. A history of counts is returned as it is."""
        if self.failure_times is None:
            return self
        count = self._group_count
        ends = (*(self.time[-1] * i / count for i in range(1, count)), self.time[-1])
        counted = self._entries([bisect_right(self.time, end) - 1 for end in ends], ends)
        detected = tuple(bisect_right(self.failure_times, end) for end in ends)
        # The classes are known only at `time`, which need not hold every failure's own.
        severities = counted.severities if detected == counted.detected else ()
        return replace(counted, detected=detected, severities=severities)

    @property
    def _group_count(self) -> int:
        """Grows with the root of the failures, so that periods become both finer and fuller."""
        return min(max(round(2 * math.sqrt(self.detected[-1])), 6), 60)

    def _as_it_stood(self, ledger: Ledger | None, day: date | None) -> "History":
        """Counted afresh up to its own end, from what the ledger knew on `day`."""
        end, known = self.date_at(self.time[-1]), ledger and day and ledger.on(day)
        # Efforts that a program has added to an export belong to its present periods.
        if (
            not (known and end)
            or known is self.ledger
            or self.effort
            or self.testing_effort
            or self.debugging_effort
            or self.covariates
        ):
            return self
        counts = known.counts(end)
        if self.corrected is None:
            counts.update(corrected=None, fixed_at=None)
        start, unit = counts["start_date"], self.time_unit
        added = known.start_warnings(start)
        if start != self.start_date:
            added += (
                f"As it stood on {day}, the history began on {start}, not {self.start_date}. So "
                f"{unit} {self.time[-1]:g} is {unit} {counts['time'][-1]:g} here, and other times that you "
                "give, such as --forecast-to, count in the same way.",
            )
        kept = [one for one in self.warnings if one not in self.end_warnings]
        return replace(self, **counts, warnings=(*kept, *added), end_warnings=added)

    def _unfiltered_on(self, day: date | None) -> "History":
        known = self.unfiltered.on(day) if self.unfiltered and day else self.unfiltered
        return self if known is self.unfiltered else replace(self, unfiltered=known)

    def _entries(self, indices: list[int], time: Series) -> "History":
        """Counts at the given entries, where -1 stands for the start of testing."""

        def taken(series: Series) -> Series:
            return tuple(series[i] if i >= 0 else 0.0 for i in indices)

        totals = {name: taken(series) for name in TOTALS if (series := getattr(self, name)) is not None}
        bugs = {}
        if self.opened_at is not None:
            bugs["opened_at"] = opened = self.opened_at[: bisect_right(self.opened_at, time[-1])]
            if self.fixed_at is not None:
                fixes = self.fixed_at[: len(opened)]
                bugs["fixed_at"] = tuple(fix if fix <= time[-1] else math.nan for fix in fixes)
        severities = tuple(
            replace(own, detected=taken(own.detected), corrected=own.corrected and taken(own.corrected))
            for own in self.severities
        )
        changes: dict[str, Any] = {**totals, **bugs, "severities": severities}
        changes["covariates"] = {name: taken(own) for name, own in self.covariates.items()}
        return replace(self, time=time, failure_times=None, ledger=None, **changes)

    def _check_periods(self) -> None:
        if not self.time:
            raise InputError("A history needs at least one period.")
        for before, end in pairwise((0.0, *self.time)):
            if end - before < 1 / LARGEST_NUMBER:
                raise InputError(f"time must rise from 0, but {end:g} follows {before:g}.")
        for name in TOTALS:
            series = getattr(self, name)
            if series is not None and len(series) != len(self.time):
                raise InputError(f"{name} has {len(series)} entries, but time has {len(self.time)}.")

    def _settle_effort(self) -> None:
        if self.testing_effort is None or self.debugging_effort is None:
            return
        total = tuple(a + b for a, b in zip(self.testing_effort, self.debugging_effort, strict=True))
        if self.effort is None:
            object.__setattr__(self, "effort", _rising_series("effort", total))
        elif not all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(total, self.effort, strict=True)):
            raise InputError("effort must be the sum of testing_effort and debugging_effort. Leave it out.")

    def _check_counts(self) -> None:
        for time, found, fixed in zip(self.time, self.detected, self.corrected or (), strict=False):
            if fixed > found * (1 + ROUNDING):
                raise InputError(f"More fixed ({fixed:g}) than found ({found:g}) by time {time:g}.")
        failures = self.failure_times
        if failures is not None and (len(failures) != self.detected[-1] or failures[-1:] > self.time[-1:]):
            raise InputError(
                "failure_times must hold one time for each fault detected, none after the last `time`. "
                "History.from_failure_times builds such a history."
            )

    def _settle_bugs(self) -> None:
        object.__setattr__(self, "earlier", tuple(self.earlier))
        if self.strays and not (self.strays > 0 and tuple(self.opened_at or ()).count(0) >= self.strays):
            raise InputError("strays must count the bugs at the head of opened_at, whose time is 0.")
        if self.opened_at is None and self.fixed_at is None:
            return
        opened = _rising_series("opened_at", () if self.opened_at is None else self.opened_at)
        object.__setattr__(self, "opened_at", opened)
        if len(opened) != self.detected[-1] or opened[-1:] > self.time[-1:]:
            raise InputError(
                "opened_at must hold a time for each fault detected, none after the last `time`."
            )
        if self.fixed_at is not None:
            fixed = tuple(map(float, self.fixed_at))
            object.__setattr__(self, "fixed_at", fixed)
            pairs = zip(opened, fixed, strict=False)
            if len(fixed) != len(opened) or any(fix < start or fix > self.time[-1] for start, fix in pairs):
                raise InputError(
                    "fixed_at must hold, for each of opened_at, NaN or a time from then to the last `time`."
                )

    def _settle_covariates(self) -> None:
        try:
            series = {str(name): tuple(map(float, own)) for name, own in self.covariates.items()}
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InputError("covariates must map each name to a sequence of numbers.") from None
        object.__setattr__(self, "covariates", series)
        for name, own in series.items():
            if len(own) != len(self.time) or not all(abs(value) <= LARGEST_NUMBER for value in own):
                raise InputError(
                    f"The covariate '{name}' needs {len(self.time)} finite numbers, as time has."
                )

    def _settle_severities(self) -> None:
        if not all(isinstance(own, Severity) and isinstance(own.name, str) for own in self.severities):
            raise InputError("severities must be a sequence of Severity, each with a name.")
        classes = tuple(map(self._settled, self.severities))
        object.__setattr__(self, "severities", classes)
        names = [own.name.strip().casefold() for own in classes]
        if "" in names or len(set(names)) < len(names):
            raise InputError("Each of severities needs a name of its own, whatever the case.")
        if any(b.serious > a.serious or a.name == UNRATED for a, b in pairwise(classes)) or any(
            own.serious and own.name == UNRATED for own in classes
        ):
            raise InputError(f"severities must begin with the serious ones, and end with any '{UNRATED}'.")
        if len({own.corrected is None for own in classes}) > 1:
            raise InputError("Either all severities have `corrected`, or none has.")
        for name in ("detected", "corrected"):
            parts = zip(*(getattr(own, name) or () for own in classes), strict=True)
            for time, total, part in zip(self.time, getattr(self, name) or (), map(sum, parts), strict=False):
                if not math.isclose(total, part, rel_tol=ROUNDING):
                    raise InputError(
                        f"The severities add up to {part:g} {name} by time {time:g}, but the history has "
                        f"{total:g}. Put the faults without a severity in a class '{UNRATED}'."
                    )

    def _settled(self, own: Severity) -> Severity:
        """A history without fixes has none by class either."""
        found, fixed = _rising_series(f"detected of '{own.name}'", own.detected), None
        if own.corrected is not None and self.corrected is not None:
            fixed = _rising_series(f"corrected of '{own.name}'", own.corrected)
        if any(series is not None and len(series) != len(self.time) for series in (found, fixed)):
            raise InputError(f"The severity '{own.name}' needs {len(self.time)} entries, as time has.")
        for time, some, gone in zip(self.time, found, fixed or (), strict=False):
            if gone > some * (1 + ROUNDING):
                raise InputError(
                    f"More '{own.name}' fixed ({gone:g}) than found ({some:g}) by time {time:g}."
                )
        return Severity(own.name, found, fixed, bool(own.serious))


def since_start(history: History) -> History:
    """The history without its `strays`, so that a curve that rises from 0 can be fitted."""
    if not (strays := history.strays):
        return history
    opened, fixed = (history.opened_at or ())[strays:], history.fixed_at and history.fixed_at[strays:]
    ledger = history.ledger and history.start_date and history.ledger.since(history.start_date)
    return replace(recounted(history, opened, fixed), ledger=ledger or None)


def recounted(history: History, opened: Series, fixed: Series | None) -> History:
    """The same periods with other bugs, whose times are given as in `opened_at` and `fixed_at`."""
    return replace(history, **bug_fields(history.time, opened, fixed), strays=0, ledger=None, severities=())


def totals_at_start(history: History) -> dict[str, int]:
    """`detected` and `corrected` at time 0. Only strays make them more than 0."""
    return {"detected": history.strays, "corrected": (history.fixed_at or ())[: history.strays].count(0.0)}


def period_name(history: History) -> str:
    return history.time_unit if history.period == 1 else "period"


def as_known_on(day: date, histories: Iterable[History]) -> tuple[History, ...]:
    """Each as it stood on `day`, without those that had hardly begun. One without dates stays whole."""
    known: list[History | None] = []
    for one in histories:
        if one.ledger and day < (one.date_at(one.time[-1]) or day):
            known += earlier_versions([(one.name, one.ledger)], day)
        else:
            known.append(one.known_on(day) if one.date_at(0) else one)
    return tuple(one for one in known if one is not None)


def earlier_versions(ledgers: Iterable[tuple[str, Ledger]], day: date) -> tuple[History, ...]:
    """From their names and ledgers, those that had enough on record by `day` to learn from."""
    known = ((name, ledger.on(day)) for name, ledger in ledgers)
    return tuple(
        History(**ledger.counts(day), name=name)
        for name, ledger in known
        if len(ledger.opened) >= _FEWEST_TO_LEARN_FROM
        and not all(ledger.dismissed)
        and MIN_PERIODS <= ledger.calendar(day).count(day) <= MAX_PERIODS
    )


def _rising_series(name: str, values: Series) -> Series:
    try:
        series = tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a sequence of numbers.") from None
    for entry, (before, value) in enumerate(pairwise((0.0, *series)), 1):
        if not 0 <= value <= LARGEST_NUMBER:
            raise InputError(f"{name} must be from 0 to {LARGEST_NUMBER:g}, but entry {entry} is {value:g}.")
        if value < before * (1 - ROUNDING):
            raise InputError(
                f"{name} is cumulative, but falls from {before:g} to {value:g} at entry {entry}."
            )
    return series
