"""A history with its fit, change points, forecast and earlier releases, and Pradhan's rate curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....basics.kernel import Array
from ....history import History
from ....models.changes.change_points import ChangeSearch
from ....models.changes.change_searcher import ChangePoint
from ....models.changes.rate_peaks import RateCurve
from ....models.forecast.forecasting import Outlook
from .canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, literal, new_figure
from .time_axis import mark_history_time

_FORECAST_POINTS = 21
_MOST_EARLIER, _EARLIER_STYLES = 8, ("-", "-.", ":")


def plot_forecast(history: History, view: Outlook, until: float | None = None) -> Figure:
    """The forecast runs to `until`: by default half as long again, or a fifth without growth."""
    if until is None or until <= view.time:
        until = view.time * (1.5 if view.growth else 1.2)
    times = np.linspace(view.time, until, _FORECAST_POINTS)
    ahead, rows = view.along(times.tolist()), 2 if view.fixing else 1
    figure, (axes, *below) = new_figure(rows, height=1.2 + 2.6 * rows + 0.9 * bool(view.earlier))
    _draw_counts(axes, history)
    axes.plot(
        [0, *view.past.time], [0, *view.past.fitted], color=BLUE, label=literal(f"fit: {view.past.model}")
    )
    _draw_band(axes, times, [(f.detected, f.lower, f.upper) for f in ahead], ORANGE, "forecast")
    if history.corrected:
        axes.plot([0, *history.time], [0, *history.corrected], ":", color=GREEN, label="fixed")
    for backlog in below:
        axes.plot(
            times, np.array([f.corrected for f in ahead]), "--", color=GREEN, lw=1, label="fixed, forecast"
        )
        open_now = np.subtract(history.detected, history.corrected or ())
        backlog.plot([0, *history.time], [0, *open_now], color=GREY, label="open")
        bands = [(f.open, f.open_lower, f.open_upper) for f in ahead]
        _draw_band(backlog, times, bands, VERMILION, "forecast, if the team fixes as before")
        backlog.sharex(axes)
        _finish(backlog, history, "faults open")
    _draw_earlier(axes, view, until)
    _draw_changes(axes, view.change_points)
    caveat = "" if view.growth else " (no growth yet: any slowing is assumed)"
    _finish(axes, history, "faults, cumulative", f"faults found and forecast{caveat}")
    axes.set_xlim(0, 1.02 * until)
    if view.earlier:
        # Their lines leave no corner free.
        axes.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=3)
    return figure


def _draw_band(
    axes: Axes, times: Array, bands: Sequence[Sequence[float | None]], colour: str, label: str
) -> None:
    central, lower, upper = np.array(bands, dtype=float).T
    axes.plot(times, central, "--", color=colour, label=label)
    axes.fill_between(times, lower, upper, color=colour, alpha=0.2, lw=0, label="90% prediction interval")


def _draw_earlier(axes: Axes, view: Outlook, until: float) -> None:
    """Scaled to meet this release today. They do not stretch the axes, since one may be far off."""
    axes.set_ylim(axes.get_ylim())
    heaviest = sorted(view.earlier, key=lambda release: -release.weight)[:_MOST_EARLIER]
    for rank, release in enumerate(heaviest):
        met = min(view.time, release.time[-1])
        theirs = np.interp(met, release.time, release.detected)
        if not theirs:
            continue
        times = np.linspace(0, min(until, release.time[-1]), 200)
        scale = np.interp(met, (0, *view.past.time), (0, *view.past.fitted)) / theirs
        named = rank < len(_EARLIER_STYLES)
        axes.plot(
            times,
            scale * np.interp(times, release.time, release.detected),
            _EARLIER_STYLES[rank] if named else "-",
            color=PURPLE,
            lw=1.2 if named else 0.6,
            alpha=1 if named else 0.4,
            zorder=1,
            label=literal(f"earlier, scaled: {release.name} ({release.weight:.0%})") if named else None,
        )


def plot_change_points(history: History, search: ChangeSearch) -> Figure:
    """Totals above and rates below, since a change that the totals hide is plain in the rates."""
    figure, (totals, rates) = new_figure(2, height=6)
    _draw_counts(totals, history)
    edges, fitted = np.array([0, *search.time]), history.strays + np.array([0, *search.fitted])
    label = literal(f"fit: {search.model}, against {search.clock}")
    totals.plot(edges, fitted, color=BLUE, label=label)
    counted = history.grouped()
    ends = np.array([0, *counted.time])
    found = np.diff([counted.strays, *counted.detected]) / np.diff(ends)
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
    mark_history_time(axes, history)
    axes.set_ylabel(literal(quantity))
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.set_title(literal(f"{history.name}: {title}") if title else "", loc="left")
    axes.legend(frameon=False, fontsize="small")
