"""Where a collocation imposes the path limits.

They hold at the knots. On a boundary arc the limit's steering derivative vanishes instead, and the limit
itself is imposed once, at the end of the run, since any more conditions would repeat each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....basics.kernel import Array, Indices, Mask
from ..control_set import Face, control_set
from ..equations import DOT, equations
from ..paths.integration import Path
from ..paths.pins import Pin
from ..paths.trace import Margins
from ..policy import Policy
from ..problem import Limit, Problem

_APPROACHING = 0.1
"""The share of a free arc, next to a boundary arc, that is left to an `Approach`."""


@dataclass(frozen=True)
class Approach:
    """Next to a boundary arc, a free control must not steer through the limit before the nearest knot."""

    knot: int
    leaving: bool
    """Whether the arc off the limit follows the knot."""
    limit: Limit


@dataclass(frozen=True, eq=False)
class Contact:
    """A free arc against one path limit, with an entry for each of its nodes."""

    arc: int
    limit: int
    fractions: Array
    pressed: Mask
    room: Array


def path_conditions(problem: Problem, policy: Policy, path: Path) -> tuple[list[Pin], list[Approach]]:
    """`path` has the arcs of `policy`, though perhaps not its knots."""
    pins, approaches = list[Pin](), list[Approach]()
    if not problem.path_limits:
        return pins, approaches
    margins, counts = Margins(path), [len(arc.coefficients) for arc in policy]
    ends = (np.cumsum(counts) - 1).tolist()
    for index, limit in enumerate(problem.path_limits):
        held = [index in arc.held for arc in policy]
        still = margins.still[:, index]
        linked = np.repeat(still | held, counts)
        knots, tied = _run_ends(linked, np.ones(sum(counts), bool)), np.logical_and.accumulate(linked)
        if any(_implies(other, limit) for other in problem.limits):
            knots = [knot for knot in knots if knot != ends[-1]]
        sides = np.repeat(held * margins.side[[rows.start for rows in path.arc_rows], index], counts)
        for before, knot in pairwise([-1, *knots]):
            pins.append(
                Pin(
                    knot,
                    limit,
                    "path",
                    index,
                    float(np.sign(sides[before + 1 : knot + 1][~tied[before + 1 : knot + 1]].sum())),
                )
            )
        orders = [equations(problem.phases[arc.phase].system).order(limit.quantity) for arc in policy]
        second = np.repeat(np.equal(orders, 2) & held, counts)
        pins += (
            Pin(knot, Limit(limit.quantity + DOT, 0, 0), "tangent", index)
            for knot in _run_ends(second, second)
        )
        for first in range(len(policy) - 1):
            leaving, free = held[first], first + held[first]
            if (
                held[first] != held[first + 1]
                and policy[first].place == policy[first + 1].place
                and policy[free].order
            ):
                side = margins.side[path.arc_rows[first].stop - 1, index]
                rising = (side > 0) == (orders[first] == 1 and not leaving)
                name = limit.quantity + DOT * orders[first]
                approaches.append(
                    Approach(ends[first], leaving, Limit(name, 0) if rising else Limit(name, at_most=0))
                )
    return pins, approaches


def guarded(
    problem: Problem, policy: Policy, fractions: Array, owner: Indices
) -> Iterator[tuple[int, int, Mask]]:
    """Each free arc and limit that it could be steered through, with the nodes at which that is barred."""
    for index, arc in enumerate(policy):
        for which, limit in enumerate(problem.path_limits if arc.order else ()):
            if which not in arc.held and equations(problem.phases[arc.phase].system).order(limit.quantity):
                before, after = (
                    any(which in a.held for a in policy[at : at + 1]) for at in (index - 1, index + 1)
                )
                clear = (fractions > _APPROACHING * before) & (fractions < 1 - _APPROACHING * after)
                yield index, which, clear & (owner[:, None] == index)


def corners_passed(problem: Problem, policy: Policy) -> Iterator[tuple[int, Face]]:
    """Each boundary arc whose control runs through a vertex into the next one, and that vertex."""
    for index, (arc, after) in enumerate(pairwise(policy)):
        admissible, face = control_set(problem.phases[arc.phase]), arc.face | after.face
        if arc.held and (arc.held, arc.place) == (after.held, after.place) and admissible.is_vertex(face):
            ends = np.array([arc.coefficients[-1, -1], after.coefficients[0, 0]])
            if (np.abs(ends - admissible.corners(face)) < _APPROACHING * admissible.scale).all():
                yield index, face


def _run_ends(linked: Mask, among: Mask) -> list[int]:
    """The knots that no linked segment follows, unless linked ones tie them to the initial state."""
    ends = among & ~np.append(linked[1:], False) & ~np.logical_and.accumulate(linked)
    return [int(knot) for knot in np.flatnonzero(ends)]


def _implies(first: Limit, second: Limit) -> bool:
    return (
        first.quantity == second.quantity
        and second.at_least <= first.at_least <= first.at_most <= second.at_most
    )
