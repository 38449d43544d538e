"""Peng's cost model, with the pace of effort as the control.

The one state is the effort spent. `control/release/problem.py` has the paper's own cost, and its source.
"""

from functools import lru_cache

import casadi as ca

from ...models.curves.curve import Curve
from ..solver.problem import Expression, Limit, Phase, Problem, System
from .clock import clock_of
from .symbolic_curve import SymbolicCurve, symbolic
from .terms import NUDGE, Numbers, Parameters, Terms


def _running_costs(pace: Expression = 0) -> dict[str, Expression]:
    return {"testing": pace, "delay": 1, "overtime": pace**2}


def _terminal_costs(fixed: Expression = 0, left: Expression = 0) -> dict[str, Expression]:
    return {"fix": fixed, "field": left}


COSTS = (*_running_costs(), *_terminal_costs())


@lru_cache(maxsize=16)
def _system(curve: SymbolicCurve) -> tuple[System, Parameters]:
    effort, pace = ca.SX.sym("effort"), ca.SX.sym("pace")
    p, values, line = Parameters(), ca.SX.sym("curve", len(curve.curve.values)), ca.SX.sym("line", 2)
    detected, corrected = (
        p[f"{name}_shift"] + curve.series(name, line[0] + line[1] * effort, values, p["nudge"])
        for name in ("detected", "corrected")
    )
    return System(
        state=effort,
        control=pace,
        dynamics=pace,
        running_cost=p.priced(_running_costs(pace)),
        terminal_cost=p.priced(_terminal_costs(corrected - p["fixed_before"], p["lifetime"] - corrected)),
        quantities={
            "detected": detected,
            "corrected": corrected,
            "faults_left": p["lifetime"] - corrected,
            "intensity": ca.jacobian(detected, effort),
            "effort": effort - p["effort_before"],
            "life_effort": effort,
        },
        parameters=ca.vertcat(*p.values(), values, line),
    ), p


def pose_effort(
    curve: Curve, prices: Numbers, terms: Terms, effort: float, shifts: tuple[float, float]
) -> Problem:
    """Costs count from `effort` on. `shifts` are added to the curve's counts of faults found and fixed."""
    most, life_effort = max(terms.capacity), terms.life_effort
    reach = effort + most * terms.latest
    reach = min(reach, life_effort or reach)
    clock = clock_of(curve).between(effort, reach)
    system, parameters = _system(symbolic(clock.smooth, clock.furthest(reach), ("detected", "corrected")))
    numbers = {
        **prices,
        "lifetime": shifts[0] + (curve.limit if life_effort is None else float(curve.detected(life_effort))),
        "detected_shift": shifts[0],
        "corrected_shift": shifts[1],
        "effort_before": effort,
        "fixed_before": shifts[1] + (float(curve.corrected(effort)) if effort else 0.0),
        "nudge": NUDGE * (most or 1),
    }
    values = (*map(numbers.__getitem__, parameters), *clock.smooth.values, *clock.lines[0])
    low, high = terms.testing_share
    phases = tuple(
        Phase(system, (low * capacity,), (high * capacity,), values=values, end=end)
        for end, capacity in terms.stretches()
    )
    life = () if life_effort is None else (Limit("life_effort", at_most=life_effort),)
    limits, changes = (*life, *terms.limits()), clock.changes("life_effort", terms)
    return Problem(phases, (effort,), terms.latest, terms.earliest, limits, (1.0,), changes=changes)
