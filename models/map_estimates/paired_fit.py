"""MAP estimates of Peng's four models, from the faults found and the faults fixed together.

The two series are taken as independent quasi-Poisson counts. The priors are our own choice.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...basics.kernel import Array
from ...history import History
from ..changes.grouped_counts import grouped_counts
from ..changes.shapes import Shape
from ..curves.catalogue import find_family
from ..curves.family import apply
from ..maths import Value
from .model_fit import (
    REMAINING_LOG_SD,
    WITH_PRIORS,
    ModelFit,
    best_map_fit,
    finite_fit,
    in_units,
    labelled_warnings,
    log_remaining_ratio,
    remaining_assumption,
    replaced_warning,
)

PAIRED_MODELS = ("peng-1", "peng-2", "peng-3", "peng-4")
_PRIORS = {"introduction": (0.2, 1.5), "fixing": (10.0, 2.0), "lag_shape": (1.0, 1.0)}
"""The median of each parameter on a clock that reads 1 today, and the standard deviation of its log."""


def fit_paired(
    history: History,
    to_find: float,
    model: str | None = None,
    method: str | None = None,
    lag: float | None = None,
) -> ModelFit:
    """Fit against the history's effort. A named model is fitted without priors if that stays finite.

    `to_find` is the forecast of the faults not yet found. `lag` is the mean effort from a find to its fix. If
    it is given, the recorded fixes are not used.
    """
    method = method or "mle"
    if model is None:
        return _map_fit(history, to_find, PAIRED_MODELS if lag is None else PAIRED_MODELS[::2], lag)
    if plain := finite_fit(history, model, method, "both" if lag is None else "detected"):
        parameters = {**plain.parameters, **({} if lag is None else _lag(model, 1 / lag, 1.0))}
        return ModelFit(model, parameters, method, warnings=tuple(labelled_warnings(plain)))
    return _map_fit(history, to_find, (model,), lag, replaced_warning(model, method))


def mean_lag(parameters: Mapping[str, float]) -> float:
    """The mean effort from a find to its fix."""
    return parameters["c"] / parameters["mu"] if "mu" in parameters else 1 / parameters["c"]


def _lag(model: str, rate: Value, shape: Value) -> dict[str, Value]:
    return {"c": shape, "mu": rate * shape} if "mu" in find_family(model).names else {"c": rate}


def _map_fit(
    history: History, to_find: float, models: tuple[str, ...], lag: float | None, *warnings: str
) -> ModelFit:
    data = grouped_counts(history)
    counts, remaining = data.counts, log_remaining_ratio(to_find, data.total[-1])
    if lag is None:
        fixed = np.interp(data.time, [0, *history.time], [0, *(history.corrected or ())])
        counts = np.append(counts, np.diff(fixed).clip(0))
    # Fault introduction leaves a curve without a limit, so the models are also tried without it.
    # They then coincide in pairs, so half of them suffice.
    candidates = [
        _CandidateModel(model, introduces, None if lag is None else data.now / lag)
        for introduces in (False, True)
        for model in (models if introduces else models[: (len(models) + 1) // 2])
    ]
    shapes = [candidate.shape(remaining) for candidate in candidates]
    best = best_map_fit(shapes, data.elapsed, counts, data.local_dispersion)
    chosen = candidates[shapes.index(best.shape)]
    unitless = {name: np.asarray(value).item() for name, value in chosen.parameters(best.logs).items()}
    notes = [remaining_assumption(to_find)]
    if len(models) > 1:
        notes.insert(0, f"{chosen.model} is the best of {', '.join(models)}, once parameters are paid for.")
    parameters = in_units(chosen.model, unitless, best.scale[0], data.now)
    return ModelFit(chosen.model, parameters, WITH_PRIORS, assumptions=tuple(notes), warnings=warnings)


class _CandidateModel:
    """One model, of size 1 on a clock that reads 1 today. `fixing` is its held correction rate, if any."""

    def __init__(self, model: str, introduces: bool, fixing: float | None) -> None:
        self.model, self.family, self.fixing = model, find_family(model), fixing
        fitted = introduces, fixing is None, fixing is None and "mu" in self.family.names
        self.free = [name for name, is_fitted in zip(_PRIORS, fitted, strict=True) if is_fitted]

    def parameters(self, logs: Array) -> dict[str, Value]:
        remaining, *rest = np.moveaxis(np.exp(logs.clip(-12, 12)), -1, 0)[..., None]
        own = {"introduction": 0.0, "fixing": self.fixing, "lag_shape": 1.0} | dict(
            zip(self.free, rest, strict=True)
        )
        introduction = "alpha" if "alpha" in self.family.names else "s"
        detection = {"a": 1.0, "b": np.log1p(1 / remaining), introduction: own["introduction"]}
        return detection | _lag(self.model, own["fixing"], own["lag_shape"])

    def shape(self, remaining: float) -> Shape:
        prior_mean = (remaining, *(math.log(_PRIORS[name][0]) for name in self.free))
        prior_sd = (REMAINING_LOG_SD, *(_PRIORS[name][1] for name in self.free))
        return Shape(self.model, self._counts, prior_mean, prior_sd)

    def _counts(self, x: Array, logs: Array, _: Array) -> Array:
        """The cumulative finds followed by the fixes, so that one series' differences are both counts."""
        values = self.parameters(logs)
        found = apply(self.family.detected, values, x=x)
        if self.fixing is not None or self.family.corrected is None:
            return np.asarray(found)
        return np.concatenate(
            [found, found[..., -1:] + apply(self.family.corrected, values, x=x[:, 1:])], axis=-1
        )
