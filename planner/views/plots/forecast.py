"""A history with its fit, change points and forecast, and Pradhan's rate curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....history import History
from ....models.changes.change_points import ChangeSearch
from ....models.changes.change_searcher import ChangePoint
from ....models.changes.rate_peaks import RateCurve
from ....models.forecast.forecasting import Outlook
from .canvas import BLUE, GREEN, GREY, ORANGE, VERMILION, literal, new_figure

_FORECAST_POINTS = 21


def plot_forecast(history: History, view: Outlook, until: float | None = None) -> Figure:
    """The forecast runs to `until`: by default half as long again, or a fifth without growth."""
    figure, (axes,) = new_figure()
    _draw_counts(axes, history)
    if history.corrected:
        axes.plot([0, *history.time], [0, *history.corrected], ":", color=GREEN, label="fixed")
    axes.plot(
        [0, *view.past.time], [0, *view.past.fitted], color=BLUE, label=literal(f"fit: {view.past.model}")
    )
    if until is None or until <= view.time:
        until = view.time * (1.5 if view.growth else 1.2)
    times = np.linspace(view.time, until, _FORECAST_POINTS)
    expected, lower, upper = np.array([(f.detected, f.lower, f.upper) for f in map(view.at, times)]).T
    axes.plot(times, expected, "--", color=ORANGE, label="forecast")
    axes.fill_between(times, lower, upper, color=ORANGE, alpha=0.2, lw=0, label="90% prediction interval")
    _draw_changes(axes, view.change_points)
    caveat = "" if view.growth else " (no growth yet: any slowing is assumed)"
    _finish(axes, history, "faults, cumulative", f"faults found and forecast{caveat}")
    return figure


def plot_change_points(history: History, search: ChangeSearch) -> Figure:
    """Totals above and rates below, since a change that the totals hide is plain in the rates."""
    figure, (totals, rates) = new_figure(2, height=6)
    _draw_counts(totals, history)
    edges, fitted = np.array([0, *search.time]), np.array([0, *search.fitted])
    label = literal(f"fit: {search.model}, against {search.clock}")
    totals.plot(edges, fitted, color=BLUE, label=label)
    counted = history.grouped()
    ends = np.array([0, *counted.time])
    found = np.diff([0, *counted.detected]) / np.diff(ends)
    rates.stairs(found, ends, fill=True, color=GREY, alpha=0.35, label="found")
    rates.stairs(np.diff(fitted) / np.diff(edges), edges, baseline=None, color=BLUE, lw=1.5, label="fit")
    _draw_changes(totals, search.change_points)
    _draw_changes(rates, search.change_points, labelled=False)
    title = "changes in the detection rate" if search.change_points else "no significant change"
    _finish(totals, history, "faults, cumulative", title)
    _finish(rates, history, f"faults per {history.time_unit}")
    rates.set_xlim(totals.get_xlim())
    return figure


def plot_rate_curve(history: History, curve: RateCurve, change_points: Sequence[ChangePoint] = ()) -> Figure:
    figure, (axes,) = new_figure()
    axes.plot(curve.time, curve.rate, color=BLUE, label=f"(y(t + Δ) − y(t))/Δ, Δ = {curve.window} period(s)")
    if curve.peaks:
        heights = np.interp(curve.peaks, curve.time, curve.rate)
        axes.plot(curve.peaks, heights, "^", color=ORANGE, markersize=8, label="peak above the average rate")
    _draw_changes(axes, change_points)
    # Room for the legend above the peaks.
    axes.set_ylim(top=1.4 * max(curve.rate) or 1)
    _finish(axes, history, f"faults per {history.time_unit}", "rate of finding faults")
    return figure


def _draw_counts(axes: Axes, history: History) -> None:
    size = 4 if len(history.time) <= 60 else 2
    axes.plot(history.time, history.detected, "o", color=GREY, markersize=size, label="found")


def _draw_changes(axes: Axes, points: Sequence[ChangePoint], labelled: bool = True) -> None:
    for index, point in enumerate(points):
        name = "pinned change point" if point.pinned else "change point, with 95% interval"
        axes.axvline(point.time, color=VERMILION, ls="-.", label=name if labelled and not index else None)
        axes.axvspan(point.lower, point.upper, color=VERMILION, alpha=0.12, lw=0)


def _finish(axes: Axes, history: History, quantity: str, title: str = "") -> None:
    axes.set(xlabel=literal(history.time_unit), ylabel=literal(quantity))
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.set_title(literal(f"{history.name}: {title}") if title else "", loc="left")
    axes.legend(frameon=False)
