"""Days, weeks and calendar months as a time axis, which starts at 0 on the morning of a given day."""

import math
from calendar import monthrange
from datetime import date, timedelta

MONTH = 365.25 / 12
DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": MONTH}


def day_at(start: date, time: float, days_per_unit: float) -> date | None:
    """The day that is running or just ending at `time`, or None beyond the calendar."""
    try:
        days = time * days_per_unit
        if days_per_unit == MONTH:
            whole = math.floor(time)
            before, after = (_days_in_months(start, months) for months in (whole, whole + 1))
            days = before + (time - whole) * (after - before)
        return start + timedelta(days=max(days - 1e-6, 0))
    except (OverflowError, ValueError):
        return None


def time_at_end_of(day: date, start: date, days_per_unit: float) -> float:
    """The inverse of `day_at`: the time at which `day` ends."""
    days = (day - start).days + 1
    if days_per_unit != MONTH:
        return days / days_per_unit
    whole = 12 * (day.year - start.year) + day.month - start.month
    whole -= _days_in_months(start, whole) >= days
    before, after = (_days_in_months(start, months) for months in (whole, whole + 1))
    return whole + (days - before) / (after - before)


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _days_in_months(start: date, months: int) -> int:
    return (add_months(start, months) - start).days
