"""Testing against debugging: one team, a detection curve, and classes of prompt and lingering faults to fix.

Under diminishing returns the dynamics go by the work that each effort does, and the costs by the effort.
The states are the testing done, the faults closed in each class, the lingering ones among those, and the
whole effort where there is a budget. `models/correction/backlog.py` has the law of fixing.
"""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca

from ...models.clocks.amdahl import Amdahl
from ...models.correction.backlog import saturated
from ...models.curves.curve import Curve
from ..solver.problem import Expression, Limit, Phase, Problem, System
from .clock import clock_of
from .symbolic_curve import SymbolicCurve, symbolic
from .terms import NUDGE, Numbers, Parameters, Terms


def running_costs(
    testing: Expression = 0,
    debugging: Expression = 0,
    fixing: Expression = 0,
    backlog: Expression = 0,
    strain: Expression = 1,
) -> dict[str, Expression]:
    """What each running cost is paid on, for a unit of time, by its key under `[costs]`.

    The solver calls this with symbols, and the Monte Carlo runs with arrays. `fixing` is the rate of fixes,
    and `strain` the cost law's factor on their price.
    """
    return {
        "fix": strain * fixing,
        "testing": testing,
        "debugging": debugging,
        "backlog": backlog,
        "delay": 1,
    }


def terminal_costs(unknown_or_prompt: Expression = 0, lingering: Expression = 0) -> dict[str, Expression]:
    """The same for the costs at release, from the faults that are left."""
    return {"field": unknown_or_prompt, "lingering": lingering}


RUNNING_COSTS, TERMINAL_COSTS = tuple(running_costs()), tuple(terminal_costs())


@dataclass(frozen=True)
class FaultClass:
    """Rates are per unit of debugging effort. With `rate` alone this is Peng's correction process."""

    share: float
    """Of all the faults found."""
    rate: float
    lingering_share: float = 0.0
    lingering_rate: float = 0.0
    corrected: float = 0.0
    """Its share of the faults found by the start, less those of the class that are open then."""
    lingering: float = 0.0
    """Open at the start."""
    weight: float = 1.0
    """It multiplies the costs at release."""


@dataclass(frozen=True)
class ClassLimit:
    """The most faults of some classes that may be expected to be open at release."""

    name: str
    classes: tuple[int, ...]
    at_most: float
    testing: float | None = None
    """If given, the limit is instead on the faults that this much effort finds, at the rate at release."""


@dataclass(frozen=True)
class FixingLaw:
    """The classes share one team, and so its top pace."""

    classes: tuple[FaultClass, ...]
    most: float | None = None
    dismissed_share: float = 0.0
    limits: tuple[ClassLimit, ...] = ()


@lru_cache(maxsize=32)
def _system(
    curve: SymbolicCurve,
    classes: int,
    quadratic: bool,
    budgeted: bool,
    has_life: bool,
    lingers: bool,
    capped: bool,
    limited: tuple[tuple[str, tuple[int, ...], bool], ...],
    diminishing: tuple[bool, ...],
) -> tuple[System, Parameters]:
    effort, spent, testing, debugging = map(ca.SX.sym, ("testing_effort", "spent", "testing", "debugging"))
    closed, lingering_closed = ca.SX.sym("closed", classes), ca.SX.sym("lingering_closed", classes)
    p, values, line = Parameters(), ca.SX.sym("curve", len(curve.curve.values)), ca.SX.sym("line", 2)
    searching, mending = (
        Amdahl(p[f"elasticity_{task}"], p[f"usual_{task}"]).work(control) if diminishing[task] else control
        for task, control in enumerate((testing, debugging))
    )
    reading = line[0] + line[1] * effort
    detected = p["shift"] + curve.series("detected", reading, values, p["nudge"])
    content = p["shift"] + (
        p["lifetime"] if has_life else curve.series("content", reading, values, p["nudge"])
    )
    found, lingering = p.column("share", classes) * detected, ca.SX.zeros(classes)
    if lingers:
        # Counting those closed, and not those open, keeps the curve's derivative out of the dynamics.
        arrived = p.column("lingering_shift", classes) + p.column("lingering_share", classes) * found
        lingering = arrived - lingering_closed
    slow_demand = p.column("lingering_rate", classes) * lingering
    demand = p.column("rate", classes) * (found - closed - lingering) + slow_demand
    # Only a guess has a negative demand. Without a cap on that side, Newton's method finds its way back.
    pace = saturated(mending, ca.fmax(ca.sum1(demand), 0), p["per_most"]) if capped else mending
    closing, all_closed = pace / (1 - p["dismissed_share"]), ca.sum1(closed)
    dismissed = p["dismissed_share"] * (all_closed - p["corrected_before"])
    strain = (debugging * p["per_capacity"]) ** 2 if quadratic else 1.0
    unknown_or_prompt, weight = (
        p.column("share", classes) * content - closed - lingering,
        p.column("weight", classes),
    )
    intensity = ca.jacobian(detected, effort)
    waiting, arriving = found - closed, p.column("share", classes) * intensity
    by_limit = {
        name: p[name] * ca.sum1(arriving[list(members)]) if is_new else ca.sum1(waiting[list(members)])
        for name, members, is_new in limited
    }
    rates = [(effort, searching), (closed, closing * demand)]
    rates += [(lingering_closed, closing * slow_demand)] * lingers + [(spent, testing + debugging)] * budgeted
    return System(
        state=ca.vertcat(*(state for state, _ in rates)),
        control=ca.vertcat(testing, debugging),
        dynamics=ca.vertcat(*(rate for _, rate in rates)),
        running_cost=p.priced(
            running_costs(testing, debugging, pace * ca.sum1(demand), detected - all_closed, strain)
        ),
        terminal_cost=p.priced(terminal_costs(ca.dot(weight, unknown_or_prompt), ca.dot(weight, lingering))),
        quantities={
            "testing_effort": effort,
            "detected": detected,
            "corrected": all_closed - dismissed,
            "dismissed": dismissed,
            "open": detected - all_closed,
            "faults_left": content - all_closed,
            "lifetime_faults_left": ca.sum1(unknown_or_prompt),
            "intensity": intensity,
            **by_limit,
            **{f"open_{index}": waiting[index] for index in range(classes * (classes > 1))},
            **({"effort": spent} if budgeted else {}),
        },
        parameters=ca.vertcat(*p.values(), values, line),
    ), p


