"""From a guess at the arcs to a certified optimum: solve with the arcs' ends free, examine, mend, repeat."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

from ..certificate.certificate import Examination
from ..certificate.checks import only_claims_fail
from ..deadline import OutOfTimeError
from ..equations import equations
from ..paths.integration import IntegrationError, integrate
from ..paths.path import Path
from ..paths.pins import Multipliers
from ..paths.trace import path_overstep
from ..policy import Policy, resting
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.programme import Leash
from .arcs import differ, joined
from .candidate import CLEAR_SAVING, Candidate, as_it_stands
from .meshing import meshed
from .reading import peeled, tidied
from .reordering import bang_bang, front_loaded, is_rest
from .repairs import repairs

COLLAPSED = 1e-6
"""A policy that has shrunk to this share of its guess ends at once."""
_ROUNDS, _FEW_ROUNDS, _PATIENCE = 20, 2, 6
"""Repairs: the most, those granted to a candidate with little hope, and those in a row without a gain."""
_PROGRESS = 0.6
"""A repair has gained if it leaves this share of the least fault in the last three."""
_FEW_STEPS = 5
"""Of each descent, once one has been misled by the errors of its mesh."""
_ATTEMPTS = 7
"""The most solves in which arcs may vanish before any is examined."""
_GLANCE = 1e-7
"""The tolerance of an integration that only compares two guesses, or lays a first mesh."""
_SLIGHT_SAVING, _SLIGHT_LOSS = 2e-8, 1e-5
"""As shares of the cost. A simpler policy is worth solving if it loses no more than the second."""
_SLIGHT_BREACH = 1e-3
"""What a simpler policy may breach further before it is solved."""
_SHORT_ARC = 3e-4
"""As a share of the whole time."""


def refine(problem: Problem, policy: Policy, bar: float = math.inf) -> Candidate | None:
    """The local optimum near `policy`. Little is done to certify one that cannot cost less than `bar`."""
    linear = all(equations(phase.system).linear for phase in problem.phases)
    plainer = bang_bang(problem, policy, keep_last=True) if linear else policy
    better = differ(plainer, policy) and _no_worse(problem, plainer, policy, _SLIGHT_SAVING)
    first = _solved(problem, plainer if better else policy)
    return first and mend(problem, first, bar)


def mend(problem: Problem, first: Candidate, bar: float = math.inf) -> Candidate:
    best = _settled(problem, first, bar)
    # Polynomials can mimic a short bang arc well enough to pass, at a slight loss.
    while (
        best.settled
        and best.small
        and best.hope < bar
        and differ(sharper := peeled(problem, best.found.policy), best.found.policy)
    ):
        trial = _tried(problem, sharper)
        if (
            trial is None
            or best.no_dearer_than(trial, _SLIGHT_SAVING)
            or not (trial := _settled(problem, trial, bar)).settled
        ):
            break
        best = trial
    return (
        _simplest(problem, best)
        if best.found.certificate.passed and best.cost < bar + 2 * CLEAR_SAVING * best.scale
        else best
    )


def _settled(problem: Problem, latest: Candidate, bar: float, rounds: int = _ROUNDS) -> Candidate:
    """Repair and solve again until the certificate finds no fault, or that has stopped helping."""
    kept, stale, passed, offers, steps = [latest], 0, 0, repairs(latest.found), Leash.steps
    for done in range(rounds):
        if latest.settled or stale == _PATIENCE or (done >= _FEW_ROUNDS and latest.hope > bar):
            break
        passed += latest.found.certificate.passed
        if passed > (_FEW_ROUNDS if latest.small else 0):
            break
        if (policy := next(offers, None)) is None:
            break
        # Where only the claims fail, moving the arcs for a slight gain would drag their knots off a layer.
        leash = Leash(steps, CLEAR_SAVING if only_claims_fail(latest.found.certificate) else -math.inf)
        trial, stale = _solved(problem, policy, latest.found.path, leash), stale + 1
        if trial and trial.improves_on(latest):
            cheaper = trial.merit < min(one.merit for one in kept) - CLEAR_SAVING * trial.scale
            stale *= not (cheaper or trial.fault < _PROGRESS * min(one.fault for one in kept[-3:]))
            kept.append(latest := trial)
            offers = repairs(latest.found, stale)
        elif trial and trial.cost_error > max(CLEAR_SAVING, latest.cost_error):
            steps = _FEW_STEPS
    return min(
        kept, key=lambda one: (not one.settled, not one.found.certificate.passed, not one.feasible, one.cost)
    )


def _tried(problem: Problem, policy: Policy) -> Candidate | None:
    first = _solved(problem, policy)
    return first and _settled(problem, first, math.inf, _FEW_ROUNDS)


def _simplest(problem: Problem, best: Candidate) -> Candidate:
    """Without slivers of arcs, and with its work as early as possible, where that does as well."""
    for reorder in (None, *((front_loaded, bang_bang) if best.found.tied else ())):
        known = best.found.policy
        policy = (
            reorder(problem, known)
            if reorder
            else joined(problem, tidied(problem, known, best.found.path), _SHORT_ARC)
        )
        if differ(policy, known) and _no_worse(problem, policy, known, _SLIGHT_LOSS):
            trial = _tried(problem, policy)
            best = trial if trial and trial.settled and trial.no_dearer_than(best) else best
    found, (*work, last) = best.found, best.found.policy
    if found.tied and is_rest(problem, last) and last.start < problem.earliest < last.end:
        sooner = Examination(
            problem, (*work, replace(last, end=problem.earliest)), found.multipliers, found.claims
        )
        best = replace(best, found=sooner) if sooner.certificate.passed else best
    return best


def _solved(
    problem: Problem, policy: Policy, path: Path | None = None, leash: Leash | None = None
) -> Candidate | None:
    """The best on these arcs, less those that vanish. `path` may have the same arcs on a coarser mesh."""
    prices = Multipliers()
    with suppress(IntegrationError, OutOfTimeError):
        for attempt in count():
            if policy[-1].end == 0:
                return as_it_stands(problem, resting(problem), prices)
            if path is None or differ(policy, path.policy):
                policy = meshed(path := integrate(problem, policy, Multipliers(), tolerance=_GLANCE))
            collocation = Collocation(problem, policy, path)
            point, span, path = collocation.solve(problem, leash=leash), policy[-1].end, None
            solved, claims = collocation.read(problem, point)
            prices = claims.multipliers
            policy = tidied(problem, solved) if solved[-1].end > COLLAPSED * span else resting(problem)
            shifts = (
                abs(a.end - b.end)
                for a, b in zip(solved, policy, strict=False)
                if a.length > _SHORT_ARC * span
            )
            moved = attempt < _FEW_ROUNDS and max(shifts, default=0.0) > _SHORT_ARC * span
            if policy[-1].end > 0 and (attempt == _ATTEMPTS or not (moved or differ(policy, solved))):
                return Candidate(Examination(problem, solved, prices, claims), collocation, point)
    return None


def _no_worse(problem: Problem, first: Policy, second: Policy, slack: float) -> bool:
    """As they stand, in cost and in their breaches."""
    try:
        own, other = (integrate(problem, policy, tolerance=_GLANCE) for policy in (first, second))
    except (IntegrationError, OutOfTimeError):
        return False
    breaches = [max(path.overstep, path_overstep(path)) for path in (own, other)]
    return own.cost <= other.cost + slack * other.cost_scale and breaches[0] <= breaches[1] + _SLIGHT_BREACH
