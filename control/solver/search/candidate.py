"""A candidate optimum with its optimality report, and our own heuristic rules for comparing candidates."""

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
"""As shares of the cost: a difference that counts as a tie, and a saving that outweighs a certificate."""
CLEAR_GAIN = 0.3
"""A repair has clearly helped if it leaves no more than this share of a violation."""
_SAME_RESIDUAL = 1e-4
"""A repair that keeps the arcs, and changes the residual by less than this share, has found the same
solution.
"""
_SAFETY = 3
"""Repairs are assumed to save at most this many times the integral of H above its minimum."""
_PENALTY = 10
"""The weight of a squared violation in the merit, as a multiple of the cost."""
_SMALL = 40
"""Up to this many segments, a further solve costs little time."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """An open-loop control with its report, and the NLP solution that it came from."""

    report: OptimalityReport
    collocation: Collocation | None = None
    """None, like `solution`, for a control that has not been optimised."""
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
        """The error of the collocation's cost, as a share of the cost."""
        return self.report.values.get("cost", 0.0)

    @property
    def feasible(self) -> bool:
        return not {"admissible", "path_limits"} & {*self.report.certificate.failures}

    @cached_property
    def residual(self) -> float:
        """The worst residual of any condition, as a multiple of what the search accepts."""
        checks = self.report.certificate.checks
        ratios = [check.value / check.tolerance for check in checks]
        return float(np.nan_to_num(np.max([residuals(self.report).max(), *ratios]), nan=np.inf))

    @property
    def accepted(self) -> bool:
        return self.residual <= 1

    @property
    def lower_bound(self) -> float:
        """An estimated lower bound on the cost after repairs. It is a heuristic, and is not guaranteed."""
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
        """Compare the costs. A violation lowers a cost, so that of `other` widens the tolerance."""
        return self.cost <= other.cost + (slack + other.violation) * other.scale


def unoptimised(problem: Problem, open_loop: OpenLoop, earlier: Multipliers | None = None) -> Candidate:
    """Make a candidate of a control as it is.

    The terminal constraints keep their `earlier` multipliers, which may be the only reason not to go on.
    """
    known = dict(zip(earlier.constraints, earlier.values.tolist(), strict=True)) if earlier else {}
    constraints = tuple(c for c in point_constraints(problem, open_loop) if c.role == "end" and known)
    values = [
        sum(v for old, v in known.items() if (old.role, old.limit) == ("end", c.limit)) for c in constraints
    ]
    return Candidate(OptimalityReport(problem, open_loop, Multipliers(constraints, np.array(values))))


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Sort by cost. Ties go to the earliest end, then the earliest effort, then the fewest arcs."""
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