def pose_split(
    curve: Curve, law: FixingLaw, prices: Numbers, terms: Terms, effort: float, shift: float
) -> Problem:
    """The plan starts at `effort` on the curve's clock. `shift` is added to the curve's count and content."""
    budgeted, has_life, most = terms.budget is not None, terms.life_effort is not None, max(terms.capacity)
    lingers = any(own.lingering or own.lingering_share for own in law.classes)
    reach = effort + terms.responses[0].work(most) * terms.latest
    found = shift + float(curve.detected(effort))
    clock = clock_of(curve).between(effort, reach)
    smooth = symbolic(
        clock.smooth, clock.furthest(reach), ("detected",) if has_life else ("detected", "content")
    )
    limited = tuple((own.name, own.classes, own.testing is not None) for own in law.limits)
    capped, diminishing = law.most is not None, tuple(own.elasticity < 1 for own in terms.responses)
    system, parameters = _system(
        smooth, len(law.classes), terms.quadratic, budgeted, has_life, lingers, capped, limited, diminishing
    )
    corrected = [own.corrected for own in law.classes]
    numbers = {
        **prices,
        **{own.name: own.testing or 0.0 for own in law.limits},
        "per_most": 1 / law.most if law.most else 0.0,
        "dismissed_share": law.dismissed_share,
        "corrected_before": sum(corrected),
        "shift": shift,
        "lifetime": float(curve.detected(terms.life_effort or 0.0)),
        "nudge": NUDGE * (most or 1),
    }
    for index, own in enumerate(law.classes):
        named = vars(own) | {"lingering_shift": own.lingering - own.lingering_share * own.share * found}
        numbers |= {f"{name}_{index}": value for name, value in named.items()}
    for task, response in enumerate(terms.responses):
        numbers |= {f"{name}_{task}": value for name, value in response._asdict().items()}
    phases = []
    for end, capacity, least in terms.crews():
        numbers["per_capacity"] = 1 / capacity if capacity else 0.0
        values = (*map(numbers.__getitem__, parameters), *clock.smooth.values, *clock.lines[0])
        highest = (max(terms.testing_share[1] * capacity, least[0]), capacity)
        if any(terms.reserved) and sum(least) >= capacity * (1 - 1e-12):
            highest = least
        phases.append(Phase(system, least, highest, max(capacity, sum(least)), values, end))
    # Fixing more faults than users would ever meet must not earn a negative field cost.
    floor = (Limit("lifetime_faults_left", at_least=0.0),) if has_life else ()
    initial = (effort, *corrected, *[0.0] * (len(corrected) * lingers + budgeted))
    cap = () if terms.max_open is None else (Limit("open", at_most=terms.max_open),)
    by_class = (Limit(own.name, at_most=own.at_most) for own in law.limits)
    limits, changes = (*floor, *terms.limits(), *by_class), clock.changes("testing_effort", terms)
    return Problem(tuple(phases), initial, terms.latest, terms.earliest, limits, (2.0, 1.0), cap, changes)
