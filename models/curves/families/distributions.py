"""Finite-failure NHPP models, whose mean value function is the number of faults times a CDF.

A distribution on the whole real line is truncated at 0. Each family is searched in coordinates of our own
that describe it at the end of the history. Its limiting forms (a power law, an exponential) then lie along an
axis, where Newton's method reaches them quickly.
"""

import math

from ...maths import (
    Value,
    exp,
    expm1,
    gamma_cdf,
    growth,
    log,
    log1p,
    log_clock,
    normal_cdf_log,
    power,
    saturation,
    sqrt,
    where,
)
from ..family import Family, Formula, Parameter, Search
from .classic import SHAPE, A

_HAZARD = Search((0.5, 3.0), high=1e60)
_SLOPE = Search((0.5, 2.0), 1e-3, 1e4, linear_below=1e-3)


def _weibull(x: Value, a: Value, shape: Value, scale: Value) -> Value:
    return a * saturation(power(x / scale, shape))


def _log_logistic(x: Value, a: Value, shape: Value, scale: Value) -> Value:
    return a * saturation(log1p(power(x / scale, shape)))


def _truncated_normal(x: Value, a: Value, mu: Value, sigma: Value) -> Value:
    return a * saturation(normal_cdf_log(mu / sigma) - normal_cdf_log((mu - x) / sigma))


def _gumbel_max(x: Value, a: Value, mu: Value, sigma: Value) -> Value:
    # Far to the left the curve is exponential, and the ratio below would be 0/0.
    start = growth(where(mu < -50 * sigma, -50.0, mu / sigma))
    return a * exp(-growth((mu - x) / sigma)) * expm1(start * expm1(-x / sigma)) / expm1(-start)


def _gumbel_min(x: Value, a: Value, mu: Value, sigma: Value) -> Value:
    return a * saturation(growth((x - mu) / sigma) * saturation(x / sigma))


def _from_hazard(span: Value, shape: Value, scale: Value) -> dict[str, Value]:
    return {"scale": span * scale ** (-1 / shape)}


def _pareto_from_search(span: Value, shape: Value, scale: Value) -> dict[str, Value]:
    return {"shape": shape / log1p(scale), "scale": span / scale}


def _log_normal_from_search(span: Value, mu: Value, sigma: Value) -> dict[str, Value]:
    spread = (mu + sqrt(mu * mu + 16)) / (4 * sigma)
    return {"mu": log(span) + mu * spread, "sigma": spread}


def _frechet_from_search(span: Value, mu: Value, sigma: Value) -> dict[str, Value]:
    spread = (1 + exp(mu)) / (2 * sigma)
    return {"mu": log(span) + mu * spread, "sigma": spread}


def _normal_from_search(span: Value, mu: Value, sigma: Value) -> dict[str, Value]:
    spread = span * sqrt(1 + mu * mu / 16) / sigma
    return {"mu": span + mu * spread, "sigma": spread}


def _gumbel_max_from_search(span: Value, mu: Value, sigma: Value) -> dict[str, Value]:
    spread = span * (1 + exp(mu)) / sigma
    return {"mu": span + mu * spread, "sigma": spread}


def _gumbel_min_from_search(span: Value, mu: Value, sigma: Value) -> dict[str, Value]:
    return {"mu": span * (1 + log(saturation(sigma) / mu) / sigma), "sigma": span / sigma}


def _located(name: str, formula: Formula, from_search: Formula, mu: Search, sigma: Search) -> Family:
    parameters = (A, Parameter("mu", mu, low=-math.inf), Parameter("sigma", sigma))
    return Family(name, parameters, formula, from_search=from_search, tries=1)


def _shaped(
    name: str, formula: Formula, from_search: Formula, shape: Search, scale: Search, *typical: float
) -> Family:
    parameters = (A, Parameter("shape", shape), Parameter("scale", scale))
    return Family(name, parameters, formula, from_search=from_search, tries=1, typical=typical)


DISTRIBUTIONS = (
    Family(
        "gamma",
        (A, Parameter("shape", Search((1.2,), 0.01, 1e3, 0.01)), Parameter.rate("rate", 2.0)),
        lambda x, a, shape, rate: a * gamma_cdf(shape, rate * x),
        tries=1,
    ),
    _shaped("weibull", _weibull, _from_hazard, SHAPE, _HAZARD, 1.0, 1.0),
    _shaped("log-logistic", _log_logistic, _from_hazard, SHAPE, _HAZARD, math.exp(0.5), 1.0),
    _shaped(
        "pareto",
        lambda x, a, shape, scale: a * saturation(shape * log1p(x / scale)),
        _pareto_from_search,
        Search((0.5, 3.0)),
        Search((0.3, 5.0), high=1e9),
    ),
    _located(
        "log-normal",
        lambda x, a, mu, sigma: a * exp(normal_cdf_log((log_clock(x) - mu) / sigma)),
        _log_normal_from_search,
        Search((-1.0, 1.0), -200.0, 20.0, 2.0),
        _SLOPE,
    ),
    _located(
        "frechet",
        lambda x, a, mu, sigma: a * exp(-growth((mu - log_clock(x)) / sigma)),
        _frechet_from_search,
        Search((-1.0, 1.0), -200.0, 5.3, 5.0),
        _SLOPE,
    ),
    _located(
        "truncated-normal",
        _truncated_normal,
        _normal_from_search,
        Search((-2.5, -1.0), -300.0, 20.0, 2.0),
        Search((1.0, 3.0), 1e-3, 1e4, 1e-3),
    ),
    _located(
        "gumbel-max",
        _gumbel_max,
        _gumbel_max_from_search,
        Search((-3.0, -1.0), -1e4, 5.3, 5.0),
        Search((2.0, 5.0), 1e-4, 1e4, 1e-3),
    ),
    _located("gumbel-min", _gumbel_min, _gumbel_min_from_search, _HAZARD, Search((0.5, 3.0), 1e-5, 1e3, 1.0)),
)
