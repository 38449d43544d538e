"""Paired models of the fault detection and the fault correction process.

In four of them, r is the convolution of m′ with the CDF of an exponential or gamma delay: Peng, Li, Zhang and
Hu, "Testing effort dependent software reliability model for imperfect debugging process considering both
detection and correction".

The fifth is from Li and Pham, "Modeling Software Fault-Detection and Fault-Correction Processes by
Considering the Dependencies between Fault Amounts".
"""

import math
from dataclasses import replace

from ...maths import (
    Value,
    convolved,
    exp,
    gamma_cdf,
    growth,
    larger,
    log,
    log1p,
    log_clock,
    log_tricomi,
    saturation,
    smaller,
    where,
)
from ..family import Family, Formula, Parameter, Search
from .classic import (
    INFLECTION,
    INTRODUCTION,
    A,
    B,
    exponential_content,
    goel_okumoto,
    limit_with_introduction,
    lo_huang,
    yamada_imperfect_1,
)


def _linear_detected(x: Value, a: Value, b: Value, s: Value) -> Value:
    return goel_okumoto(x, a, b) + s * b * convolved(x, 0, 0, b)


def _peng_1(x: Value, a: Value, b: Value, alpha: Value, c: Value) -> Value:
    return a * b * c * growth(alpha * x) * convolved(x, 0, alpha + smaller(b, c), alpha + larger(b, c))


def _peng_3(x: Value, a: Value, b: Value, s: Value, c: Value) -> Value:
    return lo_huang(x, a, b, c) + s * b * c * convolved(x, 0, 0, smaller(b, c), larger(b, c))


def _delayed_decay(x: Value, b: Value, c: Value, mu: Value) -> Value:
    """e^(−bx) convolved with the gamma density. Tricomi's function covers mu ≤ b too."""
    return exp(c * log_clock(mu * x) + log_tricomi(c, (mu - b) * x) - b * x)


def _peng_2(x: Value, a: Value, b: Value, alpha: Value, c: Value, mu: Value) -> Value:
    delayed_growth = growth(alpha * x - c * log1p(alpha / mu)) * gamma_cdf(c, (mu + alpha) * x)
    return a * b / (b + alpha) * (delayed_growth - _delayed_decay(x, b, c, mu))


def _peng_4(x: Value, a: Value, b: Value, s: Value, c: Value, mu: Value) -> Value:
    done = gamma_cdf(c, mu * x)
    steady = x * done - c / mu * gamma_cdf(c + 1, mu * x)
    return s * steady + (a - s / b) * (done - _delayed_decay(x, b, c, mu))


def _covered(a: Value, alpha: Value, uncovered_log: Value) -> Value:
    """a/(1 − alpha)·(1 − (1 − v)^(1 − alpha)), from ln(1 − v)."""
    return a * convolved(-uncovered_log, 0, 1 - alpha)


def _li_pham_detected(x: Value, a: Value, alpha: Value, A: Value, r: Value, c: Value) -> Value:
    fading = exp(-r * x)
    coverage = A * saturation(r * x) / (1 + c * fading)
    # Near full coverage, 1 − v is taken from its own formula. With A = 1 that may underflow.
    numerator = where(A < 1, log(where(A < 1, 1 - A + (A + c) * fading, 1.0)), log1p(c) - r * x)
    rest = numerator - log1p(c * fading)
    return _covered(a, alpha, where(coverage < 0.5, log1p(-smaller(coverage, 0.5)), rest))


def _li_pham(x: Value, a: Value, alpha: Value, A: Value, r: Value, c: Value, b: Value, beta: Value) -> Value:
    return _li_pham_detected(x, a, alpha, A, r, c) / (1 + beta * exp(-b * x))


def _li_pham_limit(a: Value, alpha: Value, A: Value) -> Value:
    return where(A < 1, _covered(a, alpha, log1p(-where(A < 1, A, 0.0))), a / (1 - alpha))


_EXPONENTIAL = Family(
    "", (A, B, INTRODUCTION), yamada_imperfect_1, limit_with_introduction, exponential_content
)
_LINEAR = Family(
    "",
    (
        A,
        Parameter("b", Search(low=1e-4), clock_power=-1),
        Parameter("s", Search((0.0, 0.5, 5.0), 0.0, 1e4), may_equal_low=True, faults=True, clock_power=-1),
    ),
    _linear_detected,
    limit=lambda a, s: where(s > 0, math.inf, a),
    content=lambda x, a, s: a + s * x,
)
_EXPONENTIAL_LAG = (Parameter.rate("c", 3.0, 20.0),)
_GAMMA_LAG = (
    Parameter("c", Search((1.0,), 0.02, 200.0, 0.01)),
    Parameter("mu", Search((3.0, 20.0), 1e-4, 1e4), clock_power=-1),
)


def _peng(name: str, detection: Family, lag: tuple[Parameter, ...], corrected: Formula) -> Family:
    note = "Detections say nothing of the correction process. Fit both series to estimate it."
    return replace(
        detection,
        name=name,
        parameters=detection.parameters + lag,
        corrected=corrected,
        from_search=(lambda span, c, mu: {"mu": mu * c / span}) if lag is _GAMMA_LAG else None,
        detected_alone=replace(detection, name=f"{name}-detection", note=note),
    )


_LI_PHAM = Family(
    "li-pham-one-series",
    (
        A,
        Parameter(
            "alpha",
            Search((0.1, 0.8), 0.0, 0.9999, ends=("alpha", "alpha")),
            high=1,
            may_equal_low=True,
            may_equal_high=False,
        ),
        Parameter("A", Search((0.7, 4.0, 20.0), 1e-4, 23.0, ends=(None, "A")), high=1.0),
        Parameter.rate("r", 2.0, 8.0, 30.0, 120.0),
        Parameter.number("c", 0.5, 30.0, 1e4, may_be_zero=True),
        Parameter.rate("b", 2.0, 8.0, 30.0),
        INFLECTION,
    ),
    _li_pham,
    _li_pham_limit,
    from_search=lambda A: {"A": saturation(A)},
    tries=32,
    note="As in Li and Pham's paper, their corrected curve is fitted to the one series.",
)

PAIRED = (
    _peng("peng-1", _EXPONENTIAL, _EXPONENTIAL_LAG, _peng_1),
    _peng("peng-2", _EXPONENTIAL, _GAMMA_LAG, _peng_2),
    _peng("peng-3", _LINEAR, _EXPONENTIAL_LAG, _peng_3),
    _peng("peng-4", _LINEAR, _GAMMA_LAG, _peng_4),
    replace(
        _LI_PHAM,
        name="li-pham",
        detected=_li_pham_detected,
        corrected=_li_pham,
        detected_alone=_LI_PHAM,
        note="",
    ),
)
