import csv
import json
import re
import tomllib
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
from history_forms import FORMS, OBJECTS
from scipy.integrate import solve_ivp

from effortplan.history import History, InputError, NoAnswerError, bundled_names, read_history
from effortplan.planner import fit_models, plan, starter_scenario, write_report
from effortplan.planner.from_history.fitted_model import assess
from experiments.benchmarks.brute_force import Split

COSTS = {"fix": 300, "testing": 100, "debugging": 100, "delay": 2000, "field": 5000}


@pytest.mark.parametrize("share", [1, 0.6])
@pytest.mark.parametrize("name", bundled_names())
def test_bundled_histories_get_a_certified_plan_or_the_truth(name, share):
    history = read_history(name)
    until = history.time[round(share * len(history.time)) - 1]
    if name == "weberp" or (share < 1 and name in ("system-t1", "pl1-database")):
        with pytest.raises(NoAnswerError, match="no reliability growth"):
            plan(name, until=until)
        return
    result = plan(name, until=until)
    assert result.certificate.passed
    assert result.trajectory.detected[0] == pytest.approx(history.until(until).detected[-1], abs=1e-6)
    assert all(result.cost <= baseline.cost * (1 + 1e-9) for baseline in result.baselines)


def test_no_growth_gives_evidence_and_advice_but_no_date(cli, tmp_path):
    run = cli("plan", "weberp", "--json", "--out", tmp_path / "out")
    assert (run.status, run.json["growth"]) == (3, False)
    assert "release_time" not in run.json
    assert "Laplace" in run.err
    assert "Go on testing" in run.err
    assert not (tmp_path / "out").exists()


def test_the_example_has_something_left_to_plan(cli):
    run = cli("plan", "--json")
    assert {"fit", "change_point", "assumptions", "baselines", "schedule", "trajectory"} <= run.json.keys()
    assert run.json["release_time"] > 1
    text = cli("plan", "--details").out
    assert all(
        words in text for words in ("Release in", "even split", "release now", "Pontryagin check passed")
    )


def test_the_plan_rests_on_the_mean_of_the_forecasts_futures():
    result = plan("tandem-release-1")
    tested = sum(row.testing for row in result.schedule)
    view = fit_models("tandem-release-1", ["goel-okumoto", "delayed-s"]).outlook
    # Half of the recorded effort was testing, so the plan's testing stands for twice as much recorded effort.
    further = view.draws(20_000, 1).detected([2 * tested]).mean()
    assert result.at_release.detected - view.detected == pytest.approx(further, rel=0.05)


def test_a_given_model_is_planned_from_the_observed_counts():
    history, model = read_history("system-t1"), {"name": "goel-okumoto", "a": 200, "b": 0.008}
    tables = {
        "model": model,
        "costs": COSTS,
        "team": {"capacity": 20, "testing_share": [0, 1]},
        "correction": {"rate": 0.05},
    }
    result, tested = plan(history, tables | {"start": {"corrected": 120}}), history.effort[-1] / 2
    modelled = 200 * -np.expm1(-0.008 * tested)
    start = {"effort": tested, "corrected": modelled - (136 - 120)}
    oracle = Split(tables | {"start": start, "release": {"latest": 100}})
    assert result.cost == pytest.approx(oracle.best_bang_bang()[0], rel=1e-8)

    def even(_, y):
        return 10, 0.5 * (float(oracle.curve.detected(y[0])) - y[1])

    times = np.linspace(0, 60, 12001)
    fixed = solve_ivp(even, (0, 60), list(start.values()), t_eval=times, rtol=1e-10, atol=1e-10).y[1]
    costs = 300 * (fixed - fixed[0]) + 4000 * times + 5000 * (200 - fixed)
    assert [baseline.cost for baseline in result.baselines] == pytest.approx(
        [costs.min(), costs[0], costs.min()], rel=1e-7
    )


def test_every_default_is_stated():
    said = " ".join(plan("tandem-release-1", {"costs": {"field": 9000}}).assumptions)
    assert all(
        key in said
        for key in ("correction.rate", "start.corrected", "testing_share", "team.capacity", "delay")
    )
    assert "field =" not in said


def test_a_pause_at_the_end_does_not_shrink_the_team():
    found, hours = [20, 16, 13, 10, 8, 6, 5, 4, 3, 2, 2, 1, 0, 0, 0, 0], [80] * 12 + [0, 0, 0, 1]
    result = plan(History(range(1, 17), np.cumsum(found), effort=np.cumsum(hours)))
    assert result._situation.scenario.team.capacity == 80
    assert "pause" in " ".join(result.assumptions)


def test_fixes_too_prompt_to_measure_are_not_free():
    history = read_history("middle-size")
    result = plan(replace(history, corrected=history.detected), {"team": {"testing_share": [0, 1]}})
    fixes = result.at_release.corrected - history.detected[-1]
    assert fixes < sum(row.debugging for row in result.schedule) * 2 * np.diff(history.detected).max()


def test_a_stale_history_and_a_curve_on_the_wrong_clock_are_called_out():
    history = replace(read_history("middle-size"), start_date=date(2020, 1, 6), days_per_time_unit=7)
    said = " ".join(plan(history, {"model": {"name": "goel-okumoto", "a": 166, "b": 0.118}}).warnings)
    assert "--as-of" in said
    assert "look like those of `fit`" in said


