"""Fits that are safe to plan on, against known parameters and the models' defining equations."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma
from simulated import counted

from effortplan.history import History, read_history
from effortplan.models import make_curve
from effortplan.models.map_estimates.continued import paired_from_today
from effortplan.models.map_estimates.growth_fit import fit_growth
from effortplan.models.map_estimates.paired_fit import fit_paired
from effortplan.models.map_estimates.two_phase_fit import fit_two_phase

PHASES = {"a": 45400, "alpha": 0.015, "b1": 0.0576, "c1": 0.0256, "b2": 0.268, "c2": 0.0148, "t1": 7}
PAIRED = {
    "peng-1": {"a": 9000, "b": 0.012, "alpha": 0.002, "c": 0.04},
    "peng-2": {"a": 9000, "b": 0.012, "alpha": 0.002, "c": 4, "mu": 0.1},
    "peng-3": {"a": 9000, "b": 0.012, "s": 15, "c": 0.04},
    "peng-4": {"a": 9000, "b": 0.012, "s": 15, "c": 4, "mu": 0.1},
}


def pl1():
    history = read_history("pl1-database")
    return History(history.time, history.detected)


def paired_history(curve):
    effort = 12.0 * np.arange(1, 31)
    return History(np.arange(1, 31), curve.detected(effort), curve.corrected(effort), effort)


@pytest.mark.parametrize("method", [None, "lse"])
def test_the_true_fault_content_brings_back_all_six_parameters(method):
    truth = make_curve("two-phase", PHASES)
    history = counted(np.diff(truth.detected(np.arange(20))))
    found = fit_two_phase(history, 7, float(truth.content(19) - truth.detected(19)), method)
    assert found.method == (method or "priors")
    errors = found.curve.detected(history.time) - history.detected
    assert np.abs(errors / np.sqrt(history.detected)).max() < 0.5, "half a Poisson deviation"
    told = PHASES if method else {name: PHASES[name] for name in ("b2", "c2")}
    assert {name: found.parameters[name] for name in told} == pytest.approx(told, rel=0.02)


@pytest.mark.parametrize("t1", range(2, 18))
def test_two_phase_fits_of_pradhans_data_are_finite_and_hold_the_forecasts_content(t1):
    found = fit_two_phase(pl1(), t1, 80)
    curve = make_curve("two-phase", found.parameters)
    assert curve.detected(19) == pytest.approx(328)
    assert curve.content(19) == pytest.approx(408)
    assert max(found.parameters[rate] for rate in ("b1", "c1", "b2", "c2")) < 1


def test_a_fit_that_runs_to_infinity_is_replaced_and_says_so():
    line = np.arange(1.0, 21)
    for found in (
        fit_paired(History(line, 10 * line, 10 * line), 100, "peng-1", "lse"),
        fit_two_phase(History(line, line**2), 7, 100, "mle"),
    ):
        assert found.method == "priors"
        assert "no finite fit" in found.warnings[0]
        assert max(found.parameters.values()) < 2e4


@pytest.mark.parametrize("name", PAIRED)
def test_each_paired_model_is_chosen_on_its_own_counts(name):
    parameters = {key: value * (100 if key in "as" else 1) for key, value in PAIRED[name].items()}
    found = fit_paired(paired_history(make_curve(name, parameters)), 1e5)
    assert found.model == name
    assert found.parameters == pytest.approx(parameters, rel=0.02)


def test_fault_introduction_is_not_invented():
    found = fit_paired(paired_history(make_curve("peng-1", PAIRED["peng-1"] | {"a": 200, "alpha": 0})), 5)
    assert found.model == "peng-1"
    assert found.curve.limit == pytest.approx(200, rel=0.02)


def test_a_growth_curve_comes_back_with_its_change():
    truth = make_curve("delayed-s", {"a": 5e4, "b": 0.01}, [120], [2.0])
    effort = 10.0 * np.arange(1, 31)
    found = fit_growth(History(np.arange(1, 31), truth.detected(effort), effort=effort), [12])
    assert found.model == "delayed-s"
    assert found.curve.values == pytest.approx(truth.values, rel=0.01)


@pytest.mark.parametrize("name", PAIRED)
def test_from_today_new_faults_are_fixed_after_the_models_own_lag(name):
    whole, now, ahead = make_curve(name, own := PAIRED[name]), 150.0, 60.0
    lag = gamma(own["c"], scale=1 / own["mu"]) if "mu" in own else gamma(1, scale=1 / own["c"])
    fixed = quad(lambda y: whole.intensity(now + y) * lag.cdf(ahead - y), 0, ahead)[0]
    further = paired_from_today(whole, now, 0.0)
    assert further.detected(ahead) == pytest.approx(whole.detected(now + ahead) - whole.detected(now))
    assert further.corrected(ahead) == pytest.approx(fixed)
    assert math.isinf(further.limit)


def test_with_the_models_own_backlog_nothing_changes_today():
    whole, now = make_curve("peng-1", PAIRED["peng-1"]), 150.0
    further = paired_from_today(whole, now, float(whole.detected(now) - whole.corrected(now)))
    assert further.corrected(60.0) == pytest.approx(whole.corrected(now + 60) - whole.corrected(now))
