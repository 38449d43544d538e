"""From a guess at the arcs to a certified optimum: solve with the arcs' ends free, examine, mend, repeat."""

from dataclasses import dataclass, replace

from ..certificate.certificate import ACCURACY_CHECKS, CHECKS, Examination, no_multipliers
from ..integration import IntegrationError, integrate
from ..policy import Arc, Policy, stepwise
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.nlp import Point
from .arcs import joined, meshed, tidied
from .reordering import bang_bang, front_loaded
from .repairs import repairs, trouble

DEGREE = 7
"""Odd, because Radau steps of odd degree never overshoot a decay, which an optimiser would exploit."""

_ROUNDS = 14


@dataclass(frozen=True, eq=False)
class Candidate:
    found: Examination
    collocation: Collocation | None = None
    """None for a policy that leaves nothing to solve."""
    point: Point | None = None

    @property
    def cost(self) -> float:
        return self.found.path.cost

    @property
    def feasible(self) -> bool:
        return self.found.values["admissible"] <= CHECKS["admissible"][0]

    @property
    def fault(self) -> float:
        """The worst violation, as a multiple of what a solver should leave."""
        ratios = (check.value / check.tolerance for check in self.found.certificate.checks)
        return max(float(trouble(self.found).max()), *ratios)

    @property
    def settled(self) -> bool:
        return self.found.certificate.passed and self.fault <= 1

    def no_dearer_than(self, other: "Candidate", slack: float = 1e-9) -> bool:
        return self.cost <= other.cost + slack * other.found.path.cost_scale


def as_it_stands(problem: Problem, policy: Policy) -> Candidate:
    return Candidate(Examination(problem, policy, no_multipliers(problem, policy[-1].phase)))


def refine(problem: Problem, policy: Policy, rounds: int = _ROUNDS) -> Candidate | None:
    """The local optimum near `policy`, or the nearest to one that could be reached."""
    best = _settle(problem, policy)
    if best is None and any(arc.order for arc in policy):
        best = _settle(problem, bang_bang(problem, policy))
    return None if best is None else mend(problem, best, rounds)


def mend(problem: Problem, best: Candidate, rounds: int = _ROUNDS) -> Candidate:
    for _ in range(rounds):
        if best.settled:
            break
        trials = []
        for proposal in repairs(best.found):
            trial = _settle(problem, proposal, barrier=1e-10)
            if trial and trial.feasible and (trial.no_dearer_than(best, 1e-8) or not best.feasible):
                trials.append(trial)
                same_arcs = len(trial.found.policy) <= len(best.found.policy)
                if trial.settled or (same_arcs and trial.fault < 0.3 * best.fault):
                    break
        gains = [t for t in trials if t.fault < 0.9 * best.fault or not best.no_dearer_than(t, 1e-10)]
        if not gains:
            break
        best = gains[-1] if gains[-1].settled else min(gains, key=lambda trial: trial.cost)
    return _simplest(problem, best)


def _simplest(problem: Problem, best: Candidate) -> Candidate:
    """Without slivers of arcs, and with its work as early as possible, where that does as well."""
    policy = best.found.policy
    if len(shorter := joined(problem, list(policy), 1e-4)) < len(policy):
        best = _if_as_good(problem, shorter, best)
    for reorder in (front_loaded, bang_bang) if best.found.tied else ():
        policy = best.found.policy
        earlier = reorder(problem, policy)
        if [(arc.phase, arc.face) for arc in earlier] != [(arc.phase, arc.face) for arc in policy]:
            best = _if_as_good(problem, earlier, best)
    *work, last = best.found.policy
    if best.found.tied and _is_rest(problem, last) and last.start < problem.earliest < last.end:
        found = best.found
        sooner = Examination(
            problem, (*work, replace(last, end=problem.earliest)), found.multipliers, found.claims
        )
        best = replace(best, found=sooner) if sooner.certificate.passed else best
    return best


def _is_rest(problem: Problem, arc: Arc) -> bool:
    return bool((arc.coefficients == problem.phases[arc.phase].lower).all())


def put_off(problem: Problem, best: Candidate) -> Candidate | None:
    """The optimum in which the rest at the end of `best` comes first instead, if that is no mere tie."""
    *work, last = best.found.policy
    if not (work and _is_rest(problem, last)):
        return None
    before = [arc for arc in work if arc.phase < last.phase]
    start = problem.start_of(last.phase)
    moved = [replace(a, start=a.start + last.length, end=a.end + last.length) for a in work[len(before) :]]
    if not moved:
        return None
    moved[-1] = replace(moved[-1], end=last.end)
    policy = joined(problem, [*before, replace(last, start=start, end=start + last.length), *moved])
    if not integrate(problem, policy).cost < best.cost - 5e-9 * best.found.path.cost_scale:
        return None
    later = refine(problem, policy)
    return later if later and later.feasible else None


def _if_as_good(problem: Problem, policy: Policy, best: Candidate) -> Candidate:
    trial = _settle(problem, policy)
    return trial if trial and trial.settled and trial.no_dearer_than(best, 2e-9) else best


def _settle(problem: Problem, policy: Policy, barrier: float = 1e-7) -> Candidate | None:
    """Solve on these arcs, until none vanishes and the mesh is fine enough."""
    latest, stride = None, 34
    try:
        for attempt in range(10):
            if policy[-1].end == 0 and problem.earliest == 0:
                return as_it_stands(problem, stepwise(problem, []))
            path = integrate(problem, policy, no_multipliers(problem, policy[-1].phase))
            policy = meshed(problem, policy, path, stride)
            collocation = Collocation(problem, policy, path, DEGREE, break_ties=False)
            point = collocation.solve(problem, barrier)
            if not point.converged:
                point = collocation.solve(problem, 1e-4)
            span = policy[-1].end
            solved, claims = collocation.read(problem, point)
            if solved[-1].end < 1e-6 * span and problem.earliest == 0:
                return as_it_stands(problem, stepwise(problem, []))
            policy = tidied(problem, solved)
            regrouped = [arc.face for arc in policy] != [arc.face for arc in solved]
            if regrouped or (attempt < 5 and [arc.end for arc in policy] != [arc.end for arc in solved]):
                continue
            if not point.converged:
                break
            latest = Candidate(Examination(problem, solved, claims.multipliers, claims), collocation, point)
            if (
                all(latest.found.values[name] <= 0.2 * CHECKS[name][0] for name in ACCURACY_CHECKS)
                or stride < 3
            ):
                break
            if abs(solved[-1].end / span - 1) < 0.2:
                stride //= 2
    except IntegrationError:
        pass
    return latest
