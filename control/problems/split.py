"""Testing against debugging: one team, a detection curve, and prompt and lingering faults to fix."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca

from ...models.curves.curve import Curve
from ..solver.problem import Limit, Phase, Problem, System
from .clock import clock_of
from .symbolic_curve import SymbolicCurve, symbolic
from .terms import NUDGE, Terms, UnitCosts

_NUMBERS = (
    *("fix", "testing", "debugging", "backlog", "delay", "field", "lingering"),
    *("rate", "lingering_share", "lingering_rate", "per_most", "lingering_shift"),
    *("dismissed_share", "corrected_before"),
    *("shift", "lifetime", "nudge", "per_capacity"),
)


@dataclass(frozen=True)
class FixingLaw:
    """Rates are per unit of debugging effort. With `rate` alone this is Peng's correction process."""

    rate: float
    lingering_share: float = 0.0
    lingering_rate: float = 0.0
    most: float | None = None
    dismissed_share: float = 0.0


@lru_cache(maxsize=16)
def _system(
    curve: SymbolicCurve, quadratic: bool, budgeted: bool, has_life: bool, lingers: bool, capped: bool
) -> System:
    effort, closed, lingering_closed, spent = (
        ca.SX.sym(name) for name in ("testing_effort", "closed", "lingering_closed", "spent")
    )
    testing, debugging = ca.SX.sym("testing"), ca.SX.sym("debugging")
    n = {name: ca.SX.sym(name) for name in _NUMBERS}
    values = ca.SX.sym("curve", len(curve.curve.values))
    line = ca.SX.sym("line", 2)
    reading = line[0] + line[1] * effort
    detected = n["shift"] + curve.series("detected", reading, values, n["nudge"])
    content = n["shift"] + (
        n["lifetime"] if has_life else curve.series("content", reading, values, n["nudge"])
    )
    # Counting the lingering faults closed, and not those open, keeps the curve's slope out of the dynamics.
    lingering = n["lingering_shift"] + n["lingering_share"] * detected - lingering_closed if lingers else 0
    slow_demand = n["lingering_rate"] * lingering
    demand = n["rate"] * (detected - closed - lingering) + slow_demand
    # Only a guess has a negative demand. Without a cap on that side, Newton's method finds its way back.
    pace = debugging / ca.sqrt(1 + (ca.fmax(demand, 0) * n["per_most"]) ** 2) if capped else debugging
    closing = pace / (1 - n["dismissed_share"])
    dismissed = n["dismissed_share"] * (closed - n["corrected_before"])
    strain = (debugging * n["per_capacity"]) ** 2 if quadratic else 1.0
    unknown_or_prompt = content - closed - lingering
    kept = [0, 1, *[2] * lingers, *[3] * budgeted]
    return System(
        state=ca.vertcat(effort, closed, lingering_closed, spent)[kept],
        control=ca.vertcat(testing, debugging),
        dynamics=ca.vertcat(testing, closing * demand, closing * slow_demand, testing + debugging)[kept],
        running_cost={
            "fix": n["fix"] * strain * pace * demand,
            "testing": n["testing"] * testing,
            "debugging": n["debugging"] * debugging,
            "backlog": n["backlog"] * (detected - closed),
            "delay": n["delay"],
        },
        terminal_cost={
            "field": n["field"] * unknown_or_prompt,
            **({"lingering": n["lingering"] * lingering} if lingers else {}),
        },
        quantities={
            "testing_effort": effort,
            "detected": detected,
            "corrected": closed - dismissed,
            "dismissed": dismissed,
            "open": detected - closed,
            "faults_left": content - closed,
            "lifetime_faults_left": unknown_or_prompt,
            "intensity": ca.jacobian(detected, effort),
            **({"effort": spent} if budgeted else {}),
        },
        parameters=ca.vertcat(*n.values(), values, line),
    )


def pose_split(
    curve: Curve,
    law: FixingLaw,
    costs: UnitCosts,
    terms: Terms,
    *,
    effort: float = 0.0,
    corrected: float = 0.0,
    lingering: float = 0.0,
    shift: float = 0.0,
    life_effort: float | None = None,
) -> Problem:
    """The plan starts at `effort` on the curve's clock. `shift` is added to the curve's count and content."""
    budgeted, has_life, most = terms.budget is not None, life_effort is not None, max(terms.capacity)
    lingers, capped = bool(lingering or law.lingering_share), law.most is not None
    series = ("detected",) if has_life else ("detected", "content")
    reach = effort + most * terms.latest
    clock = clock_of(curve).between(effort, reach)
    own = symbolic(clock.smooth, clock.furthest(reach), series)
    system = _system(own, costs.quadratic, budgeted, has_life, lingers, capped)
    numbers = vars(costs) | vars(law)
    numbers |= {
        "per_most": 1 / law.most if law.most else 0.0,
        "lingering_shift": lingering - law.lingering_share * (shift + float(curve.detected(effort))),
        "corrected_before": corrected,
        "shift": shift,
        "lifetime": 0.0 if life_effort is None else float(curve.detected(life_effort)),
        "nudge": NUDGE * (most or 1),
    }
    phases = []
    for end, capacity, least in terms.crews():
        numbers["per_capacity"] = 1 / capacity if capacity and costs.quadratic else 0.0
        values = (*(numbers[name] for name in _NUMBERS), *clock.smooth.values, *clock.lines[0])
        highest = (max(terms.testing_share[1] * capacity, least[0]), capacity)
        if any(terms.reserved) and sum(least) >= capacity * (1 - 1e-12):
            highest = least
        phases.append(Phase(system, least, highest, max(capacity, sum(least)), values, end))
    # Fixing more faults than users would ever meet must not earn a negative field cost.
    floor = (Limit("lifetime_faults_left", at_least=0.0),) if has_life else ()
    initial = (effort, corrected, 0.0, 0.0)[: system.state.numel()]
    cap = () if terms.max_open is None else (Limit("open", at_most=terms.max_open),)
    limits, changes = (*floor, *terms.limits()), clock.changes("testing_effort", terms)
    return Problem(tuple(phases), initial, terms.latest, terms.earliest, limits, (2.0, 1.0), cap, changes)
