"""Testing against debugging: one team, a detection curve, and Peng's correction process."""

from functools import lru_cache

import casadi as ca

from ...models.curves.curve import Curve
from ..solver.problem import Limit, Phase, Problem, System
from .symbolic_curve import SymbolicCurve, symbolic
from .terms import NUDGE, Terms, UnitCosts

_NUMBERS = (
    *("fix", "testing", "debugging", "backlog", "delay", "field"),
    *("rate", "shift", "lifetime", "nudge", "per_capacity"),
)


@lru_cache(maxsize=16)
def _system(curve: SymbolicCurve, quadratic: bool, budgeted: bool, has_life: bool) -> System:
    effort, corrected, spent = (ca.SX.sym(name) for name in ("testing_effort", "corrected", "spent"))
    testing, debugging = ca.SX.sym("testing"), ca.SX.sym("debugging")
    n = {name: ca.SX.sym(name) for name in _NUMBERS}
    values = ca.SX.sym("curve", len(curve.curve.values))
    detected = n["shift"] + curve.series("detected", effort, values, n["nudge"])
    content = n["shift"] + (
        n["lifetime"] if has_life else curve.series("content", effort, values, n["nudge"])
    )
    fixing = n["rate"] * debugging * (detected - corrected)
    strain = (debugging * n["per_capacity"]) ** 2 if quadratic else 1.0
    states = 3 if budgeted else 2
    return System(
        state=ca.vertcat(effort, corrected, spent)[:states],
        control=ca.vertcat(testing, debugging),
        dynamics=ca.vertcat(testing, fixing, testing + debugging)[:states],
        running_cost={
            "fix": n["fix"] * strain * fixing,
            "testing": n["testing"] * testing,
            "debugging": n["debugging"] * debugging,
            "backlog": n["backlog"] * (detected - corrected),
            "delay": n["delay"],
        },
        terminal_cost={"field": n["field"] * (content - corrected)},
        quantities={
            "detected": detected,
            "corrected": corrected,
            "faults_left": content - corrected,
            "lifetime_faults_left": content - corrected,
            "intensity": ca.jacobian(detected, effort),
            **({"effort": spent} if budgeted else {}),
        },
        parameters=ca.vertcat(*n.values(), values),
    )


def pose_split(
    curve: Curve,
    rate: float,
    costs: UnitCosts,
    terms: Terms,
    *,
    effort: float = 0.0,
    corrected: float = 0.0,
    shift: float = 0.0,
    life_effort: float | None = None,
) -> Problem:
    """The plan starts at `effort` on the curve's clock. `shift` is added to the curve's count and content."""
    budgeted, has_life, most = terms.budget is not None, life_effort is not None, max(terms.capacity)
    series = ("detected",) if has_life else ("detected", "content")
    system = _system(
        symbolic(curve, effort + most * terms.latest, series), costs.quadratic, budgeted, has_life
    )
    lifetime = 0.0 if life_effort is None else float(curve.detected(life_effort))
    numbers = vars(costs) | {"rate": rate, "shift": shift, "lifetime": lifetime, "nudge": NUDGE * (most or 1)}
    low, high = terms.testing_share
    phases = []
    for end, capacity in terms.stretches():
        numbers["per_capacity"] = 1 / capacity if capacity and costs.quadratic else 0.0
        values = (*(numbers[name] for name in _NUMBERS), *curve.values)
        phases.append(
            Phase(system, (low * capacity, 0.0), (high * capacity, capacity), capacity, values, end)
        )
    # Fixing more faults than users would ever meet must not earn a negative field cost.
    floor = (Limit("lifetime_faults_left", at_least=0.0),) if has_life else ()
    initial = (effort, corrected, 0.0)[: system.state.numel()]
    return Problem(
        tuple(phases), initial, terms.latest, terms.earliest, (*floor, *terms.limits()), (2.0, 1.0)
    )
