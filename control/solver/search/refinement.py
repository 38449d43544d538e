"""The loop from a guessed switching structure to a certified optimum.

It solves the NLP with the arcs' ends as variables, checks the minimum principle, repairs the mesh or the
structure, and repeats. Optimising arc lengths is the arc-parametrisation method of Maurer, Büskens, Kim and
Kaya, "Optimization methods for the verification of second order sufficient conditions for bang-bang
controls", here with free arcs too. The loop and its stopping rules are our own heuristics.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

from ..certificate.certificate import OptimalityReport
from ..certificate.checks import only_estimates_fail
from ..deadline import OutOfTimeError
from ..equations import equations
from ..open_loop import OpenLoop, minimum_effort
from ..paths.constraints import Multipliers
from ..paths.dense_output import path_violation
from ..paths.integration import IntegrationError, integrate
from ..paths.path import Path
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.nlp import IterationLimits
from .arcs import differ, merged
from .candidate import CLEAR_SAVING, Candidate, unoptimised
from .meshing import initial_mesh
from .reordering import bang_bang, front_loaded, is_rest
from .repairs import repairs
from .structure import split_by_face, with_end_arcs

COLLAPSED = 1e-6
"""A control whose final time has shrunk to this share of its guess is taken to end at once."""
_ROUNDS, _FEW_ROUNDS, _MAX_STALLS = 20, 2, 6
"""Limits on repairs: in all, for a candidate that is unlikely to win, and in a row without progress."""
_PROGRESS = 0.6
"""A repair is progress if it leaves this share of the least residual among the last three."""
_FEW_STEPS = 5
"""The limit on SQP iterations, once a solve has exploited the errors of its mesh."""
_ATTEMPTS = 7
"""The most solves in which arcs may vanish before the result is checked."""
_LOOSE_TOLERANCE = 1e-7
"""The tolerance of an integration that only compares two guesses, or lays a first mesh."""
_SLIGHT_SAVING, _SLIGHT_LOSS = 2e-8, 1e-5
"""As shares of the cost: a saving too small to count, and the most that a simpler control may lose and be
tried.
"""
_SLIGHT_VIOLATION = 1e-3
"""The most by which a simpler control may add to the violation and still be tried."""
_SHORT_ARC = 3e-4
"""An arc is short below this share of the final time."""


def refine(problem: Problem, open_loop: OpenLoop, cutoff: float = math.inf) -> Candidate | None:
    """Return the local optimum near `open_loop`. Little is done to certify one that cannot beat `cutoff`."""
    linear = all(equations(phase.system).linear for phase in problem.phases)
    plainer = bang_bang(problem, open_loop, keep_last=True) if linear else open_loop
    better = differ(plainer, open_loop) and _no_worse(problem, plainer, open_loop, _SLIGHT_SAVING)
    first = _solved(problem, plainer if better else open_loop)
    return first and repair(problem, first, cutoff)


def repair(problem: Problem, first: Candidate, cutoff: float = math.inf) -> Candidate:
    """Repair `first` until it is accepted, then try sharper and simpler switching structures."""
    best = _repair_loop(problem, first, cutoff)
    # Polynomials can mimic a short bang arc well enough to pass, at a slight loss.
    while (
        best.accepted
        and best.small
        and best.lower_bound < cutoff
        and differ(sharper := with_end_arcs(problem, best.report.open_loop), best.report.open_loop)
    ):
        trial = _tried(problem, sharper)
        if (
            trial is None
            or best.costs_no_more_than(trial, _SLIGHT_SAVING)
            or not (trial := _repair_loop(problem, trial, cutoff)).accepted
        ):
            break
        best = trial
    may_win = best.report.certificate.passed and best.cost < cutoff + 2 * CLEAR_SAVING * best.scale
    return _simplest(problem, best) if may_win else best


def _repair_loop(problem: Problem, latest: Candidate, cutoff: float, rounds: int = _ROUNDS) -> Candidate:
    """Repair and solve again until every residual is acceptable, or that has stopped helping."""
    kept, stalls, passed, proposals, steps = [latest], 0, 0, repairs(latest.report), IterationLimits.steps
    for done in range(rounds):
        if latest.accepted or stalls == _MAX_STALLS or (done >= _FEW_ROUNDS and latest.lower_bound > cutoff):
            break
        passed += latest.report.certificate.passed
        if passed > (_FEW_ROUNDS if latest.small else 0):
            break
        if (open_loop := next(proposals, None)) is None:
            break
        # If only the estimates fail, moving the arcs for a slight gain would drag their knots off a layer.
        min_reduction = CLEAR_SAVING if only_estimates_fail(latest.report.certificate) else -math.inf
        stopping = IterationLimits(steps, min_reduction)
        trial, stalls = _solved(problem, open_loop, latest.report.path, stopping), stalls + 1
        if trial and trial.improves_on(latest):
            cheaper = trial.merit < min(one.merit for one in kept) - CLEAR_SAVING * trial.scale
            stalls *= not (cheaper or trial.residual < _PROGRESS * min(one.residual for one in kept[-3:]))
            kept.append(latest := trial)
            proposals = repairs(latest.report, stalls)
        elif trial and trial.cost_error > max(CLEAR_SAVING, latest.cost_error):
            steps = _FEW_STEPS
    return min(kept, key=lambda c: (not c.accepted, not c.report.certificate.passed, not c.feasible, c.cost))


def _tried(problem: Problem, open_loop: OpenLoop) -> Candidate | None:
    first = _solved(problem, open_loop)
    return first and _repair_loop(problem, first, math.inf, _FEW_ROUNDS)


def _simplest(problem: Problem, best: Candidate) -> Candidate:
    """Remove very short arcs, and move the work as early as possible, where that costs no more."""
    for reorder in (None, *((front_loaded, bang_bang) if best.report.tied else ())):
        known = best.report.open_loop
        if reorder:
            open_loop = reorder(problem, known)
        else:
            open_loop = merged(problem, split_by_face(problem, known, best.report.path), _SHORT_ARC)
        if differ(open_loop, known) and _no_worse(problem, open_loop, known, _SLIGHT_LOSS):
            trial = _tried(problem, open_loop)
            best = trial if trial and trial.accepted and trial.costs_no_more_than(best) else best
    report, (*work, last) = best.report, best.report.open_loop
    if report.tied and is_rest(problem, last) and last.start < problem.earliest < last.end:
        shortened = (*work, replace(last, end=problem.earliest))
        sooner = OptimalityReport(problem, shortened, report.multipliers, report.estimates)
        best = replace(best, report=sooner) if sooner.certificate.passed else best
    return best


def _solved(
    problem: Problem, open_loop: OpenLoop, path: Path | None = None, stopping: IterationLimits | None = None
) -> Candidate | None:
    """Solve on these arcs, and drop those that vanish. `path` may have the same arcs on a coarser mesh."""
    multipliers = Multipliers()
    with suppress(IntegrationError, OutOfTimeError):
        for attempt in count():
            if open_loop[-1].end == 0:
                return unoptimised(problem, minimum_effort(problem), multipliers)
            if path is None or differ(open_loop, path.open_loop):
                path = integrate(problem, open_loop, Multipliers(), tolerance=_LOOSE_TOLERANCE)
                open_loop = initial_mesh(path)
            collocation = Collocation(problem, open_loop, path)
            solution, span, path = collocation.solve(problem, stopping=stopping), open_loop[-1].end, None
            solved, estimates = collocation.read(problem, solution)
            multipliers = estimates.multipliers
            lasts = solved[-1].end > COLLAPSED * span
            open_loop = split_by_face(problem, solved) if lasts else minimum_effort(problem)
            pairs = zip(solved, open_loop, strict=False)
            shifts = (abs(a.end - b.end) for a, b in pairs if a.length > _SHORT_ARC * span)
            moved = attempt < _FEW_ROUNDS and max(shifts, default=0.0) > _SHORT_ARC * span
            if open_loop[-1].end > 0 and (attempt == _ATTEMPTS or not (moved or differ(open_loop, solved))):
                report = OptimalityReport(problem, solved, multipliers, estimates)
                return Candidate(report, collocation, solution)
    return None


def _no_worse(problem: Problem, first: OpenLoop, second: OpenLoop, slack: float) -> bool:
    """Compare two controls as they are, in cost and in violation."""
    try:
        own, other = (integrate(problem, one, tolerance=_LOOSE_TOLERANCE) for one in (first, second))
    except (IntegrationError, OutOfTimeError):
        return False
    violations = [max(path.point_violation, path_violation(path)) for path in (own, other)]
    as_cheap = own.cost <= other.cost + slack * other.cost_scale
    return as_cheap and violations[0] <= violations[1] + _SLIGHT_VIOLATION
