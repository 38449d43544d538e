"""Open bugs so far and to come, by exit criterion and by severity."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ....history import History
from ...weekly.meeting import BurnDown
from .chart import Chart, Marker, Picture, Scale, Series
from .time_axis import plan_times, time_scale

_MOST_COLUMNS = 4


def plot_burn_downs(history: History, courses: Sequence[BurnDown], deadline: float | None) -> Picture:
    charts = [_chart(history, own, deadline) for own in courses]
    columns = (
        math.ceil(len(charts) / 2)
        if 3 < len(charts) <= 2 * _MOST_COLUMNS
        else min(len(charts), _MOST_COLUMNS)
    )
    return Picture(charts, columns=columns, row_height=1.9 if len(charts) > columns else 2.6)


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
    x = time_scale(history, past[0], ahead[-1])
    x = replace(x, label="" if history.date_at(0) else x.label, ticks=[past[0], past[-1]])
    bugs = Scale(
        "new bugs" if own.criterion.is_new else "open bugs", least_top=max(own.upper.max(), 4), whole=True
    )
    return Chart(title, x, bugs, series, day, limits)
