"""Fit a testing-effort function by least squares on its rate at each period's end.

This is the method of Peng, Li, Zhang and Hu, whose paper `curves.families.paired` cites.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...basics.errors import NoAnswerError
from ...history import History
from ..curves.effort_curves import EffortCurve, find_effort_family
from .criteria import LeastSquares
from .fit_checks import cautions, diagnose
from .multistart import best_minimum
from .observations import Observations, per_period, read_clock
from .scores import Scores, score
from .search_space import SearchSpace


@dataclass(frozen=True)
class EffortFit:
    """The result of `fit_effort_curve`."""

    curve: EffortCurve
    scores: Scores
    """Of the effort per unit of time in each period."""
    converged: bool
    warnings: tuple[str, ...]

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.curve.parameters


def fit_effort_curve(history: History, name: str) -> EffortFit:
    """Fit an effort curve to the recorded testing effort.

    Args:
        history: A history with testing effort, or else total effort.
        name: `constant`, `exponential`, `rayleigh`, `weibull` or `logistic`.

    Returns:
        The curve, with its goodness of fit and warnings.

    Raises:
        InputError: If the name is unknown, or the history records no effort.
        NoAnswerError: If the history has fewer periods than the curve has parameters.
    """
    family, time = find_effort_family(name), np.array(history.time, dtype=float)
    rates = per_period(read_clock(history, "detected", "effort")[1]) / per_period(time)
    if len(time) < len(family.names):
        raise NoAnswerError(f"The {name} effort curve needs at least {len(family.names)} periods.")
    values, converged, warnings = rates.mean(keepdims=True), True, []
    if family.searched:
        data = Observations(time, time, "time", ("detected",), rates[None])
        criterion = LeastSquares(SearchSpace(family, data.span, data.total), data, derivative=True)
        with np.errstate(all="ignore"):
            best = best_minimum(criterion)
            values, jacobian = criterion.space.parameters(best.point, criterion.scale(best.point))
            flags = diagnose(criterion, best, values, jacobian, dispersion=None)
        converged, warnings = best.converged, cautions(flags, best.converged, endless=False)
    curve = EffortCurve(name, dict(zip(family.names, values.tolist(), strict=True)))
    return EffortFit(curve, score(curve.rate(time), rates, len(values)), converged, tuple(warnings))
