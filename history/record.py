"""A team's record of faults found, faults fixed and effort spent."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import median

Series = tuple[float, ...]


@dataclass(frozen=True)
class History:
    """Cumulative series, one entry for the end of each period. Testing starts at time 0."""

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
    notes: tuple[str, ...] = ()
    """How the file was read."""

    @property
    def period(self) -> float:
        """The length, on the time axis, of one row of a schedule."""
        return median(b - a for a, b in zip((0.0, *self.time), self.time, strict=False))

    def date_at(self, time: float) -> date | None:
        """The day that is running or just ending at `time`, where the history has dates."""
        if self.start_date is None or self.days_per_time_unit is None:
            return None
        return self.start_date + timedelta(days=max(time * self.days_per_time_unit - 1e-6, 0))

    def until(self, time: float) -> "History":
        """The history as it stood at `time`."""
        kept = sum(end <= time for end in self.time)

        def cut(series: Series | None) -> Series | None:
            return None if series is None else series[:kept]

        return replace(
            self,
            time=self.time[:kept],
            detected=self.detected[:kept],
            corrected=cut(self.corrected),
            effort=cut(self.effort),
            testing_effort=cut(self.testing_effort),
            debugging_effort=cut(self.debugging_effort),
        )
