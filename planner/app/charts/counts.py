"""Bugs found, fixed and open: the past, and the forecast."""

import math
from functools import lru_cache, partial

import numpy as np

from ....history import History
from ....history.record import period_name, since_start
from ....models import Forecast, Outlook
from ...planning.planning import Plan
from ...weekly.advice import HORIZON
from ..question import has_backlog
from .chart import Chart, Marker, Series, period_words, time_ticks, time_words

_MOST_FORECASTS = 17
_REACH = 1 / 2
"""How far ahead growth is forecast, as a share of the history's length."""


def history_chart(history: History) -> Chart:
    counted = since_start(history).grouped()
    ends = np.array(counted.time)
    lengths = np.diff(ends, prepend=0)
    middles = ends - lengths / 2
    series = [Series("found", "bars", "found", middles, np.diff(counted.detected, prepend=0), width=lengths)]
    if counted.corrected:
        series.append(Series("fixed", "line", "fixed", middles, np.diff(counted.corrected, prepend=0)))
    end_of = dict(zip(middles.tolist(), ends.tolist(), strict=True))
    return Chart(
        f"Bugs each {period_name(counted)}",
        "",
        series,
        (0, ends[-1]),
        time_ticks(history, 0, ends[-1]),
        lambda middle: period_words(history, end_of[middle]),
        least_top=4,
    )


def forecast_charts(history: History, view: Outlook, plan: Plan | None) -> list[Chart]:
    """Finds, and open bugs where fixes are on record."""
    ahead = _ahead(view, history.period)
    past, times = np.array([0, *history.time]), [one.time for one in ahead]
    found, last = np.array([0, *history.detected]), max(times[-1], plan.release_at if plan else 0)
    changes = [Marker(one.time, "change", "change", (one.lower, one.upper)) for one in view.change_points]
    release = [Marker(plan.release_at, "release", "release")] if plan else []
    chart = partial(
        Chart,
        unit="" if history.date_at(0) else f"by {history.time_unit}",
        span=(0, last),
        ticks=time_ticks(history, 0, last),
        name_of=partial(time_words, history),
        least_top=4,
    )

    def forecast(colour: str, *names: str) -> Series:
        expected, lower, upper = np.array([[getattr(one, name) for one in ahead] for name in names], float)
        return Series("forecast", "dashes", colour, times, expected, (lower, upper))

    def planned(name: str, today: float) -> list[Series]:
        if not (plan and plan.schedule) or (name == "open" and not has_backlog(plan)):
            return []
        ends = [view.time, *(view.time + row.end * history.period for row in plan.schedule)]
        counts = [today, *(getattr(row, name) for row in plan.schedule)]
        return [Series("under the plan", "line", "release", ends, counts)]

    finds = [Series("found", "line", "found", past, found), forecast("found", "detected", "lower", "upper")]
    charts = [
        chart(
            "Bugs found, in total",
            series=[*finds, *planned("detected", found[-1])],
            markers=[*changes, *release],
        )
    ]
    if history.corrected:
        series = [Series("open", "line", "open", past, found - [0, *history.corrected])]
        series += [forecast("open", "open", "open_lower", "open_upper")] * (ahead[-1].open is not None)
        series += planned("open", found[-1] - history.corrected[-1])
        charts.append(chart("Open bugs", series=series, markers=release))
    return charts


@lru_cache(maxsize=8)
def _ahead(view: Outlook, period: float) -> tuple[Forecast, ...]:
    """It does not depend on the plan, so a change of people or costs finds it here."""
    horizon = max(HORIZON, math.ceil(_REACH * view.time / period) * view.growth)
    step = math.ceil(horizon / _MOST_FORECASTS)
    return view.along([view.time + period * periods for periods in range(0, horizon + step, step)])
