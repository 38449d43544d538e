"""Where an export's record ends."""

from bisect import bisect_left
from collections import Counter
from datetime import date, timedelta

from ..calendar import Calendar
from ..limits import MAX_PERIODS
from ..table import Table
from ..tables.data_rows import require_enough

_TELLING_SILENCE = 3.0
"""Where this many events are expected, none at all has a chance of 5%."""


def last_day_of(table: Table, calendar: Calendar, events: list[date], last_seen: date) -> date:
    """An export does not say when it was made. Counting half a week as whole would pass for growth."""
    end, today = calendar.period_end(events[-1]), date.today()
    if last_seen > end:
        table.warn_of_the_end(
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
        table.warn_of_the_end(
            f"The last period is taken as still running, and counts only up to {seen_until}, {why}."
            + f" If it is complete, pass --as-of {end}." * (end <= today or seen_until > today)
        )
        return seen_until
    table.warn_of_the_end(
        f"The export's last date is {last_seen:%A} {last_seen}, and its last period is taken as complete. "
        "If it was still running, give the day of the export with --as-of."
    )
    return end


def check_length(table: Table, calendar: Calendar, last_day: date) -> None:
    count = calendar.count(last_day)
    if count > MAX_PERIODS:
        raise table.error(
            f"{calendar.start} to {last_day} is {count:,} periods, above the limit of {MAX_PERIODS:,}. "
            "Look for a mistyped year, or pass a longer --period or a later --start.",
            about="--period",
        )
    require_enough(
        table, count, "periods", "Count by a shorter --period, such as day, or come back later.", "--period"
    )
