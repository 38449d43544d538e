"""A history with its fit, change points, forecast and earlier releases, and Pradhan's rate curve."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ....history import History
from ....history.record import period_name, since_start, totals_at_start
from ....models import ChangePoint, Forecast, Outlook
from ....models.changes.change_points import ChangeSearch
from ....models.changes.rate_peaks import RateCurve
from ...planning.planning import Plan
from ...solving.kind import kind_of
from ...weekly.advice import HORIZON
from .chart import LINES, Chart, Marker, Picture, Scale, Series, steps
from .time_axis import plan_times, time_scale

_MOST_FORECASTS, _MOST_EARLIER, _NAMED_EARLIER = 17, 8, 3
_REACH = 1 / 2
"""How far ahead growth is forecast, as a share of the history's length."""
BUGS = Scale("bugs", least_top=4)


def history_chart(history: History) -> Chart:
    counted = since_start(history).grouped()
    ends, lengths = counted.time, np.diff(counted.time, prepend=0)
    series = [Series("found", "bars", "blue", ends, np.diff(counted.detected, prepend=0), width=lengths)]
    if counted.corrected:
        fixes = np.diff(counted.corrected, prepend=0)
        series.append(Series("fixed", "line", "orange", ends, fixes, width=lengths))
    x = time_scale(history, 0, ends[-1], by_period=True)
    return Chart(f"Bugs each {period_name(counted)}", x, BUGS, series)


def plot_forecast(
    history: History, view: Outlook, until: float | None = None, plan: Plan | None = None
) -> Picture:
    """Finds, and open bugs where fixes are on record. By default, growth is forecast half as long again."""
    ahead = _ahead(view, history.period, until)
    past, found, times = (
        [0, *history.time],
        np.array([history.strays, *history.detected]),
        [one.time for one in ahead],
    )
    x = time_scale(history, 0, max(times[-1], plan.release_at if plan else 0))
    release = [Marker(plan.release_at, "release", "green")] if plan else []

    def forecast(colour: str, *names: str) -> Series:
        expected, lower, upper = np.array([[getattr(one, name) for one in ahead] for name in names], float)
        return Series(
            "forecast", "dashes", colour, times, expected, (lower, upper), "90% prediction interval"
        )

    def planned(name: str, today: float) -> Iterator[Series]:
        if plan and plan.schedule and (name != "open" or kind_of(plan.problem).has_backlog):
            ends = plan_times(history, [0, *(row.end for row in plan.schedule)])
            counts = [today, *(getattr(row, name) for row in plan.schedule)]
            yield Series("under the plan", "line", "green", ends, counts)

    fit = [0, *view.past.time], [history.strays, *view.past.fitted]
    finds = [
        Series("found", "line", "blue", past, found, marked=True),
        Series(f"fit: {view.past.model}", "line", "ink", *fit, is_detail=True),
        forecast("blue", "detected", "lower", "upper"),
        *planned("detected", found[-1]),
    ]
    below = []
    if history.corrected:
        fixed = [totals_at_start(history)["corrected"], *history.corrected]
        finds.append(Series("fixed", "line", "orange", past, fixed, is_detail=True))
        backlog = [Series("open", "line", "purple", past, found - fixed)]
        if ahead[-1].open is not None:
            fixes = np.array([one.corrected for one in ahead])
            finds.append(Series("fixed, forecast", "dashes", "orange", times, fixes, is_detail=True))
            backlog.append(forecast("purple", "open", "open_lower", "open_upper"))
        below = [Chart("Open bugs", x, BUGS, [*backlog, *planned("open", found[-1] - fixed[-1])], release)]
    finds += _earlier(view, times[-1], history.strays)
    top = Chart("Bugs found, in total", x, BUGS, finds, [*_changes(view.change_points), *release])
    caveat = "" if view.growth else " (no growth yet: any slowing is assumed)"
    title = f"{history.name}: forecast if the team goes on as before{caveat}"
    return Picture([top, *below], title, row_height=3.4 if view.earlier else 2.9)


@lru_cache(maxsize=8)
def _ahead(view: Outlook, period: float, until: float | None) -> tuple[Forecast, ...]:
    """It does not depend on the plan, so a change of people or costs finds it here."""
    if until is None or until <= view.time:
        until = view.time + period * max(HORIZON, math.ceil(_REACH * view.time / period) * view.growth)
    step = period * math.ceil((until - view.time) / period / _MOST_FORECASTS)
    return view.along([*np.arange(view.time, until - 1e-9 * step, step).tolist(), until])


def _earlier(view: Outlook, until: float, strays: int) -> Iterator[Series]:
    """Scaled to meet this release today."""
    for rank, release in enumerate(sorted(view.earlier, key=lambda one: -one.weight)[:_MOST_EARLIER]):
        met = min(view.time, release.time[-1])
        if theirs := np.interp(met, release.time, release.detected):
            times = np.linspace(0, min(until, release.time[-1]), 200)
            scale = (np.interp(met, (0, *view.past.time), (strays, *view.past.fitted)) - strays) / theirs
            counts = strays + scale * np.interp(times, release.time, release.detected)
            name = f"earlier, scaled: {release.name} ({release.weight:.0%})" * (rank < _NAMED_EARLIER)
            yield Series(name, LINES[min(rank, _NAMED_EARLIER)], "purple", times, counts, is_detail=True)


def plot_change_points(history: History, search: ChangeSearch) -> Picture:
    """Totals above and rates below, since a change that the totals hide is plain in the rates."""
    edges, fitted = [0, *search.time], history.strays + np.array([0, *search.fitted])
    totals = [
        Series("found", "dots", "grey", history.time, history.detected),
        Series(f"fit: {search.model}, against {search.clock}", "line", "blue", edges, fitted),
    ]
    counted = history.grouped()
    ends = [0, *counted.time]
    rates = [
        Series(
            "found",
            "area",
            "grey",
            *steps(ends, np.diff([counted.strays, *counted.detected]) / np.diff(ends)),
        ),
        Series("fit", "line", "blue", *steps(edges, np.diff(fitted) / np.diff(edges))),
    ]
    x, markers = time_scale(history, 0, history.time[-1]), _changes(search.change_points)
    charts = [
        Chart("", x, Scale("faults, cumulative"), totals, markers),
        Chart("", x, Scale(f"faults per {history.time_unit}"), rates, markers),
    ]
    finding = "changes in the detection rate" if markers else "no significant change"
    return Picture(charts, f"{history.name}: {finding}")


def plot_rate_curve(history: History, curve: RateCurve, change_points: Sequence[ChangePoint] = ()) -> Picture:
    series = [
        Series(f"(y(t + Δ) − y(t))/Δ, Δ = {curve.window} period(s)", "line", "blue", curve.time, curve.rate)
    ]
    if curve.peaks:
        heights = np.interp(curve.peaks, curve.time, curve.rate)
        series.append(Series("peak above the average rate", "triangle", "orange", curve.peaks, heights))
    x, y = time_scale(history, 0, history.time[-1]), Scale(f"faults per {history.time_unit}")
    return Picture([Chart(f"{history.name}: rate of finding faults", x, y, series, _changes(change_points))])


def _changes(points: Sequence[ChangePoint]) -> list[Marker]:
    meanings = "change point, with 95% interval", "pinned change point"
    return [Marker(one.time, "change", "red", (one.lower, one.upper), meanings[one.pinned]) for one in points]
