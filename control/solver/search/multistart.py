"""A best-first multistart search for the cheapest local optimum.

Every discrete choice offers an initial guess. Each is solved coarsely and then accurately, and is pruned as
soon as its lower bound is above the best cost found. That resembles branch and bound, but the bounds are our
own heuristic estimates, so the search does not prove a global optimum.
"""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....basics.kernel import Array
from ..deadline import seconds_left
from ..open_loop import OpenLoop, minimum_effort
from ..paths.integration import IntegrationError
from ..paths.path import Path
from ..paths.pieces import split_at_changes
from ..problem import Problem
from .candidate import CLEAR_SAVING, Candidate, ranked, unoptimised
from .coarse import GRADES, SAME_BASIN, SAME_COARSE, CoarseOptimum, phase_descent, similar
from .neighbours import neighbours
from .refinement import refine, repair
from .reordering import retimed
from .screening import Choice, Screen, choice_of
from .structure import detect_arcs

_SCREEN_ERROR = 0.35
"""The share of its expense by which a guess may gain on the screening's best, once both are solved."""
_OF_THE_COST = 0.15
"""Its expense counts as at least this share of its cost, or all of it for the first guess of a choice."""
_MOST_ERROR = 10
"""A saving of more than this many times the estimated error shows another basin, not a coarse mesh."""
_MOST_STARTS = 4
"""The most guesses that are solved for one choice."""
_REMOVABLE = 1e-3
"""A coarse violation that an accurate solve may still remove."""
_OTHER_PLAN = 5e-5
"""A duplicate that saves this share of the cost may be another optimum, and not only another mesh."""
_NO_GAIN = 1e-7
"""A saving on a certified optimum that is not worth a second certificate, as a share of the cost."""


