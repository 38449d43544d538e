"""Where an optimum roughly lies: a solve with stepwise controls, for one choice of final phase and piece."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..paths.integration import IntegrationError, integrate
from ..paths.path import Path
from ..paths.pieces import seamless
from ..paths.trace import path_overstep
from ..policy import Arc, Policy, control_at, fitted_arc
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.scales import LEAST_OUTLAY
from .candidate import Candidate
from .refinement import COLLAPSED
from .reordering import retimed

GRADES = ((16, 10.0), (48, 2e3), (128, 1e5))
"""The intervals of a rough solve and the price of a breach, by how often it has been tried again."""
_TOLERANCE, _ROUNDING = 1e-7, 1e-9
"""Of integrating a rough policy, and of comparing two states."""
_DOUBT = 0.003
"""How much of its outlay a rough optimum may yet save, until an exact solve shows that it can be more."""
_UNFINISHED = 5
"""The factor on that doubt where the solve has not converged."""
_WORTH_OF_BREACH = 30
"""What breaching a limit by its own size may save, as a multiple of the cost."""
_NOISE, _UNSAFE_BREACH = 1e-6, 1e-3
"""A breach or saving that counts as none, and a breach whose worth cannot be told."""
_FEWEST_STEPS, _STEPS_TO_SPREAD = 2, 12
"""Each arc of a start gets the first, or its share of the second."""
SAME_ROUGH, SAME_BASIN = 0.03, 0.3
"""Distances between final states, as shares of how far they have moved."""
_JUST_INSIDE = 0.05
"""How far into a neighbouring phase an end is first put, as a share of the time so far."""


@dataclass(frozen=True, eq=False)
class Rough:
    start: Policy
    path: Path
    piece: int
    grade: int
    breach: float
    """What the solve could not avoid, as a share of a limit."""
    merit: float
    """The cost, with the price of that breach."""
    doubt: float

    @property
    def policy(self) -> Policy:
        return self.path.policy

    @property
    def hope(self) -> float:
        """The least that the optimum nearby is likely to cost."""
        return self.merit - self.doubt

    @cached_property
    def overstep(self) -> float:
        return max(self.path.overstep, path_overstep(self.path))

    @property
    def admissible(self) -> bool:
        return self.breach < _NOISE

    def beats(self, candidate: Candidate) -> bool:
        """A local optimum that costs more than an admissible policy is not the answer, certified or not."""
        priced = zip(
            candidate.found.multipliers.pins, candidate.found.multipliers.values.tolist(), strict=True
        )
        scale = max(self.path.cost_scale, candidate.scale)
        worth = _WORTH_OF_BREACH * scale + 2 * sum(
            abs(value) * candidate.found.path.size_of(pin.limit) for pin, value in priced
        )
        margin = _NOISE * scale + worth * self.overstep
        bar = candidate.cost - margin
        return self.overstep < _UNSAFE_BREACH and self.path.cost < bar and self._exact_cost < bar

    @cached_property
    def _exact_cost(self) -> float:
        """The rough integration can step over a sharp bend."""
        try:
            return integrate(self.path.problem, self.policy).cost
        except IntegrationError:
            return self.path.cost


def alike(problem: Problem, first: Array, second: Array, share: float) -> bool:
    """Whether two states have moved about as far from the initial one."""
    moved = np.maximum(np.abs(first - problem.initial), np.abs(second - problem.initial))
    return bool((np.abs(first - second) <= share * moved + _ROUNDING * np.abs(first).max()).all())


def rough_optimum(problem: Problem, start: Policy, piece: int, grade: int = 0) -> Rough | None:
    """It ends in `piece`, and in the same phase as `start`. None if it shrinks to nothing or blows up."""
    (intervals, penalty), posed = GRADES[grade], seamless(problem, piece)
    intervals *= 2 if problem.path_limits and not grade else 1
    try:
        begun = integrate(posed, _stepwise(problem, start, intervals), tolerance=_TOLERANCE)
        collocation = Collocation(posed, begun.policy, begun, penalty)
        point = collocation.solve(posed)
        policy, breach = collocation.read(posed, point)[0], point.breach
        if policy[-1].end < COLLAPSED * start[-1].end:
            return None
        path = integrate(seamless(problem), policy, tolerance=_TOLERANCE)
    except IntegrationError:
        return None
    outlay = max(path.running_size, LEAST_OUTLAY * path.cost_scale)
    doubt = _DOUBT * outlay * (1 if point.converged else _UNFINISHED)
    return Rough(start, path, piece, grade, breach, path.cost + collocation.price * breach, doubt)


def ending_at(
    problem: Problem, near: Path, end: float, piece: int, grade: int, known: Sequence[Rough]
) -> Rough | None:
    """The rough optimum of the same basin as `near` in the phase of `end`. It may be `known` already.

    One that has left the phase empty does not count: it may only have had the wrong control there.
    """
    for one in known:
        same = (one.piece, one.grade, one.policy[-1].phase) == (piece, grade, problem.phase_at(end))
        if (
            same
            and one.policy[-1].length > COLLAPSED * end
            and alike(problem, near.state[-1], one.path.state[-1], SAME_BASIN)
        ):
            return one
    return rough_optimum(problem, retimed(problem, near.policy, end), piece, grade)


def downhill(problem: Problem, start: Policy, piece: int, grade: int, known: Sequence[Rough]) -> Rough | None:
    """The rough optimum, with its end moved on from phase to phase for as long as it presses that way."""
    best, tried = rough_optimum(problem, start, piece, grade), {start[-1].phase}
    while best and (end := _onward(problem, best.policy[-1])) and problem.phase_at(end) not in tried:
        better = (one for one in known if (one.piece, one.grade) == (piece, grade) and one.merit < best.merit)
        if any(alike(problem, best.path.state[-1], one.path.state[-1], SAME_ROUGH) for one in better):
            break
        tried.add(problem.phase_at(end))
        other = ending_at(problem, best.path, end, piece, grade, known)
        if other is None or other.merit > best.merit + _NOISE * best.path.cost_scale:
            break
        best = other
    return best


def _onward(problem: Problem, last: Arc) -> float | None:
    """An end just inside the next phase that has any choice, on the side that `last` presses against."""
    first, final = problem.phase_at(problem.earliest), problem.phase_at(problem.latest)
    if last.end >= problem.phases[last.phase].end * (1 - _UNSAFE_BREACH):
        phases = range(last.phase + 1, final + 1)
    else:
        phases = range(last.phase - 1, first - 1, -1)[
            : None if last.length < _UNSAFE_BREACH * last.end else 0
        ]
    working = (p for p in phases if len(control_set(problem.phases[p]).vertices) > 1 or p in (first, final))
    return next((inside(problem, phase, last.end) for phase in working), None)


def inside(problem: Problem, phase: int, near: float) -> float:
    """A final time in `phase` that is allowed, close to `near` but not on the edge."""
    opens = max(problem.start_of(phase), problem.earliest)
    closes = min(problem.phases[phase].end, problem.latest)
    margin = min((closes - opens) / 2, _JUST_INSIDE * near)
    return min(max(near, opens + margin), closes - margin)


def _stepwise(problem: Problem, policy: Policy, intervals: int) -> Policy:
    """One arc of free, stepwise controls for each phase, with the short arcs of `policy` kept in sight."""
    arcs, end = [], policy[-1].end
    fewest = min(_FEWEST_STEPS + 1, _STEPS_TO_SPREAD // len(policy))
    for phase, group in groupby((arc for arc in policy if arc.length > 0), lambda arc: arc.phase):
        own, admissible = list(group), control_set(problem.phases[phase])
        start, stop = own[0].start, own[-1].end
        if fewest < _FEWEST_STEPS:
            fewest_here = _FEWEST_STEPS + bool(problem.path_limits) if len(admissible.vertices) > 1 else 1
            spans = [(start, stop)]
        else:
            fewest_here, spans = fewest, [(arc.start, arc.end) for arc in own]
        counts = [max(fewest_here, round(intervals * (b - a) / end)) for a, b in spans]
        edges = np.unique(
            np.concatenate([np.linspace(*span, n + 1) for span, n in zip(spans, counts, strict=True)])
        )
        knots = (edges - start) / (stop - start)
        shape = Arc(phase, start, stop, admissible.whole, knots, np.empty(0))
        arcs.append(fitted_arc(problem, shape, knots, 0, partial(control_at, policy)))
    return tuple(arcs)
