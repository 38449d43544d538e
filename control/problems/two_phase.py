"""Pradhan's problem: the share of the team that tests, before and after a change point."""

from functools import cache

import casadi as ca

from ..solver.problem import Expression, Limit, Phase, Problem, System
from .terms import Numbers, Parameters, Terms


def _running_costs(share: Expression = 0, fixing: Expression = 0) -> dict[str, Expression]:
    return {"fix": fixing, "testing": share, "delay": 1}


COSTS = (*_running_costs(), "field")


@cache
def _system(second: bool, quadratic: bool, budgeted: bool) -> tuple[System, Parameters]:
    """a2 is a state, set at the change point, so that the costate's jump there follows by differentiation."""
    time, share = ca.SX.sym("t"), ca.SX.sym("share")
    m, a2, spent = (ca.SX.sym(name) for name in ("detected", "a2", "spent"))
    p = Parameters()
    unfound = p["a"] * (1 + p["alpha"] * p["t1"]) - m
    if second:
        content, intensity = a2, p["b2"] * m / a2 * (a2 - m) - p["c2"] * m
    else:
        # A release before the change point leaves m(t1) where it is.
        content, intensity = unfound, p["b1"] * (p["a"] * (1 + p["alpha"] * time) - m) - p["c1"] * m
    strain, states = (1 - share) ** 2 if quadratic else 1.0, 3 if budgeted else 2
    return System(
        state=ca.vertcat(m, a2, spent)[:states],
        control=share,
        dynamics=ca.vertcat(share * intensity, 0, share)[:states],
        running_cost=p.priced(_running_costs(share, strain * share * intensity)),
        terminal_cost=p.priced({"field": content - m}),
        quantities={
            "detected": m,
            "corrected": m,
            "faults_left": content - m,
            "intensity": intensity,
            "overshoot": (m - content * (1 - p["c2"] / p["b2"])) / p["a"],
            **({"effort": spent} if budgeted else {}),
        },
        entry=ca.vertcat(m, unfound, spent)[:states] if second else None,
        time=time,
        parameters=ca.vertcat(*p.values()),
    ), p


def pose_two_phase(model: Numbers, prices: tuple[Numbers, Numbers], terms: Terms, detected: float) -> Problem:
    """A period with less than the greatest capacity narrows the shares in proportion.

    The count starts at `detected`. With t1 = 0 the second phase is already running, and a is its a2.
    """
    t1, (low, high), stretches = model["t1"], terms.testing_share, list(terms.stretches())
    phases = []
    for end in sorted({t1, *(end for end, _ in stretches)} - {0.0}):
        present = next(capacity for until, capacity in stretches if end <= until) / (max(terms.capacity) or 1)
        system, parameters = _system(end > t1, terms.quadratic, terms.budget is not None)
        values = tuple({**model, **prices[end > t1]}[name] for name in parameters)
        # Past this bound the second phase's count would fall.
        limits = (Limit("overshoot", at_most=0.0),) if end <= t1 else ()
        phases.append(
            Phase(system, (low * present,), (high * present,), values=values, end=end, limits=limits)
        )
    initial = (detected, model["a"], 0.0)[: phases[0].system.state.numel()]
    return Problem(tuple(phases), initial, terms.latest, terms.earliest, terms.limits(), (1.0,))
