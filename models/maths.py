"""The functions in which a curve's formula is written.

Each works element by element on floats, on NumPy arrays, which broadcast, or on CasADi symbols. So one
formula gives both values and exact derivatives. None checks its arguments: outside its domain it returns NaN
or infinity, as NumPy does.
"""

import math
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from .curves.special import (
    ei_scaled as ei_scaled,
    gamma_cdf as gamma_cdf,
    is_symbolic,
    log_tricomi as log_tricomi,
    normal_cdf_log as normal_cdf_log,
)

Value = Any
"""A float, a NumPy array or a CasADi expression."""

_SERIES_BELOW = 0.05
_SERIES_TERMS = 8
_LARGEST_EXPONENT = 300.0


def _either(numeric: Callable[..., Value], symbolic: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *arguments: (symbolic if is_symbolic(*arguments) else numeric)(*arguments)


exp = _either(np.exp, casadi.exp)
expm1 = _either(np.expm1, casadi.expm1)
log = _either(np.log, casadi.log)
log1p = _either(np.log1p, casadi.log1p)
sqrt = _either(np.sqrt, casadi.sqrt)
where = _either(np.where, casadi.if_else)


def smaller(a: Value, b: Value) -> Value:
    """The minimum of `a` and `b`."""
    # CasADi's fmin averages the derivatives at a tie, which spoils second derivatives there.
    return where(a < b, a, b)


def larger(a: Value, b: Value) -> Value:
    """The maximum of `a` and `b`."""
    return where(a < b, b, a)


def growth(z: Value) -> Value:
    """e^z, with z capped at 300 so that the result stays finite. That is far beyond any count."""
    return exp(smaller(z, _LARGEST_EXPONENT))


def saturation(z: Value) -> Value:
    """1 − e^(−z)."""
    return -expm1(-z)


def power(x: Value, exponent: Value) -> Value:
    """x^exponent, and 0 where x ≤ 0. The result is capped like that of `growth`."""
    base = smaller(where(x > 0, x, 1.0), growth(_LARGEST_EXPONENT / larger(exponent, 1.0)))
    return where(x > 0, base**exponent, 0.0)


def log_clock(x: Value) -> Value:
    """ln x, with a finite stand-in for −∞ where x ≤ 0."""
    return where(x > 0, log(where(x > 0, x, 1.0)), -1e9)


def softplus(z: Value) -> Value:
    """ln(1 + e^z)."""
    top = larger(z, 0.0)
    return top + log1p(exp(z - 2 * top))


def erlang_cdf(stages: int, z: Value) -> Value:
    """The Erlang CDF P(stages, z) for a small whole number of stages. A series keeps it accurate near 0."""
    near, series = smaller(z, 0.1), 1.0
    for term in range(_SERIES_TERMS, 0, -1):
        series = 1 + series * near / (stages + term)
    head = sum(z**term / math.factorial(term) for term in range(1, stages))
    return where(
        z < 0.1, exp(-z) * near**stages / math.factorial(stages) * series, saturation(z) - head * exp(-z)
    )


def convolved(x: Value, *rates: Value) -> Value:
    """The convolution of the functions e^(−rate·x), one for each of `rates`, which must be in rising order.

    Up to its sign this is a divided difference of the exponential. Closed forms divide by differences of
    rates, so a Taylor series takes over where rates nearly meet.
    """
    first, order = rates[0], len(rates) - 1
    decay = 1.0 if isinstance(first, int) and first == 0 else exp(-first * x)
    if all(rate is first for rate in rates):
        return decay * x**order / math.factorial(order)
    spread = rates[-1] - first
    close = spread * x < _SERIES_BELOW
    near, gap = where(close, x, 0.0), where(close, 1.0, spread)
    if order == 1:
        apart = decay * saturation(gap * x) / gap
    else:
        apart = (convolved(x, *rates[:-1]) - convolved(x, *rates[1:])) / gap
    # Taylor's series, whose terms are the complete symmetric polynomials of the gaps.
    terms: list[Value] = [1.0] + [0.0] * _SERIES_TERMS
    for rate in rates[1:]:
        step = (first - rate) * near
        for degree in range(1, len(terms)):
            terms[degree] = terms[degree] + step * terms[degree - 1]
    series = sum(term * (1 / math.factorial(order + degree)) for degree, term in enumerate(terms))
    return where(close, decay * near**order * series, apart)
