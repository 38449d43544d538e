"""Diagnosis of infeasibility: which limit cannot be met, and how closely it can be approached.

The limits are added one at a time, and each becomes the objective of a feasibility problem under those before
it. The search is not guaranteed to be global, so the result is strong evidence and not a proof.
"""

import math
from dataclasses import replace
from functools import lru_cache

import casadi as ca

from ....basics.errors import NoAnswerError
from ..open_loop import OpenLoop
from ..paths.dense_output import Margins
from ..problem import Limit, Problem, System
from .multistart import Multistart

Guess = tuple[OpenLoop, int]
"""An open-loop control, and the piece in which it ends."""
_MET = 1e-4
"""A violation of a path limit up to this is within the error of a coarse solve."""


class InfeasibleError(NoAnswerError):
    """No admissible control was found that meets `limit` together with those in `kept`.

    Attributes:
        limit: The limit that is out of reach.
        best: The value of its quantity that comes nearest to it.
        kept: The path and terminal limits that were imposed while it was approached.
    """

    def __init__(self, limit: Limit, best: float, kept: tuple[Limit, ...]) -> None:
        bound = limit.at_most if best > limit.at_most else limit.at_least
        super().__init__(
            f"The limit of {bound:.6g} on '{limit.quantity}' cannot be met. "
            f"The best that can be reached is {best:.6g}.",
            {"constraint": limit.quantity, "limit": bound, "best": best},
        )
        self.limit, self.best, self.kept = limit, best, kept


@lru_cache(maxsize=32)
def _minimising(system: System, quantity: str, sign: float) -> System:
    return replace(system, running_cost=0.0, terminal_cost=sign * system.quantities.get(quantity, 0.0))


@lru_cache(maxsize=32)
def _minimising_violation(system: System, limit: Limit) -> System:
    value = system.quantities[limit.quantity]
    excess = ca.fmax(ca.fmax(limit.at_least - value, value - limit.at_most), 0) / limit.size()
    return replace(system, running_cost=excess**2, terminal_cost=_MET**2)


def feasible_guesses(problem: Problem) -> list[Guess]:
    """Return controls that meet the limits, or raise `InfeasibleError` for the first that is out of reach."""
    guesses: list[Guess] = []
    for position, limit in enumerate(problem.path_limits):
        _check_path_limit(replace(problem, limits=(), path_limits=problem.path_limits[:position]), limit)
    for index, phase in enumerate(problem.phases[: problem.phase_at(problem.latest) + 1]):
        for position, limit in enumerate(phase.limits):
            so_far = replace(
                problem,
                phases=(*problem.phases[:index], replace(phase, limits=())),
                earliest=min(problem.earliest, phase.end),
                latest=min(problem.latest, phase.end),
                limits=phase.limits[:position],
            )
            _check_point_limit(so_far, limit, [])
    for position, limit in enumerate(problem.limits):
        guesses = _check_point_limit(replace(problem, limits=problem.limits[:position]), limit, guesses)
    return guesses


def _started(problem: Problem, guesses: list[Guess], enough: float) -> Multistart:
    search = Multistart(problem)
    search.add_minimum_effort()
    if not search.optima or search.optima[0].cost > enough:
        for guess in guesses:
            search.start_from(*guess)
        search.screen(enough)
    return search


def _check_path_limit(problem: Problem, limit: Limit) -> None:
    """Minimise the integral of the squared violation of `limit`, and raise if a violation remains."""
    phases = tuple(replace(p, system=_minimising_violation(p.system, limit)) for p in problem.phases)
    search = _started(replace(problem, phases=phases, latest=problem.earliest), [], _MET**2)
    paths = [*(one.report.path for one in search.optima), *(one.path for one in search.coarse_optima)]
    reached = [Margins(path, (limit,)) for path in paths]
    if reached and (best := min(reached, key=lambda margins: margins.peak.max())).peak.max() > _MET:
        side = float(best.side.flat[best.peak.argmax()])
        bound = limit.at_most if side > 0 else limit.at_least
        value = bound + side * float(best.peak.max() * best.sizes[0])
        raise InfeasibleError(limit, value, problem.path_limits)


def _check_point_limit(problem: Problem, limit: Limit, guesses: list[Guess]) -> list[Guess]:
    """Push the quantity towards each bound of `limit`. Return the controls that meet them, or raise."""
    reached: list[Guess] = []
    for sign, bound in ((1.0, limit.at_most), (-1.0, limit.at_least)):
        if not math.isfinite(bound):
            continue
        phases = tuple(replace(p, system=_minimising(p.system, limit.quantity, sign)) for p in problem.phases)
        search = _started(replace(problem, phases=phases), guesses, sign * bound)
        # Without running costs the optimum is often not attained, so a coarse solution has to serve.
        if not search.cheaper_than(sign * bound) and all(one.cost > sign * bound for one in search.optima):
            search.finish(thorough=False)
        known = [(one.cost, one.report.open_loop, one.report.open_loop[-1].piece) for one in search.optima]
        known += [(one.path.cost, one.open_loop, one.piece) for one in search.coarse_optima if one.admissible]
        if known:
            best, open_loop, piece = min(known, key=lambda entry: entry[0])
            if best > sign * bound:
                raise InfeasibleError(limit, sign * best, (*problem.path_limits, *problem.limits))
            reached.append((open_loop, piece))
    return reached
