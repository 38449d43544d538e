"""Coarse solves, which locate a local optimum for one choice of final phase and piece.

They use Radau collocation of degree 3 with piecewise constant controls, and an ℓ1 penalty on the constraints.
The estimate of their error, and the descent from phase to phase, are our own heuristics.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..open_loop import Arc, OpenLoop, control_at, fitted_arc
from ..paths.dense_output import path_violation
from ..paths.integration import IntegrationError, integrate
from ..paths.path import Path
from ..paths.pieces import without_changes
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.scales import LEAST_RUNNING_COST
from .candidate import Candidate
from .refinement import COLLAPSED
from .reordering import retimed

GRADES = ((16, 10.0), (48, 2e3), (128, 1e5))
"""The number of intervals and the penalty of a coarse solve, by its grade: how often it has been retried."""
_TOLERANCE, _ROUNDING = 1e-7, 1e-9
"""The tolerances of integrating a coarse control, and of comparing two states."""
_ERROR = 0.003
"""The assumed error of a coarse optimum, as a share of its expense, until an accurate solve shows more."""
_UNCONVERGED = 5
"""The factor on that error if the solve has not converged."""
_MULTIPLIER_BOUND = 30
"""What violating a limit by its own size is assumed to save at most, as a multiple of the cost."""
_NOISE, _LARGE_VIOLATION = 1e-6, 1e-3
"""A violation or saving that counts as 0, and a violation too large for its effect on the cost to be
estimated.
"""
_FEWEST_STEPS, _STEPS_TO_SPREAD = 2, 12
"""The least number of intervals for an arc of the initial guess, and a number to divide among the arcs."""
SAME_COARSE, SAME_BASIN = 0.03, 0.3
"""Distances between final states, as shares of how far they have moved, for one optimum and for one basin."""
_JUST_INSIDE = 0.05
"""How far into a neighbouring phase an end is first put, as a share of the time so far."""


@dataclass(frozen=True, eq=False)
class CoarseOptimum:
    """The result of a coarse solve from the initial guess `start`."""

    start: OpenLoop
    path: Path
    piece: int
    grade: int
    violation: float
    """The worst scaled constraint violation that the solve could not remove."""
    merit: float
    """The cost plus the penalty on that violation."""
    error: float
    """An estimate of how much less the accurate optimum may cost."""

    @property
    def open_loop(self) -> OpenLoop:
        return self.path.open_loop

    @property
    def lower_bound(self) -> float:
        """An estimated lower bound on the cost of the optimum nearby."""
        return self.merit - self.error

    @cached_property
    def true_violation(self) -> float:
        """The worst scaled violation on the integrated path."""
        return max(self.path.point_violation, path_violation(self.path))

    @property
    def admissible(self) -> bool:
        return self.violation < _NOISE

    def beats(self, candidate: Candidate) -> bool:
        """Return whether this control is clearly cheaper. Then `candidate` is wrong, certified or not."""
        multipliers = candidate.report.multipliers
        pairs = zip(multipliers.constraints, multipliers.values.tolist(), strict=True)
        scale = max(self.path.cost_scale, candidate.scale)
        known = sum(abs(value) * candidate.report.path.size_of(c.limit) for c, value in pairs)
        sensitivity = _MULTIPLIER_BOUND * scale + 2 * known
        margin = _NOISE * scale + sensitivity * self.true_violation
        cutoff = candidate.cost - margin
        nearly_feasible = self.true_violation < _LARGE_VIOLATION
        return nearly_feasible and self.path.cost < cutoff and self._exact_cost < cutoff

    @cached_property
    def _exact_cost(self) -> float:
        """The cost at the full tolerance, since the coarse integration can step over a sharp corner."""
        try:
            return integrate(self.path.problem, self.open_loop).cost
        except IntegrationError:
            return self.path.cost


def similar(problem: Problem, first: Array, second: Array, share: float) -> bool:
    """Return whether two states differ by at most `share` of their distance from the initial state."""
    moved = np.maximum(np.abs(first - problem.initial), np.abs(second - problem.initial))
    return bool((np.abs(first - second) <= share * moved + _ROUNDING * np.abs(first).max()).all())


def coarse_optimum(problem: Problem, start: OpenLoop, piece: int, grade: int = 0) -> CoarseOptimum | None:
    """Solve for an end in `piece` and the last phase of `start`. Return None if it collapses or overflows."""
    (intervals, penalty), posed = GRADES[grade], without_changes(problem, piece)
    intervals *= 2 if problem.path_limits and not grade else 1
    try:
        begun = integrate(posed, _stepwise(problem, start, intervals), tolerance=_TOLERANCE)
        collocation = Collocation(posed, begun.open_loop, begun, penalty)
        solution = collocation.solve(posed)
        open_loop, violation = collocation.read(posed, solution)[0], solution.violation
        if open_loop[-1].end < COLLAPSED * start[-1].end:
            return None
        path = integrate(without_changes(problem), open_loop, tolerance=_TOLERANCE)
    except IntegrationError:
        return None
    expense = max(path.running_size, LEAST_RUNNING_COST * path.cost_scale)
    error = _ERROR * expense * (1 if solution.converged else _UNCONVERGED)
    merit = path.cost + collocation.penalty * violation
    return CoarseOptimum(start, path, piece, grade, violation, merit, error)


def ending_at(
    problem: Problem, near: Path, end: float, piece: int, grade: int, known: Sequence[CoarseOptimum]
) -> CoarseOptimum | None:
    """Return the coarse optimum in the basin of `near` that ends in the phase of `end`. It may be `known`.

    A known one that has left the phase empty does not count: it may only have had the wrong control there.
    """
    for one in known:
        same = (one.piece, one.grade, one.open_loop[-1].phase) == (piece, grade, problem.phase_at(end))
        uses_phase = one.open_loop[-1].length > COLLAPSED * end
        if same and uses_phase and similar(problem, near.state[-1], one.path.state[-1], SAME_BASIN):
            return one
    return coarse_optimum(problem, retimed(problem, near.open_loop, end), piece, grade)


def phase_descent(
    problem: Problem, start: OpenLoop, piece: int, grade: int, known: Sequence[CoarseOptimum]
) -> CoarseOptimum | None:
    """Solve coarsely, and move the end from phase to phase while a boundary blocks it and the merit falls."""
    best, tried = coarse_optimum(problem, start, piece, grade), {start[-1].phase}
    while best and (end := _onward(problem, best.open_loop[-1])) and problem.phase_at(end) not in tried:
        better = (one for one in known if (one.piece, one.grade) == (piece, grade) and one.merit < best.merit)
        if any(similar(problem, best.path.state[-1], one.path.state[-1], SAME_COARSE) for one in better):
            break
        tried.add(problem.phase_at(end))
        other = ending_at(problem, best.path, end, piece, grade, known)
        if other is None or other.merit > best.merit + _NOISE * best.path.cost_scale:
            break
        best = other
    return best


def _onward(problem: Problem, last: Arc) -> float | None:
    """If `last` ends on a phase boundary, return a time just inside the phase beyond, skipping pauses."""
    first, final = problem.phase_at(problem.earliest), problem.phase_at(problem.latest)
    if last.end >= problem.phases[last.phase].end * (1 - _LARGE_VIOLATION):
        phases = range(last.phase + 1, final + 1)
    else:
        at_start = last.length < _LARGE_VIOLATION * last.end
        phases = range(last.phase - 1, first - 1, -1)[: None if at_start else 0]
    working = (p for p in phases if len(control_set(problem.phases[p]).vertices) > 1 or p in (first, final))
    return next((inside(problem, phase, last.end) for phase in working), None)


def inside(problem: Problem, phase: int, near: float) -> float:
    """Return an allowed final time in `phase`, close to `near` but not on the boundary."""
    opens = max(problem.start_of(phase), problem.earliest)
    closes = min(problem.phases[phase].end, problem.latest)
    margin = min((closes - opens) / 2, _JUST_INSIDE * near)
    return min(max(near, opens + margin), closes - margin)


def _stepwise(problem: Problem, open_loop: OpenLoop, intervals: int) -> OpenLoop:
    """Resample as one free, piecewise constant arc for each phase, on a mesh that resolves the short arcs."""
    arcs, end = [], open_loop[-1].end
    fewest = min(_FEWEST_STEPS + 1, _STEPS_TO_SPREAD // len(open_loop))
    for phase, group in groupby((arc for arc in open_loop if arc.length > 0), lambda arc: arc.phase):
        own, admissible = list(group), control_set(problem.phases[phase])
        start, stop = own[0].start, own[-1].end
        if fewest < _FEWEST_STEPS:
            fewest_here = _FEWEST_STEPS + bool(problem.path_limits) if len(admissible.vertices) > 1 else 1
            spans = [(start, stop)]
        else:
            fewest_here, spans = fewest, [(arc.start, arc.end) for arc in own]
        counts = [max(fewest_here, round(intervals * (b - a) / end)) for a, b in spans]
        grids = [np.linspace(*span, n + 1) for span, n in zip(spans, counts, strict=True)]
        edges = np.unique(np.concatenate(grids))
        knots = (edges - start) / (stop - start)
        shape = Arc(phase, start, stop, admissible.whole, knots, np.empty(0))
        arcs.append(fitted_arc(problem, shape, knots, 0, partial(control_at, open_loop)))
    return tuple(arcs)
