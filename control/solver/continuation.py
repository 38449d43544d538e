"""Solving a run of problems that differ little, each from the answers to the one before."""

from dataclasses import dataclass, replace

import numpy as np

from ...basics.kernel import Array
from .certificate.certificate import Examination
from .control_set import control_set
from .equations import SOLVING
from .integration import IntegrationError, costs_at_once, integrate
from .optimum import Optimum, local_optima, summarise
from .problem import Problem
from .search.refinement import Candidate, as_it_stands, refine
from .search.rough_optima import alike, resting, slack_limits
from .search.screening import Screen
from .search.search import ranked
from .transcription.newton import Newton

_DOUBT, _MORE_DOUBT = 0.08, 0.2
"""A screened policy deserves a full search if it trails the best by less than this share of its outlay."""
_NARROWEST, _WIDEST = 0.01, 0.5
"""How far the numbers may drift, as summed shares of themselves, before the basins are screened again."""


@dataclass(frozen=True, eq=False)
class _Branch:
    """One local optimum, followed from problem to problem."""

    latest: Candidate
    newton: Newton | None = None


class WarmSolver:
    """Follows each known local optimum, certifies every answer, and watches for a basin not yet known."""

    def __init__(self) -> None:
        self._branches: list[_Branch] = []
        self._layout: object = None
        self._rest_cost = self._rest_outlay = 0.0
        # Each problem that was screened: its numbers, the drift that it vouches for, and its optima's outlay.
        self._screened = np.empty((0, 0))

    def optimise(self, problem: Problem) -> Optimum:
        with SOLVING:
            layout, numbers, earlier = _layout(problem), _numbers(problem), self._branches
            self._branches, candidates = [], None
            self._rest_cost, self._rest_outlay = _resting_costs(problem)
            if layout == self._layout:
                candidates = self._follow(problem, numbers, earlier)
            else:
                self._layout, self._screened = layout, np.empty((0, len(numbers) + 2))
            if candidates is None:
                followed, self._layout = self._branches, None
                candidates = ranked([*local_optima(problem), *(branch.latest for branch in followed)])
                self._branches = _distinct(problem, [_Branch(one) for one in candidates if one.settled])
                self._layout = layout
                self._vouch(numbers, _NARROWEST)
            return summarise(candidates)

    def _follow(self, problem: Problem, numbers: Array, earlier: list[_Branch]) -> list[Candidate] | None:
        """The optima, best first, or None if a full search is called for."""
        moved = [_advance(problem, branch) for branch in earlier]
        self._branches = _distinct(problem, [branch for branch in moved if branch])
        found = ranked([branch.latest for branch in self._branches])
        if not found or self._rest_cost <= found[0].cost + 1e-8 * found[0].found.path.cost_scale:
            rest = as_it_stands(problem, resting(problem))
            found = ranked([*found, rest]) if rest.feasible else found
        if not found or not found[0].settled:
            return None
        if not self._is_vouched_for(numbers):
            # Where little is gained so far, a much better optimum can be just out of sight.
            modest = self._rest_cost - found[0].cost < 0.2 * abs(self._rest_cost) and not problem.limits
            if modest and 0 < problem.earliest < problem.latest:
                return None
            lead = _lead(problem, found) - (_MORE_DOUBT if modest else _DOUBT)
            if lead < 0:
                return None
            self._vouch(numbers, min(lead / 4, _WIDEST) / (8 if modest else 1))
        return found

    def _vouch(self, numbers: Array, drift: float) -> None:
        self._screened = np.vstack([self._screened[-250:], [*numbers, drift, self._outlay]])

    def _is_vouched_for(self, numbers: Array) -> bool:
        known, (allowed, outlay) = self._screened[:, :-2], self._screened[:, -2:].T
        drift = (np.abs(known - numbers) / (np.maximum(np.abs(known), np.abs(numbers)) + 1e-300)).sum(axis=1)
        # A screen vouches only for the optima that were being followed when it was made.
        return bool(((drift <= allowed) & (np.abs(outlay - self._outlay) <= 0.25 * outlay)).any())

    @property
    def _outlay(self) -> float:
        return sum(abs(one.latest.found.path.running_size - self._rest_outlay) for one in self._branches)


