"""The search for the best local optimum: spread starts, coarse solves, then exact ones."""

from dataclasses import dataclass, replace

import numpy as np

from .arcs import joined, read_arcs, unstructured
from .certificate import overstep
from .collocation import Collocation
from .control_set import control_set
from .equations import equations
from .integration import IntegrationError, integrate
from .kernel import Array
from .policy import Policy, control_at, fitted_arc, stepwise
from .problem import Problem
from .refinement import Candidate, as_it_stands, mend, refine
from .screening import Screen

INTERVALS = 16
STARTS = 4
_CLOSE_CALL = 0.03
"""Coarse optima within this share of the best cost are all solved exactly before one is chosen."""


@dataclass(frozen=True, eq=False)
class _Rough:
    policy: Policy
    cost: float
    scale: float
    state: Array


def resting(problem: Problem) -> Policy:
    """The least effort, for the least time: with no earliest time, ending at once."""
    return stepwise(problem, [(problem.earliest, lambda phase: control_set(problem.phases[phase]).lower)])


def alike(problem: Problem, first: Array, second: Array, share: float) -> bool:
    """Whether two final states have moved about as far from the initial one."""
    moved = np.maximum(np.abs(first - problem.initial), np.abs(second - problem.initial))
    return bool((np.abs(first - second) <= share * moved + 1e-9 * np.abs(first)).all())


def search(problem: Problem, hints: tuple[Policy, ...] = ()) -> list[Candidate]:
    """The feasible local optima found, best first. `hints` are further starts."""
    rest = as_it_stands(problem, resting(problem))
    found = [rest] if rest.feasible else []
    if problem.latest == 0:
        return found
    roughs = _rough_optima(problem, hints, rest)
    for rough in roughs:
        if all(rough.cost <= other.cost + _CLOSE_CALL * rough.scale for other in found):
            candidate = refine(problem, read_arcs(problem, rough.policy))
            found += [candidate] if candidate and candidate.feasible else []
    found = ranked(found)
    if found and found[0] is rest and not rest.settled:
        found = ranked([mend(problem, rest), *found[1:]])
    for intervals in (3 * INTERVALS, 8 * INTERVALS):
        behind = bool(roughs) and (not found or roughs[0].cost < found[0].cost - _CLOSE_CALL * roughs[0].scale)
        if not behind and (not found or found[0].found.certificate.passed):
            break
        start = roughs[0].policy if behind else found[0].found.policy
        finer = _coarse(problem, start, intervals) if start[-1].end > 0 else None
        roughs = [finer] if finer else []
        candidate = refine(problem, read_arcs(problem, finer.policy)) if finer else None
        found = ranked([*found, candidate] if candidate and candidate.feasible else found)
    return found


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """By cost; among equals the certified, then the one that ends first, then the simplest."""
    if not candidates:
        return []
    cheapest = min(candidates, key=lambda candidate: candidate.cost)

    def rank(candidate: Candidate) -> tuple[float, ...]:
        found = candidate.found
        if candidate.no_dearer_than(cheapest, 2e-9 if found.certificate.passed else 0.0):
            return 0, not found.certificate.passed, float(f"{found.policy[-1].end:.6g}"), len(found.policy)
        return 1, candidate.cost

    return sorted(candidates, key=rank)


def _rough_optima(problem: Problem, hints: tuple[Policy, ...], rest: Candidate) -> list[_Rough]:
    roughs = [rough for hint in hints if hint[-1].end > 0 and (rough := _coarse(problem, hint, INTERVALS))]
    seen, tried = [rest.found.path.state[-1]] if rest.settled else [], 0
    for start in Screen(problem).starts():
        known = [*seen, *(rough.state for rough in roughs)]
        if tried == STARTS or start.end == 0 or any(alike(problem, start.state, s, 0.3) for s in known):
            continue
        if roughs and start.merit > min(rough.cost for rough in roughs) + 0.5 * max(start.spent, roughs[0].scale):
            continue
        seen.append(start.state)
        tried += 1
        if rough := _coarse(problem, start.policy(problem), INTERVALS):
            roughs.append(rough)
    if not any(rough.policy[-1].end > 0 and rough.cost < rest.cost for rough in roughs) or not rest.feasible:
        roughs += filter(None, (_coarse(problem, start, INTERVALS) for start in _even_starts(problem, roughs)))
    distinct: list[_Rough] = []
    for rough in sorted(roughs, key=lambda rough: rough.cost):
        if rough.policy[-1].end > 0 and not any(_same(problem, rough, other) for other in distinct):
            distinct += _across_phases(problem, rough)
    return sorted(distinct, key=lambda rough: rough.cost)


def _same(problem: Problem, first: _Rough, second: _Rough) -> bool:
    return first.policy[-1].phase == second.policy[-1].phase and alike(problem, first.state, second.state, 0.02)


def _even_starts(problem: Problem, roughs: list[_Rough]) -> list[Policy]:
    """Middling effort for a long and a short time, for when the screen's starts have led nowhere."""
    if any(rough.policy[-1].end > problem.earliest for rough in roughs):
        return []
    ends = {max(problem.earliest, share * problem.latest) for share in (0.7, 0.15)}
    return [
        stepwise(problem, [(end, lambda phase: control_set(problem.phases[phase]).vertices.mean(axis=0))])
        for end in sorted(ends)
    ]


def _coarse(problem: Problem, start: Policy, intervals: int) -> _Rough | None:
    """The optimum with stepwise controls, ending in the same phase as `start`. None if IPOPT fails."""
    try:
        guess = unstructured(problem, start, intervals)
        path = integrate(problem, guess)
        collocation = Collocation(problem, guess, path, 3, break_ties=True)
        point = collocation.solve(problem, 1e-4)
        if not point.converged:
            return None
        policy = collocation.read(problem, point)[0]
        if policy[-1].end < 1e-6 * start[-1].end and problem.earliest == 0:
            policy = resting(problem)
        path = integrate(problem, policy)
    except IntegrationError:
        return None
    return _Rough(policy, path.cost, path.cost_scale, path.state[-1])


def _across_phases(problem: Problem, rough: _Rough) -> list[_Rough]:
    """The optima that end in neighbouring phases, for as long as they improve or nearly do."""
    optima, home = [rough], rough.policy[-1].phase
    first, last = problem.phase_at(problem.earliest), problem.phase_at(problem.latest)
    for phases in (range(home + 1, last + 1), range(home - 1, first - 1, -1)):
        best, misses = rough, 0
        for phase in phases:
            opens = max(problem.start_of(phase), problem.earliest)
            closes = min(problem.phases[phase].end, problem.latest)
            if len(control_set(problem.phases[phase]).vertices) == 1 and phase != first:
                continue
            end = min((opens + closes) / 2, opens + 0.2 * best.policy[-1].end)
            other = _coarse(problem, _stretched(problem, best.policy, end), INTERVALS)
            if other and other.policy[-1].end > 0:
                optima.append(other)
            if other and other.policy[-1].end > 0 and other.cost < best.cost:
                best, misses = other, 0
            elif (misses := misses + 1) == 2:
                break
    return optima


def _stretched(problem: Problem, policy: Policy, end: float) -> Policy:
    """`policy` in its proportions, ending at `end`."""
    frame = stepwise(problem, [(end, lambda phase: control_set(problem.phases[phase]).vertices.mean(axis=0))])
    return tuple(
        fitted_arc(problem, arc, arc.knots, 0, lambda t: control_at(policy, t * policy[-1].end / end))
        for arc in unstructured(problem, frame, INTERVALS)
    )
