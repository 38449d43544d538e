"""Which limit cannot be met, and how near it can be approached."""

import math
from dataclasses import replace
from functools import lru_cache

from ....basics.errors import NoAnswerError
from ..policy import Policy
from ..problem import Limit, Problem, System
from .search import search


class InfeasibleError(NoAnswerError):
    """No admissible control was found that meets `limit` together with those in `kept`."""

    def __init__(self, limit: Limit, best: float, kept: tuple[Limit, ...]) -> None:
        bound = limit.at_most if best > limit.at_most else limit.at_least
        super().__init__(
            f"The limit of {bound:.6g} on '{limit.quantity}' cannot be met. "
            f"The best that can be reached is {best:.6g}.",
            {"constraint": limit.quantity, "limit": bound, "best": best},
        )
        self.limit, self.best, self.kept = limit, best, kept


@lru_cache(maxsize=32)
def _aimed(system: System, quantity: str, sign: float) -> System:
    return replace(system, running_cost=0.0, terminal_cost=sign * system.quantities.get(quantity, 0.0))


def feasible_policies(problem: Problem) -> tuple[Policy, ...]:
    """Takes the limits in turn, each with those before it, and raises at the first that fails."""
    policies: tuple[Policy, ...] = ()
    for index, phase in enumerate(problem.phases[: problem.phase_at(problem.latest) + 1]):
        for position, limit in enumerate(phase.limits):
            so_far = replace(
                problem,
                phases=(*problem.phases[:index], replace(phase, limits=())),
                earliest=min(problem.earliest, phase.end),
                latest=min(problem.latest, phase.end),
                limits=phase.limits[:position],
            )
            _approach(so_far, limit, ())
    for position, limit in enumerate(problem.limits):
        policies = _approach(replace(problem, limits=problem.limits[:position]), limit, policies)
    return policies


def _approach(problem: Problem, limit: Limit, hints: tuple[Policy, ...]) -> tuple[Policy, ...]:
    policies = []
    for sign, bound in ((1.0, limit.at_most), (-1.0, limit.at_least)):
        if math.isfinite(bound):
            phases = tuple(replace(p, system=_aimed(p.system, limit.quantity, sign)) for p in problem.phases)
            try:
                found = search(replace(problem, phases=phases), hints, sign * bound)[:1]
                best = found[0].cost if found else -math.inf
            except NoAnswerError as error:
                # Without running costs the best is often only approached, so a rough answer has to serve.
                if not isinstance(rough := error.details.get("rough_cost"), float):
                    raise
                found, best = [], rough
            if best > sign * bound:
                raise InfeasibleError(limit, sign * best, problem.limits)
            policies += [candidate.found.policy for candidate in found]
    return tuple(policies)
