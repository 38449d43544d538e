"""The MAP estimate of one mean value function for the whole of testing, with its change points.

Three curves are fitted, and `model_fit.best_map_fit` selects one.
"""

from collections.abc import Sequence

import numpy as np

from ...basics.errors import NoAnswerError
from ...history import History
from ..changes.grouped_counts import grouped_counts
from ..changes.shapes import DELAYED_S, GOEL_OKUMOTO, INFLECTION_S, with_changes
from ..curves.catalogue import find_family
from .model_fit import WITH_PRIORS, ModelFit, best_map_fit, finite_fit, in_units, labelled_warnings

_CANDIDATES = (GOEL_OKUMOTO, DELAYED_S, INFLECTION_S)
_FACTOR_LOG_SD = 1.5


def fit_growth(
    history: History, change_points: Sequence[float] = (), model: str | None = None, method: str | None = None
) -> ModelFit:
    """Fit against the history's effort. `change_points` are times. A named `model` gets no priors."""
    if model is not None:
        return _named(history, change_points, model, method or "mle")
    data = grouped_counts(history)
    starts = data.elapsed_at(change_points)
    shapes = [with_changes(shape, starts[None], _FACTOR_LOG_SD) for shape in _CANDIDATES]
    best = best_map_fit(shapes, data.elapsed, data.counts, data.local_dispersion)
    name = best.shape.name
    searched = [parameter.name for parameter, _ in find_family(name).searched]
    own, factors = np.split(best.logs[0], [len(searched)])
    return ModelFit(
        name,
        in_units(name, dict(zip(searched, np.exp(own), strict=True)), best.scale[0], data.now),
        WITH_PRIORS,
        tuple((starts * data.now).tolist()),
        tuple(np.exp(factors.cumsum()).tolist()),
        (f"{name} is the best of {', '.join(own.name for own in _CANDIDATES)}. Weak priors keep it finite.",),
    )


def _named(history: History, change_points: Sequence[float], model: str, method: str) -> ModelFit:
    """Fit one model by `method`, and refuse a fit that is not finite."""
    if not (plain := finite_fit(history, model, method, change_points=change_points)):
        raise NoAnswerError(
            f"{model} has no finite fit on {history.name}, so nothing can be planned on it. "
            "Name another model, or leave model.name out to have one chosen."
        )
    curve = plain.curve
    changes = curve.change_points, curve.rate_factors
    return ModelFit(curve.name, plain.parameters, method, *changes, warnings=tuple(labelled_warnings(plain)))
