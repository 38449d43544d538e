"""From a guess at the arcs to a certified optimum: solve with the arcs' ends free, examine, mend, repeat."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..certificate.certificate import Examination
from ..certificate.checks import ACCURACY_CHECKS, CHECKS
from ..equations import equations
from ..paths.integration import IntegrationError, integrate
from ..paths.pins import Multipliers
from ..paths.trace import path_overstep
from ..policy import Policy, resting
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.nlp import OBJECTIVE, ROAMING, Point
from .arcs import joined, structure
from .creeping import crept, merit
from .meshing import ACCURATE, finer, meshed
from .reading import held_at, peeled, tidied
from .reordering import bang_bang, front_loaded, is_rest
from .repairs import repairs, trouble

SAME_COST = 2e-9
"""Costs this close, as a share of their size, are equal."""
COLLAPSED = 1e-6
"""A policy that has shrunk to this share of its guess ends at once."""
_ROUNDS, _ATTEMPTS = 14, 10
_FIRST_BARRIER, _REPAIR_BARRIER = 1e-7, 1e-10
_GLANCE = 1e-6
"""The tolerance of an integration that only compares two guesses."""
_STRAYED, _KEPT = 1e-3, 0.3
_FAR_OFF = 30
"""The multiple of a tolerance at which the arcs must be mended before the mesh."""
_CLEAR_GAIN, _SOME_GAIN = 0.3, 0.9
"""The share of a fault that a repair leaves."""
_NEARLY_FEASIBLE = 1e-5
_CLEAR_SAVING, _SLIGHT_SAVING, _ANY_SAVING = 1e-6, 2e-8, 1e-10
"""As shares of the cost."""
_SHORT_ARC, _DWINDLING = 3e-4, 1e-3
"""Lengths of arcs, as shares of the whole."""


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
    def scale(self) -> float:
        return self.found.path.cost_scale

    @property
    def breach(self) -> float:
        return max(self.found.values["admissible"], self.found.values.get("path_limits", 0.0))

    @property
    def feasible(self) -> bool:
        return not {"admissible", "path_limits"} & {*self.found.certificate.failures}

    @cached_property
    def fault(self) -> float:
        """The worst violation, as a multiple of what a solver should leave."""
        ratios = [check.value / check.tolerance for check in self.found.certificate.checks]
        return float(np.nan_to_num(np.max([trouble(self.found).max(), *ratios]), nan=np.inf))

    @property
    def settled(self) -> bool:
        return self.fault <= 1

    def no_dearer_than(self, other: "Candidate", slack: float = SAME_COST) -> bool:
        """A breach buys a saving, so the costs are told apart only as far as the other's breach allows."""
        return self.cost <= other.cost + (slack + other.breach) * other.scale


def as_it_stands(problem: Problem, policy: Policy) -> Candidate:
    return Candidate(Examination(problem, policy, Multipliers()))


def refine(problem: Problem, policy: Policy, thorough: bool = True) -> Candidate | None:
    """The local optimum near `policy`, or the nearest to one that could be reached."""
    readings, best = [policy], None
    if _differ(plainer := bang_bang(problem, policy, keep_last=True), policy):
        linear = all(equations(phase.system).linear for phase in problem.phases)
        readings.insert(not (linear and _no_worse(problem, plainer, policy, _SLIGHT_SAVING)), plainer)
    for reading in readings:
        best = best or _settle(problem, reading, _FIRST_BARRIER)
    return None if best is None else mend(problem, best, thorough)


def mend(problem: Problem, best: Candidate, thorough: bool = True) -> Candidate:
    futile, fallback = set[str](), best
    for _ in range(_ROUNDS if thorough else 1):
        fallback = best if best.settled else fallback
        better = _sharpened(problem, best) if best.settled else _repaired(problem, best, futile)
        if better is None:
            break
        best = better
    best = fallback if fallback.settled and not best.found.certificate.passed else best
    return _simplest(problem, best) if thorough and best.found.certificate.passed else best


def _sharpened(problem: Problem, best: Candidate) -> Candidate | None:
    """Polynomials can mimic a short bang arc well enough to pass, at a slight loss."""
    sharper = peeled(problem, best.found.policy)
    trial = _settle(problem, sharper, _REPAIR_BARRIER) if _differ(sharper, best.found.policy) else None
    return trial if trial and trial.feasible and not best.no_dearer_than(trial, _SLIGHT_SAVING) else None