class Multistart:
    """The state of the search. Add guesses, call `finish`, and read `optima`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.redundant: list[tuple[Choice, Array]] = []
        """The guesses that have only led to a basin already visited. They are not tried again."""
        self.optima: list[Candidate] = []
        """The feasible local optima, best first."""
        self.coarse_optima: list[CoarseOptimum] = []
        self.margin = math.inf
        """By what share of its expense the best guess in another basin trails the best optimum."""
        self._coarse_error, self._explored_cost = 0.0, math.inf
        self._waiting: list[CoarseOptimum] = []
        self._unexplored: list[Candidate] = []
        self._visited: list[tuple[Choice, Array]] = []

    @property
    def _best(self) -> float:
        return self.optima[0].cost if self.optima else math.inf

    @property
    def _cutoff(self) -> float:
        """The cost that a candidate must be able to beat, to be worth certifying."""
        if not self.optima:
            return math.inf
        best = self.optima[0]
        return best.cost + best.scale * (-_NO_GAIN if best.report.certificate.passed else CLEAR_SAVING)

    def add(self, candidate: Candidate | None) -> None:
        if candidate and candidate.feasible:
            self.optima = ranked([*self.optima, candidate])
            self._unexplored.append(candidate)
            if candidate.accepted:
                self._visit(candidate.report.path, candidate.report.open_loop[-1].piece)

    def add_minimum_effort(self) -> None:
        """Add the control that does nothing, which is always a candidate."""
        with suppress(IntegrationError):
            open_loop = split_at_changes(self._problem, minimum_effort(self._problem))
            self.add(unoptimised(self._problem, open_loop))

    def start_from(self, open_loop: OpenLoop, piece: int, grade: int = 0) -> None:
        if open_loop[-1].end > 0:
            self._queue([phase_descent(self._problem, open_loop, piece, grade, self.coarse_optima)])

    def start_from_guess(self, guess: OpenLoop) -> None:
        """Fit the guess into the time allowed, and solve it at once so that a time limit leaves an answer."""
        problem, end = self._problem, guess[-1].end
        if end > 0 and (allowed := min(max(end, problem.earliest), problem.latest)) > 0:
            guess = guess if allowed == end else retimed(problem, guess, allowed)
            with suppress(IntegrationError):
                self.start_from(guess, split_at_changes(problem, guess)[-1].piece)
            self.finish()

    def screen(self, enough: float = -math.inf) -> None:
        """Solve coarsely from each guess in a basin not yet visited, until one costs less than `enough`."""
        problem, tried = self._problem, list[Choice]()
        starts = Screen(problem).starts() if problem.latest > 0 else []
        for start in starts:
            if self.cheaper_than(enough):
                return
            best = min([self._best, *(coarse.merit for coarse in self.coarse_optima)])
            # The feasible part of a cell can be so narrow that the grid misses what is good in it.
            hidden = start.floor - _SCREEN_ERROR * abs(start.expense) < best
            visited = self._has_visited(start.choice, start.state, self._visited + self.redundant)
            if visited or (tried.count(start.choice) >= _MOST_STARTS and not hidden):
                continue
            first = all(choice != start.choice for choice, _ in self._visited)
            size = max(abs(start.expense), abs(start.lower_bound) * (1 if first else _OF_THE_COST))
            cutoff = max(best, min(one.merit for one in starts))
            if hidden or start.lower_bound - _SCREEN_ERROR * size <= cutoff:
                count, visit = len(self.coarse_optima), (start.choice, start.state)
                self.start_from(start.open_loop(problem), start.choice[0])
                # A guess that predicted a saving and led nowhere was a screening error, and does not count.
                tried += [start.choice] if len(self.coarse_optima) > count or start.merit > best else []
                new = self.coarse_optima[count:]
                redundant = new and self._has_visited(*self._visited[-1], self._visited[:-1])
                self._visited.append(visit)
                if redundant:
                    self.redundant.append(visit)
                    continue
            if start.expense:
                self.margin = min(self.margin, (start.lower_bound - best) / abs(start.expense))

    def _has_visited(self, choice: Choice, state: Array, visited: list[tuple[Choice, Array]]) -> bool:
        return any(own == choice and similar(self._problem, state, x, SAME_BASIN) for own, x in visited)

    def cheaper_than(self, cost: float) -> CoarseOptimum | None:
        return next((r for r in self.coarse_optima if r.path.cost < cost and r.admissible), None)

    def finish(self, thorough: bool = True) -> None:
        """Solve accurately whatever might still be best, and search the neighbours of each new best optimum.

        Unless `thorough`, only the costs matter, and little is done to earn a certificate.
        """
        problem = self._problem
        while seconds_left():
            coarse = min(self._waiting, key=lambda coarse: coarse.lower_bound, default=None)
            if coarse and coarse.lower_bound - self._coarse_error < self._best:
                self._waiting.remove(coarse)
                self._solve(coarse, thorough)
            elif self.optima and (best := self.optima[0]) in self._unexplored:
                self._unexplored.remove(best)
                cutoff = math.inf if thorough else -math.inf
                unsolved = not (best.collocation or best.accepted)
                if unsolved and (repaired := repair(problem, best, cutoff)) is not best:
                    self.add(repaired)
                elif best.cost < self._explored_cost - CLEAR_SAVING * best.scale:
                    self._explored_cost = best.cost
                    self._queue(neighbours(best.report, best.cost, self.coarse_optima))
            else:
                return

    def _solve(self, coarse: CoarseOptimum, thorough: bool) -> None:
        """Refine a coarse optimum. If that fails, queue the same guess again on a finer mesh."""
        again = coarse.grade + 1 < len(GRADES)
        # While no control is known to meet the limits, they are about to be tested one by one anyway.
        worthwhile = not thorough or self.optima or any(one.admissible for one in self.coarse_optima)
        if coarse.violation > _REMOVABLE or not (worthwhile or coarse.grade):
            if again and worthwhile:
                self.start_from(coarse.start, coarse.piece, coarse.grade + 1)
            return
        arcs = detect_arcs(self._problem, coarse.path, coarse.piece)
        candidate = refine(self._problem, arcs, self._cutoff if thorough else -math.inf)
        self.add(candidate)
        if candidate and candidate.feasible:
            error = min(coarse.merit - candidate.cost, _MOST_ERROR * coarse.error)
            self._coarse_error = max(self._coarse_error, error)
        solved = candidate and candidate.report.certificate.passed and not coarse.beats(candidate)
        pruned = candidate and candidate.feasible and min(candidate.lower_bound, coarse.merit) > self._cutoff
        if again and thorough and not solved and not pruned:
            self.start_from(coarse.open_loop, coarse.piece, coarse.grade + 1)

    def _queue(self, coarse_optima: Iterable[CoarseOptimum | None]) -> None:
        for coarse in filter(None, coarse_optima):
            duplicates = [other for other in self.coarse_optima if _duplicates(coarse, other)]
            scale, cheapest = coarse.path.cost_scale, min((one.merit for one in duplicates), default=math.inf)
            needed = CLEAR_SAVING if coarse.merit < self._best - CLEAR_SAVING * scale else _OTHER_PLAN
            if coarse.merit < cheapest - needed * scale:
                self._waiting = [*(other for other in self._waiting if other not in duplicates), coarse]
            self.coarse_optima.append(coarse)
            self._visit(coarse.path, coarse.piece)

    def _visit(self, path: Path, piece: int) -> None:
        self._visited.append((choice_of(self._problem, piece, path.open_loop[-1].end), path.state[-1]))


def _duplicates(first: CoarseOptimum, second: CoarseOptimum) -> bool:
    """Return whether two coarse optima are the same.

    They may reach one state at different speeds, so they are compared halfway too.
    """
    kinds, states = [], []
    for coarse in (first, second):
        kinds.append((coarse.grade, coarse.piece, coarse.violation > _REMOVABLE, coarse.open_loop[-1].phase))
        times = coarse.open_loop[-1].end * np.array([0.5, 1.0])
        states.append(np.stack([np.interp(times, coarse.path.time, x) for x in coarse.path.state.T], axis=1))
    ranges = np.maximum(np.ptp(first.path.state, axis=0), np.ptp(second.path.state, axis=0))
    allowed = np.outer([SAME_BASIN, SAME_COARSE], ranges)
    return kinds[0] == kinds[1] and bool((np.abs(states[0] - states[1]) <= allowed).all())
