"""Parameter continuation: each of a series of similar problems is solved from the optima of the one before.

This is a predictor-corrector method, as in Allgower and Georg, "Introduction to Numerical Continuation
Methods". Polynomial extrapolation predicts each local optimum, and SQP on the same arcs corrects it. The rule
for when to repeat the global screening is our own heuristic.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array
from .certificate.certificate import OptimalityReport
from .envelope import layout, moved_to
from .equations import SOLVING
from .optimum import SAME_OPTIMUM, Optimum, checked, local_optima, summarise
from .paths.integration import IntegrationError
from .paths.path import costs_at_zero
from .problem import Problem
from .search.candidate import Candidate
from .search.coarse import similar
from .search.multistart import Multistart
from .search.refinement import refine
from .search.screening import Choice
from .transcription.nlp import NLPSolution

_MIN_DRIFT, _MAX_DRIFT = 0.005, 0.25
"""Bounds on the drift, the summed relative change of the numbers, that calls for a new screening."""
_SCREEN_ERROR, _DRIFT_PER_MARGIN = 0.08, 0.125
"""Within them, the allowed drift grows with the best optimum's margin beyond the screening's error."""
_SAME_EXPENSE, _SCREENS_KEPT, _REDUNDANT_KEPT = 0.25, 250, 12
"""The share by which the optima's expense may differ from that at a screening; then the lengths of two
memories.
"""
_SAME_STEP, _HUGE = 0.2, 1e200
"""The share by which two steps of the numbers may differ and count as equal; and a stand-in for infinity."""
_ORDER = 4
"""The highest degree of the predictor's polynomial."""


@dataclass(frozen=True, eq=False)
class _Branch:
    """One local optimum, followed from problem to problem."""

    latest: Candidate
    before: tuple[NLPSolution, ...] = ()
    """Its solutions for the last few problems, the newest first."""


class WarmSolver:
    """Solves a series of problems. It continues each known optimum, then searches on as `optimise` would."""

    def __init__(self) -> None:
        self._branches: list[_Branch] = []
        self._layout: object = None
        self._recent: list[Array] = []
        self._redundant: list[tuple[Choice, Array]] = []
        # A row for each screened problem: its numbers, the drift that it covers, and its optima's expense.
        self._screened = np.empty((0, 0))

    def optimise(self, problem: Problem) -> Optimum:
        """Return the best optimum of `problem`. The errors are those of `effortplan.control.optimise`."""
        with SOLVING:
            search, numbers, shape = Multistart(checked(problem)), _numbers(problem), _layout(problem)
            if shape != self._layout:
                self._layout, self._branches, self._screened = shape, [], np.empty((0, len(numbers) + 2))
            steady = self._takes_the_same_step(numbers)
            moved = [branch for old in self._branches if (branch := _advance(problem, old, steady))]
            for branch in moved:
                search.add(branch.latest)
            if problem.earliest or not moved or costs_at_zero(problem).sum() <= search.optima[0].cost:
                search.add_minimum_effort()
            whole = len(moved) == len(self._branches) and search.optima and search.optima[0].accepted
            covered = whole and self._is_covered(numbers)
            self._branches = _distinct(problem, moved)
            if not covered:
                search.redundant = self._redundant[-_REDUNDANT_KEPT:] if whole and moved else []
                search.screen()
                self._redundant = search.redundant
            optima = local_optima(problem, search)
            self._branches = _distinct(problem, [*moved, *(_Branch(one) for one in optima if one.accepted)])
            if not covered:
                drift = np.clip(_DRIFT_PER_MARGIN * (search.margin - _SCREEN_ERROR), _MIN_DRIFT, _MAX_DRIFT)
                entry = [*numbers, drift, self._expense]
                self._screened = np.vstack([self._screened[-_SCREENS_KEPT:], entry])
            return summarise(optima)

    def _takes_the_same_step(self, numbers: Array) -> bool:
        self._recent = [*(old for old in self._recent[-2:] if len(old) == len(numbers)), numbers]
        steps = np.diff(self._recent, axis=0)
        return len(steps) == 2 and bool((np.abs(steps[1] - steps[0]) <= _SAME_STEP * np.abs(steps[1])).all())

    def _is_covered(self, numbers: Array) -> bool:
        """Return whether an earlier screening was near enough to these numbers to serve for them."""
        known, (allowed, expense) = self._screened[:, :-2], self._screened[:, -2:].T
        sizes = np.maximum(np.abs(known), np.abs(numbers)) + 1 / _HUGE
        drift = (np.abs(known - numbers) / sizes).sum(axis=1)
        # A screening covers only the optima that were being followed when it was made.
        return bool(((drift <= allowed) & (np.abs(expense - self._expense) <= _SAME_EXPENSE * expense)).any())

    @property
    def _expense(self) -> float:
        return sum(one.latest.report.path.running_size for one in self._branches)


def _layout(problem: Problem) -> object:
    window = problem.phase_at(problem.earliest), problem.phase_at(problem.latest), problem.latest > 0
    return layout(problem), [phase.system for phase in problem.phases], window


def _numbers(problem: Problem) -> Array:
    numbers = [*problem.initial, problem.earliest, problem.latest]
    for phase in problem.phases:
        numbers += (*phase.values, *phase.lower, max(phase.upper), phase.end)
    for limit in (*problem.limits, *problem.path_limits):
        numbers += (limit.at_least, limit.at_most)
    for change in problem.changes:
        numbers += (change.level, *change.values)
    return np.clip(numbers, -_HUGE, _HUGE)


def _distinct(problem: Problem, branches: list[_Branch]) -> list[_Branch]:
    kept: list[_Branch] = []
    for branch in branches:
        state = branch.latest.report.path.state[-1]
        ends = (other.latest.report.path.state[-1] for other in kept)
        repeated = any(similar(problem, state, end, SAME_OPTIMUM) for end in ends)
        if branch.latest.collocation and not repeated:
            kept.append(branch)
    return kept


def _advance(problem: Problem, branch: _Branch, steady: bool) -> _Branch | None:
    """Continue a branch to `problem`, on the same arcs if they still fit. It extrapolates if `steady`."""
    report, collocation, solution = branch.latest.report, branch.latest.collocation, branch.latest.solution
    assert collocation is not None and solution is not None
    history = (solution, *branch.before) if steady else (solution,)
    weights = [(-1) ** age * math.comb(len(history), age + 1) for age in range(len(history))]
    shares = np.einsum("p,p...", weights, [one.iterate.shares for one in history])
    states = np.einsum("p,p...", weights, [one.iterate.states for one in history])
    with suppress(IntegrationError):
        reached = collocation.solve(problem, (shares, states, solution.multipliers))
        open_loop, estimates = collocation.read(problem, reached)
        if all(arc.length > 0 for arc in open_loop):
            new = OptimalityReport(problem, open_loop, estimates.multipliers, estimates, report.path)
            moved = Candidate(new, collocation, reached)
            if moved.accepted and moved.report.tied == report.tied:
                return _Branch(moved, history[: _ORDER if steady else 1])
    guess = moved_to(problem, report)
    solved = refine(problem, guess, -math.inf) if all(arc.length > 0 for arc in guess) else None
    return _Branch(solved) if solved and solved.accepted and not solved.report.tied else None
