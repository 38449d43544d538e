"""An open-loop control u(t), stored as a sequence of arcs.

Each arc stays on one face of the admissible set, and is a polynomial in Bernstein form between its knots.
Such a polynomial lies in the convex hull of its coefficients, so admissible coefficients give a control that
is admissible at all times. See Farouki, "The Bernstein polynomial basis: a centennial retrospective".
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...basics.kernel import Array, Indices
from .control_set import Face, control_set
from .problem import Problem

ORDER = 3
"""The degree of a free control. It stays well below that of the states, or singular arcs would oscillate."""

WHOLE = np.array([0.0, 1.0])
"""The knots of an arc that has a single segment."""
SAME_KNOT = 1e-12
_UNUSED = 1e-6


def bernstein(order: int, fractions: Array) -> Array:
    """Return the Bernstein basis of degree `order` at `fractions` of [0, 1], along a new last axis."""
    powers, s = np.arange(order + 1), fractions[..., None]
    return np.asarray([math.comb(order, k) for k in powers] * s**powers * (1 - s) ** (order - powers))


@cache
def _interpolation(order: int) -> tuple[Array, Array]:
    """Return Chebyshev points on [0, 1], and the matrix from values there to Bernstein coefficients."""
    points = (1 - np.cos(np.pi * (np.arange(order + 1) + 0.5) / (order + 1))) / 2
    return points, np.linalg.inv(bernstein(order, points)).astype(float)


@dataclass(frozen=True, eq=False)
class Arc:
    """An interval of time within one phase and piece, on which the control stays on one face."""

    phase: int
    start: float
    end: float
    face: Face
    knots: Array
    """Ends of the segments, as fractions of the arc."""
    coefficients: Array
    """Bernstein coefficients, of shape (segments, degree + 1, controls)."""
    piece: int = 0
    """How many of the problem's changes have come."""
    active: tuple[int, ...] = ()
    """The indices of the path limits that were last seen active on it. They impose nothing, and only keep the
    arc from being merged with its neighbours.
    """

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
        """Return the control at `times`, with shape (times, controls)."""
        fractions = np.clip((times - self.start) / (self.length or 1.0), 0, 1)
        segments = np.clip(np.searchsorted(self.knots, fractions) - 1, 0, len(self.knots) - 2)
        return self.on_segments(segments, fractions[:, None])[:, 0]


OpenLoop = tuple[Arc, ...]
"""An open-loop control: arcs that follow each other from time 0 to the final time."""
Control = Callable[[Array], Array]


def interpolated(edges: Array, order: int, control: Control) -> Array:
    """Return the Bernstein coefficients that interpolate `control` between each two of `edges`."""
    points, inverse = _interpolation(order)
    times = edges[:-1, None] + np.diff(edges)[:, None] * points
    return np.asarray(inverse @ control(times.ravel()).reshape(*times.shape, -1))


def fitted_arc(problem: Problem, shape: Arc, knots: Array, order: int, control: Control) -> Arc:
    """Return an arc with the times and face of `shape`, on these `knots`, that approximates `control`."""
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
    """Build a piecewise constant control from pairs of an end time and the value, by phase, until then."""
    arcs, now = [], 0.0
    for end, control in steps:
        while now < end:
            phase = problem.phase_after(now)
            until = min(end, problem.phases[phase].end)
            arcs.append(constant_arc(problem, phase, now, until, control(phase)))
            now = until
    return tuple(arcs) or (constant_arc(problem, 0, 0.0, 0.0, control_set(problem.phases[0]).rest),)


def minimum_effort(problem: Problem) -> OpenLoop:
    """Return the control that rests until the earliest final time. If that is 0, it ends at once."""
    return stepwise(problem, [(problem.earliest, lambda phase: control_set(problem.phases[phase]).rest)])


def part_of(arc: Arc, start: float, end: float) -> Arc:
    """Restrict `arc` to the interval from `start` to `end`, without changing its control."""
    inner = (arc.edges[1:-1] - start) / (end - start or 1.0)
    knots = np.concatenate([[0.0], inner[(inner > SAME_KNOT) & (inner < 1 - SAME_KNOT)], [1.0]])
    coefficients = interpolated(start + (end - start) * knots, arc.order, arc.at)
    return replace(arc, start=start, end=end, knots=knots, coefficients=coefficients)


def with_knots(problem: Problem, arc: Arc, fractions: Array) -> Arc:
    """Add knots at `fractions` of the arc, without changing its control."""
    extra = fractions[np.abs(fractions[:, None] - arc.knots).min(axis=1) > SAME_KNOT]
    return fitted_arc(problem, arc, np.union1d(arc.knots, extra), arc.order, arc.at) if len(extra) else arc


def control_at(open_loop: OpenLoop, times: Array) -> Array:
    owner = np.minimum(np.searchsorted([arc.end for arc in open_loop], times), len(open_loop) - 1)
    controls = np.empty((len(times), open_loop[0].coefficients.shape[2]))
    for index in np.unique(owner):
        controls[owner == index] = open_loop[index].at(times[owner == index])
    return controls


def used_share(problem: Problem, open_loop: OpenLoop) -> float:
    """Return the share of their range that the controls use. A loose bound must not set their scale."""
    sets = (control_set(problem.phases[arc.phase]) for arc in open_loop)
    pairs = zip(open_loop, sets, strict=True)
    shares = ((np.abs(arc.coefficients - own.rest) / own.scale).max() for arc, own in pairs)
    most = float(max(shares))
    return most if most > _UNUSED else 1.0
