"""Comparing models, from Python and from the command line."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from effortplan.history import InputError, read_history
from effortplan.models import (
    compare_models,
    fault_reduction_factor,
    fit,
    model_names,
    outlook,
    score,
    wilcoxon_test,
)

MIDDLE = read_history("middle-size")


def test_scores_of_a_small_example():
    scores = score([1, 4, 5, 10], [0, 2, 6, 8], 2)
    assert (scores.mse, scores.mse_adjusted, scores.bias) == (2.5, 5, 1)
    assert (scores.rmse, scores.variance, scores.rmspe) == pytest.approx(np.sqrt([2.5, 1.5, 2.5]))
    assert (scores.r_squared, scores.adjusted_r_squared) == (0.75, 0.625)
    assert (scores.prr, scores.pp) == pytest.approx((1 + 1 / 4 + 2 / 25, 1 + 1 / 36 + 1 / 16))
    assert score([1, 2], [2, 2], 2).mse_adjusted is score([1, 2], [2, 2], 2).r_squared is None


def test_criteria_match_li_and_pham():
    (result,) = compare_models(MIDDLE, ["goel-okumoto"], method="lse", series="corrected").fits
    assert result.mse_adjusted == pytest.approx(148.333, rel=1e-4)
    assert (result.r_squared, result.adjusted_r_squared) == pytest.approx((0.9396, 0.9356), abs=1e-4)
    assert result.holdout_sse == pytest.approx(823.07, rel=1e-3)
    assert result.bic == pytest.approx(result.aic - 4 + 2 * math.log(17))
    a, b = result.parameters.values()
    left = a * math.exp(-17 * b)
    assert vars(result.today) == pytest.approx(
        {
            "intensity": b * left,
            "mtbf": 1 / (b * left),
            "cumulative_mtbf": 17 / (a - left),
            "faults_left": left,
        }
    )


def test_wilcoxon_compares_absolute_residuals():
    history = read_history("monitor-control")
    poor, good, same = (
        fit(history, name, method="lse") for name in ("goel-okumoto", "weibull", "frf-constant")
    )
    residuals = (np.abs(f.curve.detected(history.time) - history.detected) for f in (poor, good))
    test = wilcoxon_test(poor, good)
    assert (test.p_value, test.better) == (pytest.approx(stats.wilcoxon(*residuals).pvalue), "weibull")
    assert wilcoxon_test(poor, same).p_value == 1
    # Hsu, Huang and Chang's table 7.
    printed = wilcoxon_test(fit(MIDDLE, "goel-okumoto"), fit(MIDDLE, "delayed-s"))
    assert (printed.p_value, printed.better) == (pytest.approx(0.3812, abs=1e-4), None)
    with pytest.raises(InputError, match="same counts"):
        wilcoxon_test(poor, fit(MIDDLE, "gamma", method="lse"))


def test_reduction_factor_finds_the_trends_that_hsu_reports():
    trends = [
        fault_reduction_factor(read_history(name)).trend for name in ("weberp", "openproj", "middle-size")
    ]
    assert trends == ["constant", "constant", "rising"]
    factor = fault_reduction_factor(MIDDLE)
    assert factor.time[0] == 3
    assert factor.smoothed[:2] == pytest.approx([12 / 43, 0.7 * 12 / 43 + 0.3 * 0.5])
    lagging = replace(MIDDLE, corrected=tuple(min(found, 50) for found in MIDDLE.detected))
    assert fault_reduction_factor(lagging).suggested_model == "frf-falling"


def test_json_has_the_promised_keys_and_the_projects_forecast(cli):
    result = cli("fit", "middle-size", "--forecast-to", 25, "--json").json
    assert {"model", "parameters", "log_likelihood", "aic", "sse", "converged"} <= set(result["fits"][0])
    aics = [round(fit["aic"], 3) for fit in result["fits"]]
    assert aics == sorted(aics)
    assert result["growth"] is True
    assert result["forecast"] == vars(outlook(MIDDLE).at(25))


def test_one_model_is_forecast_from(cli):
    result = cli("fit", "tandem-release-1", "--model", "gamma", "--forecast-to", 30, "--json").json
    assert [member["model"] for member in result["outlook"]["members"]] == ["gamma"]
    assert result["forecast"]["detected"] > 100


def test_the_default_table_is_short(cli):
    run = cli("fit", "weberp")
    assert run.status == 0
    assert len(run.out.splitlines()) < 32
    assert "No growth" in run.out
    assert "no finite optimum" in run.out


def test_models_that_need_more_periods_are_listed_as_failures(cli):
    result = cli("fit", "middle-size", "--until", 3, "--model", "all", "--json").json
    fitted, failed = ({each["model"] for each in result[key]} for key in ("fits", "failures"))
    assert {"li-pham", "two-phase"} <= failed
    assert "gamma" in fitted
    assert fitted | failed == set(model_names())


def test_files_hold_a_model_that_release_accepts(cli, tmp_path):
    words = ["--model", "peng-1", "--model", "peng-3", "--series", "both", "--effort-curve", "logistic"]
    run = cli("fit", "system-t1", *words, "--details", "--out", tmp_path)
    assert all(title in run.out for title in ("Wilcoxon", "PRR", "MTBF", "Fault reduction factor"))
    for name in ("fits", "residuals", "forecast", "reduction-factor"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = csv.DictReader((tmp_path / "fits.csv").read_text(encoding="utf-8").splitlines())
    assert {row["model"] for row in rows} == {"peng-1", "peng-3"}
    scenario = tmp_path / "scenario.toml"
    scenario.write_bytes((tmp_path / "model.toml").read_bytes() + b"[release]\nreliability = 0.9\n")
    assert cli("release", scenario, "--json").json["reliability"]["time"] > 21


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--model", "wiebull"], 2, "Did you mean 'weibull'"),
        (["--method", "ml"], 2, "Did you mean 'mle'"),
        (["--clock", "effort"], 2, "records no effort"),
        (["--effort-curve", "logistic"], 2, "records no effort"),
        (["--model", "gamma", "--series", "both"], 2, "no correction process"),
        (["--model", "gamma", "--forecast-to", 3], 2, "--until"),
        (["--model", "gamma", "--change-point", 40], 2, "Change points"),
        (["--model", "li-pham", "--until", 4], 3, "7 parameters"),
    ],
)
def test_refusals_give_the_cause(cli, words, status, message):
    run = cli("fit", "middle-size", *words)
    assert (run.status, run.out) == (status, "")
    assert message in run.err


def test_earlier_releases_and_fixes_reach_the_answer(cli):
    asked = (
        "fit",
        "middle-size",
        "--until",
        "8",
        "--model",
        "gamma",
        "--model",
        "delayed-s",
        "--forecast-to",
        "17",
    )
    alone, taught = (cli(*asked, *more, "--json").json for more in ((), ("--earlier", "system-t1")))
    assert alone["outlook"]["earlier"] == []
    assert [release["name"] for release in taught["outlook"]["earlier"]] == ["system-t1"]
    assert taught["forecast"]["detected"] != alone["forecast"]["detected"]
    assert (
        alone["forecast"]["corrected_lower"] < alone["forecast"]["corrected"] < alone["forecast"]["detected"]
    )
    assert alone["fixing"]["rate"] > 0
    missing = cli(*asked, "--earlier", "nowhere.csv")
    assert missing.status == 2
    assert "nowhere.csv" in missing.err
