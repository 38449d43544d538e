"""The calendar periods in which an export's bugs are counted, and where its record ends."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from ..limits import MAX_PERIODS
from ..overrides import Period
from ..record import History
from ..table import Table
from ..tables.data_rows import require_enough
from ..time_units import DAYS_IN, day_at, time_at_end_of

_TELLING_SILENCE = 3.0
"""Where this many events are expected, none at all has a chance of 5%."""
_STRAY_SHARE = 0.15
_QUIET_PACE = 0.25
_MONTH = timedelta(28)

Bug = tuple[date, date | None]
"""The days on which it was opened and fixed."""


@dataclass(frozen=True)
class Calendar:
    start: date
    period: Period

    @classmethod
    def around(cls, first: date, period: Period) -> "Calendar":
        """Weeks start on Monday, and months on the first."""
        starts = {"day": first, "week": first - timedelta(first.weekday()), "month": first.replace(day=1)}
        return cls(starts[period.unit], period)

    def time(self, day: date) -> float:
        return time_at_end_of(day, self.start, DAYS_IN[self.period.unit])

    def day(self, time: float) -> date:
        return day_at(self.start, time, DAYS_IN[self.period.unit]) or date.max

    def midday(self, day: date) -> float:
        return round((self.time(day - timedelta(1)) + self.time(day)) / 2, 6)

    def ends(self, last_day: date) -> tuple[float, ...]:
        end, step = self.time(last_day), self.period.count
        return (*(float(step * i) for i in range(1, math.ceil(end / step))), end)

    def history(self, bugs: Sequence[Bug], last_day: date) -> History:
        """From each bug's days of opening and fixing, as they were known on `last_day`."""
        time = self.ends(last_day)
        midday = {
            day: self.midday(day) for day in {day for bug in bugs for day in bug} if day and day <= last_day
        }
        known = sorted(
            (bug for bug in bugs if bug[0] <= last_day), key=lambda bug: (bug[0], bug[1] or date.max)
        )
        opened = tuple(midday[day] for day, _ in known)
        fixed = tuple(midday.get(day, math.nan) if day else math.nan for _, day in known)
        fixes, has_fixes = sorted(fix for fix in fixed if fix == fix), any(day for _, day in bugs)
        return History(
            time,
            tuple(bisect_right(opened, end) for end in time),
            tuple(bisect_right(fixes, end) for end in time) if has_fixes else None,
            time_unit=self.period.unit,
            start_date=self.start,
            days_per_time_unit=DAYS_IN[self.period.unit],
            opened_at=opened,
            fixed_at=fixed if has_fixes else None,
        )

    def period_end(self, day: date) -> date:
        return self.day(math.ceil(self.time(day) / self.period.count) * self.period.count)


def last_day_of(table: Table, calendar: Calendar, events: list[date], last_seen: date) -> date:
    """An export does not say when it was made. Counting half a week as whole would pass for growth."""
    end, today = calendar.period_end(events[-1]), date.today()
    if last_seen > end:
        table.warnings.append(
            f"The history ends with the last bug's period, on {end}, but the export has dates up to "
            f"{last_seen}. If testing went on and found nothing, pass --as-of {last_seen}."
        )
        return end
    # What the rest of this period would have brought, going by the same weekdays of the weeks before.
    weeks = min(4, (last_seen - calendar.start).days // 7 + 1)
    recent = Counter(
        day.weekday() for day in events[bisect_left(events, last_seen - timedelta(7 * weeks - 1)) :]
    )
    working = {0, 1, 2, 3, 4} | {day for day in (5, 6) if recent[day] > 0.05 * recent.total()}
    seen_until = today if last_seen <= today <= end else last_seen
    rest = [(seen_until + timedelta(n)).weekday() for n in range(1, (end - seen_until).days + 1)]
    if working.isdisjoint(rest):
        return end
    if seen_until == today or sum(recent[day] for day in rest) / weeks >= _TELLING_SILENCE:
        why = "today" if seen_until == today else "where the export stops"
        table.warnings.append(
            f"The last period is taken as still running, and counts only up to {seen_until}, {why}. "
            f"If it is complete, pass --as-of {end}."
        )
        return seen_until
    table.warnings.append(
        f"The export's last date is {last_seen:%A} {last_seen}, and its last period is taken as complete. "
        "If it was still running, give the day of the export with --as-of."
    )
    return end


def check_length(table: Table, calendar: Calendar, last_day: date) -> None:
    count = math.ceil(calendar.time(last_day) / calendar.period.count)
    if count > MAX_PERIODS:
        raise table.error(
            f"{calendar.start} to {last_day} is {count:,} periods, above the limit of {MAX_PERIODS:,}. "
            "Look for a mistyped year, or pass a longer --period or a later --start."
        )
    require_enough(table, count, "periods", "Count by a shorter --period, such as day, or come back later.")


def sustained_from(found: Sequence[date]) -> date:
    """The first of these sorted days after any strays, such as old bugs that were moved to this version."""
    quarter = len(found) // 4
    usual = (len(found) - 2 * quarter) * _MONTH / max(found[-1 - quarter] - found[quarter], _MONTH)
    for i, day in enumerate(found[: int(_STRAY_SHARE * len(found)) + 1]):
        if bisect_left(found, day + _MONTH) - i >= max(_QUIET_PACE * usual, 2):
            return day
    return found[0]
