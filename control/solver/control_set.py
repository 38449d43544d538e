"""The admissible controls of a phase: the polytope that a box and a bound on the controls' sum define.

It lists the vertices and faces, and writes a control as a convex combination of vertices, by the constructive
proof of Carathéodory's theorem.
"""

from functools import cached_property, lru_cache
from itertools import combinations, product

import numpy as np

from ...basics.kernel import Array, Mask
from .problem import Phase

_ON_FACE, _FAR = 1e-12, 1e100

Face = frozenset[int]
"""The active bounds, by index: the lower bounds come first, then the upper bounds, then that on the sum."""


class ControlSet:
    """The set of u with `lower` ≤ u ≤ `upper` and Σu ≤ `total`. The last axis of an array is the control."""

    def __init__(self, lower: tuple[float, ...], upper: tuple[float, ...], total: float) -> None:
        self.lower, self.total, count = np.array(lower, float), total, len(lower)
        room = total - sum(lower)
        self.upper = np.minimum(upper, self.lower + room)
        self.scale = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        self._normals = np.vstack([-np.eye(count), np.eye(count), np.ones(count)])
        self._offsets = np.concatenate([-self.lower, self.upper, [total]])
        self._widths = np.concatenate([self.scale, self.scale, [self.scale.min()]])
        self.vertices = self._find_vertices()
        self.faces = [self._active(vertex, _ON_FACE) for vertex in self.vertices]
        self._on_face: dict[Face, Mask] = {}
        self.width = float(np.ptp(self.vertices, axis=0).max())
        """The widest range of any control. It is 0 if only one control is admissible."""
        self.rest = self.clip(np.zeros(count))
        """The admissible control of least effort."""
        self.whole = self._close(frozenset())

    def face_of(self, controls: Array, tolerance: float = 1e-9) -> Face:
        """The smallest face that holds all of `controls`."""
        active = self._active(controls, tolerance)
        if not any(active <= face for face in self.faces):
            return self.whole
        return self._close(active)

    def narrowed(self, face: Face, controls: Array, tolerance: float) -> Face:
        """The smallest part of `face` that holds all of `controls`, or all of it if they lie elsewhere."""
        both = face | self.face_of(controls, tolerance)
        return self._close(both) if self.vertices_on(both).any() else face

    def vertices_on(self, face: Face) -> Mask:
        """Which vertices lie on `face`."""
        if face not in self._on_face:
            self._on_face[face] = np.array([face <= other for other in self.faces])
        return self._on_face[face]

    def corners(self, face: Face) -> Array:
        return self.vertices[self.vertices_on(face)]

    def is_vertex(self, face: Face) -> bool:
        return face in self.faces

    def clip(self, controls: Array) -> Array:
        above = np.clip(controls, self.lower, self.upper) - self.lower
        used, room = above.sum(axis=-1, keepdims=True), self.total - self.lower.sum()
        shrink = np.divide(room, used, out=np.ones_like(used), where=used > room)
        return np.asarray(self.lower + above * shrink)

    def excess(self, controls: Array) -> float:
        """How far `controls` lie outside the set, as a share of its width."""
        return max(0.0, -float(self._slack(controls).min()))

    def barycentric(self, controls: Array, face: Face) -> Array:
        """Return each control's weights as a convex combination of the corners of `face`. Most are 0."""
        corners = self._slack(self.corners(face))
        weights = np.zeros((*controls.shape[:-1], len(corners)))
        room = self._slack(controls)[..., None, :]
        # Each corner in turn takes all that it can, which leaves the rest on a smaller face.
        for _ in range(min(len(corners), len(self.lower) + 1)):
            most = np.divide(
                room, corners, out=np.ones(weights.shape + corners.shape[1:]), where=corners > _ON_FACE
            )
            most = np.minimum(most.min(axis=-1), 1 - weights.sum(axis=-1, keepdims=True))
            taken = most * (most.argmax(axis=-1)[..., None] == np.arange(len(corners))) * (most > _ON_FACE)
            weights, room = weights + taken, room - (taken @ corners)[..., None, :]
        weights[~weights.any(axis=-1)] = 1.0
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def _slack(self, controls: Array) -> Array:
        """Return the distance to each bound, as a share of the set's width."""
        return np.asarray(np.minimum((self._offsets - controls @ self._normals.T) / self._widths, _FAR))

    def exit_point(self, origin: Array, through: Array) -> tuple[Array, float]:
        """Return where the ray from `origin` via `through` exits, and how far along it `through` lies."""
        speed = self._normals @ (through - origin)
        leaving = speed > 1e-3 * np.abs(speed).max()
        distance = float(np.min((self._offsets - self._normals @ origin)[leaving] / speed[leaving]))
        return self.clip(origin + distance * (through - origin)), 1 / max(distance, 1.0)

    @cached_property
    def lattice(self) -> Array:
        """Points spread over the set, and more closely along the lines between its vertices."""
        steps = {1: 33, 2: 9, 3: 5}.get(len(self.lower), 3)
        box = np.array(list(product(*np.linspace(self.lower, self.upper, steps).T)))
        lines = [np.linspace(a, b, 17) for a, b in combinations(self.vertices, 2)]
        return np.unique(np.vstack([self.vertices, box[box.sum(axis=1) <= self.total], *lines]), axis=0)

    def _active(self, controls: Array, tolerance: float) -> Face:
        slack = self._slack(controls.reshape(-1, len(self.lower)))
        return frozenset(np.flatnonzero((slack <= tolerance).all(axis=0)).tolist())

    def _close(self, active: Face) -> Face:
        return frozenset.intersection(*(face for face in self.faces if active <= face))

    def _find_vertices(self) -> Array:
        found: list[Array] = []
        for corner in map(np.array, product(*zip(self.lower, self.upper, strict=True))):
            over = corner.sum() - self.total
            options = [corner] if over <= 0 else list(corner - over * np.eye(len(corner)))
            for point in options:
                new = all(np.abs((point - other) / self.scale).max() > 1e-11 for other in found)
                if new and self.excess(point) <= 1e-12:
                    found.append(np.maximum(point, self.lower))
        return np.array(found)


_cached = lru_cache(maxsize=256)(ControlSet)


def control_set(phase: Phase) -> ControlSet:
    return _cached(tuple(phase.lower), tuple(phase.upper), phase.total)
