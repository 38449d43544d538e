"""The classic NHPP mean value functions, with and without imperfect debugging.

Most are named after their authors. Li and Pham, whose paper `paired` cites, tabulate and reference them. The
first is from Goel and Okumoto, "Time-Dependent Error-Detection Rate Model for Software Reliability and Other
Performance Measures". We rearrange the formulas to avoid overflow and cancellation.
"""

import math
from dataclasses import replace

from ...maths import (
    Value,
    convolved,
    ei_scaled,
    erlang_cdf,
    exp,
    expm1,
    growth,
    larger,
    log1p,
    power,
    saturation,
    smaller,
    where,
)
from ..family import Family, Parameter, Search

A = Parameter.scale()
B = Parameter.rate("b")
INFLECTION = Parameter.number("beta", 0.5, 10.0, 1e3, may_be_zero=True)
INTRODUCTION = Parameter("alpha", Search((0.0, 0.3, 2.0), 0.0, 200.0), may_equal_low=True, clock_power=-1)
LINEAR_INTRODUCTION = Parameter.rate("alpha", 0.0, 0.5, 5.0, may_be_zero=True)
_EI_OF_ONE = 1.8951178163559368


def goel_okumoto(x: Value, a: Value, b: Value) -> Value:
    return a * saturation(b * x)


def delayed_s(x: Value, a: Value, b: Value) -> Value:
    return a * erlang_cdf(2, b * x)


def inflection_s(x: Value, a: Value, b: Value, beta: Value) -> Value:
    return a * saturation(b * x) / (1 + beta * exp(-b * x))


def lo_huang(x: Value, a: Value, b: Value, c: Value) -> Value:
    return a * b * c * convolved(x, 0, smaller(b, c), larger(b, c))


def yamada_exponential(x: Value, a: Value, g: Value, beta: Value) -> Value:
    return a * saturation(g * saturation(beta * x))


def yamada_rayleigh(x: Value, a: Value, g: Value, beta: Value) -> Value:
    return yamada_exponential(x * x / 2, a, g, beta)


def yamada_weibull(x: Value, a: Value, g: Value, beta: Value, r: Value) -> Value:
    return yamada_exponential(power(x, r), a, g, beta)


def hossain_dahiya(x: Value, a: Value, b: Value, c: Value) -> Value:
    found, hidden = a * saturation(b * x), c * exp(-a * exp(-b * x))
    return found + log1p(hidden * saturation(found) / (1 - hidden))


def yamada_imperfect_1(x: Value, a: Value, b: Value, alpha: Value) -> Value:
    return a * b * growth(alpha * x) * convolved(x, 0, alpha + b)


def yamada_imperfect_2(x: Value, a: Value, b: Value, alpha: Value) -> Value:
    return goel_okumoto(x, a, b) + a * alpha * b * convolved(x, 0, 0, b)


def pham_zhang(x: Value, a: Value, b: Value, c: Value, alpha: Value, beta: Value) -> Value:
    return (goel_okumoto(x, c, b) + lo_huang(x, a, b, alpha)) / (1 + beta * exp(-b * x))


def fault_removal(x: Value, a: Value, b: Value, c: Value, alpha: Value, p: Value, beta: Value) -> Value:
    early = smaller(b * x, 200.0)
    exposure = log1p(expm1(early) / (1 + alpha)) + (b * x - early)
    return a / (p - beta) * saturation(c / b * (p - beta) * exposure)


def pham_zhang_coverage(x: Value, a: Value, b: Value, alpha: Value) -> Value:
    z = b * x
    introduced = z - (1 + z) * (ei_scaled(1 + z) - _EI_OF_ONE * exp(-1 - z))
    # That cancels for small z. It solves (1 + z)J′ + zJ = z², which gives its Taylor series.
    terms = [0.0, 0.0, 0.0, 1 / 3]
    for n in range(3, 18):
        terms.append(-(n * terms[n] + terms[n - 1]) / (n + 1))
    series, small = 0.0, smaller(z, 0.1)
    for term in reversed(terms):
        series = series * small + term
    return delayed_s(x, a, b) + a * alpha / b * where(z < 0.1, series, introduced)


def kapur_3(x: Value, a: Value, b: Value, p: Value, alpha: Value) -> Value:
    z = b * x
    early = -log1p(-erlang_cdf(3, smaller(z, 1.0)))
    exposure = where(z < 1, early, z - log1p(z + z * z / 2))
    return a / (1 - alpha) * saturation(p * (1 - alpha) * exposure)


def limit_with_introduction(a: Value, alpha: Value) -> Value:
    return where(alpha > 0, math.inf, a)


def exponential_content(x: Value, a: Value, alpha: Value) -> Value:
    return a * growth(alpha * x)


