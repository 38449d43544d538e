"""The Laplace trend test for reliability growth, adapted to overdispersed and S-shaped histories.

The test for grouped data is in Kanoun and Laprie, "Trend Analysis", in Lyu's "Handbook of Software
Reliability Engineering". The adaptations are our own. The factor is scaled by a long-run dispersion. It is
computed over several windows that end today, and a Monte Carlo test of the least factor corrects for that
choice. One outlying period is winsorised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...history import History
from .change_points import checked_times, find_change_points
from .change_scan import select_model, warped
from .grouped_counts import Array, GroupedCounts, Indices, grouped_counts
from .shape_fits import dispersion_of, residual_weights
from .shapes import SMOOTH

LEVEL = 0.05
FEWEST_PERIODS, FEWEST_FAULTS = 3, 5
_STARTS = np.linspace(0, 0.8, 9)
"""The windows begin at these shares of the periods or at a change point, and all end today."""
_LATE_PENALTY = 1.0
"""Counts against each later window's statistic, so that the whole history's test loses little power."""
_REPLICATES = 9999


@dataclass(frozen=True)
class Trend:
    """The result of `trend_test`. `evidence` gives the grounds of the verdict in a sentence."""

    growth: bool
    """Whether faults are being found significantly more slowly. No prior enters this verdict."""
    evidence: str
    laplace: float
    """The textbook factor of the whole history, on Poisson counts. Negative means a falling rate."""
    statistic: float
    """The Laplace factor of the window that starts at `since`, scaled for `dispersion`."""
    since: float
    p_value: float
    """Of a falling rate, corrected for the choice of the window."""
    dispersion: float
    """Variance over mean of sums of counts: bursts that last several periods raise it."""
    earlier_rate: float
    later_rate: float
    """With `earlier_rate`, the faults for each unit of the clock in the two halves of the window."""


def trend_test(
    history: History, *, clock: str | None = None, change_points: Sequence[float] | None = None
) -> Trend:
    """Test for reliability growth: a fall in the rate of detection that has lasted until today.

    Args:
        history: The faults found. Failure times are counted into equal periods.
        clock: `time` or `effort`. The default is effort where it is recorded.
        change_points: Times at which a jump in the rate is not counted as dispersion. By default they are
            searched for.

    Returns:
        The verdict at the 5% level, with its statistics. Fewer than 3 periods or 5 faults show no growth.

    Raises:
        InputError: If the clock cannot be used, or a change point is outside the history.
    """
    data = grouped_counts(history, clock)
    if change_points is None:
        change_points = [point.time for point in find_change_points(history, clock=clock).change_points]
    changes = checked_times(change_points, data)
    if data.periods < FEWEST_PERIODS or data.total[-1] < FEWEST_FAULTS:
        rate = float(data.total[-1] / data.now)
        evidence = f"No trend can be seen in fewer than {FEWEST_PERIODS} periods or {FEWEST_FAULTS} faults."
        return Trend(False, evidence, 0.0, 0.0, 0.0, 1.0, 1.0, rate, rate)

    whole = float(_contrasts(data, np.array([0]))[0] @ data.counts / np.sqrt(data.total[-1]))
    data, spike = _without_spike(data)
    windows = _windows(data.coarse(100), changes)
    best = min(windows, key=lambda window: (window.fall_p, window.statistic))
    latest = next((s for s in reversed(windows) if min(s.fall_p, s.rise_p) <= LEVEL), best)
    # A rise from almost nothing is only a late fault or two. A rise to half the mean rate cancels growth.
    if latest.rise_p <= LEVEL and latest.rates[1] > data.total[-1] / data.now / 2:
        growth, shown, p_value = False, latest, latest.fall_p
        verdict, support = "Faults are being found faster, not more slowly", p_text(latest.rise_p)
    elif best.fall_p <= LEVEL:
        growth, shown, p_value = True, best, best.fall_p
        verdict, support = "Faults are being found more slowly", p_text(p_value)
    else:
        growth, shown, p_value = False, windows[0], best.fall_p
        verdict = "The rate of finding faults has not clearly fallen"
        support = f"{p_text(p_value)} for a fall over this or any later stretch"
    evidence = (
        f"{verdict}: {_rates_text(history, data.clock, shown)} "
        f"(Laplace factor {shown.statistic:.1f} allowing for scatter, {support})."
    )
    if spike is not None:
        evidence += f" The spike in {history.time_unit} {spike:g} is counted at the next highest rate."
    return Trend(
        growth, evidence, whole, shown.statistic, shown.since, p_value, shown.dispersion, *shown.rates
    )


@dataclass(frozen=True)
class _Window:
    """The test of the history from `since` on. The p-values are corrected for the other windows."""

    since: float
    statistic: float
    dispersion: float
    fall_p: float
    rise_p: float
    rates: tuple[float, float]


def _windows(data: GroupedCounts, changes: tuple[float, ...]) -> list[_Window]:
    dispersion, dof = _long_run_dispersion(data, changes)
    wanted = np.append(np.round(_STARTS * data.periods), np.searchsorted(data.time, changes))
    starts = np.unique(np.minimum(wanted, data.periods - FEWEST_PERIODS)).astype(int)
    contrasts = _contrasts(data, starts)
    found = np.maximum(data.total[-1] - data.total[starts], 1)
    statistics = contrasts @ data.counts / np.sqrt(found * dispersion)
    penalties = np.where(starts > 0, _LATE_PENALTY, 0.0)
    null = _null_distribution(data, contrasts, starts, penalties, dispersion, dof)
    falls, rises = (
        (1 + np.searchsorted(null, sign * statistics + penalties)) / (1 + _REPLICATES) for sign in (1, -1)
    )
    rows = np.column_stack([data.time[starts], statistics, falls, rises]).tolist()
    return [
        _Window(since, statistic, dispersion, fall_p, rise_p, _halves(data, start))
        for start, (since, statistic, fall_p, rise_p) in zip(starts, rows, strict=True)
    ]


def _without_spike(data: GroupedCounts) -> tuple[GroupedCounts, float | None]:
    """Winsorise one outlying period, since the fall after a bulk entry is no growth. Return its time too."""
    counts, widths = data.counts, np.diff(data.reading)
    *_, second, top = np.argsort(counts / widths)
    capped = counts[second] / widths[second] * widths[top]
    if counts[top] < 3 * capped + 10 or data.total[-1] - counts[top] < 2 * FEWEST_FAULTS:
        return data, None
    counts[top] = capped
    return replace(data, total=np.cumsum([0, *counts])), float(data.time[top + 1])


def _long_run_dispersion(data: GroupedCounts, changes: tuple[float, ...]) -> tuple[float, float]:
    """The dispersion around the best smooth curve, and its degrees of freedom.

    The overdispersion is inflated by (1 + ρ)/(1 − ρ), as for an AR(1) process with autocorrelation ρ.
    """
    smooth = select_model(warped(SMOOTH), data.elapsed_at(changes)[None], data, data.counts)
    residuals = (data.counts - smooth.means) / np.sqrt(smooth.means + 1)
    sum_of_squares = residuals @ residuals + residual_weights(smooth.means).mean()
    correlation = float(np.clip(residuals[1:] @ residuals[:-1] / sum_of_squares, 0, 0.5))
    dispersion = dispersion_of(data.counts, smooth.means, smooth.parameters + len(changes))
    long_run = 1 + (dispersion - 1) * (1 + correlation) / (1 - correlation)
    return long_run, max(data.periods - smooth.parameters - len(changes), 1)


def _contrasts(data: GroupedCounts, starts: Indices) -> Array:
    """The weights of the counts in the Laplace factor, as (windows, periods).

    They are the periods' midpoints, standardised for a fault whose time is uniform over the window.
    """
    middles = (data.elapsed[1:] + data.elapsed[:-1]) / 2
    shares = _shares(data, starts)
    centred = (middles - (shares @ middles)[:, None]) * (shares > 0)
    return np.asarray(centred / np.sqrt(np.sum(shares * centred**2, axis=1, keepdims=True)))


def _shares(data: GroupedCounts, starts: Indices) -> Array:
    widths = np.diff(data.elapsed) * (np.arange(data.periods) >= starts[:, None])
    return np.asarray(widths / widths.sum(axis=1, keepdims=True))


def _null_distribution(
    data: GroupedCounts, contrasts: Array, starts: Indices, penalties: Array, dispersion: float, dof: float
) -> Array:
    """The least penalised statistic of each of many simulated histories with a steady rate, sorted."""
    random = np.random.default_rng(0)
    normal = (
        random.standard_normal((_REPLICATES, data.periods)) @ (contrasts * np.sqrt(_shares(data, starts))).T
    )
    estimated = np.maximum(random.chisquare(dof, (_REPLICATES, 1)) / dof, 1 / dispersion)
    return np.sort(np.min(normal / np.sqrt(estimated) + penalties, axis=1))


def _halves(data: GroupedCounts, start: int) -> tuple[float, float]:
    edges = np.linspace(data.reading[start], data.now, 3)
    earlier, later = np.diff(np.interp(edges, data.reading, data.total)) / np.diff(edges)
    return float(earlier), float(later)


def _rates_text(history: History, clock: str, window: _Window) -> str:
    earlier, later = (f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}" for rate in window.rates)
    unit = history.time_unit if clock == "time" else "unit of effort"
    span = f"the time since {history.time_unit} {window.since:g}" if window.since else "the history"
    return f"{earlier} per {unit} in the first half of {span} and {later} in the second"


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
