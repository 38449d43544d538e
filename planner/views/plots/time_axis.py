"""Marks on an axis that counts periods from the start of a plan, in the terms that the plan's text uses."""

from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ....history import History
from .canvas import literal


@dataclass(frozen=True)
class TimeAxis:
    history: History | None = None
    period: str = "period"

    def mark(self, axes: Axes) -> None:
        history = self.history
        if history is None:
            axes.set_xlabel("periods from the start of the plan")
            return
        start, dated = history.time[-1], history.date_at(history.time[-1]) is not None
        axes.xaxis.set_major_locator(MaxNLocator(5 if dated else 9, integer=True, steps=(1, 2, 5, 10)))

        def label(periods: float, _: object) -> str:
            time = start + periods * history.period
            return str(history.date_at(time) or "") if dated else f"{time:,.6g}"

        axes.xaxis.set_major_formatter(label)
        axes.set_xlabel("date" if dated else literal(history.time_unit))


PLAN_TIME = TimeAxis()