def _repaired(problem: Problem, best: Candidate, futile: set[str]) -> Candidate | None:
    """The first repair that clearly helps, or else the cheapest that helps at all."""
    gains: list[Candidate] = []
    proposals = [(name, policy, 0.0) for name, policy in repairs(best.found, futile)]
    # A new free arc that gains very little tends to vanish before its control has settled.
    proposals += [(name, policy, _KEPT) for name, policy, _ in proposals if name in ("needle", "blend")]
    for name, proposal, kept in proposals:
        if kept and (gains or best.found.certificate.passed):
            break
        futile.add(name)
        trial = _settle(problem, proposal, _REPAIR_BARRIER, kept)
        if trial is None or trial.breach > max(best.breach, _NEARLY_FEASIBLE):
            continue
        if trial.no_dearer_than(best, CHECKS["cost"][0]) or best.breach > _NEARLY_FEASIBLE:
            cheaper = not best.no_dearer_than(trial, _CLEAR_SAVING)
            if trial.settled or trial.fault < _CLEAR_GAIN * best.fault or cheaper:
                futile.discard(name)
                return trial
            if trial.fault < _SOME_GAIN * best.fault or not best.no_dearer_than(trial, _ANY_SAVING):
                gains.append(trial)
    return min(gains, key=lambda trial: trial.cost, default=None)


def _simplest(problem: Problem, best: Candidate) -> Candidate:
    """Without slivers of arcs, and with its work as early as possible, where that does as well."""
    for reorder in (None, *((front_loaded, bang_bang) if best.found.tied else ())):
        known = best.found.policy
        policy = (
            reorder(problem, known)
            if reorder
            else joined(problem, tidied(problem, known, best.found.path), _SHORT_ARC)
        )
        if _differ(policy, known) and _no_worse(problem, policy, known, _NEARLY_FEASIBLE):
            trial = _settle(problem, policy, _FIRST_BARRIER)
            best = trial if trial and trial.settled and trial.no_dearer_than(best) else best
    found, (*work, last) = best.found, best.found.policy
    if found.tied and is_rest(problem, last) and last.start < problem.earliest < last.end:
        sooner = Examination(
            problem, (*work, replace(last, end=problem.earliest)), found.multipliers, found.claims
        )
        best = replace(best, found=sooner) if sooner.certificate.passed else best
    return best


def _settle(problem: Problem, policy: Policy, barrier: float, kept: float = 0.0) -> Candidate | None:
    """Solve on these arcs, until none vanishes and the mesh is fine enough."""
    latest, path, errors = None, None, [math.inf] * 2
    pressed, has_crept = list[object](), False
    with suppress(IntegrationError):
        for _ in range(_ATTEMPTS):
            if policy[-1].end == 0:
                return as_it_stands(problem, resting(problem))
            shape = [*map(structure, policy)]
            if path is None:
                policy = meshed(path := integrate(problem, policy, Multipliers()))
            collocation = Collocation(problem, policy, path, guards=shape not in pressed)
            point = collocation.solve(problem, barrier, kept)
            span, bar, path = policy[-1].end, merit(path) + _STRAYED * path.cost_scale, None
            if point.converged and point.rows[OBJECTIVE] > bar and not has_crept:
                # IPOPT has leapt to a worse basin.
                policy, has_crept = crept(integrate(problem, policy, tolerance=_GLANCE)).policy, True
                continue
            if not point.converged:
                # IPOPT is slow to finish off an arc that wants to vanish.
                stalled = collocation.read(problem, point)[0]
                shorter = joined(problem, stalled, _DWINDLING)
                if len(shorter) < len(stalled) and _no_worse(problem, shorter, stalled, _DWINDLING):
                    policy = shorter
                    continue
                if not has_crept:
                    policy, has_crept = crept(integrate(problem, policy, tolerance=_GLANCE)).policy, True
                    continue
                point = collocation.solve(problem, ROAMING)
            solved, claims = collocation.read(problem, point)
            policy = tidied(problem, solved) if solved[-1].end > COLLAPSED * span else resting(problem)
            if _differ(policy, solved) or policy[-1].end == 0:
                continue
            if not point.converged:
                break
            if contacts := collocation.contacts(problem, point):
                # If the same arcs come back, the limit is only touched, and a knot now marks the place.
                policy, pressed = held_at(problem, solved, contacts), [*pressed, shape]
                continue
            found = Examination(problem, solved, claims.multipliers, claims)
            latest = Candidate(found, collocation, point)
            errors.append(max(found.values.get(name, 0) / CHECKS[name][0] for name in ACCURACY_CHECKS))
            far_off = (
                latest.breach < _NEARLY_FEASIBLE and found.sign.max() > _FAR_OFF * CHECKS["switching_sign"][0]
            )
            if errors[-1] <= ACCURATE or far_off or not errors[-1] < _SOME_GAIN * errors[-3]:
                break
            policy = tidied(problem, solved, found.path)
            if not _differ(policy, solved):
                policy, path = finer(found), found.path
    return latest


def _no_worse(problem: Problem, first: Policy, second: Policy, slack: float) -> bool:
    """As they stand, in cost and in their breaches."""
    try:
        own, other = (integrate(problem, policy, tolerance=_GLANCE) for policy in (first, second))
    except IntegrationError:
        return False
    breaches = [max(path.overstep, path_overstep(path)) for path in (own, other)]
    return own.cost <= other.cost + slack * other.cost_scale and breaches[0] <= breaches[1] + _DWINDLING


def _differ(first: Policy, second: Policy) -> bool:
    return [*map(structure, first)] != [*map(structure, second)]
