"""Each closed form against the equation that defines it."""

from types import SimpleNamespace

import numpy as np
import pytest
from curve_examples import EXAMPLES, TYPICAL
from numpy import exp
from scipy import stats
from scipy.integrate import quad, solve_ivp
from scipy.special import gammainc

from effortplan.models import make_curve, make_effort_curve, model_names

X = np.array([1e-3, 0.15, 0.9, 4.0, 7.0, 13.0, 30.0])


def coverage_hazard(x, p):
    fading = exp(-p.r * x)
    slope = p.A * p.r * fading * (1 + p.c) / (1 + p.c * fading) ** 2
    return slope * (1 + p.c * fading) / (1 - p.A + (p.A + p.c) * fading)


def hossain_dahiya(x, m, p):
    hidden = p.a * exp(-p.b * x)
    return p.b * hidden / (1 - p.c * exp(-hidden))


def exponential_introduction(x, m, p):
    return p.b * (p.a * exp(p.alpha * x) - m)


def linear_introduction(x, m, p):
    return p.b * (p.a + p.s * x - m)


SLOPES = {
    "goel-okumoto": lambda x, m, p: p.b * (p.a - m),
    "delayed-s": lambda x, m, p: p.b**2 * x / (1 + p.b * x) * (p.a - m),
    "inflection-s": lambda x, m, p: p.b / (1 + p.beta * exp(-p.b * x)) * (p.a - m),
    "lo-huang": lambda x, m, p: p.c * (-p.a * np.expm1(-p.b * x) - m),
    "yamada-exponential": lambda x, m, p: p.g * p.beta * exp(-p.beta * x) * (p.a - m),
    "yamada-rayleigh": lambda x, m, p: p.g * p.beta * x * exp(-p.beta * x * x / 2) * (p.a - m),
    "yamada-weibull": lambda x, m, p: p.g * p.beta * p.r * x ** (p.r - 1) * exp(-p.beta * x**p.r) * (p.a - m),
    "hossain-dahiya": hossain_dahiya,
    "yamada-imperfect-1": exponential_introduction,
    "yamada-imperfect-2": lambda x, m, p: p.b * (p.a * (1 + p.alpha * x) - m),
    "pham-zhang": lambda x, m, p: (
        p.b / (1 + p.beta * exp(-p.b * x)) * (p.c + p.a * (1 - exp(-p.alpha * x)) - m)
    ),
    "fault-removal": lambda x, m, p: p.c / (1 + p.alpha * exp(-p.b * x)) * (p.a - (p.p - p.beta) * m),
    "pham-zhang-coverage": lambda x, m, p: p.b**2 * x / (1 + p.b * x) * (p.a * (1 + p.alpha * x) - m),
    "kapur-3": lambda x, m, p: (
        p.p * p.b**3 * x * x / (2 + 2 * p.b * x + (p.b * x) ** 2) * (p.a - (1 - p.alpha) * m)
    ),
    "frf-constant": lambda x, m, p: p.r * p.B * (p.a - m),
    "frf-rising": lambda x, m, p: p.r * (1 - (1 - p.B0) * exp(-p.k * x)) * (p.a - m),
    "frf-falling": lambda x, m, p: p.r * p.B0 * exp(-p.k * x) * (p.a - m),
    "peng-1": exponential_introduction,
    "peng-2": exponential_introduction,
    "peng-3": linear_introduction,
    "peng-4": linear_introduction,
    "li-pham": lambda x, m, p: coverage_hazard(x, p) * (p.a + p.alpha * m - m),
}
DISTRIBUTIONS = {
    "gamma": lambda p: stats.gamma(p.shape, scale=1 / p.rate),
    "weibull": lambda p: stats.weibull_min(p.shape, scale=p.scale),
    "log-logistic": lambda p: stats.fisk(p.shape, scale=p.scale),
    "pareto": lambda p: stats.lomax(p.shape, scale=p.scale),
    "log-normal": lambda p: stats.lognorm(p.sigma, scale=exp(p.mu)),
    "frechet": lambda p: stats.invweibull(1 / p.sigma, scale=exp(p.mu)),
    "truncated-normal": lambda p: stats.norm(p.mu, p.sigma),
    "gumbel-max": lambda p: stats.gumbel_r(p.mu, p.sigma),
    "gumbel-min": lambda p: stats.gumbel_l(p.mu, p.sigma),
}


def integrated(slope, p, times, start=(0.0, 0.0)):
    span = (start[0], times[-1])
    return solve_ivp(slope, span, [start[1]], "DOP853", times, args=(p,), rtol=1e-12, atol=1e-20).y[0]


