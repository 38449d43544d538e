"""Fitting an effort curve as Peng, Li, Zhang and Hu do: its rate at each period's end, by least squares."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...basics.errors import NoAnswerError
from ...history import History
from ..curves.effort_curves import EffortCurve, find_effort_family
from .criteria import Squares
from .fit_checks import cautions, estimate
from .multistart import best_minimum
from .observations import Observations, per_period, read_clock
from .scores import Scores, score
from .search_space import SearchSpace


@dataclass(frozen=True)
class EffortFit:
    curve: EffortCurve
    scores: Scores
    """Of the effort per unit of time in each period."""
    converged: bool
    warnings: tuple[str, ...]

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.curve.parameters


def fit_effort_curve(history: History, name: str) -> EffortFit:
    """Fit `constant`, `exponential`, `rayleigh`, `weibull` or `logistic` to the recorded testing effort."""
    family, time = find_effort_family(name), np.array(history.time, dtype=float)
    rates = per_period(read_clock(history, "detected", "effort")[1]) / per_period(time)
    if len(time) < len(family.names):
        raise NoAnswerError(f"The {name} effort curve needs at least {len(family.names)} periods.")
    values, converged, warnings = rates.mean(keepdims=True), True, []
    if family.searched:
        data = Observations(time, time, "time", ("detected",), rates[None])
        criterion = Squares(SearchSpace(family, data.span, data.total), data, slope=True)
        with np.errstate(all="ignore"):
            best = best_minimum(criterion)
            values, slopes = criterion.space.parameters(best.point, criterion.scale(best.point))
            flags = estimate(criterion, best, values, slopes, dispersion=None)
        converged, warnings = best.converged, cautions(flags, best.converged, endless=False)
    curve = EffortCurve(name, dict(zip(family.names, values.tolist(), strict=True)))
    return EffortFit(curve, score(curve.rate(time), rates, len(values)), converged, tuple(warnings))
