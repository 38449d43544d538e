"""Past forecasts against what came, and the release that was planned at each time."""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from ....history import History
from ....history.record import period_name
from ...weekly.advice import FINISH_FIXING, KEEP_TESTING, RELEASE
from ...weekly.backtest import Backtest, BacktestRow
from ..briefs.calendar import periods
from .chart import Chart, Picture, Scale, Series
from .forecast import BUGS
from .time_axis import time_scale

_UNDATED = f"{KEEP_TESTING}, no date"
_VERDICTS = {
    KEEP_TESTING: ("dots", "blue"),
    FINISH_FIXING: ("square", "orange"),
    RELEASE: ("triangle", "green"),
    _UNDATED: ("cross", "grey"),
}


def plot_backtest(result: Backtest, history: History) -> Picture:
    times, charts = [row.time for row in result.rows], []
    x = time_scale(history, times[0] - history.period, times[-1])
    for name, colour in (("found", "blue"), ("fixed", "orange")):
        if any(trials := [getattr(row, name) for row in result.rows]):
            table = np.array([astuple(trial) if trial else [None] * 5 for trial in trials], float)
            forecast, lower, upper, naive, came = table.T
            series = [
                Series("forecast", "line", colour, times, forecast, (lower, upper), "90% interval"),
                Series("repeating the past", "dashes", "grey", times, naive),
                Series("what came", "dots", "ink", times, came),
            ]
            title = f"Bugs {name} in the next {periods(history, result.horizon)}, as forecast at each time"
            charts.append(Chart(title, x, BUGS, series))
    if any(row.exit for row in result.rows):
        chances, came = np.array(
            [(row.exit.chance, row.exit.came) for row in result.rows if row.exit], float
        ).T
        series = [
            Series("chance", "line", "green", times, 100 * chances),
            Series("what came", "dots", "ink", times, 100 * came),
        ]
        charts.append(
            Chart("Exit criteria met, as forecast at each time", x, Scale("%", least_top=100), series)
        )
    y = (
        Scale(f"{period_name(history)}s", least_top=1)
        if result.priced
        else Scale("", least_top=1, text=lambda _: "")
    )
    title = "The verdict" + ", and the planned time to release" * result.priced
    return Picture([*charts, Chart(title, x, y, list(_verdicts(result, history)))], row_height=2.3)


def _verdicts(result: Backtest, history: History) -> Iterator[Series]:
    for verdict, look in _VERDICTS.items():
        rows = [row for row in result.rows if verdict == _shown_verdict(row, result.priced)]
        waits = [((row.release_at or row.time) - row.time) / history.period for row in rows]
        texts = [f"release in {periods(history, wait)}" * (result.priced and wait >= 0.5) for wait in waits]
        # Without a price there is no time to show, so the marks stand in a line.
        waits = waits if result.priced else [0.5] * len(rows)
        if rows:
            yield Series(verdict, *look, [row.time for row in rows], waits, texts=texts)


def _shown_verdict(row: BacktestRow, priced: bool) -> str:
    return _UNDATED if priced and row.release_at is None and not row.exit else row.verdict
