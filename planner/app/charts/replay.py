"""Past forecasts against what came."""

from dataclasses import astuple
from functools import partial

import numpy as np

from ....history.record import period_name
from ...views.briefs.calendar import periods
from ...weekly.backtest import Backtest
from .chart import Chart, Series, time_ticks, time_words


def backtest_charts(result: Backtest) -> list[Chart]:
    history, times = result._history, [row.time for row in result.rows]
    span = times[0] - history.period, times[-1]
    chart = partial(Chart, span=span, ticks=time_ticks(history, *span), name_of=partial(time_words, history))
    charts = []
    for name in ("found", "fixed"):
        trials = [getattr(row, name) for row in result.rows]
        if not any(trials):
            continue
        table = np.array([astuple(trial) if trial else [None] * 5 for trial in trials], float)
        forecast, lower, upper, naive, came = table.T
        series = [
            Series("forecast", "line", name, times, forecast, (lower, upper)),
            Series("repeating the past", "dashes", "plain", times, naive),
            Series("what came", "dots", "ink", times, came),
        ]
        title = f"Bugs {name} in the next {periods(history, result.horizon)}"
        charts.append(chart(title, "as forecast at each time", series, least_top=4))
    waits = (np.array([row.release_at for row in result.rows], float) - times) / history.period
    if np.isfinite(waits).any():
        texts = [
            f"{row.verdict}, release in {periods(history, wait)}" if wait >= 0.5 else row.verdict
            for row, wait in zip(result.rows, waits.tolist(), strict=True)
        ]
        series = [Series("advice", "dots", "release", times, waits, texts=texts)]
        charts.append(chart("Planned time to release", f"{period_name(history)}s", series))
    return charts
