"""The MAP estimate of Pradhan, Kumar and Kumar's two-phase model (`curves.families.two_phase`) at a given t1.

Data identify only five combinations of its six parameters. We fit those five, and set the sixth so that the
fault content equals the forecast's. That rule and the priors are our own.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ..changes.grouped_counts import grouped_counts
from ..changes.shapes import Shape
from ..curves.families.two_phase import TWO_PHASE, first_phase
from ..maths import Value
from .model_fit import (
    REMAINING_LOG_SD,
    WITH_PRIORS,
    ModelFit,
    best_map_fit,
    finite_fit,
    log_remaining_ratio,
    remaining_assumption,
    replaced_warning,
)

RATES = ("b1", "c1", "b2", "c2")
_MEDIANS, _LOG_SDS = (0.5, 0.3, 4.0), (1.5, 2.0, 1.5)
"""The log-normal priors of (`decay` − its least value)·t1, `alpha`·t1 and `pace`·(today's time)."""
_NEWTON_STEPS = 6


class _Identifiable(NamedTuple):
    """The five combinations of parameters that data can identify."""

    decay: Value
    """b1 + c1."""
    alpha: Value
    pace: Value
    """b2 − c2."""
    at_change: Value
    limit: Value


def fit_two_phase(history: History, t1: float, to_find: float, method: str | None = None) -> ModelFit:
    """Fit against time. The rates are those at the share of testing that the team had in the past.

    `to_find` is the forecast of the faults not yet found. With a `method`, the identifiable combinations are
    fitted without priors, if the result is usable.
    """
    found = history.detected[-1]
    content = found + to_find
    if method and (identified := _without_priors(history, t1, content, method)):
        used, notes, warnings = method, [], []
    else:
        identified, used = _map_fit(history, t1, to_find), WITH_PRIORS
        notes = [remaining_assumption(to_find)]
        warnings = [replaced_warning(TWO_PHASE.name, method)] if method else []
    reachable = float(identified.limit) - found
    unseen = (
        f"{number(to_find)} more than found so far, as forecast, of which the fit lets testing "
        f"reach {number(reachable)}"
        if to_find > reachable
        else f"the {number(reachable)} more that the fit lets testing reach, which is above the forecast"
    )
    notes.append(
        "Data tell only five of the two-phase model's six parameters. The sixth, on which the field cost "
        f"rests, is set by assuming the fault content: {unseen}."
    )
    parameters = _parameters(identified, t1, content)
    return ModelFit(TWO_PHASE.name, parameters, used, assumptions=tuple(notes), warnings=tuple(warnings))


def with_rates_times(parameters: Mapping[str, float], factor: float) -> dict[str, float]:
    """Multiply the four rates by `factor`. A constant share of testing has just this effect."""
    return {name: value * factor if name in RATES else value for name, value in parameters.items()}


def _without_priors(history: History, t1: float, content: float, method: str) -> _Identifiable | None:
    """None if the fit runs to infinity, ends below today's count, or needs more faults than `content`."""
    if not (plain := finite_fit(history, TWO_PHASE.name, method, change_points=[t1])):
        return None
    own, limit, at_change = plain.parameters, plain.curve.limit, float(plain.curve.detected(t1))
    identified = _Identifiable(own["b1"] + own["c1"], own["alpha"], own["b2"] - own["c2"], at_change, limit)
    least = _least_decay(identified.alpha * t1, at_change / (at_change + max(content, limit)))
    return identified if limit > history.detected[-1] and identified.decay * t1 >= least else None


def _least_decay(introduced: Value, share: Value) -> Value:
    """Solve for the (b1 + c1)·t1 at which, with c1 = 0, the first phase finds `share` of its faults.

    `introduced` is alpha·t1. The share is concave in the unknown, so Newton's method converges from below.
    """
    late, decay = introduced / (1 + introduced), share
    for _ in range(_NEWTON_STEPS):
        seen = -np.expm1(-decay)
        reached = (1 - late) * seen + late * (1 - seen / decay)
        derivative = (1 - late) * (1 - seen) + late * (seen / decay - 1 + seen) / decay
        decay = decay + (share - reached) / derivative
    return decay


def _map_fit(history: History, t1: float, to_find: float) -> _Identifiable:
    data = grouped_counts(history, "time")
    change = t1 / data.now

    def identified(logs: Array) -> _Identifiable:
        """On a clock that reads 1 today, for a count of 1 by then."""
        spare, alpha, pace, remaining = np.moveaxis(np.exp(logs.clip(-25, 25)), -1, 0)[..., None]
        at_change = (1 + remaining) / (1 + remaining * np.exp(np.minimum(pace * (1 - change), 200)))
        a2 = np.maximum(1 + to_find / data.total[-1], 1 + remaining)
        decay = spare + _least_decay(alpha, np.maximum(at_change / (at_change + a2), 1e-4))
        return _Identifiable(decay / change, alpha / change, pace, at_change, 1 + remaining)

    def found(x: Array, logs: Array, _: Array) -> Array:
        decay, alpha, pace, at_change, limit = identified(logs)
        early = at_change * first_phase(x, alpha, decay) / first_phase(change, alpha, decay)
        late = limit / (1 + (limit / at_change - 1) * np.exp(-pace * np.maximum(x - change, 0)))
        return np.asarray(np.where(x < change, early, late))

    prior_mean = (*map(math.log, _MEDIANS), log_remaining_ratio(to_find, data.total[-1]))
    shape = Shape(TWO_PHASE.name, found, prior_mean, (*_LOG_SDS, REMAINING_LOG_SD))
    best = best_map_fit([shape], data.elapsed, data.counts, data.local_dispersion)
    units = (*[1 / data.now] * 3, *[data.total[-1]] * 2)
    return _Identifiable(*(own.item() * unit for own, unit in zip(identified(best.logs), units, strict=True)))


def _parameters(identified: _Identifiable, t1: float, content: float) -> dict[str, float]:
    """The model's own parameters, with a2 = `content` unless that would make c2 negative."""
    decay, alpha, pace, at_change, limit = map(float, identified)
    opening_rate, grown = at_change / float(first_phase(t1, alpha, decay)), 1 + alpha * t1
    a = (max(content, limit) + at_change) / grown
    b1, b2 = opening_rate / a, pace * (a * grown - at_change) / limit
    c1, c2 = (rate if rate > 1e-12 * b2 else 0.0 for rate in (decay - b1, b2 - pace))
    return {"a": a, "alpha": alpha, "b1": b1, "c1": c1, "b2": b2, "c2": c2, "t1": t1}
