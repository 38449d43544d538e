"""Neighbourhood search around an optimum, over the discrete choices that SQP cannot change.

The neighbours end in another phase, end in another piece, or do the same work after a wait. The moves, and
the estimates that prune them, are our own heuristics.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..certificate.certificate import OptimalityReport
from ..control_set import control_set
from ..equations import equations
from ..open_loop import OpenLoop
from ..paths.constraints import piece_levels
from ..paths.integration import IntegrationError, integrate
from ..paths.path import Path
from ..paths.pieces import without_changes
from .coarse import SAME_BASIN, CoarseOptimum, ending_at, inside, phase_descent, similar
from .reordering import postponed

_NEGLIGIBLE, _CLOSE = 2e-6, 0.1
"""As shares of the cost: a saving that is not worth a solve, and the gap within which another optimum is
close.
"""
_ON_EDGE, _NEAR = 1e-3, 0.2
"""As shares of a change's level: the distance that counts as 0, and one that a solution might cross."""


def neighbours(
    report: OptimalityReport, best: float, known: Sequence[CoarseOptimum]
) -> Iterator[CoarseOptimum | None]:
    """Yield coarse optima of the neighbours that might cost less than `best`."""
    problem, last = report.problem, report.open_loop[-1]
    if last.end == 0:
        return
    for step in (1, -1):
        yield from _other_endings(report, best, step, known)
    yield from _other_pieces(report, best, known)
    # Another basin may only pay once it waits first, so the best of those is tried too.
    state = report.path.state[-1]
    others = (one for one in known if not similar(problem, one.path.state[-1], state, SAME_BASIN))
    others_best = [(one.path, one.piece) for one in sorted(others, key=lambda one: one.merit)[:1]]
    for path, piece in [(report.path, last.piece), *others_best]:
        if (later := postponed(problem, path.open_loop)) and not _costs_the_same(later, path):
            yield phase_descent(problem, later, piece, 0, ())
    yield from _after_pauses(report, best)


def _costs_the_same(open_loop: OpenLoop, path: Path) -> bool:
    try:
        cost = integrate(without_changes(path.problem), open_loop).cost
    except IntegrationError:
        return False
    return abs(cost - path.cost) <= _NEGLIGIBLE * path.cost_scale


def _after_pauses(report: OptimalityReport, best: float) -> Iterator[CoarseOptimum | None]:
    """Move the start past one pause after another, since a pause may cost less before any work."""
    problem, path = report.problem, report.path
    for arc, rows in zip(report.open_loop, path.arc_rows, strict=True):
        pause = problem.phases[arc.phase]
        if control_set(pause).width or pause.system is not problem.phases[0].system:
            continue
        point = arc.start, problem.initial, 0.0, pause.values, control_set(pause).rest
        initial_rate = equations(pause.system).hamiltonian.one(*point)[0][0]
        costlier = path.spent[rows].sum() > initial_rate * arc.length + _NEGLIGIBLE * path.cost_scale
        if costlier and (later := postponed(problem, report.open_loop, arc.end)):
            yield (coarse := phase_descent(problem, later, report.open_loop[-1].piece, 0, ()))
            if coarse is None or coarse.merit > best + _CLOSE * path.running_size:
                return


def _other_pieces(
    report: OptimalityReport, best: float, known: Sequence[CoarseOptimum]
) -> Iterator[CoarseOptimum | None]:
    """Try the adjacent pieces at this final time, if the optimum ends near them or they are close in cost."""
    problem, path, last = report.problem, report.path, report.open_loop[-1]
    for piece in {last.piece - 1, last.piece + 1} & {*range(len(problem.changes) + 1)}:
        change = problem.changes[min(piece, last.piece)]
        near = math.isclose(path.quantities([change.quantity])[-1, 0], change.level, rel_tol=_NEAR)
        optima = [one for one in known if one.piece == piece]
        close = any(one.merit < best + _CLOSE * path.running_size for one in optima)
        here = (one for one in optima if one.open_loop[-1].phase == last.phase)
        seen = any(similar(problem, one.path.state[-1], path.state[-1], SAME_BASIN) for one in here)
        if near or (close and not seen):
            yield phase_descent(problem, report.open_loop, piece, 0, known)


def _other_endings(
    report: OptimalityReport, best: float, step: int, known: Sequence[CoarseOptimum]
) -> Iterator[CoarseOptimum | None]:
    """Try ending in later (`step` 1) or earlier (−1) phases.

    Moving the end changes the cost at the rate H at best, since returns diminish. That estimates a lower
    bound on the cost of ending in each phase, and each solve shows how much is lost beyond the bound.
    """
    problem, last = report.problem, report.open_loop[-1]
    farthest = problem.phase_at(problem.latest if step > 0 else problem.earliest)
    if farthest == last.phase:
        return
    bound, now, loss_rate, noise = report.path.cost, last.end, 0.0, _NEGLIGIBLE * report.path.cost_scale
    for phase in range(last.phase, farthest + step, step):
        if problem.phases[phase].system is not problem.phases[last.phase].system:
            return
        minimum, explicit = report.ending_in(phase)
        edge = problem.phases[phase].end if step > 0 else problem.start_of(phase)
        edge = float(np.clip(edge, problem.earliest, problem.latest))
        before, bound = bound, bound + float(minimum.least[0] + explicit) * (edge - now)
        estimate = min(before + loss_rate * abs(now - last.end), bound + loss_rate * abs(edge - last.end))
        near, now, pause = now, edge, not control_set(problem.phases[phase]).width and phase != farthest
        if phase != last.phase and estimate < best - noise and max(near, edge) > 0 and not pause:
            optima = _endings_at(report, inside(problem, phase, near), known)
            yield from optima
            if not optima:
                return
            coarse = min(optima, key=lambda one: one.merit)
            distance = abs(coarse.open_loop[-1].end - last.end) or last.end
            at_its_end = before + (bound - before) * (coarse.open_loop[-1].end - near) / (edge - near or 1.0)
            loss_rate = max(loss_rate, (coarse.lower_bound - at_its_end) / distance)


def _endings_at(report: OptimalityReport, end: float, known: Sequence[CoarseOptimum]) -> list[CoarseOptimum]:
    """Solve for an end in the phase of `end`. Move on to the next piece while a piece's bound is active."""
    problem, near, piece = report.problem, report.path, report.open_loop[-1].piece
    optima: list[CoarseOptimum] = []
    while all(one.piece != piece for one in optima) and (
        coarse := ending_at(problem, near, end, piece, 0, known)
    ):
        # The first steps from a distant start can empty the phase, whose control then never improves.
        if coarse.open_loop[-1].length == 0 and coarse.open_loop[-1].end != near.open_loop[-1].end:
            again = ending_at(problem, coarse.path, end, piece, 0, known)
            coarse = again if again and again.merit < coarse.merit else coarse
        optima.append(coarse)
        if problem.changes:
            near, level = coarse.path, coarse.path.quantities([problem.changes[0].quantity])[-1, 0]
            lowest, highest = piece_levels(problem, piece)
            margin = _ON_EDGE * abs(level)
            piece += int(level >= highest - margin) - int(level <= lowest + margin)
    return optima