def _lead(problem: Problem, found: list[Candidate]) -> float:
    """How safely the best optimum leads every screened policy that is unlike the known ones."""
    if problem.phase_at(problem.earliest) != problem.phase_at(problem.latest):
        # The best phase in which to end can change with no sign that a screen would see.
        return -1.0
    if slack_limits(problem, found[0].found.path):
        # Nor does a screen see an optimum that lies on such a limit.
        return -1.0
    screen, known = Screen(problem), [np.array(problem.initial), *(one.found.path.state[-1] for one in found)]
    outlays = [one.found.path.running_size - screen.resting_outlay for one in found if one.collocation]
    trails = [
        (start.merit - found[0].cost) / max(abs(start.outlay), 1e-300)
        for start in screen.starts()
        if not any(alike(problem, start.state, state, 0.5) for state in known)
        and not any(0.7 * start.outlay < outlay < 1.4 * start.outlay for outlay in outlays)
    ]
    return min(trails, default=np.inf)


def _resting_costs(problem: Problem) -> tuple[float, float]:
    """The cost of doing nothing, and the size of its running part."""
    if problem.earliest > 0:
        path = integrate(problem, resting(problem))
        return path.cost, path.running_size
    return float(costs_at_once(problem).sum()), 0.0


def _layout(problem: Problem) -> object:
    """What must stay the same for one problem's arcs to mean something in the next."""
    return (
        [(phase.system, control_set(phase).faces, len(phase.limits)) for phase in problem.phases],
        [limit.quantity for limit in problem.limits],
        problem.phase_at(problem.earliest),
        problem.phase_at(problem.latest),
        problem.latest > 0,
    )


def _numbers(problem: Problem) -> Array:
    numbers = [*problem.initial, problem.earliest, problem.latest]
    for phase in problem.phases:
        numbers += (*phase.values, *phase.lower, max(phase.upper), phase.end)
    for limit in problem.limits:
        numbers += (limit.at_least, limit.at_most)
    return np.clip(numbers, -1e200, 1e200)


def _distinct(problem: Problem, branches: list[_Branch]) -> list[_Branch]:
    kept: list[_Branch] = []
    for branch in branches:
        state = branch.latest.found.path.state[-1]
        repeated = any(alike(problem, state, other.latest.found.path.state[-1], 1e-3) for other in kept)
        if branch.latest.collocation and not repeated:
            kept.append(branch)
    return kept


def _advance(problem: Problem, branch: _Branch) -> _Branch | None:
    """By Newton's method while the arcs and active bounds hold, and otherwise by IPOPT."""
    found, collocation, point = branch.latest.found, branch.latest.collocation, branch.latest.point
    assert collocation is not None and point is not None
    newton = branch.newton or Newton(collocation.programme, point, collocation.numbers(found.problem))
    if point := newton.advance(collocation.numbers(problem)):
        policy, claims = collocation.read(problem, point)
        try:
            examined = Examination(problem, policy, claims.multipliers, claims, found.path)
        except IntegrationError:
            return None
        moved = Candidate(examined, collocation, point)
        if moved.settled and examined.tied == found.tied and all(arc.length > 0 for arc in policy):
            return _Branch(moved, newton)
    end, last = found.policy[-1].end, found.policy[-1].phase
    within = min(max(end, problem.earliest), problem.latest)
    if last == 0 and problem.phase_at(within) == 0:
        guess = tuple(
            replace(a, start=a.start * within / end, end=a.end * within / end) for a in found.policy
        )
    elif within == end and [p.end for p in problem.phases] == [p.end for p in found.problem.phases]:
        guess = found.policy
    else:
        return None
    solved = refine(problem, guess, rounds=1)
    return _Branch(solved) if solved and solved.settled else None
