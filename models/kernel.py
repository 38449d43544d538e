"""A traced formula, evaluated at many readings of the clock with little overhead."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from .special import TABLE_SIZE, Array, Call


class Kernel:
    """Outputs that depend on a point of their own and on numbers that all points share."""

    def __init__(self, point: Any, shared: Any, outputs: Any, calls: Sequence[Call]) -> None:
        self.specials = [call.function for call in calls]
        tables = casadi.vertcat(casadi.SX(0, 1), *(call.table for call in calls))
        arguments = casadi.vertcat(casadi.SX(0, 1), *(call.arguments for call in calls))
        self.shared_size, self.width = shared.numel(), outputs.numel()
        self.main = casadi.Function("main", [point, shared, tables], [casadi.densify(outputs)], {"cse": True})
        self.arguments = casadi.Function("arguments", [point, shared], [casadi.densify(arguments)])


@lru_cache(maxsize=512)
def _mapped(kernel: Kernel, part: str, count: int) -> Any:
    function = getattr(kernel, part)
    return function.map(count, [index == 1 for index in range(function.n_in())], [False])


class Evaluator:
    """A kernel bound to its points. Write into `shared`, then call; each call reuses one array."""

    def __init__(self, kernel: Kernel, points: Array) -> None:
        count = len(points)
        self.shared = np.zeros(kernel.shared_size)
        self._specials = kernel.specials
        self._points = np.array(points, dtype=float)
        self._outputs = np.empty((count, kernel.width))
        self._tables = np.empty((count, len(self._specials), TABLE_SIZE))
        self._arguments = np.empty((count, len(self._specials), 2))
        self._buffers: list[Any] = []
        self._run = self._bind(_mapped(kernel, "main", count), self._outputs)
        if self._specials:
            self._find_arguments = self._bind(_mapped(kernel, "arguments", count), self._arguments)

    def _bind(self, function: Any, result: Array) -> Any:
        buffer, run = function.buffer()
        for index, array in enumerate((self._points, self.shared, self._tables)[: function.n_in()]):
            if array.size:
                buffer.set_arg(index, array.data)
        buffer.set_res(0, result.data)
        self._buffers.append((function, buffer))
        return run

    def __call__(self) -> Array:
        if self._specials:
            self._find_arguments()
            for index, special in enumerate(self._specials):
                special.fill(
                    self._tables[:, index], self._arguments[0, index, 0], self._arguments[:, index, 1]
                )
        self._run()
        return self._outputs
