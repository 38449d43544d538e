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
        self.calls, self.shared_size, self.width = tuple(calls), shared.numel(), outputs.numel()
        tables, centres, arguments = (
            _column([getattr(call, part) for call in calls]) for part in ("table", "centre", "arguments")
        )
        # The derivatives are taken, so each Taylor polynomial can now be centred on its own argument.
        whole = casadi.cse(casadi.vertcat(casadi.substitute(outputs, centres, arguments), arguments))
        # What does not depend on the point is worked out once for all points.
        whole, symbols, common = casadi.extract_parametric(casadi.densify(casadi.cse(whole)), shared)
        self.common = casadi.Function("common", [shared], [_column([shared, *common])])
        inputs = [point, _column([shared, *symbols])]
        self.arguments = casadi.Function("arguments", inputs, [whole[self.width :, 0]])
        self.main = casadi.Function("main", [*inputs, tables], [whole[: self.width, 0]])


def _column(parts: Sequence[Any]) -> Any:
    return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *parts))


@lru_cache(maxsize=512)
def _mapped(kernel: Kernel, count: int) -> tuple[Any, Any, int]:
    arguments = kernel.arguments.map(count, [False, True], [False]) if kernel.calls else None
    return kernel.main.map(count, [False, True, False], [False]), arguments, kernel.common.nnz_out()


class Evaluator:
    """A kernel bound to its points. Write into `shared`, then call; each call reuses one array."""

    def __init__(self, kernel: Kernel, points: Array) -> None:
        count, self._calls = len(points), kernel.calls
        main, arguments, common_size = _mapped(kernel, count)
        points, common = np.array(points, dtype=float), np.empty(common_size)
        self.shared = np.zeros(kernel.shared_size)
        self._outputs = np.empty((count, kernel.width))
        self._kept: list[Any] = []
        self._find_common = self._bind(kernel.common, [self.shared], common)
        inputs = [points, common]
        if self._calls:
            self._tables = np.zeros((count, len(self._calls), TABLE_SIZE))
            self._arguments = np.empty((count, len(self._calls), 2))
            self._find_arguments = self._bind(arguments, inputs, self._arguments)
            inputs = [*inputs, self._tables]
        self._run = self._bind(main, inputs, self._outputs)

    def _bind(self, function: Any, inputs: list[Array], result: Array) -> Any:
        buffer, run = function.buffer()
        for index, array in enumerate(inputs):
            buffer.set_arg(index, array.data)
        buffer.set_res(0, result.data)
        # CasADi holds bare pointers to all of these.
        self._kept.append((function, buffer, inputs))
        return run

    def __call__(self) -> Array:
        self._find_common()
        if self._calls:
            self._find_arguments()
            for index, call in enumerate(self._calls):
                call.fill(self._tables[:, index], self._arguments[0, index, 0], self._arguments[:, index, 1])
        self._run()
        return self._outputs
