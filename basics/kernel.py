"""Evaluation of a small CasADi function on many rows of NumPy data.

CasADi's ordinary calls convert every argument, which is slow. Here a mapped function reads and writes NumPy
arrays in place, through `Function.buffer`.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import NoAnswerError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_Batch = tuple[Callable[[], None], list[Array], list[Array]]

_SMALL_BATCH, _LARGEST_BATCH = 32, 256
_MAPS_KEPT = 32


def bound(function: Any, inputs: Sequence[Array], outputs: Sequence[Array]) -> Callable[[], bool]:
    """Bind `function` to these arrays. The result evaluates it, and returns whether that succeeded."""
    # CasADi reads a buffer as packed doubles, whatever its strides and type say.
    if not all(slot.flags.c_contiguous and slot.dtype == np.float64 for slot in (*inputs, *outputs)):
        raise ValueError("CasADi needs C-contiguous arrays of float64.")
    buffer, evaluate = function.buffer()
    for bind, slots in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
        for index, slot in enumerate(slots):
            if slot.size:
                bind(index, slot.data)

    def run() -> bool:
        evaluate()
        return not buffer.ret()

    return run


def symbolic(value: Any) -> Any:
    """Return `casadi.SX(value)`, but skip that for an SX, since it is slow even with nothing to convert."""
    return value if isinstance(value, ca.SX) else ca.SX(value)


def _mapped(function: Any, rows: int, shared: tuple[bool, ...]) -> Any:
    if any(shared):
        return function.map(rows, list(shared), [False] * function.n_out())
    return function.map(rows, "serial") if rows > 1 else function


class Kernel:
    """A CasADi function that is evaluated on each row of its arguments.

    With `chained`, each row's first output is the next row's first input, as in the steps of an integrator.
    """

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any], chained: bool = False) -> None:
        self._function = ca.Function("kernel", list(inputs), [ca.densify(symbolic(one)) for one in outputs])
        self._input_sizes = [symbols.numel() for symbols in inputs]
        self._output_sizes = [self._function.numel_out(i) for i in range(len(outputs))]
        self._chained = chained
        self._batches: dict[int, _Batch] = {}
        self._mapped = lru_cache(_MAPS_KEPT)(partial(_mapped, self._function))

    def __call__(self, rows: int, *arguments: ArrayLike) -> list[Array]:
        """Return an array of shape (rows, output size) for each output.

        An argument has shape (rows, input size), or is a flat vector that serves for all rows.
        """
        size = 1 if rows == 1 else _SMALL_BATCH if rows <= _LARGEST_BATCH else _LARGEST_BATCH
        run, inputs, outputs = self._batches.get(size) or self._batch(size)
        varying = []
        for slot, argument in zip(inputs, arguments, strict=True):
            if isinstance(argument, np.ndarray) and argument.ndim == 2:
                varying.append((slot, argument))
            else:
                slot[:] = argument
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
        """Evaluate at a single point, and return a flat vector for each output."""
        run, inputs, outputs = self._batches.get(1) or self._batch(1)
        for slot, argument in zip(inputs, arguments, strict=True):
            slot[0] = argument
        run()
        return [slot[0].copy() for slot in outputs]

    def bind(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> Callable[[], None]:
        """Return a call that reads `inputs` and writes `outputs` in place. A flat input serves all rows."""
        function = self._mapped(len(outputs[0]), tuple(slot.ndim == 1 for slot in inputs))
        succeeds = bound(function, inputs, outputs)

        # CasADi holds bare pointers, so the call must keep what they point to alive.
        def run(_kept: object = (function, inputs, outputs)) -> None:
            if not succeeds():
                raise NoAnswerError("CasADi failed to evaluate one of the formulas.")

        return run

    def _batch(self, size: int) -> _Batch:
        inputs = [np.zeros((size, width)) for width in self._input_sizes]
        outputs = [np.zeros((size, width)) for width in self._output_sizes]
        if self._chained:
            # A serial map takes the rows in order, so overlapping views chain them. It is far quicker to
            # build than `mapaccum`.
            shared = np.zeros((size + 1, self._input_sizes[0]))
            inputs[0], outputs[0] = shared[:-1], shared[1:]
        self._batches[size] = self.bind(inputs, outputs), inputs, outputs
        return self._batches[size]
