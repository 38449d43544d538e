"""One detection curve for the whole of testing, with its change points."""

from collections.abc import Sequence

import numpy as np

from ...basics.errors import NoAnswerError
from ...history import History
from ..changes.shapes import DELAYED_S, GOEL_OKUMOTO, INFLECTION_S, with_changes
from ..changes.tally import tally_of
from ..curves.catalogue import find_family
from .model_fit import WITH_PRIORS, ModelFit, best_with_priors, finite_fit, in_units, own_warnings

_RIVALS = (GOEL_OKUMOTO, DELAYED_S, INFLECTION_S)
_FACTOR_SPREAD = 1.5


def fit_growth(
    history: History, change_points: Sequence[float] = (), model: str | None = None, method: str | None = None
) -> ModelFit:
    """Against the history's effort. `change_points` are times. A named model is fitted without priors."""
    if model is not None:
        return _named(history, change_points, model, method or "mle")
    tally = tally_of(history)
    starts = tally.elapsed_at(change_points)
    shapes = [with_changes(shape, starts[None], _FACTOR_SPREAD) for shape in _RIVALS]
    best = best_with_priors(shapes, tally.elapsed, tally.counts, tally.scatter)
    name = best.shape.name
    searched = [parameter.name for parameter, _ in find_family(name).searched]
    own, factors = np.split(best.logs[0], [len(searched)])
    return ModelFit(
        name,
        in_units(name, dict(zip(searched, np.exp(own), strict=True)), best.scale[0], tally.now),
        WITH_PRIORS,
        tuple((starts * tally.now).tolist()),
        tuple(np.exp(factors.cumsum()).tolist()),
        (f"{name} is the best of {', '.join(own.name for own in _RIVALS)}. Weak priors keep it finite.",),
    )


def _named(history: History, change_points: Sequence[float], model: str, method: str) -> ModelFit:
    if not (plain := finite_fit(history, model, method, change_points=change_points)):
        raise NoAnswerError(
            f"{model} has no finite fit on {history.name}, so nothing can be planned on it. "
            "Name another model, or leave model.name out to have one chosen."
        )
    curve = plain.curve
    changes = curve.change_points, curve.rate_factors
    return ModelFit(curve.name, plain.parameters, method, *changes, warnings=tuple(own_warnings(plain)))
