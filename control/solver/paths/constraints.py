"""The point constraints of an open-loop control, and the Lagrange multipliers of all constraints."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ....basics.kernel import Array
from ..open_loop import ORDER, OpenLoop
from ..problem import Limit, Problem

DENSITY_ORDER = ORDER - 1
"""The degree of a path multiplier's density. Its integral then has the degree of a free control."""


@dataclass(frozen=True)
class PointConstraint:
    """A limit that holds at a single time: the end of a phase, the final time, a change or a knot."""

    knot: int
    """The segment, counted over the whole control, at whose end the limit holds."""
    limit: Limit
    role: Literal["phase", "end", "change", "path"]
    path_limit: int = -1


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Lagrange multipliers, which are positive at an upper bound and negative at a lower."""

    constraints: tuple[PointConstraint, ...] = ()
    values: Array = field(default_factory=lambda: np.empty(0))
    densities: Mapping[int, Array] = field(default_factory=dict)
    """By arc, the path constraints' densities in Bernstein form, of shape (segments, degree + 1, path
    limits).
    """


def piece_levels(problem: Problem, piece: int) -> tuple[float, float]:
    """Return the levels of the changes' quantity between which a path ends in `piece`."""
    starts = [-math.inf, *(c.level + c.margin * (abs(c.level) or 1.0) for c in problem.changes)]
    ends = [*(c.level - c.margin * (abs(c.level) or 1.0) for c in problem.changes), math.inf]
    return starts[piece], ends[piece]


def point_constraints(problem: Problem, open_loop: OpenLoop) -> tuple[PointConstraint, ...]:
    """List the constraints that hold where a phase, a piece or the whole problem ends."""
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
