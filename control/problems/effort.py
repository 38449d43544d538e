"""Peng's cost model, with the pace of effort as the control."""

from functools import lru_cache

import casadi as ca

from ...models.curves.curve import Curve
from ..solver.problem import Limit, Phase, Problem, System
from .clock import clock_of
from .symbolic_curve import SymbolicCurve, symbolic
from .terms import NUDGE, Terms, UnitCosts

_NUMBERS = (
    "fix",
    "testing",
    "delay",
    "overtime",
    "field",
    "lifetime",
    "effort_before",
    "fixed_before",
    "nudge",
    "detected_shift",
    "corrected_shift",
)


@lru_cache(maxsize=16)
def _system(curve: SymbolicCurve) -> System:
    effort, pace = ca.SX.sym("effort"), ca.SX.sym("pace")
    n = {name: ca.SX.sym(name) for name in _NUMBERS}
    values = ca.SX.sym("curve", len(curve.curve.values))
    line = ca.SX.sym("line", 2)
    detected, corrected = (
        n[f"{name}_shift"] + curve.series(name, line[0] + line[1] * effort, values, n["nudge"])
        for name in ("detected", "corrected")
    )
    return System(
        state=effort,
        control=pace,
        dynamics=pace,
        running_cost={
            "testing": n["testing"] * pace,
            "delay": n["delay"],
            "overtime": n["overtime"] * pace**2,
        },
        terminal_cost={
            "fix": n["fix"] * (corrected - n["fixed_before"]),
            "field": n["field"] * (n["lifetime"] - corrected),
        },
        quantities={
            "detected": detected,
            "corrected": corrected,
            "dismissed": 0 * corrected,
            "faults_left": n["lifetime"] - corrected,
            "intensity": ca.jacobian(detected, effort),
            "effort": effort - n["effort_before"],
            "life_effort": effort,
        },
        parameters=ca.vertcat(*n.values(), values, line),
    )


def pose_effort(
    curve: Curve,
    costs: UnitCosts,
    terms: Terms,
    *,
    effort: float = 0.0,
    life_effort: float | None = None,
    shifts: tuple[float, float] = (0.0, 0.0),
) -> Problem:
    """Costs count from `effort` on. Without `life_effort`, users meet all the faults of the curve.

    `shifts` are added to the curve's counts of faults found and fixed.
    """
    most = max(terms.capacity)
    reach = effort + most * terms.latest
    reach = min(reach, life_effort or reach)
    clock = clock_of(curve).between(effort, reach)
    system = _system(symbolic(clock.smooth, clock.furthest(reach), ("detected", "corrected")))
    numbers = vars(costs) | {
        "lifetime": shifts[0] + (curve.limit if life_effort is None else float(curve.detected(life_effort))),
        "detected_shift": shifts[0],
        "corrected_shift": shifts[1],
        "effort_before": effort,
        "fixed_before": shifts[1] + (float(curve.corrected(effort)) if effort else 0.0),
        "nudge": NUDGE * (most or 1),
    }
    values, (low, high) = (
        (*(numbers[name] for name in _NUMBERS), *clock.smooth.values, *clock.lines[0]),
        terms.testing_share,
    )
    phases = tuple(
        Phase(system, (low * capacity,), (high * capacity,), values=values, end=end)
        for end, capacity in terms.stretches()
    )
    life = () if life_effort is None else (Limit("life_effort", at_most=life_effort),)
    limits, changes = (*life, *terms.limits()), clock.changes("life_effort", terms)
    return Problem(phases, (effort,), terms.latest, terms.earliest, limits, (1.0,), changes=changes)
