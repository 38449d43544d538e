"""A control over time: arcs, each on one face of the admissible set and polynomial between its knots."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...basics.kernel import Array, Indices
from .control_set import Face, control_set
from .problem import Problem

ORDER = 3
"""Degree of a free control. It stays well below that of the states, or singular arcs would ring."""

WHOLE = np.array([0.0, 1.0])
SAME_KNOT = 1e-12
_UNUSED = 1e-6


def bernstein(order: int, fractions: Array) -> Array:
    """The basis in which a polynomial is admissible wherever all its coefficients are."""
    powers, s = np.arange(order + 1), fractions[..., None]
    return np.asarray([math.comb(order, k) for k in powers] * s**powers * (1 - s) ** (order - powers))


@cache
def _interpolation(order: int) -> tuple[Array, Array]:
    points = (1 - np.cos(np.pi * (np.arange(order + 1) + 0.5) / (order + 1))) / 2
    return points, np.linalg.inv(bernstein(order, points)).astype(float)


@dataclass(frozen=True, eq=False)
class Arc:
    phase: int
    start: float
    end: float
    face: Face
    knots: Array
    """Ends of the segments, as fractions of the arc."""
    coefficients: Array
    """Bernstein coefficients by segment, power and control."""
    piece: int = 0
    """How many of the problem's changes have come."""
    active: tuple[int, ...] = ()
    """The path limits along which it was last seen to run. That only keeps it apart from its neighbours."""

    @property
    def place(self) -> tuple[int, int]:
        return self.phase, self.piece

    @property
    def edges(self) -> Array:
        """The knots as times."""
        return np.append(self.start + self.length * self.knots[:-1], self.end)

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def order(self) -> int:
        return int(self.coefficients.shape[1]) - 1

    def on_segments(self, segments: Indices, fractions: Array) -> Array:
        """The control at `fractions` of the arc, each row of which lies in one of `segments`."""
        if self.order == 0:
            return np.repeat(self.coefficients[segments], fractions.shape[1], axis=1)
        left, right = self.knots[segments, None], self.knots[segments + 1, None]
        return bernstein(self.order, (fractions - left) / (right - left)) @ self.coefficients[segments]

    def at(self, times: Array) -> Array:
        fractions = np.clip((times - self.start) / (self.length or 1.0), 0, 1)
        segments = np.clip(np.searchsorted(self.knots, fractions) - 1, 0, len(self.knots) - 2)
        return self.on_segments(segments, fractions[:, None])[:, 0]


OpenLoop = tuple[Arc, ...]
Control = Callable[[Array], Array]


def interpolated(edges: Array, order: int, control: Control) -> Array:
    """Bernstein coefficients of `control` between each two of `edges`."""
    points, inverse = _interpolation(order)
    times = edges[:-1, None] + np.diff(edges)[:, None] * points
    return np.asarray(inverse @ control(times.ravel()).reshape(*times.shape, -1))


def fitted_arc(problem: Problem, shape: Arc, knots: Array, order: int, control: Control) -> Arc:
    """An arc with the place and face of `shape`, close to `control`."""
    admissible = control_set(problem.phases[shape.phase])
    corners = admissible.corners(shape.face)
    if len(corners) == 1:
        return replace(shape, knots=knots, coefficients=np.tile(corners, (len(knots) - 1, 1, 1)))
    coefficients = interpolated(shape.start + shape.length * knots, order, control)
    coefficients = np.clip(coefficients, corners.min(axis=0), corners.max(axis=0))
    return replace(shape, knots=knots, coefficients=admissible.clip(coefficients))


def constant_arc(problem: Problem, phase: int, start: float, end: float, control: Array) -> Arc:
    face = control_set(problem.phases[phase]).face_of(control)
    return Arc(phase, start, end, face, WHOLE, control[None, None, :])


def stepwise(problem: Problem, steps: Iterable[tuple[float, Callable[[int], Array]]]) -> OpenLoop:
    """A policy from pairs of an end time and the control, by phase, that holds until then."""
    arcs, now = [], 0.0
    for end, control in steps:
        while now < end:
            phase = problem.phase_after(now)
            until = min(end, problem.phases[phase].end)
            arcs.append(constant_arc(problem, phase, now, until, control(phase)))
            now = until
    return tuple(arcs) or (constant_arc(problem, 0, 0.0, 0.0, control_set(problem.phases[0]).rest),)


def minimum_effort(problem: Problem) -> OpenLoop:
    """The least effort, for the least time: with no earliest time, ending at once."""
    return stepwise(problem, [(problem.earliest, lambda phase: control_set(problem.phases[phase]).rest)])


def part_of(arc: Arc, start: float, end: float) -> Arc:
    """The very same control, from `start` to `end`."""
    inner = (arc.edges[1:-1] - start) / (end - start or 1.0)
    knots = np.concatenate([[0.0], inner[(inner > SAME_KNOT) & (inner < 1 - SAME_KNOT)], [1.0]])
    coefficients = interpolated(start + (end - start) * knots, arc.order, arc.at)
    return replace(arc, start=start, end=end, knots=knots, coefficients=coefficients)


def with_knots(problem: Problem, arc: Arc, fractions: Array) -> Arc:
    extra = fractions[np.abs(fractions[:, None] - arc.knots).min(axis=1) > SAME_KNOT]
    return fitted_arc(problem, arc, np.union1d(arc.knots, extra), arc.order, arc.at) if len(extra) else arc


def control_at(open_loop: OpenLoop, times: Array) -> Array:
    owner = np.minimum(np.searchsorted([arc.end for arc in open_loop], times), len(open_loop) - 1)
    controls = np.empty((len(times), open_loop[0].coefficients.shape[2]))
    for index in np.unique(owner):
        controls[owner == index] = open_loop[index].at(times[owner == index])
    return controls


def used_share(problem: Problem, open_loop: OpenLoop) -> float:
    """How far the controls rise, as a share of their range. A generous bound must not set their scale."""
    sets = (control_set(problem.phases[arc.phase]) for arc in open_loop)
    pairs = zip(open_loop, sets, strict=True)
    shares = ((np.abs(arc.coefficients - own.rest) / own.scale).max() for arc, own in pairs)
    most = float(max(shares))
    return most if most > _UNUSED else 1.0
