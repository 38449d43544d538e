"""A time axis, in the terms that the text uses: dates where the history has them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ....basics.kernel import Array
from ....basics.numbers import number
from ....history import History
from ....history.record import period_name
from .chart import Scale

_MOST_DATED_STEPS, _MOST_STEPS = 6, 8
_DAYS_WITHOUT_YEARS = 300


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))


def time_scale(
    history: History, first: float, last: float, by_period: bool = False, steps: int | None = None
) -> Scale:
    """In the history's own time. With `by_period`, a place is named as the period that ends there."""
    dated = bool(history.date_at(0))
    least = max((last - first) / (steps or (_MOST_DATED_STEPS if dated else _MOST_STEPS)) / history.period, 1)
    step = history.period * (math.ceil(least) if dated else round_step(least))
    ticks = first + step * np.arange(math.floor((last - first) / step + 1e-9) + 1)
    is_long = (last - first) * (history.days_per_time_unit or 0) > _DAYS_WITHOUT_YEARS

    def text(time: float) -> str:
        return str(history.date_at(time) or number(time, 4))

    def short_text(time: float) -> str:
        if day := history.date_at(time):
            return f"{day:%b %Y}" if is_long else f"{day.day} {day:%b}"
        return f"{history.time_unit} " * (time == first) + text(time)

    def name_of(time: float) -> str:
        is_named = not by_period or (history.period == 1 and time % 1 == 0 and not dated)
        words = text(time) if dated else f"{history.time_unit} {text(time)}"
        return words if is_named else f"{period_name(history)} to {words}"

    label = "date" if dated else history.time_unit
    return Scale(label, (first, last), ticks.tolist(), text, short_text, name_of)


def plan_times(history: History | None, times: ArrayLike) -> Array:
    """Periods from the start of a plan, as places on its `plan_scale`."""
    start, period = (history.time[-1], history.period) if history else (0, 1)
    return np.asarray(start + np.multiply(period, times), float)


def plan_scale(history: History | None, last: float) -> Scale:
    if history is None:
        return Scale("periods from the start of the plan", (0, last or 1))
    first, end = plan_times(history, (0, math.ceil(last - 1e-6) or 1)).tolist()
    return time_scale(history, first, end, by_period=True)
