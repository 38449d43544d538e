"""The search for the best local optimum.

Every discrete choice offers a start. Each is solved roughly, then exactly, best first, and is dropped
as soon as the least that it might cost is above the best found.
"""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....basics.kernel import Array
from ..deadline import seconds_left
from ..paths.integration import IntegrationError
from ..paths.path import Path
from ..paths.pieces import located
from ..policy import Policy, resting
from ..problem import Problem
from .candidate import CLEAR_SAVING, Candidate, as_it_stands, ranked
from .neighbours import neighbours
from .reading import read_arcs
from .refinement import mend, refine
from .reordering import retimed
from .rough import GRADES, SAME_BASIN, SAME_ROUGH, Rough, alike, downhill
from .screening import Choice, Screen, choice_of

_SCREEN_DOUBT = 0.35
"""How much of its outlay a start may gain on the screen's best, once both are solved."""
_OF_THE_COST = 0.15
"""Its outlay counts as at least this share of its cost, or all of it for the first start of a choice."""
_MOST_ERROR = 10
"""A greater saving than this many times the doubt shows another basin, not a rough error."""
_MOST_STARTS = 4
"""For one choice."""
_WITHIN_REACH = 1e-3
"""A rough breach that an exact solve may still remove."""
_OTHER_PLAN = 5e-5
"""A twin that saves this share of the cost may be another plan, and not only another mesh."""
_NO_GAIN = 1e-7
"""A saving on a certified optimum that is not worth a second certificate, as a share of the cost."""


class Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.barren: list[tuple[Choice, Array]] = []
        """The starts that have only led to a basin already seen. They are not tried again."""
        self.found: list[Candidate] = []
        """The feasible local optima, best first."""
        self.roughs: list[Rough] = []
        self.lead = math.inf
        """By what share of its outlay the screen's best start in another basin trails the best optimum."""
        self._rough_error, self._explored_cost = 0.0, math.inf
        self._waiting: list[Rough] = []
        self._unexplored: list[Candidate] = []
        self._seen: list[tuple[Choice, Array]] = []

    @property
    def _best(self) -> float:
        return self.found[0].cost if self.found else math.inf

    @property
    def _bar(self) -> float:
        """What a policy must promise, to be worth certifying."""
        if not self.found:
            return math.inf
        best = self.found[0]
        return best.cost + best.scale * (-_NO_GAIN if best.found.certificate.passed else CLEAR_SAVING)

    def know(self, candidate: Candidate | None) -> None:
        if candidate and candidate.feasible:
            self.found = ranked([*self.found, candidate])
            self._unexplored.append(candidate)
            if candidate.settled:
                self._see(candidate.found.path, candidate.found.policy[-1].piece)

    def rest(self) -> None:
        """Doing nothing is always a candidate."""
        with suppress(IntegrationError):
            self.know(as_it_stands(self._problem, located(self._problem, resting(self._problem))))

    def start_from(self, policy: Policy, piece: int, grade: int = 0) -> None:
        if policy[-1].end > 0:
            self._queue([downhill(self._problem, policy, piece, grade, self.roughs)])

    def start_from_guess(self, guess: Policy) -> None:
        """It is fitted into the time allowed, and solved at once so that a time limit leaves an answer."""
        problem, end = self._problem, guess[-1].end
        if end > 0 and (allowed := min(max(end, problem.earliest), problem.latest)) > 0:
            guess = guess if allowed == end else retimed(problem, guess, allowed)
            with suppress(IntegrationError):
                self.start_from(guess, located(problem, guess)[-1].piece)
            self.finish()

    def screen(self, enough: float = -math.inf) -> None:
        """Solve roughly from each start in a basin not yet seen, until one costs less than `enough`."""
        problem, tried = self._problem, list[Choice]()
        starts = Screen(problem).starts() if problem.latest > 0 else []
        for start in starts:
            if self.cheaper_than(enough):
                return
            best = min([self._best, *(rough.merit for rough in self.roughs)])
            # Limits can leave a patch of the cell so narrow that the grid misses what is good in it.
            hidden = start.floor - _SCREEN_DOUBT * abs(start.outlay) < best
            if self._has_seen(start.choice, start.state, self._seen + self.barren) or (
                tried.count(start.choice) >= _MOST_STARTS and not hidden
            ):
                continue
            first = all(choice != start.choice for choice, _ in self._seen)
            size = max(abs(start.outlay), abs(start.hope) * (1 if first else _OF_THE_COST))
            if hidden or start.hope - _SCREEN_DOUBT * size <= max(best, min(one.merit for one in starts)):
                count, sight = len(self.roughs), (start.choice, start.state)
                self.start_from(start.policy(problem), start.choice[0])
                # A start that promised a saving and led nowhere was an error of the screen's.
                tried += [start.choice] if len(self.roughs) > count or start.merit > best else []
                barren = self.roughs[count:] and self._has_seen(*self._seen[-1], self._seen[:-1])
                self._seen.append(sight)
                if barren:
                    self.barren.append(sight)
                    continue
            if start.outlay:
                self.lead = min(self.lead, (start.hope - best) / abs(start.outlay))

    def _has_seen(self, choice: Choice, state: Array, seen: list[tuple[Choice, Array]]) -> bool:
        return any(own == choice and alike(self._problem, state, x, SAME_BASIN) for own, x in seen)

    def cheaper_than(self, cost: float) -> Rough | None:
        return next((r for r in self.roughs if r.path.cost < cost and r.admissible), None)

    def finish(self, thorough: bool = True) -> None:
        """Solve exactly whatever might still be best, and look around each optimum that is.

        Unless `thorough`, only the costs matter, and little is done to earn a certificate.
        """
        problem = self._problem
        while seconds_left():
            rough = min(self._waiting, key=lambda rough: rough.hope, default=None)
            if rough and rough.hope - self._rough_error < self._best:
                self._waiting.remove(rough)
                self._solve(rough, thorough)
            elif self.found and (best := self.found[0]) in self._unexplored:
                self._unexplored.remove(best)
                if (
                    not (best.collocation or best.settled)
                    and (mended := mend(problem, best, math.inf if thorough else -math.inf)) is not best
                ):
                    self.know(mended)
                elif best.cost < self._explored_cost - CLEAR_SAVING * best.scale:
                    self._explored_cost = best.cost
                    self._queue(neighbours(best.found, best.cost, self.roughs))
            else:
                return

    def _solve(self, rough: Rough, thorough: bool) -> None:
        """If that fails, the same start waits its turn again on a finer mesh."""
        again = rough.grade + 1 < len(GRADES)
        # While no policy is known to meet the limits, they are about to be tried one by one.
        hopeful = not thorough or self.found or any(one.admissible for one in self.roughs)
        if rough.breach > _WITHIN_REACH or not (hopeful or rough.grade):
            if again and hopeful:
                self.start_from(rough.start, rough.piece, rough.grade + 1)
            return
        candidate = refine(
            self._problem,
            read_arcs(self._problem, rough.path, rough.piece),
            self._bar if thorough else -math.inf,
        )
        self.know(candidate)
        if candidate and candidate.feasible:
            self._rough_error = max(
                self._rough_error, min(rough.merit - candidate.cost, _MOST_ERROR * rough.doubt)
            )
        solved = candidate and candidate.found.certificate.passed and not rough.beats(candidate)
        if (
            again
            and thorough
            and not solved
            and not (candidate and candidate.feasible and min(candidate.hope, rough.merit) > self._bar)
        ):
            self.start_from(rough.policy, rough.piece, rough.grade + 1)

    def _queue(self, roughs: Iterable[Rough | None]) -> None:
        for rough in filter(None, roughs):
            twins = [other for other in self.roughs if _twins(rough, other)]
            scale, cheapest = rough.path.cost_scale, min((one.merit for one in twins), default=math.inf)
            needed = CLEAR_SAVING if rough.merit < self._best - CLEAR_SAVING * scale else _OTHER_PLAN
            if rough.merit < cheapest - needed * scale:
                self._waiting = [*(other for other in self._waiting if other not in twins), rough]
            self.roughs.append(rough)
            self._see(rough.path, rough.piece)

    def _see(self, path: Path, piece: int) -> None:
        self._seen.append((choice_of(self._problem, piece, path.policy[-1].end), path.state[-1]))


def _twins(first: Rough, second: Rough) -> bool:
    """Two policies can reach one state at different paces, so they are compared halfway too."""
    kinds, states = [], []
    for rough in (first, second):
        kinds.append((rough.grade, rough.piece, rough.breach > _WITHIN_REACH, rough.policy[-1].phase))
        times = rough.policy[-1].end * np.array([0.5, 1.0])
        states.append(np.stack([np.interp(times, rough.path.time, x) for x in rough.path.state.T], axis=1))
    ranges = np.maximum(np.ptp(first.path.state, axis=0), np.ptp(second.path.state, axis=0))
    return kinds[0] == kinds[1] and bool(
        (np.abs(states[0] - states[1]) <= np.outer([SAME_BASIN, SAME_ROUGH], ranges)).all()
    )
