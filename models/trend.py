"""Is the rate of detection falling? Laplace's test, made fit for bursts and for S-shaped histories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..history import History
from .change_points import checked_times, find_change_points
from .change_scan import contest, warped
from .shape_fits import dispersion_of, steadying
from .shapes import SMOOTH
from .tally import Array, Tally, tally_of

LEVEL = 0.05
FEWEST_PERIODS = 3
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
    unit = f"per {history.time_unit}" if tally.clock == "time" else "per unit of effort"
    if tally.periods < FEWEST_PERIODS or not tally.total[-1]:
        rate = float(tally.total[-1] / tally.now)
        lack = (
            f"there are fewer than {FEWEST_PERIODS} periods of testing" if rate else "no fault has been found"
        )
        return Trend(False, f"No trend can be seen, because {lack}.", 0.0, 0.0, 0.0, 1.0, 1.0, rate, rate)

    tally = tally.coarse(100)
    dispersion, freedom = _lasting_dispersion(tally, changes)
    wanted = np.append(np.round(_STARTS * tally.periods), np.searchsorted(tally.time, changes))
    starts = np.unique(np.minimum(wanted, tally.periods - FEWEST_PERIODS)).astype(int)
    contrasts = _contrasts(tally, starts)
    found = np.maximum(tally.total[-1] - tally.total[starts], 1)
    laplace = contrasts @ tally.counts / np.sqrt(found)
    handicaps = np.where(starts > 0, _HANDICAP, 0.0)
    statistics = laplace / np.sqrt(dispersion)
    chance = _least_by_chance(tally, contrasts, starts, handicaps, dispersion, freedom)
    falls, rises = (
        (1 + np.searchsorted(chance, sign * statistics + handicaps)) / (1 + _REPEATS) for sign in (1, -1)
    )

    best = int(np.argmin(statistics + handicaps))
    growth, chosen = bool(falls[best] <= LEVEL), best
    latest = int(np.max(np.flatnonzero(np.minimum(falls, rises) <= LEVEL), initial=0))
    # A rise from almost nothing is a straggler or two. One to half the average rate undoes the growth.
    relapse = rises[latest] <= LEVEL and _halves(tally, starts[latest])[1] > tally.total[-1] / tally.now / 2
    if relapse:
        chosen = latest
    elif not growth:
        chosen = 0
    since, (earlier, later) = float(tally.time[starts[chosen]]), _halves(tally, starts[chosen])
    stretch = f"since {history.time_unit} {since:g}" if since else "of the history"
    rates = f"{_rounded(earlier)} {unit} in the first half {stretch} and {_rounded(later)} in the second"
    figures = f"Laplace factor {statistics[chosen]:.1f} allowing for scatter"
    if relapse:
        evidence = (
            f"Faults are being found faster, not more slowly: {rates} ({figures}, {p_text(rises[chosen])})."
        )
    elif growth:
        evidence = f"Faults are being found more slowly: {rates} ({figures}, {p_text(falls[best])})."
    else:
        evidence = (
            f"The rate of finding faults has not clearly fallen: {rates} ({figures}; "
            f"{p_text(falls[best])} for a fall over this or any later stretch)."
        )
    p_value = float(falls[chosen if relapse else best])
    numbers = float(laplace[0]), float(statistics[chosen]), since, p_value, dispersion, earlier, later
    return Trend(growth and not relapse, evidence, *numbers)


def _lasting_dispersion(tally: Tally, changes: tuple[float, ...]) -> tuple[float, float]:
    """The dispersion around the best smooth curve, raised by its autocorrelation, and its freedom."""
    smooth = contest(warped(SMOOTH), tally.elapsed_at(changes)[None], tally, tally.counts)
    residuals = (tally.counts - smooth.means) / np.sqrt(smooth.means + 1)
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + steadying(smooth.means).mean())
    correlation = float(np.clip(correlation, 0, 0.5))
    dispersion = dispersion_of(tally.counts, smooth.means, smooth.parameters + len(changes))
    lasting = 1 + (dispersion - 1) * (1 + correlation) / (1 - correlation)
    return lasting, max(tally.periods - smooth.parameters - len(changes), 1)


def _contrasts(tally: Tally, starts: Array) -> Array:
    """For each stretch, the middles of its periods, standardised for a fault that may come at any time."""
    middles = (tally.elapsed[1:] + tally.elapsed[:-1]) / 2
    shares = _shares(tally, starts)
    centred = (middles - (shares @ middles)[:, None]) * (shares > 0)
    return np.asarray(centred / np.sqrt(np.sum(shares * centred**2, axis=1, keepdims=True)))


def _shares(tally: Tally, starts: Array) -> Array:
    widths = np.diff(tally.elapsed) * (np.arange(tally.periods) >= starts[:, None])
    return np.asarray(widths / widths.sum(axis=1, keepdims=True))


def _least_by_chance(
    tally: Tally, contrasts: Array, starts: Array, handicaps: Array, dispersion: float, freedom: float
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


def _rounded(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
