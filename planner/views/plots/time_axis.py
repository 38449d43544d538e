"""Marks on a time axis, in the terms that the text uses: dates where the history has them."""

from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ....history import History
from .canvas import literal


def mark_history_time(axes: Axes, history: History) -> None:
    """For an axis in the history's own time."""
    _mark(axes, history, 0.0, 1.0, whole=history.period >= 1)


def _mark(axes: Axes, history: History, start: float, step: float, whole: bool = True) -> None:
    dated = history.date_at(history.time[-1]) is not None
    axes.xaxis.set_major_locator(MaxNLocator(6 if dated else 9, integer=whole, steps=(1, 2, 5, 10)))

    def label(place: float, _: object) -> str:
        time = start + place * step
        return str(history.date_at(time) or "") if dated else f"{time:,.10g}"

    axes.xaxis.set_major_formatter(label)
    axes.set_xlabel("date" if dated else literal(history.time_unit))


@dataclass(frozen=True)
class TimeAxis:
    """An axis that counts periods from the start of a plan."""

    history: History | None = None

    def mark(self, axes: Axes) -> None:
        history = self.history
        if history is None:
            axes.set_xlabel("periods from the start of the plan")
        else:
            _mark(axes, history, history.time[-1], history.period)


PLAN_TIME = TimeAxis()