def test_every_model_has_an_example_and_a_definition():
    assert set(model_names()) == set(TYPICAL) == {*SLOPES, *DISTRIBUTIONS, "two-phase"}


@pytest.mark.parametrize(("name", "parameters"), [case for case in EXAMPLES if case[0] in SLOPES])
def test_curve_solves_its_differential_equation(name, parameters):
    curve, p = make_curve(name, parameters), SimpleNamespace(**parameters)
    expected = integrated(SLOPES[name], p, X)
    assert curve.detected(X) == pytest.approx(expected, rel=1e-8, abs=1e-18)
    assert curve.intensity(X) == pytest.approx(SLOPES[name](X, expected, p), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(("name", "parameters"), [case for case in EXAMPLES if case[0] in DISTRIBUTIONS])
def test_distribution_curve_matches_scipy(name, parameters):
    curve, law = make_curve(name, parameters), DISTRIBUTIONS[name](SimpleNamespace(**parameters))
    assert curve.detected(X) == pytest.approx(120 * (1 - law.sf(X) / law.sf(0)), rel=1e-8)
    assert curve.intensity(X) == pytest.approx(120 * law.pdf(X) / law.sf(0), rel=1e-8)


@pytest.mark.parametrize(("name", "parameters"), [case for case in EXAMPLES if case[0].startswith("peng")])
def test_correction_is_the_defining_integral(name, parameters):
    curve, p = make_curve(name, parameters), SimpleNamespace(**parameters)
    shape, rate = (p.c, p.mu) if "mu" in parameters else (1, p.c)

    def slope(y):
        if "s" in parameters:
            return (p.a * p.b - p.s) * exp(-p.b * y) + p.s
        return p.a * p.b / (p.b + p.alpha) * (p.alpha * exp(p.alpha * y) + p.b * exp(-p.b * y))

    expected = [quad(lambda y, x=x: slope(y) * gammainc(shape, rate * (x - y)), 0, x, epsabs=0)[0] for x in X]
    assert curve.has_correction
    assert curve.corrected(X) == pytest.approx(expected, rel=1e-7, abs=1e-16)


def test_li_pham_corrects_a_logistic_share():
    curve = make_curve("li-pham", TYPICAL["li-pham"])
    assert curve.corrected(X) / curve.detected(X) == pytest.approx(1 / (1 + 5 * exp(-0.5 * X)))


def test_two_phase_solves_both_equations():
    curve, p = make_curve("two-phase", TYPICAL["two-phase"]), SimpleNamespace(**TYPICAL["two-phase"])
    first = integrated(lambda t, m, p: p.b1 * (p.a * (1 + p.alpha * t) - m) - p.c1 * m, p, X[:5])
    a2 = p.a * (1 + p.alpha * p.t1) - first[-1]
    second = integrated(lambda t, m, p: p.b2 * m / a2 * (a2 - m) - p.c2 * m, p, X[5:], (7.0, first[-1]))
    assert curve.detected(X) == pytest.approx([*first, *second], rel=1e-9)
    assert curve.content([2, 8]) == pytest.approx([454 * 1.03, a2])


def test_hossain_dahiya_does_not_overflow():
    curve = make_curve("hossain-dahiya", {"a": 5000, "b": 0.1, "c": 0.5})
    assert curve.detected(3) == pytest.approx(5000 * (1 - exp(-0.3)))
    assert curve.limit == pytest.approx(5000 + np.log(2))


@pytest.mark.parametrize(
    ("name", "parameters", "rate"),
    [
        ("constant", {"w": 3}, lambda t: 3 + 0 * t),
        ("exponential", {"N": 50, "beta": 0.2}, lambda t: 10 * exp(-0.2 * t)),
        ("rayleigh", {"N": 50, "beta": 0.02}, lambda t: 2 * t * exp(-0.02 * t * t)),
        ("weibull", {"N": 50, "beta": 0.01, "m": 3}, lambda t: 1.5 * t * t * exp(-0.01 * t**3)),
        ("logistic", {"N": 50, "A": 9, "eta": 0.4}, lambda t: 180 / (exp(0.2 * t) + 9 * exp(-0.2 * t)) ** 2),
    ],
)
def test_effort_curve_integrates_its_rate_from_zero(name, parameters, rate):
    curve = make_effort_curve(name, parameters)
    assert curve.rate(X) == pytest.approx(rate(X))
    assert curve.cumulative([0, *X]) == pytest.approx([quad(rate, 0, t)[0] for t in (0, *X)])
    assert curve.limit == (np.inf if name == "constant" else pytest.approx(quad(rate, 0, 400)[0]))
