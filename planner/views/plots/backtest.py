"""Past forecasts against what came, and the release that was planned at each time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....history.record import period_name
from ...weekly.advice import FINISH_FIXING, KEEP_TESTING, RELEASE
from ...weekly.backtest import Backtest
from ..briefs.calendar import periods
from .canvas import BLUE, GREEN, GREY, ORANGE, literal, new_figure
from .time_axis import TimeAxis

_VERDICTS = {KEEP_TESTING: (BLUE, "o"), FINISH_FIXING: (ORANGE, "s"), RELEASE: (GREEN, "^")}
_HEADROOM = 2.0
"""An early interval may be far wider than any count, and must not flatten the rest."""


def plot_backtest(result: Backtest) -> Figure:
    history, names = result._history, ["found", "fixed"][: 1 + (result._history.corrected is not None)]
    figure, panels = new_figure(len(names) + 1, height=2.4 * (len(names) + 1))
    time = (np.array([row.time for row in result.rows]) - history.time[-1]) / history.period
    for axes, name in zip(panels, names, strict=False):
        _draw_trials(axes, result, name, time)
        ahead = periods(history, result.horizon)
        axes.set_title(literal(f"Faults {name} in the next {ahead}, as forecast at each time"), loc="left")
    _draw_verdicts(panels[-1], result, time)
    for axes in panels:
        TimeAxis(history).mark(axes)
        axes.set_xlim(time[0] - 1, time[-1] + 1)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _draw_trials(axes: Axes, result: Backtest, name: str, time: np.ndarray) -> None:
    trials = (getattr(row, name) for row in result.rows)
    table = np.array([list(vars(trial).values()) if trial else [None] * 5 for trial in trials], float)
    forecast, lower, upper, naive, came = table.T
    axes.fill_between(time, lower, upper, color=BLUE, alpha=0.15, lw=0, label="90% interval")
    axes.plot(time, forecast, color=BLUE, label="forecast")
    axes.plot(time, naive, ":", color=ORANGE, label="naive")
    axes.plot(time, came, "o", color=GREY, markersize=3, label="what came")
    top = min(np.nan_to_num(upper).max(), _HEADROOM * np.nan_to_num([forecast, came]).max())
    axes.set(ylabel="faults", ylim=(0, 1.05 * max(top, np.nan_to_num([naive, came]).max(), 1)))


def _draw_verdicts(axes: Axes, result: Backtest, time: np.ndarray) -> None:
    history, verdicts = result._history, np.array([row.verdict for row in result.rows])
    ahead = np.array([row.release_at for row in result.rows], float) - [row.time for row in result.rows]
    for verdict, (colour, marker) in _VERDICTS.items():
        own = verdicts == verdict
        axes.plot(time[own], ahead[own] / history.period, marker, color=colour, markersize=4, label=verdict)
    undated = time[np.isnan(ahead)]
    axes.plot(undated, 0 * undated, "x", color=GREY, markersize=4, label="keep-testing, no date")
    axes.set_ylabel(literal(f"{period_name(history)}s to release"))
    axes.set_title("The verdict, and the planned time to release", loc="left")