def _linear_content(x: Value, a: Value, alpha: Value) -> Value:
    return a * (1 + alpha * x)


def _yamada_limit(a: Value, g: Value) -> Value:
    return a * saturation(g)


def _yamada(name: str, formula: Value, clock_power: int, *more: Parameter) -> Family:
    """A Yamada family. It is searched by its exposure g·(1 − e^(−beta·x)) at the end of the history, which
    data identify better than g.
    """
    beta = replace(Parameter.rate("beta", 0.1, 2.0, 8.0), clock_power=clock_power)

    def two(g: Value, beta: Value) -> dict[str, Value]:
        return {"g": g / saturation(beta)}

    def three(span: Value, g: Value, beta: Value, r: Value) -> dict[str, Value]:
        return {"g": g / saturation(beta), "beta": beta / span**r}

    parameters = (A, Parameter.number("g", 0.1, 2.0, 6.0), beta, *more)
    return Family(name, parameters, formula, _yamada_limit, from_search=three if more else two)


def _fraction(name: str, held: float) -> Parameter:
    return Parameter(name, high=1.0, may_equal_low=held == 0, may_equal_high=held == 1, held=held)


SHAPE = Search((0.7, 1.3, 3.0), 0.05, 60.0, linear_below=0.01)

CLASSIC = (
    Family("goel-okumoto", (A, B), goel_okumoto, tries=1, typical=(1.2,)),
    Family("delayed-s", (A, B), delayed_s, tries=1, typical=(3.0,)),
    Family("inflection-s", (A, B, INFLECTION), inflection_s, tries=1, typical=(4.0, math.exp(1.5))),
    Family(
        "lo-huang",
        (A, B, Parameter.rate("c", 3.0, 20.0, 300.0)),
        lo_huang,
        note="b and c can be swapped without changing the curve.",
    ),
    _yamada("yamada-exponential", yamada_exponential, -1),
    _yamada("yamada-rayleigh", yamada_rayleigh, -2),
    _yamada("yamada-weibull", yamada_weibull, 0, Parameter("r", SHAPE)),
    Family(
        "hossain-dahiya",
        (
            Parameter("a", Search((1.0,), 1e-3, 1e3, 0.01), faults=True),
            B,
            Parameter(
                "c",
                Search((0.0, 0.7), 0.0, 0.999999, ends=("c", "c")),
                high=1,
                may_equal_low=True,
                may_equal_high=False,
            ),
        ),
        hossain_dahiya,
        limit=lambda a, c: a + log1p(-c * exp(-a)) - log1p(-c),
        from_search=lambda a, b: {"a": a / saturation(b)},
    ),
    Family(
        "yamada-imperfect-1",
        (A, B, INTRODUCTION),
        yamada_imperfect_1,
        limit_with_introduction,
        exponential_content,
    ),
    Family(
        "yamada-imperfect-2",
        (A, B, LINEAR_INTRODUCTION),
        yamada_imperfect_2,
        limit_with_introduction,
        _linear_content,
    ),
    Family(
        "pham-zhang",
        (
            A,
            Parameter.rate("b", 0.5, 3.0, 12.0, 50.0),
            Parameter("c", Search((0.1, 3.0), 0.0), may_equal_low=True, faults=True),
            replace(Parameter.rate("alpha", 0.3, 3.0, 30.0), may_equal_low=True),
            INFLECTION,
        ),
        pham_zhang,
        limit=lambda a, c, alpha: c + where(alpha > 0, a, 0.0),
        content=lambda x, a, c, alpha: c + a * saturation(alpha * x),
        tries=16,
    ),
    Family(
        "fault-removal",
        (
            A,
            Parameter.rate("b", 1.0, 6.0, 25.0, 100.0),
            Parameter.rate("c"),
            replace(INFLECTION, name="alpha"),
            _fraction("p", 1.0),
            _fraction("beta", 0.0),
        ),
        fault_removal,
        limit=lambda a, p, beta: a / (p - beta),
        objection=lambda p, beta: (
            None if p > beta else "p must be above beta, or no fault is removed on balance"
        ),
        tries=8,
        note="Data tell only a/(p − beta) and c·(p − beta), so p is held at 1 and beta at 0.",
    ),
    Family(
        "pham-zhang-coverage",
        (A, B, LINEAR_INTRODUCTION),
        pham_zhang_coverage,
        limit_with_introduction,
        _linear_content,
    ),
    Family(
        "kapur-3",
        (
            A,
            Parameter.rate("b", 2.0, 10.0, 100.0),
            Parameter.number("p", 0.03, 0.3, 1.0),
            _fraction("alpha", 0.0),
        ),
        kapur_3,
        limit=lambda a, alpha: a / (1 - alpha),
        note="Data tell only a/(1 − alpha) and p·(1 − alpha), so alpha is held at 0.",
    ),
)
