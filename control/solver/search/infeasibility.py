"""Which limit cannot be met, and how near it can be approached."""

import math
from dataclasses import replace
from functools import lru_cache

import casadi as ca

from ....basics.errors import NoAnswerError
from ..paths.trace import Margins
from ..policy import Policy
from ..problem import Limit, Problem, System
from .search import Search

Hint = tuple[Policy, int]
"""A policy, and the piece in which it ends."""
_MET = 1e-4
"""A breach of a path limit that is no more than the error of a rough solve."""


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


@lru_cache(maxsize=32)
def _kept_within(system: System, limit: Limit) -> System:
    value = system.quantities[limit.quantity]
    excess = ca.fmax(ca.fmax(limit.at_least - value, value - limit.at_most), 0) / limit.size()
    return replace(system, running_cost=excess**2, terminal_cost=_MET**2)


def feasible_policies(problem: Problem) -> list[Hint]:
    """Takes the limits in turn, each with those before it, and raises at the first that fails."""
    hints: list[Hint] = []
    for position, limit in enumerate(problem.path_limits):
        _keep_within(replace(problem, limits=(), path_limits=problem.path_limits[:position]), limit)
    for index, phase in enumerate(problem.phases[: problem.phase_at(problem.latest) + 1]):
        for position, limit in enumerate(phase.limits):
            so_far = replace(
                problem,
                phases=(*problem.phases[:index], replace(phase, limits=())),
                earliest=min(problem.earliest, phase.end),
                latest=min(problem.latest, phase.end),
                limits=phase.limits[:position],
            )
            _approach(so_far, limit, [])
    for position, limit in enumerate(problem.limits):
        hints = _approach(replace(problem, limits=problem.limits[:position]), limit, hints)
    return hints


def _begun(problem: Problem, hints: list[Hint], enough: float) -> Search:
    search = Search(problem)
    search.rest()
    if not search.found or search.found[0].cost > enough:
        for hint in hints:
            search.start_from(*hint)
        search.screen(enough)
    return search


def _keep_within(problem: Problem, limit: Limit) -> None:
    """The path that strays least beyond `limit`, by the integral of the square, has to keep it."""
    phases = tuple(replace(p, system=_kept_within(p.system, limit)) for p in problem.phases)
    search = _begun(replace(problem, phases=phases, latest=problem.earliest), [], _MET**2)
    paths = [*(candidate.found.path for candidate in search.found), *(rough.path for rough in search.roughs)]
    reached = [Margins(path, (limit,)) for path in paths]
    if reached and (best := min(reached, key=lambda margins: margins.peak.max())).peak.max() > _MET:
        side = float(best.side.flat[best.peak.argmax()])
        value = (limit.at_most if side > 0 else limit.at_least) + side * float(
            best.peak.max() * best.sizes[0]
        )
        raise InfeasibleError(limit, value, problem.path_limits)


def _approach(problem: Problem, limit: Limit, hints: list[Hint]) -> list[Hint]:
    reached: list[Hint] = []
    for sign, bound in ((1.0, limit.at_most), (-1.0, limit.at_least)):
        if not math.isfinite(bound):
            continue
        phases = tuple(replace(p, system=_aimed(p.system, limit.quantity, sign)) for p in problem.phases)
        search = _begun(replace(problem, phases=phases), hints, sign * bound)
        # Without running costs the best is often only approached, so a rough answer has to serve.
        if not search.cheaper_than(sign * bound) and all(one.cost > sign * bound for one in search.found):
            search.finish(thorough=False)
        known = [(one.cost, one.found.policy, one.found.policy[-1].piece) for one in search.found]
        known += [(one.path.cost, one.policy, one.piece) for one in search.roughs if one.admissible]
        if known:
            best, policy, piece = min(known, key=lambda entry: entry[0])
            if best > sign * bound:
                raise InfeasibleError(limit, sign * best, (*problem.path_limits, *problem.limits))
            reached.append((policy, piece))
    return reached
