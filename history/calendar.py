"""The calendar periods in which an export's bugs are counted."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from .overrides import PeriodLength
from .time_units import DAYS_IN, day_at, time_at_end_of


@dataclass(frozen=True)
class Calendar:
    start: date
    period: PeriodLength

    @classmethod
    def around(cls, first: date, period: PeriodLength) -> "Calendar":
        """Weeks start on Monday, and months on the first."""
        starts = {"day": first, "week": first - timedelta(first.weekday()), "month": first.replace(day=1)}
        return cls(starts[period.unit], period)

    def time(self, day: date) -> float:
        return time_at_end_of(day, self.start, DAYS_IN[self.period.unit])

    def day(self, time: float) -> date:
        return day_at(self.start, time, DAYS_IN[self.period.unit]) or date.max

    def midday(self, day: date) -> float:
        """Any day before the start has the time 0."""
        return 0.0 if day < self.start else round((self.time(day - timedelta(1)) + self.time(day)) / 2, 6)

    def count(self, last_day: date) -> int:
        """The periods that have begun by then."""
        return math.ceil(self.time(last_day) / self.period.count)

    def ends(self, last_day: date) -> tuple[float, ...]:
        return (*(float(self.period.count * i) for i in range(1, self.count(last_day))), self.time(last_day))

    def period_end(self, day: date) -> date:
        return self.day(self.count(day) * self.period.count)
