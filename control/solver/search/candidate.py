"""An examined policy, and how it compares with others."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..certificate.certificate import Examination
from ..certificate.trouble import trouble
from ..paths.pins import Multipliers, due
from ..policy import Policy
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.programme import Point
from .arcs import differ
from .reordering import lateness

SAME_COST, CLEAR_SAVING = 2e-9, 1e-6
"""As shares of the cost: a difference that is none, and one that outweighs a certificate."""
CLEAR_GAIN = 0.3
"""The share of a fault that a repair which has helped leaves."""
_SAME_FAULT = 1e-4
"""A repair that changes a fault by this share, on the same arcs, has only led back."""
_SPARE = 3
"""Repairs may save this many times what H could gain."""
_PRICE = 10
"""Of a squared breach, as a multiple of the cost."""
_SMALL = 40
"""Up to this many segments, a further solve costs little time."""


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
    def cost_error(self) -> float:
        """The collocation's, as a share of the cost."""
        return self.found.values.get("cost", 0.0)

    @property
    def feasible(self) -> bool:
        return not {"admissible", "path_limits"} & {*self.found.certificate.failures}

    @cached_property
    def fault(self) -> float:
        """The worst violation, as a multiple of what a solver should leave."""
        checks = self.found.certificate.checks
        ratios = [check.value / check.tolerance for check in checks]
        return float(np.nan_to_num(np.max([trouble(self.found).max(), *ratios]), nan=np.inf))

    @property
    def settled(self) -> bool:
        return self.fault <= 1

    @property
    def hope(self) -> float:
        """The least that repairs are likely to make it cost: by what H could gain, with some to spare."""
        found = self.found
        return self.cost - _SPARE * found.loss - (self.breach + self.cost_error) * self.scale

    @property
    def merit(self) -> float:
        return self.cost + _PRICE * self.breach**2 * self.scale

    @property
    def small(self) -> bool:
        return len(self.found.path.segment_ends) <= _SMALL

    def improves_on(self, other: "Candidate") -> bool:
        if (
            math.isclose(self.fault, other.fault, rel_tol=_SAME_FAULT)
            and self.found.certificate.failures == other.found.certificate.failures
            and not differ(self.found.policy, other.found.policy)
        ):
            return False
        nearer = not other.feasible and self.breach < CLEAR_GAIN * other.breach
        return nearer or self.fault < other.fault or self.merit < other.merit + CLEAR_SAVING * other.scale

    def no_dearer_than(self, other: "Candidate", slack: float = SAME_COST) -> bool:
        """A breach buys a saving, so the costs are told apart only as far as the other's breach allows."""
        return self.cost <= other.cost + (slack + other.breach) * other.scale


def as_it_stands(problem: Problem, policy: Policy, earlier: Multipliers | None = None) -> Candidate:
    """The final limits keep their `earlier` multipliers, which may be all that forbids going on."""
    known = dict(zip(earlier.pins, earlier.values.tolist(), strict=True)) if earlier else {}
    pins = tuple(pin for pin in due(problem, policy) if pin.role == "end" and known)
    values = [
        sum(v for old, v in known.items() if (old.role, old.limit) == ("end", pin.limit)) for pin in pins
    ]
    return Candidate(Examination(problem, policy, Multipliers(pins, np.array(values))))


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """By cost; among equals the earliest, then the simplest."""
    if len(candidates) < 2:
        return candidates

    def worth(candidate: Candidate) -> float:
        return candidate.cost + CLEAR_SAVING * candidate.scale * (not candidate.found.certificate.passed)

    least = min(map(worth, candidates))

    def rank(candidate: Candidate) -> tuple[float, ...]:
        found = candidate.found
        if worth(candidate) > least + SAME_COST * candidate.scale:
            return 1, worth(candidate)
        end, late = (float(f"{x:.5g}") for x in (found.policy[-1].end, lateness(found.problem, found.policy)))
        return 0, end, late, len(found.policy)

    return sorted(candidates, key=rank)
