"""Solving a run of problems that differ little, each from the answers to the one before."""

from dataclasses import dataclass, replace

from .certificate import Examination
from .control_set import control_set
from .integration import IntegrationError
from .newton import Newton
from .optimum import SOLVING, Optimum, local_optima, summarise
from .problem import Problem
from .refinement import Candidate, as_it_stands, refine
from .screening import Screen
from .search import alike, ranked, resting

_DOUBT, _DOUBT_AT_REST = 0.08, 0.2
"""A screened policy deserves a full search if it trails the best by less than this share of its outlay."""


@dataclass(frozen=True, eq=False)
class _Branch:
    """One local optimum, followed from problem to problem."""

    latest: Candidate
    newton: Newton | None = None


class Continuation:
    """Follows each known local optimum. Every answer is certified, and screened for a basin not yet known."""

    def __init__(self) -> None:
        self._branches: list[_Branch] = []
        self._layout: object = None

    def optimise(self, problem: Problem) -> Optimum:
        with SOLVING:
            layout, earlier = _layout(problem), self._branches
            self._branches, known, self._layout = [], layout == self._layout, layout
            candidates = self._follow(problem, earlier) if known else None
            if candidates is None:
                candidates = ranked([*local_optima(problem), *(branch.latest for branch in self._branches)])
                self._branches = _distinct(problem, [_Branch(one) for one in candidates if one.settled])
            return summarise(candidates)

    def _follow(self, problem: Problem, earlier: list[_Branch]) -> list[Candidate] | None:
        moved = [_advance(problem, branch) for branch in earlier]
        self._branches = _distinct(problem, [branch for branch in moved if branch])
        rest = as_it_stands(problem, resting(problem))
        found = ranked([*(branch.latest for branch in self._branches), *([rest] if rest.feasible else [])])
        if not found or not found[0].settled or found[0].found.tied:
            return None
        doubt = _DOUBT_AT_REST if found[0] is rest else _DOUBT
        for start in Screen(problem).starts():
            known = (alike(problem, start.state, one.found.path.state[-1], 0.5) for one in found)
            if start.merit < found[0].cost + doubt * abs(start.spent) and not any(known):
                return None
        return found


def _layout(problem: Problem) -> object:
    """What must stay the same for one problem's arcs to mean something in the next."""
    return (
        [(phase.system, control_set(phase).faces, len(phase.limits)) for phase in problem.phases],
        [limit.quantity for limit in problem.limits],
        # The best phase in which to end can change without any local sign.
        object() if problem.phase_at(problem.earliest) != problem.phase_at(problem.latest) else None,
        problem.phase_at(problem.latest),
        problem.latest > 0,
    )


def _distinct(problem: Problem, branches: list[_Branch]) -> list[_Branch]:
    kept: list[_Branch] = []
    for branch in branches:
        state = branch.latest.found.path.state[-1]
        repeated = any(alike(problem, state, other.latest.found.path.state[-1], 1e-3) for other in kept)
        if branch.latest.collocation and not repeated:
            kept.append(branch)
    return kept


def _advance(problem: Problem, branch: _Branch) -> _Branch | None:
    last = branch.latest
    assert last.collocation is not None and last.point is not None
    collocation = last.collocation
    if not last.found.tied:
        newton = branch.newton or Newton(
            collocation.programme, last.point, collocation.bounds(last.found.problem)
        )
        if point := newton.solve(last.point, collocation.parameters(problem), collocation.bounds(problem)):
            policy, claims = collocation.read(problem, point)
            try:
                moved = Candidate(
                    Examination(problem, policy, claims.multipliers, claims), collocation, point
                )
            except IntegrationError:
                return None
            if moved.settled and all(arc.length > 0 for arc in policy):
                return _Branch(moved, newton)
    if len(problem.phases) > 1:
        return None
    stretch = (
        min(max(last.found.policy[-1].end, problem.earliest), problem.latest) / last.found.policy[-1].end
    )
    guess = tuple(replace(arc, start=arc.start * stretch, end=arc.end * stretch) for arc in last.found.policy)
    solved = refine(problem, guess)
    return _Branch(solved) if solved and solved.settled else None
