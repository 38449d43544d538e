"""Calling a small CasADi function on many rows of NumPy data, without CasADi's slow conversions."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .problem import Expression

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def compiled(name: str, inputs: Sequence[Expression], outputs: Sequence[Expression]) -> Any:
    # CasADi 3.7.0 takes symbols of one name for one symbol when it merges common subexpressions.
    renamed = [ca.SX.sym(f"input{index}", symbols.sparsity()) for index, symbols in enumerate(inputs)]
    results = ca.substitute([ca.SX(output) for output in outputs], list(inputs), renamed)
    return ca.Function(name, renamed, results, {"cse": True})


class Kernel:
    """Maps over rows. With `chained`, each row's first output is the next row's first input."""

    def __init__(
        self, inputs: Sequence[Expression], outputs: Sequence[Expression], chained: bool = False
    ) -> None:
        self._function = compiled("kernel", inputs, [ca.densify(ca.SX(output)) for output in outputs])
        self._input_sizes = [symbols.numel() for symbols in inputs]
        self._output_sizes = [self._function.numel_out(i) for i in range(len(outputs))]
        self._chained = chained
        self._batches: dict[int, tuple[Any, Any, list[Array], list[Array]]] = {}

    def __call__(self, rows: int, *arguments: ArrayLike) -> list[Array]:
        """An argument has one row for each of `rows`, or is a flat vector that serves for all."""
        size = 1 if rows == 1 else 32 if rows <= 96 else 128
        _, run, inputs, outputs = self._batches.get(size) or self._batch(size)
        varying = []
        for slot, argument in zip(inputs, arguments, strict=True):
            values = np.asarray(argument, dtype=float)
            if values.ndim == 2:
                varying.append((slot, values))
            else:
                slot[:] = values
        results = [np.empty((rows, width)) for width in self._output_sizes]
        for first in range(0, rows, size):
            count = min(size, rows - first)
            for slot, values in varying:
                slot[:count] = values[first : first + count]
            run()
            for result, slot in zip(results, outputs, strict=True):
                result[first : first + count] = slot[:count]
            if self._chained:
                inputs[0][0] = outputs[0][-1]
        return results

    def one(self, *arguments: ArrayLike) -> list[Array]:
        return [result[0] for result in self(1, *arguments)]

    def _batch(self, size: int) -> tuple[Any, Any, list[Array], list[Array]]:
        function = self._function.mapaccum(size) if self._chained else self._function.map(size)
        buffer, run = function.buffer()
        inputs = [np.zeros((size, width)) for width in self._input_sizes]
        outputs = [np.zeros((size, width)) for width in self._output_sizes]
        for bind, slots in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for index, slot in enumerate(slots):
                if slot.size:
                    bind(index, slot.data)
        self._batches[size] = (buffer, run, inputs, outputs)
        return self._batches[size]
