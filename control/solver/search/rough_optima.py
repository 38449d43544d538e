"""Where the optima roughly lie: coarse solves from spread starts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....basics.kernel import Array
from ..certificate.certificate import overstep
from ..control_set import control_set
from ..integration import IntegrationError, Path, integrate
from ..policy import Policy, control_at, fitted_arc, stepwise
from ..problem import Limit, Problem
from ..transcription.collocation import Collocation, limit_scale
from .arcs import unstructured
from .refinement import Candidate
from .screening import Screen

INTERVALS = 16
STARTS = 4


@dataclass(frozen=True, eq=False)
class Rough:
    policy: Policy
    cost: float
    scale: float
    state: Array
    overstep: float

    def beats(self, candidate: Candidate) -> bool:
        """A local optimum that costs more than an admissible policy is not the answer, certified or not."""
        doubt = 1e-7 + 30 * self.overstep
        return self.overstep < 1e-3 and self.cost < candidate.cost - doubt * max(
            self.scale, candidate.found.path.cost_scale
        )


def resting(problem: Problem) -> Policy:
    """The least effort, for the least time: with no earliest time, ending at once."""
    return stepwise(problem, [(problem.earliest, lambda phase: control_set(problem.phases[phase]).lower)])


def alike(problem: Problem, first: Array, second: Array, share: float) -> bool:
    """Whether two final states have moved about as far from the initial one."""
    moved = np.maximum(np.abs(first - problem.initial), np.abs(second - problem.initial))
    return bool((np.abs(first - second) <= share * moved + 1e-9 * np.abs(first)).all())


def rough_optima(problem: Problem, hints: tuple[Policy, ...], rest: Candidate) -> list[Rough]:
    roughs = [rough for hint in hints if hint[-1].end > 0 and (rough := coarse(problem, hint, INTERVALS))]
    seen, tried = [rest.found.path.state[-1]] if rest.settled else [], 0
    for start in Screen(problem).starts():
        known = [*seen, *(rough.state for rough in roughs)]
        if tried == STARTS or start.end == 0 or any(alike(problem, start.state, s, 0.3) for s in known):
            continue
        if roughs and start.merit > min(rough.cost for rough in roughs) + 0.5 * max(
            start.outlay, roughs[0].scale
        ):
            continue
        seen.append(start.state)
        tried += 1
        if rough := coarse(problem, start.policy(problem), INTERVALS):
            roughs.append(rough)
    if not any(rough.policy[-1].end > 0 and rough.cost < rest.cost for rough in roughs) or not rest.feasible:
        roughs += filter(None, (coarse(problem, start, INTERVALS) for start in _even_starts(problem, roughs)))
    roughs = [
        other for rough in _distinct(problem, roughs)[:2] for other in _across_phases(problem, rough)
    ] + roughs
    roughs = _distinct(problem, roughs)
    base = roughs[0].policy if roughs else _middling(problem, max(problem.earliest, 0.15 * problem.latest))
    further = _on_the_limits(problem, base) + (_after_waiting(problem, roughs[0]) if roughs else [])
    return _distinct(problem, roughs + further + _at_the_dates(problem, base))


def _on_the_limits(problem: Problem, start: Policy) -> list[Rough]:
    """A limit that is slack at one optimum can hold another, which few policies of the screen come near."""
    found = []
    try:
        slack = slack_limits(problem, integrate(problem, start)) if problem.limits else []
    except IntegrationError:
        return []
    for index in slack:
        limit = problem.limits[index]
        bound = limit.at_most if math.isfinite(limit.at_most) else limit.at_least
        limits = (*problem.limits[:index], Limit(limit.quantity, bound, bound), *problem.limits[index + 1 :])
        found.append(coarse(replace(problem, limits=limits), start, INTERVALS))
    return [rough for rough in found if rough and rough.overstep < 0.02]


def _at_the_dates(problem: Problem, start: Policy) -> list[Rough]:
    """Time before the earliest end is paid for anyway, so an optimum there may differ from a later one."""
    if not 0 < problem.earliest < problem.latest:
        return []
    end = (
        problem.earliest
        if start[-1].end > 1.001 * problem.earliest
        else min(problem.latest, 1.5 * problem.earliest)
    )
    pinned = coarse(replace(problem, earliest=end, latest=end), _stretched(problem, start, end), INTERVALS)
    return [pinned] if pinned else []


def slack_limits(problem: Problem, path: Path) -> list[int]:
    """Which of the problem's limits have room to spare at the end of `path`."""
    values = path.limited[-1][len(path.limited[-1]) - len(problem.limits) :]
    return [
        index
        for index, (limit, value) in enumerate(zip(problem.limits, values, strict=True))
        if 0.02 * limit_scale(limit, value) < min(limit.at_most - value, value - limit.at_least) < math.inf
    ]


