"""Past forecasts against what came, and the release that was planned at each time."""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from ....history import History
from ....history.record import period_name
from ...weekly.advice import FINISH_FIXING, KEEP_TESTING, RELEASE
from ...weekly.backtest import Backtest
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
    y = Scale(f"{period_name(history)}s", least_top=1)
    verdicts = Chart("The verdict, and the planned time to release", x, y, list(_verdicts(result, history)))
    return Picture([*charts, verdicts], row_height=2.3)


def _verdicts(result: Backtest, history: History) -> Iterator[Series]:
    for verdict, look in _VERDICTS.items():
        rows = [
            row for row in result.rows if verdict == (_UNDATED if row.release_at is None else row.verdict)
        ]
        waits = [((row.release_at or row.time) - row.time) / history.period for row in rows]
        texts = [f"release in {periods(history, wait)}" * (wait >= 0.5) for wait in waits]
        if rows:
            yield Series(verdict, *look, [row.time for row in rows], waits, texts=texts)
