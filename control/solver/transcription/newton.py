"""Newton's method on the optimality conditions, for a programme whose numbers have moved only a little."""

import casadi as ca
import numpy as np

from ....basics.kernel import Array, Mask, bound
from .nlp import Point, Programme

_AT_BOUND = 1e-7
# Steps that do not shrink quickly may be heading for a saddle, which meets the same conditions as a minimum.
_FIRST_STEP, _CONTRACTION = 1.0, 0.4
_STRIDES = (0.15, 0.35, 0.6, 1.0)


class Newton:
    """Keeps the bounds active that were so at `point`, and gives up where that no longer holds."""

    def __init__(self, programme: Programme, point: Point, numbers: tuple[Array, ...]) -> None:
        self._point, self._numbers = self._before = point, numbers
        self._z_scale, self._row_scale = programme.variable_scale, programme.row_scale
        _, lower, upper, row_lower, row_upper = numbers
        self._at_lower, self._at_upper = _touching(point.variables, lower, upper, self._z_scale)
        self._on_floor, self._on_ceiling = _touching(point.rows, row_lower, row_upper, self._row_scale)
        self._on_floor[0] = self._on_ceiling[0] = False
        self._free = np.flatnonzero(~(self._at_lower | self._at_upper))
        self._active = np.flatnonzero(self._on_floor | self._on_ceiling)

        z, p, weights, rows, jacobian, hessian = programme.symbolic
        free = self._free.tolist()
        active = self._active.tolist()
        targets = ca.MX.sym("targets", len(self._active))
        normals = jacobian[active, free]
        matrix = ca.blockcat([[hessian[free, free], normals.T], [normals, ca.MX(len(active), len(active))]])
        residual = ca.vertcat(ca.mtimes(jacobian.T, weights)[free], rows[active] - targets)
        step = ca.solve(matrix, -ca.densify(residual), "csparse")
        after = rows + ca.mtimes(jacobian[:, free], step[: len(free)])
        self._inputs = [np.zeros(symbol.numel()) for symbol in (z, p, weights, targets)]
        self._outputs = [np.zeros(step.numel()), np.zeros(rows.numel())]
        function = ca.Function("newton", [z, p, weights, targets], [step, after])
        self._run = bound(function, self._inputs, self._outputs)

    def advance(self, numbers: tuple[Array, ...]) -> Point | None:
        """Move on to the solution for these parameters and bounds, in one stride or else in several."""
        point = self._solve(self._predicted(numbers), *numbers)
        if point is None:
            point, pairs = self._point, list(zip(self._numbers, numbers, strict=True))
            for share in _STRIDES:
                between = [old * (1 - share) + new * share for old, new in pairs] if share < 1 else numbers
                if (point := self._solve(point, *between)) is None:
                    return None
        self._before = self._point, self._numbers
        self._point, self._numbers = point, numbers
        return point

    def _predicted(self, numbers: tuple[Array, ...]) -> Point:
        """Where the numbers take the same step as last time, the solution takes about the same step too."""
        (before, old), now = self._before, self._point
        first, second, third = (
            np.concatenate(own[:3]).clip(-1e200, 1e200) for own in (old, self._numbers, numbers)
        )
        if not (np.abs(third - 2 * second + first) <= 0.2 * np.abs(third - second)).all():
            return now
        multipliers = 2 * now.row_multipliers - before.row_multipliers
        return Point(2 * now.variables - before.variables, now.rows, multipliers, converged=False)

    def _solve(self, near: Point, parameters: Array, *bounds: Array) -> Point | None:
        lower, upper, row_lower, row_upper = bounds
        (z, numbers, weights, targets), (step, rows) = self._inputs, self._outputs
        z[:] = (
            np.where(self._at_lower, lower, np.where(self._at_upper, upper, near.variables)) / self._z_scale
        )
        numbers[:], weights[:], weights[0] = parameters, 0.0, 1.0
        weights[self._active] = (near.row_multipliers * self._row_scale / self._row_scale[0])[self._active]
        targets[:] = (np.where(self._on_floor, row_lower, row_upper) / self._row_scale)[self._active]
        size = _FIRST_STEP / _CONTRACTION
        for _ in range(12):
            allowed = _CONTRACTION * size
            size = np.abs(step[: len(self._free)]).max() if self._run() else np.inf
            if not size < allowed:
                return None
            weights[self._active] += step[len(self._free) :]
            z[self._free] += step[: len(self._free)]
            # The error left is about the square of the last step.
            if size < 2e-5:
                break
        else:
            return None
        variables, values = z * self._z_scale, rows * self._row_scale
        room = np.minimum(variables - lower, upper - variables) / self._z_scale
        row_room = (np.minimum(values - row_lower, row_upper - values) / self._row_scale)[1:]
        if min(room.min(), row_room.min()) < -1e-9:
            return None
        multipliers = weights * self._row_scale[0] / self._row_scale
        return Point(np.clip(variables, lower, upper), values, multipliers, converged=True)


def _touching(values: Array, lower: Array, upper: Array, scale: Array) -> tuple[Mask, Mask]:
    return values - lower < _AT_BOUND * scale, upper - values < _AT_BOUND * scale
