"""Estimate the rate at which debugging effort clears the backlog, in r′ = rate·v·(m − r).

Each period's fixes are binomial among the faults at risk, and the rate maximises their likelihood. The
interval is a likelihood-ratio interval, widened by Pearson's dispersion as in the quasi-binomial model of
McCullagh and Nelder, "Generalized Linear Models".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...history import History
from ..fitting.observations import per_period, pooled_ends
from ..maths import convolved
from .pace import checked_clock

_CHI_SQUARE_90 = 2.705543454095404


@dataclass(frozen=True)
class CorrectionFit:
    """The rate per unit of debugging effort, with a 90% profile interval that allows for overdispersion."""

    rate: float
    lower: float
    upper: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Periods:
    """Each period starts from its observed backlog, and new faults arrive evenly through it."""

    effort: Array
    backlog: Array
    found: Array
    fixed: Array

    def chance_left(self, log_rate: float) -> Array:
        exposure = math.exp(log_rate) * self.effort
        left = self.backlog * np.exp(-exposure) + self.found * convolved(1.0, 0, exposure)
        return np.asarray(np.clip(left / (self.backlog + self.found), 1e-300, 1 - 1e-16))

    def deviance(self, log_rate: float) -> float:
        chance, left = self.chance_left(log_rate), self.backlog + self.found - self.fixed
        return -2 * float(left @ np.log(chance) + self.fixed @ np.log1p(-chance))

    def expected_left(self, log_rate: float) -> float:
        return float(self.chance_left(log_rate) @ (self.backlog + self.found))

    def dispersion(self, log_rate: float) -> float:
        chance, open_faults = self.chance_left(log_rate), self.backlog + self.found
        errors = self.fixed - open_faults * (1 - chance)
        pearson = (errors**2 / np.maximum(open_faults * chance * (1 - chance), 0.2)).sum()
        return max(1.0, float(pearson) / max(len(errors) - 1, 1))


def fit_correction_rate(history: History, debugging_clock: Sequence[float] | Array) -> CorrectionFit:
    """Fit the correction rate to the corrected counts.

    Args:
        history: The faults found and fixed.
        debugging_clock: The cumulative debugging effort at each period's end, as (periods,).

    Returns:
        The rate and its interval. If every fault was fixed at once, or none at all, the interval reaches
            infinity or 0 and there is a warning.

    Raises:
        InputError: If the history has no corrections, or the clock has the wrong length, falls or is not
            finite.
        NoAnswerError: If no period has both effort and an open fault, or the search does not converge.
    """
    from scipy.optimize import brentq, minimize_scalar

    periods = _periods(history, debugging_clock)
    low, high = math.log(1e-12 / periods.effort.max()), math.log(1e12 / periods.effort.min())
    at_risk, fixed = float((periods.backlog + periods.found).sum()), float(periods.fixed.sum())
    warnings = []
    if 0 < fixed < at_risk:
        grid = np.linspace(low, high, 60)
        peak = int(np.argmin([periods.deviance(point) for point in grid]))
        bracket = (grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)])
        search = minimize_scalar(periods.deviance, bounds=bracket, method="bounded", options={"xatol": 1e-10})
        if not search.success:
            raise NoAnswerError(
                "The correction rate did not converge. Give [correction] rate in the scenario."
            )
        best, least = float(search.x), float(search.fun)
    else:
        # The likelihood has no peak, so take the rate at which half a fault would have gone the other way.
        half = min(0.5, at_risk / 2)
        left = half if fixed else at_risk - half
        best, least = brentq(lambda point: periods.expected_left(point) - left, low, high), 0.0
        warnings.append(
            "Every fault was fixed in the period that found it, so the correction rate has no upper bound."
            if fixed
            else "No fault has been fixed yet, so the correction rate is a guess that the data only cap."
        )
    cutoff = least + _CHI_SQUARE_90 * periods.dispersion(best)

    def edge(end: float, beyond: float) -> float:
        if periods.deviance(end) <= cutoff:
            return beyond
        return math.exp(brentq(lambda point: periods.deviance(point) - cutoff, best, end))

    lower, upper = edge(low, 0.0), edge(high, math.inf)
    if not warnings and upper > 4 * lower:
        warnings.append(f"The correction rate is uncertain: its 90% interval is {lower:.3g} to {upper:.3g}.")
    return CorrectionFit(math.exp(best), lower, upper, tuple(warnings))


def _periods(history: History, debugging_clock: Sequence[float] | Array) -> _Periods:
    if history.corrected is None:
        raise InputError(f"{history.name} records no corrections, so no correction rate can be fitted.")
    clock = checked_clock(history, debugging_clock)
    ends = pooled_ends(clock)
    detected, corrected = np.array(history.detected, float)[ends], np.array(history.corrected, float)[ends]
    found, fixed = per_period(detected), per_period(corrected)
    backlog = np.maximum((detected - found) - (corrected - fixed), 0.0)
    busy = backlog + found > 0
    if not busy.any():
        raise NoAnswerError(
            f"{history.name} has no period with both debugging effort and an open fault. "
            "Give [correction] rate in the scenario."
        )
    fixed = np.clip(fixed, 0.0, backlog + found)
    return _Periods(per_period(clock[ends])[busy], backlog[busy], found[busy], fixed[busy])
