"""Special functions that CasADi lacks, and how algorithmic differentiation passes through them.

While a formula is traced, each call is replaced by a cubic Taylor polynomial whose centre and coefficients
are symbols. At evaluation SciPy supplies their values, and CasADi's chain rule does the rest. This device is
our own. The functions are in Abramowitz and Stegun, "Handbook of Mathematical Functions".
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from ...basics.kernel import Array as Array

_SHAPE_ORDERS, _Z_ORDERS = 3, 4
TABLE_SIZE = _SHAPE_ORDERS * _Z_ORDERS
_OFFSETS = np.arange(-2.0, 3.0)[:, None]
_STENCILS = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


class NotExpressibleError(Exception):
    """A formula needs a function that CasADi does not have."""


def is_symbolic(*values: object) -> bool:
    return any(isinstance(value, casadi.SX) for value in values)


@dataclass(frozen=True)
class Special:
    """A function of a shape parameter and an argument z. One without a shape parameter is given None."""

    value: Callable[[Any, Any], Any]
    derivatives: Callable[[Any, Any], list[Any]]
    """The value and its first three derivatives in z."""
    symbolic: Callable[[Any], Any] | None = None
    """The same in CasADi's own operations, where that is possible though slow."""

    def __call__(self, shape: Any, z: Any) -> Any:
        if not is_symbolic(shape, z):
            return self.value(shape, z)
        calls = _CALLS.get()
        if calls is None:
            if self.symbolic is None:
                raise NotExpressibleError
            return self.symbolic(z)
        shaped = shape is not None
        arguments = casadi.vertcat(shape if shaped else 0.0, z)
        # CasADi 3.7's common-subexpression pass takes symbols of one name for the same symbol.
        centre = casadi.SX.sym(f"centre{len(calls)}", 2)
        table = casadi.SX.sym(f"table{len(calls)}", TABLE_SIZE)
        calls.append(Call(self, shaped, arguments, centre, table))
        offset = arguments - centre
        return sum(
            table[i * _Z_ORDERS + j]
            * offset[0] ** i
            * offset[1] ** j
            / (math.factorial(i) * math.factorial(j))
            for i in range(_SHAPE_ORDERS if shaped else 1)
            for j in range(_Z_ORDERS - i)
        )


@dataclass(frozen=True)
class Call:
    """One use of a special function in a traced formula."""

    function: Special
    shaped: bool
    arguments: Any
    centre: Any
    table: Any

    def fill(self, table: Array, shape: float, z: Array) -> None:
        """Write one row of derivatives for each z."""
        if not self.shaped:
            table.T[:_Z_ORDERS] = self.function.derivatives(None, z)
            return
        # The derivative in the shape has no closed form. Five points give it to about 1e-11.
        step = 2e-3 * np.minimum(shape, np.sqrt(shape))
        samples = np.array(self.function.derivatives(shape + step * _OFFSETS, z))
        weights = _STENCILS / np.array([[1.0], [step], [step * step]])
        table.T[:] = (weights @ samples).transpose(1, 0, 2).reshape(TABLE_SIZE, -1)


_CALLS: ContextVar[list[Call] | None] = ContextVar("calls", default=None)


@contextmanager
def tracing() -> Iterator[list[Call]]:
    """Collect the calls that formulas make on symbols."""
    calls: list[Call] = []
    token = _CALLS.set(calls)
    try:
        yield calls
    finally:
        _CALLS.reset(token)


def _gamma_cdf(shape: Any, z: Any) -> Any:
    from scipy.special import gammainc

    return gammainc(shape, np.maximum(z, 0.0))


def _gamma_cdf_derivatives(shape: Any, z: Any) -> list[Any]:
    from scipy.special import gammaln

    safe = np.where(z > 0, z, 1.0)
    density = np.exp((shape - 1) * np.log(safe) - safe - gammaln(shape)) * (z > 0)
    safe = np.maximum(safe, 1e-60)
    score = (shape - 1) / safe - 1
    return [_gamma_cdf(shape, z), density, density * score, density * (score**2 - (shape - 1) / safe**2)]


def _log_tricomi(shape: Any, z: Any) -> Any:
    from scipy.special import gammainc, gammaln, hyp1f1

    high = z > shape
    above, below = np.where(high, z, shape), np.where(high, 0.0, z)
    return np.where(
        high,
        np.log(gammainc(shape, above)) - shape * np.log(above),
        np.log(hyp1f1(1.0, shape + 1, below)) - below - gammaln(shape + 1),
    )


def _log_tricomi_derivatives(shape: Any, z: Any) -> list[Any]:
    """These are the cumulants of a density proportional to u^(shape − 1)·e^(−zu) on [0, 1]."""
    logs = [_log_tricomi(shape + order, z) for order in range(_Z_ORDERS)]
    first, second, third = np.cumprod(
        [(shape + order) * np.exp(logs[order + 1] - logs[order]) for order in range(3)], axis=0
    )
    return [logs[0], -first, second - first**2, 3 * first * second - third - 2 * first**3]


def _ei_scaled(_: Any, z: Any) -> Any:
    from scipy.special import expi

    near, far = np.minimum(z, 500.0), np.maximum(z, 500.0)
    asymptotic = sum(math.factorial(term) * far ** -(term + 1.0) for term in range(9))
    return np.where(z < 500, np.exp(-near) * expi(near), asymptotic)


def _ei_scaled_derivatives(shape: Any, z: Any) -> list[Any]:
    rows = [_ei_scaled(shape, z)]
    for order in range(3):
        rows.append((-1) ** order * math.factorial(order) * z ** -(order + 1.0) - rows[-1])
    return rows


def _normal_log(_: Any, z: Any) -> Any:
    from scipy.special import log_ndtr

    return log_ndtr(z)


def _normal_log_derivatives(_: Any, z: Any) -> list[Any]:
    from scipy.special import erfcx

    first = math.sqrt(2 / math.pi) / erfcx(z * -math.sqrt(0.5))
    excess = z + first
    second = -first * excess
    return [_normal_log(None, z), first, second, -second * (excess + first) - first]


def _normal_log_symbolic(z: Any) -> Any:
    """CasADi has erf but not erfc, so the tails use Laplace's continued fraction."""
    size = casadi.if_else(z < 0, -z, z)
    far, near = casadi.if_else(size < 4, 4, size), casadi.if_else(size < 4, size, 4)
    fraction = (far + casadi.sqrt(far * far + 74)) / 2
    for term in range(18, 0, -1):
        fraction = far + term / fraction
    log_tail = casadi.if_else(
        size < 4,
        casadi.log((1 - casadi.erf(near / math.sqrt(2))) / 2),
        -far * far / 2 - casadi.log(math.sqrt(2 * math.pi) * fraction),
    )
    return casadi.if_else(z < 0, log_tail, casadi.log1p(-casadi.exp(log_tail)))


_NORMAL_LOG = Special(_normal_log, _normal_log_derivatives, _normal_log_symbolic)


def normal_cdf_log(z: Any) -> Any:
    """ln Φ(z), accurate in both tails."""
    return _NORMAL_LOG(None, z)


def ei_scaled(z: Any) -> Any:
    """e^(−z)·Ei(z)."""
    return Special(_ei_scaled, _ei_scaled_derivatives)(None, z)


gamma_cdf = Special(_gamma_cdf, _gamma_cdf_derivatives)
"""P(shape, z), the regularised lower incomplete gamma function."""
log_tricomi = Special(_log_tricomi, _log_tricomi_derivatives)
"""ln(P(shape, z) / z^shape), continued to z ≤ 0."""
