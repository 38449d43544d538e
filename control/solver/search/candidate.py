"""An examined policy, and how it compares with others."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..certificate.certificate import OptimalityReport
from ..certificate.residuals import residuals
from ..open_loop import OpenLoop
from ..paths.constraints import Multipliers, point_constraints
from ..problem import Problem
from ..transcription.collocation import Collocation
from ..transcription.nlp import NLPSolution
from .arcs import differ
from .reordering import lateness

SAME_COST, CLEAR_SAVING = 2e-9, 1e-6
"""As shares of the cost: a difference that is none, and one that outweighs a certificate."""
CLEAR_GAIN = 0.3
"""The share of a fault that a repair which has helped leaves."""
_SAME_RESIDUAL = 1e-4
"""A repair that changes a fault by this share, on the same arcs, has only led back."""
_SAFETY = 3
"""Repairs may save this many times what H could gain."""
_PENALTY = 10
"""Of a squared breach, as a multiple of the cost."""
_SMALL = 40
"""Up to this many segments, a further solve costs little time."""


@dataclass(frozen=True, eq=False)
class Candidate:
    report: OptimalityReport
    collocation: Collocation | None = None
    """None for a policy that leaves nothing to solve."""
    solution: NLPSolution | None = None

    @property
    def cost(self) -> float:
        return self.report.path.cost

    @property
    def scale(self) -> float:
        return self.report.path.cost_scale

    @property
    def violation(self) -> float:
        return max(self.report.values["admissible"], self.report.values.get("path_limits", 0.0))

    @property
    def cost_error(self) -> float:
        """The collocation's, as a share of the cost."""
        return self.report.values.get("cost", 0.0)

    @property
    def feasible(self) -> bool:
        return not {"admissible", "path_limits"} & {*self.report.certificate.failures}

    @cached_property
    def residual(self) -> float:
        """The worst violation, as a multiple of what a solver should leave."""
        checks = self.report.certificate.checks
        ratios = [check.value / check.tolerance for check in checks]
        return float(np.nan_to_num(np.max([residuals(self.report).max(), *ratios]), nan=np.inf))

    @property
    def accepted(self) -> bool:
        return self.residual <= 1

    @property
    def lower_bound(self) -> float:
        """The least that repairs are likely to make it cost: by what H could gain, with some to spare."""
        report = self.report
        return self.cost - _SAFETY * report.loss - (self.violation + self.cost_error) * self.scale

    @property
    def merit(self) -> float:
        return self.cost + _PENALTY * self.violation**2 * self.scale

    @property
    def small(self) -> bool:
        return len(self.report.path.segment_ends) <= _SMALL

    def improves_on(self, other: "Candidate") -> bool:
        if (
            math.isclose(self.residual, other.residual, rel_tol=_SAME_RESIDUAL)
            and self.report.certificate.failures == other.report.certificate.failures
            and not differ(self.report.open_loop, other.report.open_loop)
        ):
            return False
        nearer = not other.feasible and self.violation < CLEAR_GAIN * other.violation
        return (
            nearer or self.residual < other.residual or self.merit < other.merit + CLEAR_SAVING * other.scale
        )

    def costs_no_more_than(self, other: "Candidate", slack: float = SAME_COST) -> bool:
        """A breach buys a saving, so the costs are told apart only as far as the other's breach allows."""
        return self.cost <= other.cost + (slack + other.violation) * other.scale


def unoptimised(problem: Problem, open_loop: OpenLoop, earlier: Multipliers | None = None) -> Candidate:
    """The final limits keep their `earlier` multipliers, which may be all that forbids going on."""
    known = dict(zip(earlier.constraints, earlier.values.tolist(), strict=True)) if earlier else {}
    constraints = tuple(c for c in point_constraints(problem, open_loop) if c.role == "end" and known)
    values = [
        sum(v for old, v in known.items() if (old.role, old.limit) == ("end", c.limit)) for c in constraints
    ]
    return Candidate(OptimalityReport(problem, open_loop, Multipliers(constraints, np.array(values))))


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """By cost; among equals the earliest, then the simplest."""
    if len(candidates) < 2:
        return candidates

    def score(candidate: Candidate) -> float:
        return candidate.cost + CLEAR_SAVING * candidate.scale * (not candidate.report.certificate.passed)

    least = min(map(score, candidates))

    def rank(candidate: Candidate) -> tuple[float, ...]:
        report = candidate.report
        if score(candidate) > least + SAME_COST * candidate.scale:
            return 1, score(candidate)
        keys = report.open_loop[-1].end, lateness(report.problem, report.open_loop)
        end, late = (float(f"{x:.5g}") for x in keys)
        return 0, end, late, len(report.open_loop)

    return sorted(candidates, key=rank)
