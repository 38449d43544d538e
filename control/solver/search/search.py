"""The search for the best local optimum: the rough ones, solved exactly and ranked."""

import math

from ....basics.errors import NoAnswerError
from ..policy import Policy
from ..problem import Problem
from .arcs import read_arcs
from .refinement import Candidate, as_it_stands, mend, put_off, refine
from .reordering import bang_bang, lateness
from .rough_optima import INTERVALS, coarse, resting, rough_optima

_FINALISTS = 4
_CLOSE_CALL = 0.03
"""Coarse optima within this share of the best cost are all solved exactly before one is chosen."""


def search(problem: Problem, hints: tuple[Policy, ...] = (), enough: float = -math.inf) -> list[Candidate]:
    """The feasible local optima found, best first.

    `hints` are further starts. A rough policy that costs less than `enough` ends the search.
    """
    rest = as_it_stands(problem, resting(problem))
    found = [rest] if rest.feasible else []
    if problem.latest == 0:
        return found
    roughs = rough_optima(problem, hints, rest)
    for rough in roughs[:_FINALISTS]:
        if rough.cost < enough and rough.overstep < 1e-4:
            return [as_it_stands(problem, rough.policy)]
        if all(rough.cost <= other.cost + _CLOSE_CALL * rough.scale for other in found):
            candidate = refine(problem, read_arcs(problem, rough.policy))
            found += [candidate] if candidate and candidate.feasible else []
    found = ranked(found)
    if found and found[0] is rest and not rest.settled:
        found = ranked([mend(problem, rest), *found[1:]])
    for intervals in (None, 3 * INTERVALS, 8 * INTERVALS):
        missed = [rough for rough in roughs if not found or rough.beats(found[0])]
        if not missed and (not found or found[0].found.certificate.passed):
            break
        start = missed[0].policy if missed else found[0].found.policy
        if start[-1].end == 0:
            break
        finer = coarse(problem, start, intervals) if intervals else None
        guess = read_arcs(problem, finer.policy) if finer else bang_bang(problem, start)
        candidate = refine(problem, guess)
        found = ranked([*found, candidate] if candidate and candidate.feasible else found)
    if found and (later := put_off(problem, found[0])):
        found = ranked([*found, later])
    if found and any(rough.beats(found[0]) for rough in roughs):
        raise NoAnswerError(
            f"A rough schedule costs {roughs[0].cost:.6g}, but the optimiser did not converge on the optimum "
            "near it. Check that the rates, the capacity and the latest time are in the same units.",
            {"rough_cost": roughs[0].cost},
        )
    return found


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """By cost; among equals the certified, then the earliest, then the simplest."""
    if len(candidates) < 2:
        return candidates
    cheapest = min(candidates, key=lambda candidate: candidate.cost)

    def rank(candidate: Candidate) -> tuple[float, ...]:
        found = candidate.found
        if candidate.no_dearer_than(cheapest, 2e-9 if found.certificate.passed else 0.0):
            end, late = (
                float(f"{x:.5g}") for x in (found.policy[-1].end, lateness(found.problem, found.policy))
            )
            return 0, not found.certificate.passed, end, late, len(found.policy)
        return 1, candidate.cost

    return sorted(candidates, key=rank)
