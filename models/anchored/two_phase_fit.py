"""Pradhan's model at a given t1, with the one parameter that data leave open settled by a forecast."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ..changes.shapes import Shape
from ..changes.tally import tally_of
from ..curves.families.two_phase import TWO_PHASE, first_phase
from ..maths import Value
from .model_fit import (
    ROOM_SPREAD,
    WITH_PRIORS,
    ModelFit,
    best_with_priors,
    finite_fit,
    log_room,
    replaced_warning,
    room_assumption,
)

RATES = ("b1", "c1", "b2", "c2")
_TYPICAL, _SPREAD = (0.5, 0.3, 4.0), (1.5, 2.0, 1.5)
"""Priors of `decay` above its least and of `alpha`, each times t1, and of `pace` times today's time."""
_NEWTON_STEPS = 6


class _Told(NamedTuple):
    """The five numbers that data can tell."""

    decay: Value
    """b1 + c1."""
    alpha: Value
    pace: Value
    """b2 − c2."""
    at_change: Value
    limit: Value


def fit_two_phase(history: History, t1: float, to_find: float, method: str | None = None) -> ModelFit:
    """On the time clock, with rates for the past share of testing.

    `to_find` is the forecast's count of the faults not yet found. With a `method`, the five numbers that
    data can tell are fitted without priors, if the result is usable.
    """
    found = history.detected[-1]
    content = found + to_find
    if method and (told := _without_priors(history, t1, content, method)):
        used, said, warnings = method, [], []
    else:
        told, used = _with_priors(history, t1, to_find), WITH_PRIORS
        said, warnings = (
            [room_assumption(to_find)],
            [replaced_warning(TWO_PHASE.name, method)] if method else [],
        )
    reachable = float(told.limit) - found
    unseen = (
        f"{number(to_find)} more than found so far, as forecast, of which the fit lets testing "
        f"reach {number(reachable)}"
        if to_find > reachable
        else f"the {number(reachable)} more that the fit lets testing reach, which is above the forecast"
    )
    said.append(
        "Data tell only five of the two-phase model's six parameters. The sixth, on which the field cost "
        f"rests, is set by assuming the fault content: {unseen}."
    )
    parameters = _parameters(told, t1, content)
    return ModelFit(TWO_PHASE.name, parameters, used, assumptions=tuple(said), warnings=tuple(warnings))


def with_rates_times(parameters: Mapping[str, float], factor: float) -> dict[str, float]:
    """A constant share of testing only rescales the rates."""
    return {name: value * factor if name in RATES else value for name, value in parameters.items()}


def _without_priors(history: History, t1: float, content: float, method: str) -> _Told | None:
    """None if the fit runs to infinity, ends below today's count, or needs more faults than `content`."""
    if not (plain := finite_fit(history, TWO_PHASE.name, method, change_points=[t1])):
        return None
    own, limit, at_change = plain.parameters, plain.curve.limit, float(plain.curve.detected(t1))
    told = _Told(own["b1"] + own["c1"], own["alpha"], own["b2"] - own["c2"], at_change, limit)
    least = _least_decay(told.alpha * t1, at_change / (at_change + max(content, limit)))
    return told if limit > history.detected[-1] and told.decay * t1 >= least else None


def _least_decay(introduced: Value, share: Value) -> Value:
    """(b1 + c1)·t1 at which, with c1 = 0, the first phase finds this share of its faults.

    `introduced` is alpha·t1. The share is concave in the answer, so Newton's steps rise to it.
    """
    late, decay = introduced / (1 + introduced), share
    for _ in range(_NEWTON_STEPS):
        seen = -np.expm1(-decay)
        reached = (1 - late) * seen + late * (1 - seen / decay)
        slope = (1 - late) * (1 - seen) + late * (seen / decay - 1 + seen) / decay
        decay = decay + (share - reached) / slope
    return decay


def _with_priors(history: History, t1: float, to_find: float) -> _Told:
    tally = tally_of(history, "time")
    change = t1 / tally.now

    def told(logs: Array) -> _Told:
        """On a clock that reads 1 today, for a count of 1 by then."""
        spare, alpha, pace, room = np.moveaxis(np.exp(logs.clip(-25, 25)), -1, 0)[..., None]
        at_change = (1 + room) / (1 + room * np.exp(np.minimum(pace * (1 - change), 200)))
        a2 = np.maximum(1 + to_find / tally.total[-1], 1 + room)
        decay = spare + _least_decay(alpha, np.maximum(at_change / (at_change + a2), 1e-4))
        return _Told(decay / change, alpha / change, pace, at_change, 1 + room)

    def found(x: Array, logs: Array, _: Array) -> Array:
        decay, alpha, pace, at_change, limit = told(logs)
        early = at_change * first_phase(x, alpha, decay) / first_phase(change, alpha, decay)
        late = limit / (1 + (limit / at_change - 1) * np.exp(-pace * np.maximum(x - change, 0)))
        return np.asarray(np.where(x < change, early, late))

    centre = (*map(math.log, _TYPICAL), log_room(to_find, tally.total[-1]))
    shape = Shape(TWO_PHASE.name, found, centre, (*_SPREAD, ROOM_SPREAD))
    best = best_with_priors([shape], tally.elapsed, tally.counts, tally.scatter)
    units = (*[1 / tally.now] * 3, *[tally.total[-1]] * 2)
    return _Told(*(value.item() * unit for value, unit in zip(told(best.logs), units, strict=True)))


def _parameters(told: _Told, t1: float, content: float) -> dict[str, float]:
    """a2 is `content`, unless c2 would then be negative."""
    decay, alpha, pace, at_change, limit = map(float, told)
    opening_rate, grown = at_change / float(first_phase(t1, alpha, decay)), 1 + alpha * t1
    a = (max(content, limit) + at_change) / grown
    b1, b2 = opening_rate / a, pace * (a * grown - at_change) / limit
    c1, c2 = (rate if rate > 1e-12 * b2 else 0.0 for rate in (decay - b1, b2 - pace))
    return {"a": a, "alpha": alpha, "b1": b1, "c1": c1, "b2": b2, "c2": c2, "t1": t1}
