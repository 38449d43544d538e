"""The conditions that hold at single moments of a policy, and the multipliers of all conditions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ....basics.kernel import Array
from ..open_loop import ORDER, OpenLoop
from ..problem import Limit, Problem

DENSITY_ORDER = ORDER - 1
"""The degree of a path limit's multiplier. Its integral, the price, then matches a free control."""


@dataclass(frozen=True)
class PointConstraint:
    knot: int
    """The segment, counted over the whole policy, at whose end the limit holds."""
    limit: Limit
    role: Literal["phase", "end", "change", "path"]
    path_limit: int = -1


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Positive at an upper bound, negative at a lower."""

    constraints: tuple[PointConstraint, ...] = ()
    values: Array = field(default_factory=lambda: np.empty(0))
    densities: Mapping[int, Array] = field(default_factory=dict)
    """By arc, the path limits' measures between its knots, by segment, Bernstein power and limit."""


def piece_levels(problem: Problem, piece: int) -> tuple[float, float]:
    """The levels between which a path that ends in `piece` does so."""
    starts = [-math.inf, *(c.level + c.margin * (abs(c.level) or 1.0) for c in problem.changes)]
    ends = [*(c.level - c.margin * (abs(c.level) or 1.0) for c in problem.changes), math.inf]
    return starts[piece], ends[piece]


def point_constraints(problem: Problem, open_loop: OpenLoop) -> tuple[PointConstraint, ...]:
    """What must hold where a phase, a piece or the whole problem ends."""
    constraints, knot = list[PointConstraint](), -1
    for arc, after in zip(open_loop, [*open_loop[1:], None], strict=True):
        knot += len(arc.coefficients)
        if after is None or after.phase != arc.phase:
            constraints += (PointConstraint(knot, own, "phase") for own in problem.phases[arc.phase].limits)
        if after is None:
            constraints += (PointConstraint(knot, limit, "end") for limit in problem.limits)
        if arc.piece < len(problem.changes) and (after is None or after.piece != arc.piece):
            low, high = piece_levels(problem, arc.piece + 1)[0], piece_levels(problem, arc.piece)[1]
            bounds = (low, low) if after else (-math.inf, high)
            constraints.append(PointConstraint(knot, Limit(problem.changes[0].quantity, *bounds), "change"))
    return tuple(constraints)
