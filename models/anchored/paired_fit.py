"""Peng's four models, fitted to faults found and fixed together."""

import math
from collections.abc import Mapping

import numpy as np

from ...basics.kernel import Array
from ...history import History
from ..changes.shapes import Shape
from ..changes.tally import tally_of
from ..curves.catalogue import find_family
from ..curves.family import apply
from ..maths import Value
from .model_fit import (
    ROOM_SPREAD,
    WITH_PRIORS,
    ModelFit,
    best_with_priors,
    finite_fit,
    in_units,
    log_room,
    own_warnings,
    replaced_warning,
    room_assumption,
)

PAIRED_MODELS = ("peng-1", "peng-2", "peng-3", "peng-4")
_PRIORS = {"introduction": (0.2, 1.5), "fixing": (10.0, 2.0), "lag_shape": (1.0, 1.0)}
"""Typical values on a clock that reads 1 today, and the spreads of their logarithms."""


def fit_paired(
    history: History,
    to_find: float,
    model: str | None = None,
    method: str | None = None,
    lag: float | None = None,
) -> ModelFit:
    """Against the history's effort. A named model is fitted without priors if that stays finite.

    `to_find` is the forecast's count. `lag`, the mean effort from a find to its fix, stands in for the fixes.
    """
    method = method or "mle"
    if model is None:
        return _with_priors(history, to_find, PAIRED_MODELS if lag is None else PAIRED_MODELS[::2], lag)
    if plain := finite_fit(history, model, method, "both" if lag is None else "detected"):
        parameters = {**plain.parameters, **({} if lag is None else _lag(model, 1 / lag, 1.0))}
        return ModelFit(model, parameters, method, warnings=tuple(own_warnings(plain)))
    return _with_priors(history, to_find, (model,), lag, replaced_warning(model, method))


def mean_lag(parameters: Mapping[str, float]) -> float:
    """The mean effort from a find to its fix."""
    return parameters["c"] / parameters["mu"] if "mu" in parameters else 1 / parameters["c"]


def _lag(model: str, rate: Value, shape: Value) -> dict[str, Value]:
    return {"c": shape, "mu": rate * shape} if "mu" in find_family(model).names else {"c": rate}


def _with_priors(
    history: History, to_find: float, models: tuple[str, ...], lag: float | None, *warnings: str
) -> ModelFit:
    tally = tally_of(history)
    counts, room = tally.counts, log_room(to_find, tally.total[-1])
    if lag is None:
        fixed = np.interp(tally.time, [0, *history.time], [0, *(history.corrected or ())])
        counts = np.append(counts, np.diff(fixed).clip(0))
    # Fault introduction makes a curve endless, so the models also compete without it. Then half are alike.
    rivals = [
        _Rival(model, introduces, None if lag is None else tally.now / lag)
        for introduces in (False, True)
        for model in (models if introduces else models[: (len(models) + 1) // 2])
    ]
    shapes = [rival.shape(room) for rival in rivals]
    best = best_with_priors(shapes, tally.elapsed, counts, tally.scatter)
    winner = rivals[shapes.index(best.shape)]
    unitless = {name: np.asarray(value).item() for name, value in winner.parameters(best.logs).items()}
    said = [room_assumption(to_find)]
    if len(models) > 1:
        said.insert(0, f"{winner.model} is the best of {', '.join(models)}, once parameters are paid for.")
    parameters = in_units(winner.model, unitless, best.scale[0], tally.now)
    return ModelFit(winner.model, parameters, WITH_PRIORS, assumptions=tuple(said), warnings=warnings)


class _Rival:
    """One model, of size 1 on a clock that reads 1 today. `fixing` is its rate of fixing, if that is held."""

    def __init__(self, model: str, introduces: bool, fixing: float | None) -> None:
        self.model, self.family, self.fixing = model, find_family(model), fixing
        fitted = introduces, fixing is None, fixing is None and "mu" in self.family.names
        self.free = [name for name, is_fitted in zip(_PRIORS, fitted, strict=True) if is_fitted]

    def parameters(self, logs: Array) -> dict[str, Value]:
        room, *rest = np.moveaxis(np.exp(logs.clip(-12, 12)), -1, 0)[..., None]
        own = {"introduction": 0.0, "fixing": self.fixing, "lag_shape": 1.0} | dict(
            zip(self.free, rest, strict=True)
        )
        introduction = "alpha" if "alpha" in self.family.names else "s"
        detection = {"a": 1.0, "b": np.log1p(1 / room), introduction: own["introduction"]}
        return detection | _lag(self.model, own["fixing"], own["lag_shape"])

    def shape(self, room: float) -> Shape:
        centre = (room, *(math.log(_PRIORS[name][0]) for name in self.free))
        return Shape(
            self.model, self._counts, centre, (ROOM_SPREAD, *(_PRIORS[name][1] for name in self.free))
        )

    def _counts(self, x: Array, logs: Array, _: Array) -> Array:
        """The fixes follow on from the finds, so that the steps of this one series are the counts of both."""
        values = self.parameters(logs)
        found = apply(self.family.detected, values, x=x)
        if self.fixing is not None or self.family.corrected is None:
            return np.asarray(found)
        return np.concatenate(
            [found, found[..., -1:] + apply(self.family.corrected, values, x=x[:, 1:])], axis=-1
        )
