"""What every curve promises to its users and to the solver."""

import pickle
import subprocess
import sys

import casadi
import numpy as np
import pytest
from curve_examples import EXAMPLES, TYPICAL
from hypothesis import given, strategies as st

from effortplan.history import InputError, read_history
from effortplan.models import (
    Family,
    Parameter,
    compare_models,
    fit,
    make_curve,
    make_effort_curve,
    maths,
    register,
)

INEXPRESSIBLE = {
    *((name, series) for name in ("gamma", "pham-zhang-coverage") for series in ("detected", "corrected")),
    ("peng-2", "corrected"),
    ("peng-4", "corrected"),
}


def symbolic(curve, series):
    """A function that gives the series and two derivatives, or None."""
    x, values = casadi.SX.sym("x"), casadi.SX.sym("values", len(curve.values))
    expression = curve.expression(series, x, values)
    if expression is None:
        return None
    function = casadi.Function(
        "f", [x, values], [casadi.vertcat(expression, *casadi.hessian(expression, x)[::-1])]
    )
    return lambda points: np.array(function(np.array([points]), curve.values))


@pytest.mark.parametrize(("name", "parameters"), EXAMPLES)
def test_expressions_match_values_and_stay_finite(name, parameters):
    curve, points = make_curve(name, parameters, [5], [2.5]), [0, 1e-9, 0.1, 3, 9, 40, 1e4, 1e9]
    for series in ("detected", "corrected", "content"):
        function = symbolic(curve, series)
        assert (function is None) == ((name, series) in INEXPRESSIBLE)
        if function:
            assert np.isfinite(function(points)).all()
            assert function(points)[0] == pytest.approx(getattr(curve, series)(points), rel=1e-9, abs=1e-9)
    if function := symbolic(curve, "detected"):
        assert function(points[:6])[1] == pytest.approx(curve.intensity(points[:6]), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(("name", "parameters"), TYPICAL.items())
def test_limit_is_what_the_curve_tends_to(name, parameters):
    curve = make_curve(name, parameters)
    far = float(curve.detected(1e9))
    assert far > 1e8 if np.isinf(curve.limit) else curve.limit == pytest.approx(far)
    assert curve.content(20) >= curve.detected(20) >= curve.corrected(20)


@given(st.sampled_from(sorted(set(TYPICAL) - {"two-phase"})), st.randoms(use_true_random=False))
def test_curves_rise_from_zero_whatever_the_parameters(name, random):
    parameters = {key: value * 10 ** random.uniform(-1, 0) for key, value in TYPICAL[name].items()}
    if name == "fault-removal":
        parameters["p"] = 0.9
    curve, x = make_curve(name, parameters), np.append(0, np.geomspace(1e-3, 300, 60))
    for counts in (curve.detected(x), curve.corrected(x)):
        assert counts[0] == 0
        assert (np.diff(counts) >= -1e-11 * counts[1:] - 1e-13).all()


def test_change_points_warp_the_clock():
    plain, changed = (
        make_curve("delayed-s", TYPICAL["delayed-s"], *more) for more in ((), ([2, 5], [3, 0.5]))
    )
    assert changed.detected([1, 4, 9]) == pytest.approx(plain.detected([1, 8, 13]))
    assert changed.intensity([1, 4, 9]) == pytest.approx(plain.intensity([1, 8, 13]) * [1, 3, 0.5])
    beside = np.array([2 - 1e-9, 2 + 1e-9])
    values, slopes, *_ = symbolic(changed, "detected")(beside)
    assert slopes / plain.intensity(2) == pytest.approx([1, 3], rel=1e-7)
    assert values == pytest.approx(changed.detected(beside), rel=1e-12)


def test_shape_ignores_values_only():
    first, second = (make_curve("goel-okumoto", {"b": b, "a": 9}, [4], [2]) for b in (0.1, 0.2))
    assert first.values == (9, 0.1, 4, 2)
    assert len({first.shape, second.shape}) == 1
    assert first.shape != make_curve("goel-okumoto", first.parameters).shape


@pytest.mark.parametrize("name", ["gamma", "peng-3"])
def test_curves_can_be_sent_to_another_process(name):
    curve = make_curve(name, TYPICAL[name], [3], [2])
    assert pickle.loads(pickle.dumps(curve)) == curve


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("goel-okomoto", {}), "Did you mean 'goel-okumoto'"),
        (("inflection-s", {"a": 1, "b": 1, "betta": 1}), "Did you mean 'beta'"),
        (("goel-okumoto", {"a": 1}), "needs a value for b"),
        (("goel-okumoto", {"a": 1, "b": 0}), "'b' of goel-okumoto must be above 0"),
        (("goel-okumoto", {"a": np.nan, "b": 1}), "finite number"),
        (("goel-okumoto", {"a": "9", "b": 1}), "finite number"),
        (("frf-rising", TYPICAL["frf-rising"] | {"B0": 1.2}), "at most 1"),
        (("fault-removal", TYPICAL["fault-removal"] | {"beta": 0.95}), "p must be above beta"),
        (("two-phase", TYPICAL["two-phase"] | {"b1": 0.5}), "the count would fall"),
        (("peng-1", TYPICAL["yamada-imperfect-1"]), "peng-1-detection"),
        (("delayed-s", TYPICAL["delayed-s"], [3]), "as many"),
        (("delayed-s", TYPICAL["delayed-s"], [3, 2], [1, 1]), "rising order"),
        (("delayed-s", TYPICAL["delayed-s"], [3], [0]), "rate_factors must be above 0"),
    ],
)
def test_bad_curves_are_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        make_curve(*arguments)


