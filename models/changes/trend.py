"""Is the rate of detection falling? Laplace's test, made fit for bursts and for S-shaped histories."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...history import History
from .change_points import checked_times, find_change_points
from .change_scan import contest, warped
from .shape_fits import dispersion_of, steadying
from .shapes import SMOOTH
from .tally import Array, Indices, Tally, tally_of

LEVEL = 0.05
FEWEST_PERIODS, FEWEST_FAULTS = 3, 5
_STARTS = np.linspace(0, 0.8, 9)
"""The stretches tested begin at these shares of the periods or at a change point, and all end today."""
_HANDICAP = 1.0
"""Taken off a late stretch's statistic, so that the search costs the whole history's test little."""
_REPEATS = 9999


@dataclass(frozen=True)
class Trend:
    growth: bool
    """Whether faults are being found significantly more slowly. No prior enters this verdict."""
    evidence: str
    laplace: float
    """The textbook factor of the whole history, on Poisson counts. Negative means a falling rate."""
    statistic: float
    """The factor of the stretch from `since`, allowing for `dispersion`."""
    since: float
    p_value: float
    """Of a fall, allowing for the choice of the stretch."""
    dispersion: float
    """Variance over mean of sums of counts: bursts that last several periods raise it."""
    earlier_rate: float
    later_rate: float
    """Faults for each unit of the clock, in the two halves of the stretch."""


def trend_test(
    history: History, *, clock: str | None = None, change_points: Sequence[float] | None = None
) -> Trend:
    """Test for reliability growth: a fall in the rate of detection that has lasted until today.

    A jump at one of `change_points` is not counted as scatter. By default they are searched for.
    """
    tally = tally_of(history, clock)
    if change_points is None:
        change_points = [point.time for point in find_change_points(history, clock=clock).change_points]
    changes = checked_times(change_points, tally)
    if tally.periods < FEWEST_PERIODS or tally.total[-1] < FEWEST_FAULTS:
        rate = float(tally.total[-1] / tally.now)
        evidence = f"No trend can be seen in fewer than {FEWEST_PERIODS} periods or {FEWEST_FAULTS} faults."
        return Trend(False, evidence, 0.0, 0.0, 0.0, 1.0, 1.0, rate, rate)

    whole = float(_contrasts(tally, np.array([0]))[0] @ tally.counts / np.sqrt(tally.total[-1]))
    tally, spike = _without_spike(tally)
    stretches = _stretches(tally.coarse(100), changes)
    best = min(stretches, key=lambda stretch: (stretch.fall_p, stretch.statistic))
    latest = next((s for s in reversed(stretches) if min(s.fall_p, s.rise_p) <= LEVEL), best)
    # A rise from almost nothing is a straggler or two. One to half the average rate undoes the growth.
    if latest.rise_p <= LEVEL and latest.rates[1] > tally.total[-1] / tally.now / 2:
        growth, shown, p_value = False, latest, latest.fall_p
        verdict, support = "Faults are being found faster, not more slowly", p_text(latest.rise_p)
    elif best.fall_p <= LEVEL:
        growth, shown, p_value = True, best, best.fall_p
        verdict, support = "Faults are being found more slowly", p_text(p_value)
    else:
        growth, shown, p_value = False, stretches[0], best.fall_p
        verdict = "The rate of finding faults has not clearly fallen"
        support = f"{p_text(p_value)} for a fall over this or any later stretch"
    evidence = (
        f"{verdict}: {_rates_text(history, tally.clock, shown)} "
        f"(Laplace factor {shown.statistic:.1f} allowing for scatter, {support})."
    )
    if spike is not None:
        evidence += f" The spike in {history.time_unit} {spike:g} is counted at the next highest rate."
    return Trend(
        growth, evidence, whole, shown.statistic, shown.since, p_value, shown.dispersion, *shown.rates
    )


@dataclass(frozen=True)
class _Stretch:
    """The test of the history from `since` on. The p-values allow for the other stretches."""

    since: float
    statistic: float
    dispersion: float
    fall_p: float
    rise_p: float
    rates: tuple[float, float]


def _stretches(tally: Tally, changes: tuple[float, ...]) -> list[_Stretch]:
    dispersion, freedom = _lasting_dispersion(tally, changes)
    wanted = np.append(np.round(_STARTS * tally.periods), np.searchsorted(tally.time, changes))
    starts = np.unique(np.minimum(wanted, tally.periods - FEWEST_PERIODS)).astype(int)
    contrasts = _contrasts(tally, starts)
    found = np.maximum(tally.total[-1] - tally.total[starts], 1)
    statistics = contrasts @ tally.counts / np.sqrt(found * dispersion)
    handicaps = np.where(starts > 0, _HANDICAP, 0.0)
    chance = _least_by_chance(tally, contrasts, starts, handicaps, dispersion, freedom)
    falls, rises = (
        (1 + np.searchsorted(chance, sign * statistics + handicaps)) / (1 + _REPEATS) for sign in (1, -1)
    )
    rows = np.column_stack([tally.time[starts], statistics, falls, rises]).tolist()
    return [
        _Stretch(since, statistic, dispersion, fall_p, rise_p, _halves(tally, start))
        for start, (since, statistic, fall_p, rise_p) in zip(starts, rows, strict=True)
    ]


def _without_spike(tally: Tally) -> tuple[Tally, float | None]:
    """The fall after one bulk entry is no growth. Returns the time of the spike too, if there is one."""
    counts, widths = tally.counts, np.diff(tally.reading)
    *_, second, top = np.argsort(counts / widths)
    capped = counts[second] / widths[second] * widths[top]
    if counts[top] < 3 * capped + 10 or tally.total[-1] - counts[top] < 2 * FEWEST_FAULTS:
        return tally, None
    counts[top] = capped
    return replace(tally, total=np.cumsum([0, *counts])), float(tally.time[top + 1])


def _lasting_dispersion(tally: Tally, changes: tuple[float, ...]) -> tuple[float, float]:
    """The dispersion around the best smooth curve, raised by its autocorrelation, and its freedom."""
    smooth = contest(warped(SMOOTH), tally.elapsed_at(changes)[None], tally, tally.counts)
    residuals = (tally.counts - smooth.means) / np.sqrt(smooth.means + 1)
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + steadying(smooth.means).mean())
    correlation = float(np.clip(correlation, 0, 0.5))
    dispersion = dispersion_of(tally.counts, smooth.means, smooth.parameters + len(changes))
    lasting = 1 + (dispersion - 1) * (1 + correlation) / (1 - correlation)
    return lasting, max(tally.periods - smooth.parameters - len(changes), 1)


def _contrasts(tally: Tally, starts: Indices) -> Array:
    """For each stretch, the middles of its periods, standardised for a fault that may come at any time."""
    middles = (tally.elapsed[1:] + tally.elapsed[:-1]) / 2
    shares = _shares(tally, starts)
    centred = (middles - (shares @ middles)[:, None]) * (shares > 0)
    return np.asarray(centred / np.sqrt(np.sum(shares * centred**2, axis=1, keepdims=True)))


def _shares(tally: Tally, starts: Indices) -> Array:
    widths = np.diff(tally.elapsed) * (np.arange(tally.periods) >= starts[:, None])
    return np.asarray(widths / widths.sum(axis=1, keepdims=True))


def _least_by_chance(
    tally: Tally, contrasts: Array, starts: Indices, handicaps: Array, dispersion: float, freedom: float
) -> Array:
    """The sorted least statistics of simulated histories with a steady rate."""
    random = np.random.default_rng(0)
    normal = (
        random.standard_normal((_REPEATS, tally.periods)) @ (contrasts * np.sqrt(_shares(tally, starts))).T
    )
    estimated = np.maximum(random.chisquare(freedom, (_REPEATS, 1)) / freedom, 1 / dispersion)
    return np.sort(np.min(normal / np.sqrt(estimated) + handicaps, axis=1))


def _halves(tally: Tally, start: int) -> tuple[float, float]:
    edges = np.linspace(tally.reading[start], tally.now, 3)
    earlier, later = np.diff(np.interp(edges, tally.reading, tally.total)) / np.diff(edges)
    return float(earlier), float(later)


def _rates_text(history: History, clock: str, stretch: _Stretch) -> str:
    earlier, later = (f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}" for rate in stretch.rates)
    unit = history.time_unit if clock == "time" else "unit of effort"
    span = f"the time since {history.time_unit} {stretch.since:g}" if stretch.since else "the history"
    return f"{earlier} per {unit} in the first half of {span} and {later} in the second"


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
