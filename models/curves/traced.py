"""Evaluate a symbolic CasADi formula at many readings of the clock, with little overhead."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from ...basics.kernel import Kernel
from .special import TABLE_SIZE, Array, Call


class Traced:
    """A compiled formula. Its outputs depend on one `point`, and on `shared` numbers that all points have."""

    def __init__(self, point: Any, shared: Any, outputs: Any, calls: Sequence[Call]) -> None:
        self.calls, self.shared_size, self.width = tuple(calls), shared.numel(), outputs.numel()
        tables, centres, arguments = (
            _column([getattr(call, part) for call in calls]) for part in ("table", "centre", "arguments")
        )
        # The derivatives are taken, so each Taylor polynomial can now be centred on its own argument.
        whole = casadi.cse(casadi.vertcat(casadi.substitute(outputs, centres, arguments), arguments))
        # What does not depend on the point is worked out once for all points.
        whole, symbols, common = casadi.extract_parametric(casadi.densify(casadi.cse(whole)), shared)
        inputs = [point, _column([shared, *symbols])]
        self.common, self.common_size = Kernel([shared], [_column([shared, *common])]), inputs[1].numel()
        self.arguments = Kernel(inputs, [whole[self.width :, 0]])
        self.main = Kernel([*inputs, tables], [whole[: self.width, 0]])


def _column(parts: Sequence[Any]) -> Any:
    return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *parts))


class Evaluator:
    """A formula bound to its points. Write into `shared`, then call; each call reuses one array."""

    def __init__(self, formula: Traced, points: Array) -> None:
        count, self._calls = len(points), formula.calls
        inputs = [np.array(points, dtype=float)[:, None], np.empty(formula.common_size)]
        self.shared = np.zeros(formula.shared_size)
        self._outputs = np.empty((count, formula.width))
        self._tables = np.zeros((count, len(self._calls), TABLE_SIZE))
        self._find_common = formula.common.bind([self.shared[None]], [inputs[1][None]])
        self._run = formula.main.bind([*inputs, self._tables], [self._outputs])
        if self._calls:
            self._arguments = np.empty((count, len(self._calls), 2))
            self._find_arguments = formula.arguments.bind(inputs, [self._arguments])

    def __call__(self) -> Array:
        self._find_common()
        if self._calls:
            self._find_arguments()
            for index, call in enumerate(self._calls):
                call.fill(self._tables[:, index], self._arguments[0, index, 0], self._arguments[:, index, 1])
        self._run()
        return self._outputs