def test_bad_effort_curves_are_refused():
    with pytest.raises(InputError, match="Did you mean 'logistic'"):
        make_effort_curve("logistc", {})


RATED = (Parameter.scale("a"), Parameter.rate("b"))


def test_a_users_family_is_fitted_and_expressed(own_catalogue):
    register(Family("mine", RATED, lambda x, a, b: a * (1 - maths.exp(-b * x))))
    history = read_history("middle-size")
    mine = fit(history, "mine")
    assert mine.parameters == pytest.approx(fit(history, "goel-okumoto").parameters, rel=1e-5)
    assert symbolic(mine.curve, "detected")([17])[0] == pytest.approx(144)


def test_a_users_failing_family_does_not_stop_the_rest(own_catalogue):
    def fragile(x, a, b):
        if isinstance(x, np.ndarray) and x.size == 17:
            raise ZeroDivisionError
        return a * maths.saturation(b * x)

    register(Family("fragile", RATED, fragile))
    compared = compare_models(read_history("middle-size"), ["fragile", "gamma"])
    assert [fit.model for fit in compared.fits] == ["gamma"]
    assert "ZeroDivisionError" in compared.failures[0].reason


@pytest.mark.parametrize(
    ("name", "formula", "message"),
    [
        ("gamma", lambda x, a, b: a * x, "built-in"),
        ("mine", lambda x, a, bb: a * x, "Did you mean 'b'"),
        ("mine", lambda x, a, b: a * x if x < 1 else a, "maths.where"),
        ("mine", lambda x, a, b: a * maths.exp(-b * x), "must be 0 at x = 0"),
        ("mine", lambda x, a, b: a * a * maths.saturation(b * x), "not proportional"),
        ("mine", lambda x, a, b: a * maths.log1p(b * x), "Give its `limit`"),
    ],
)
def test_mistakes_in_a_family_are_explained(own_catalogue, name, formula, message):
    with pytest.raises(InputError, match=message):
        register(Family(name, RATED, formula))


def test_making_a_curve_imports_nothing_heavy_and_all_names_resolve():
    script = (
        "import sys; from effortplan import models;"
        "models.make_curve('delayed-s', {'a': 1, 'b': 1}).intensity(1);"
        "assert not {'scipy', 'matplotlib', 'simpy'} & set(sys.modules);"
        "[getattr(models, name) for name in models.__all__]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