def _distinct(problem: Problem, roughs: list[Rough]) -> list[Rough]:
    """Cheapest first, without repeats and without those that have shrunk to nothing."""
    kept: list[Rough] = []
    for rough in sorted(roughs, key=lambda rough: rough.cost):
        end = rough.policy[-1]
        twins = (
            other for other in kept if other.policy[-1].phase == end.phase and _starts_alike(rough, other)
        )
        if end.end > 0 and not any(alike(problem, rough.state, other.state, 0.02) for other in twins):
            kept.append(rough)
    return kept


def _starts_alike(first: Rough, second: Rough) -> bool:
    """Two policies can reach one state, though only one of them waits out the first phase."""
    if len(first.policy) == 1:
        return True
    efforts = [float(rough.policy[0].coefficients.sum(axis=2).mean()) for rough in (first, second)]
    return min(efforts) >= 0.01 * max(efforts)


def _even_starts(problem: Problem, roughs: list[Rough]) -> list[Policy]:
    """Middling effort for a long and a short time, for when the screen's starts have led nowhere."""
    if any(rough.policy[-1].end > problem.earliest for rough in roughs):
        return []
    ends = {max(problem.earliest, share * problem.latest) for share in (0.7, 0.15)}
    return [_middling(problem, end) for end in sorted(ends)]


def coarse(problem: Problem, start: Policy, intervals: int) -> Rough | None:
    """The optimum with stepwise controls that ends in the same phase as `start`, if there is one."""
    try:
        guess = unstructured(problem, start, intervals)
        path = integrate(problem, guess)
        collocation = Collocation(problem, guess, path, 3, break_ties=True)
        point = collocation.solve(problem, 1e-4)
        policy = collocation.read(problem, point)[0]
        if policy[-1].end < 1e-6 * start[-1].end and problem.earliest == 0:
            policy = resting(problem)
        reached = [_rough(problem, policy, integrate(problem, policy))]
    except IntegrationError:
        return None
    if not point.converged:
        # Near a tie IPOPT can wander without end. Where it has been is still a fair start.
        reached = [one for one in (*reached, _rough(problem, guess, path)) if one.overstep < 0.02]
    elif (begun := _rough(problem, guess, path)).overstep < 1e-7 and begun.cost < reached[
        0
    ].cost - 0.01 * begun.scale:
        # IPOPT has left the basin for a worse one.
        reached = [begun]
    return min(reached, key=lambda one: one.cost + 5 * one.overstep * one.scale, default=None)


def _rough(problem: Problem, policy: Policy, path: Path) -> Rough:
    return Rough(policy, path.cost, path.cost_scale, path.state[-1], overstep(problem, path))


def _across_phases(problem: Problem, rough: Rough) -> list[Rough]:
    """The optima that end in neighbouring phases, for as long as they improve or nearly do."""
    optima, home = list[Rough](), rough.policy[-1].phase
    first, last = problem.phase_at(problem.earliest), problem.phase_at(problem.latest)
    for phases in (range(home + 1, last + 1), range(home - 1, first - 1, -1)):
        best, misses = rough, 0
        for phase in phases:
            opens = max(problem.start_of(phase), problem.earliest)
            closes = min(problem.phases[phase].end, problem.latest)
            if len(control_set(problem.phases[phase]).vertices) == 1 and phase != first:
                continue
            end = min((opens + closes) / 2, opens + 0.2 * best.policy[-1].end)
            other = coarse(problem, _stretched(problem, best.policy, end), INTERVALS)
            if other and other.policy[-1].end > 0:
                optima.append(other)
            if other and other.policy[-1].end > 0 and other.cost < best.cost:
                best, misses = other, 0
            elif (misses := misses + 1) == 2:
                break
    return optima


def _after_waiting(problem: Problem, best: Rough) -> list[Rough]:
    """Work begun before a pause and work put off until after it are separate optima."""
    phases = problem.phases[: best.policy[-1].phase]
    pauses = [phase.end for phase in phases[1:] if len(control_set(phase).vertices) == 1]
    starts = [
        _stretched(problem, best.policy, best.policy[-1].end, w)
        for w in pauses[:3]
        if w < best.policy[-1].end
    ]
    found = (coarse(problem, start, INTERVALS) for start in starts)
    return [rough for rough in found if rough and rough.policy[-1].end > 0]


def _stretched(problem: Problem, policy: Policy, end: float, wait: float = 0.0) -> Policy:
    """`policy` in its proportions, from `wait` to `end`."""

    def control(times: Array) -> Array:
        shifted = control_at(policy, (times - wait) * policy[-1].end / (end - wait))
        return np.where(times[:, None] > wait, shifted, problem.phases[0].lower)

    frame = unstructured(problem, _middling(problem, end), INTERVALS)
    return tuple(fitted_arc(problem, arc, arc.knots, 0, control) for arc in frame)


def _middling(problem: Problem, end: float) -> Policy:
    return stepwise(problem, [(end, lambda phase: control_set(problem.phases[phase]).vertices.mean(axis=0))])
