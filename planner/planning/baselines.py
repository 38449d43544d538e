"""What simpler courses would cost, to hold a plan against."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...basics.errors import NoAnswerError
from ...control import optimise
from ...control.solver.certificate.certificate import CHECKS, overstep
from ...control.solver.integration import integrate
from ...control.solver.optimum import SOLVING
from ...control.solver.policy import Policy, stepwise
from ..solving.posing import Posed
from ..solving.solving import at_release


@dataclass(frozen=True)
class Baseline:
    name: str
    cost: float
    release_time: float
    costs: Mapping[str, float]
    faults_left: float
    meets_conditions: bool
    """Whether it keeps the scenario's dates, budget and targets."""


def baselines(posed: Posed) -> tuple[Baseline, ...]:
    return _priced("even split", posed, _even_split(posed)), _priced(
        "release now", posed, stepwise(posed.problem, [])
    )


def _even_split(posed: Posed) -> Policy:
    """Half the team on each, until its own best release time. If no time meets the targets, the cheapest."""
    halves = [(phase.total / 2,) * 2 for phase in posed.problem.phases]
    phases = tuple(replace(p, lower=h, upper=h) for p, h in zip(posed.problem.phases, halves, strict=True))
    try:
        return optimise(replace(posed.problem, phases=phases))._found.policy
    except NoAnswerError:
        return optimise(replace(posed.problem, phases=phases, limits=()))._found.policy


def _priced(name: str, posed: Posed, policy: Policy) -> Baseline:
    with SOLVING:
        path = integrate(posed.problem, policy)
        left = at_release(posed, policy, path).faults_left
    end, (low, high) = policy[-1].end, posed.terms.testing_share
    allowed = end >= posed.terms.earliest and (end == 0 or low <= 0.5 <= high)
    return Baseline(
        name,
        path.cost,
        end,
        path.costs,
        left,
        allowed and overstep(posed.problem, path) <= CHECKS["admissible"][0],
    )
