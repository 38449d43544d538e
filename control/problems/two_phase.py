"""Pradhan's problem: the share of the team that tests, before and after a change point."""

from collections.abc import Mapping
from functools import cache

import casadi as ca

from ..solver.problem import Limit, Phase, Problem, System
from .terms import Terms, UnitCosts

_MODEL = ("a", "alpha", "b1", "c1", "b2", "c2", "t1")
_COSTS = ("fix", "testing", "delay", "field")


@cache
def _system(second: bool, quadratic: bool, budgeted: bool) -> System:
    """a2 is a state, set at the change point, so that the costate's jump there follows by differentiation."""
    time, share = ca.SX.sym("t"), ca.SX.sym("share")
    m, a2, spent = (ca.SX.sym(name) for name in ("detected", "a2", "spent"))
    n = {name: ca.SX.sym(name) for name in (*_MODEL, *_COSTS)}
    unfound = n["a"] * (1 + n["alpha"] * n["t1"]) - m
    if second:
        content, intensity = a2, n["b2"] * m / a2 * (a2 - m) - n["c2"] * m
    else:
        # A release before the change point leaves m(t1) where it is.
        content, intensity = unfound, n["b1"] * (n["a"] * (1 + n["alpha"] * time) - m) - n["c1"] * m
    strain, states = (1 - share) ** 2 if quadratic else 1.0, 3 if budgeted else 2
    return System(
        state=ca.vertcat(m, a2, spent)[:states],
        control=share,
        dynamics=ca.vertcat(share * intensity, 0, share)[:states],
        running_cost={
            "fix": n["fix"] * strain * share * intensity,
            "testing": n["testing"] * share,
            "delay": n["delay"],
        },
        terminal_cost={"field": n["field"] * (content - m)},
        quantities={
            "detected": m,
            "corrected": m,
            "dismissed": 0 * m,
            "faults_left": content - m,
            "intensity": intensity,
            "overshoot": (m - content * (1 - n["c2"] / n["b2"])) / n["a"],
            **({"effort": spent} if budgeted else {}),
        },
        entry=ca.vertcat(m, unfound, spent)[:states] if second else None,
        time=time,
        parameters=ca.vertcat(*n.values()),
    )


def pose_two_phase(
    model: Mapping[str, float], costs: tuple[UnitCosts, UnitCosts], terms: Terms, detected: float = 0.0
) -> Problem:
    """A period with less than the greatest capacity narrows the shares in proportion.

    The count starts at `detected`. With t1 = 0 the second phase is already running, and a is its a2.
    """
    t1, (low, high), stretches = model["t1"], terms.testing_share, list(terms.stretches())
    phases = []
    for end in sorted({t1, *(end for end, _ in stretches)} - {0.0}):
        present = next(capacity for until, capacity in stretches if end <= until) / (max(terms.capacity) or 1)
        own = costs[end > t1]
        system = _system(end > t1, own.quadratic, terms.budget is not None)
        values = (*(model[name] for name in _MODEL), *(getattr(own, name) for name in _COSTS))
        # Past this bound the second phase's count would fall.
        limits = (Limit("overshoot", at_most=0.0),) if end <= t1 else ()
        phases.append(
            Phase(system, (low * present,), (high * present,), values=values, end=end, limits=limits)
        )
    initial = (detected, model["a"], 0.0)[: phases[0].system.state.numel()]
    return Problem(tuple(phases), initial, terms.latest, terms.earliest, terms.limits(), (1.0,))
