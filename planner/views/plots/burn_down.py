"""Open bugs so far and to come, by exit criterion and by severity."""

import math
from collections.abc import Sequence

from ....history import History
from ...weekly.meeting import BurnDown
from .chart import Chart, Marker, Picture, Scale, Series
from .time_axis import plan_times, time_scale

_COLUMNS = 3


def plot_burn_downs(history: History, courses: Sequence[BurnDown], deadline: float | None) -> Picture:
    charts = [_chart(history, own, deadline) for own in courses]
    return Picture(charts, columns=min(len(charts), _COLUMNS), row_height=2.1 if charts[1:] else 2.9)


def _chart(history: History, own: BurnDown, deadline: float | None) -> Chart:
    past, ahead, limit = (
        plan_times(history, own.past_time),
        plan_times(history, own.time),
        own.criterion.limit,
    )
    series = [
        Series("so far", "line", "ink", past, own.past),
        Series("expected", "dashes", "blue", ahead, own.mean, (own.lower, own.upper), "90% range"),
    ]
    day = [] if deadline is None else [Marker(float(plan_times(history, deadline)), "deadline", "green")]
    limits = [Marker(limit, "limit", "red")] if math.isfinite(limit) else []
    title = own.criterion.name + (f": at most {limit:,.0f}" if limits else "")
    x = time_scale(history, past[0], ahead[-1], steps=3)
    bugs = Scale(
        "new bugs" if own.criterion.is_new else "open bugs", least_top=max(own.upper.max(), 4), whole=True
    )
    return Chart(title, x, bugs, series, day, limits)