def test_the_unit_of_effort_does_not_move_the_plan():
    history = read_history("system-t1")
    minutes = replace(history, effort=tuple(60 * hours for hours in history.effort))
    assert plan(minutes).release_time == pytest.approx(plan(history).release_time, rel=1e-5)


def test_separate_efforts_are_separate_clocks():
    history = read_history("system-t1")
    parts = {
        "testing_effort": 0.7 * np.array(history.effort),
        "debugging_effort": 0.3 * np.array(history.effort),
    }
    separate = plan(replace(history, **parts))
    assert separate.cost == pytest.approx(plan(history, {"history": {"testing_share": 0.7}}).cost, rel=1e-5)
    assert "testing_share" not in " ".join(separate.assumptions)


def test_failure_times_are_planned_in_stated_periods():
    times = np.sort(np.random.default_rng(4).exponential(9000, 150))
    result = plan(History.from_failure_times(times[times < 20_000], 20_000))
    assert result.release_at == pytest.approx(20_000 + result.release_time * result.period_length)
    assert result.certificate.passed


def test_pinned_change_points_and_models_reach_the_plan():
    result = plan("middle-size", {"history": {"change_points": [6]}, "model": {"name": "gamma"}})
    assert (result.change_point.time, result.fit.model) == (6, "gamma")


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"problem": "effort", "model": {"name": "gamma"}}, "peng-1"),
        ({"start": {"corrected": 500}}, "start.corrected"),
        ({"release": {"life_effort": 1}}, "life_effort"),
        ({"model": {"a": 100}}, "name alone"),
    ],
)
def test_scenarios_that_do_not_fit_a_history(tables, cause):
    with pytest.raises(InputError, match=cause):
        plan("middle-size", tables)


@pytest.mark.parametrize("history", [None, "system-t1"])
def test_init_gives_the_same_plan_as_the_defaults(cli, history):
    text = cli("init", *filter(None, [history])).out
    assert text == starter_scenario(history)
    assert plan("system-t1", tomllib.loads(text)).cost == pytest.approx(plan("system-t1").cost, rel=1e-7)


def test_init_can_be_uncommented_into_a_whole_scenario(cli, tmp_path):
    lines = (
        line[2:] if line[:2] == "# " and " = " in line[:20] else line
        for line in starter_scenario().splitlines()
    )
    (tmp_path / "all.toml").write_text(
        "\n".join(line for line in lines if not re.match("reliability|open|new", line))
    )
    assert cli("plan", "system-t1", "--scenario", tmp_path / "all.toml").status in (0, 3)


@cache
def posed_numbers(history):
    fitted = assess(history)
    problem = fitted.pose().problem
    return (*problem.initial, *problem.phases[0].values, *problem.phases[0].lower)


@pytest.mark.parametrize("name", [*FORMS, *OBJECTS])
def test_the_same_counts_in_every_form_pose_the_same_problem(name, tmp_path):
    form = (FORMS | OBJECTS)[name]
    history = read_history(form.save(tmp_path))
    counts = replace(history, opened_at=None, fixed_at=None, severities=())
    assert posed_numbers(counts) == pytest.approx(posed_numbers(form.expected()), rel=1e-6)
    assert (history.date_at(history.time[-1]) is not None) == form.dated


def test_an_exports_own_dates_refine_the_fixing_but_not_the_forecast(tmp_path):
    history = read_history(FORMS["jira"].save(tmp_path))
    by_dates, by_counts = plan(history), plan(replace(history, opened_at=None, fixed_at=None))
    assert by_dates.fit.faults_to_find == by_counts.fit.faults_to_find
    assert by_dates.fit.fixing.rate != by_counts.fit.fixing.rate
    assert by_dates.cost == pytest.approx(by_counts.cost, rel=0.1)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.headings, self.text = [], [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        if self.tags and self.tags[-1] == "h2" and data.strip():
            self.headings.append(data)


def test_the_report_is_whole_offline_and_keeps_names_as_text(tmp_path):
    name = "<script>alert(1)</script> $x^$"
    history = replace(
        read_history("system-t1"),
        name=name,
        effort_unit=f"=1+{name}",
        start_date=date(2026, 1, 5),
        days_per_time_unit=7,
    )
    result = plan(history, risk=True)
    write_report(result, tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.headings == [
        *("Recommendation", "Schedule", "Baselines", "Risk", "Fit and change points"),
        *("Constant against quadratic cost", "Certificate", "Assumptions"),
    ]
    assert "script" not in page.tags
    assert name in page.text
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert result.release_date == date(2026, 1, 5) + timedelta(days=7 * result.release_at)
    assert result.release_date.isoformat() in page.text
    rows = list(csv.DictReader((tmp_path / "schedule.csv").read_text().splitlines()))
    assert [row["first_day"] for row in rows[:2]] == ["2026-06-01", "2026-06-08"]
    assert json.loads((tmp_path / "plan.json").read_text())["cost"] == result.cost


def test_a_users_own_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "schedule.csv").write_text("mine")
    run = cli("plan", "monitor-control", "--out", tmp_path)
    assert run.status == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("schedule.csv", "mine")]
