"""The chain from a history through the change point and the fit to a checked schedule."""

import re
import tomllib
from datetime import date

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from simulated import counted

from effortplan.history import History, read_history
from effortplan.models import make_curve
from effortplan.planner import (
    compare,
    load_scenario,
    plan,
    release,
    sensitivity,
    solve,
    starter_scenario,
    sweep,
)
from effortplan.planner.from_history import effort
from effortplan.planner.solving.kind import kind_of

PHASES = {"a": 2000, "alpha": 0.01, "b1": 0.04, "c1": 0.02, "b2": 0.6, "c2": 0.03, "t1": 10}
PHASE_COSTS = {"fix": [500, 1100], "testing": [25000, 15000], "field": 4000, "delay": 3000}
TWO_PHASE = {"problem": "two-phase", "costs": PHASE_COSTS}
PENG = {"a": 6000, "b": 0.008, "alpha": 0, "c": 0.03}
PENG_COSTS = {"fix": 300, "field": 2000, "testing": 300, "delay": 1000, "overtime": 4}
PAPER = {
    "model": {"name": "peng-1"},
    "effort": {"curve": "logistic"},
    "history": {"method": "lse"},
    "release": {"life": 300, "reliability": 0.95, "mission": 10},
    "costs": {"fix": 300, "field": 2000, "testing": 700, "delay": 0},
}
CASES = [("pl1-database", "two-phase"), ("system-t1", "effort")]


def phase_history(seed, periods=24):
    """Half the team tests."""
    curve = make_curve("two-phase", {k: v / 2 if k[0] in "bc" else v for k, v in PHASES.items()})
    return counted(np.random.default_rng(seed).poisson(np.diff(curve.detected(np.arange(periods + 1)))))


def pradhans_cost(result, start=0.0, found=0.0, a2=None):
    """Of a result's controls, by integrating the paper's equations with the true parameters."""
    path, (a, alpha, b1, c1, b2, c2, t1) = result.trajectory, PHASES.values()
    end, state = start + result.release_time, [found, 0.0]

    def slopes(t, state, phase):
        m, u = state[0], np.interp(t - start, path.time, path.testing)
        rate = u * (b2 * m / a2 * (a2 - m) - c2 * m if phase else b1 * (a * (1 + alpha * t) - m) - c1 * m)
        return rate, PHASE_COSTS["fix"][phase] * rate + PHASE_COSTS["testing"][phase] * u + PHASE_COSTS[
            "delay"
        ]

    if start < t1:
        state = solve_ivp(slopes, (start, min(t1, end)), state, args=(0,), rtol=1e-9, atol=1e-9).y[:, -1]
        a2 = a * (1 + alpha * t1) - state[0]
    if end > t1:
        state = solve_ivp(slopes, (max(start, t1), end), state, args=(1,), rtol=1e-9, atol=1e-9).y[:, -1]
    return state[1] + PHASE_COSTS["field"] * (a2 - state[0])


@pytest.mark.parametrize("seed", range(2))
def test_t1_comes_back_and_both_plans_are_near_the_true_optimum(seed):
    history, truth = phase_history(seed), TWO_PHASE | {"model": {"name": "two-phase", **PHASES}}
    whole = solve(TWO_PHASE, history, from_start=True)
    assert whole.change_point.time == pytest.approx(10, abs=1)
    assert pradhans_cost(whole) == pytest.approx(solve(truth).cost, rel=0.02)

    a2 = float(
        make_curve("two-phase", {k: v / 2 if k[0] in "bc" else v for k, v in PHASES.items()}).content(24)
    )
    fitted, best = (solve(scenario, history) for scenario in (TWO_PHASE, truth))
    assert fitted.trajectory.detected[0] == history.detected[-1]
    assert pradhans_cost(best, 24, history.detected[-1], a2) == pytest.approx(best.cost, rel=1e-6)
    assert pradhans_cost(fitted, 24, history.detected[-1], a2) == pytest.approx(best.cost, rel=0.03)


def test_a_plan_may_start_in_the_first_phase():
    history = phase_history(0, periods=8)
    result = plan(history, TWO_PHASE | {"model": {"name": "two-phase", **PHASES}, "release": {"on": 9}})
    assert pradhans_cost(result, 8, history.detected[-1]) == pytest.approx(result.cost, rel=1e-6)
    assert result.spread.cost.mean == pytest.approx(result.cost, rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_an_effort_plan_is_near_the_true_optimum(seed):
    random, spent = np.random.default_rng(seed), 12.0 * np.arange(1, 21)
    finds = random.exponential(1 / PENG["b"], random.poisson(PENG["a"]))
    fixes = finds + random.exponential(1 / PENG["c"], len(finds))
    history = History(
        np.arange(1, 21), *((own[:, None] <= spent).sum(axis=0) for own in (finds, fixes)), spent
    )
    prices = PENG_COSTS | {"fix": 30, "field": 200}
    result = plan(history, {"problem": "effort", "costs": prices, "team": {"capacity": 40}})
    backlog, unfound = history.detected[-1] - history.corrected[-1], PENG["a"] * np.exp(-PENG["b"] * 240)

    def cost(work, time):
        b, c = PENG["b"], PENG["c"]
        left = backlog * np.exp(-c * work) + unfound * (c * np.exp(-b * work) - b * np.exp(-c * work)) / (
            c - b
        )
        running = prices["testing"] * work + prices["delay"] * time + prices["overtime"] * work**2 / time
        return running + prices["fix"] * (backlog + unfound - left) + prices["field"] * left

    work, pace = np.linspace(1, 1000, 2000), (PENG_COSTS["delay"] / PENG_COSTS["overtime"]) ** 0.5
    assert (result.trajectory.detected[0], result.trajectory.corrected[0]) == (
        history.detected[-1],
        history.corrected[-1],
    )
    assert cost(result.at_release.effort, result.release_time) == pytest.approx(
        cost(work, work / pace).min(), rel=0.02
    )


@pytest.mark.parametrize(("name", "problem"), CASES)
def test_each_problem_has_the_whole_plan(cli, tmp_path, name, problem):
    run = cli("plan", name, "--problem", problem, "--out", tmp_path)
    assert run.status == 0
    assert len(run.out.splitlines()) <= 25
    result = cli("plan", name, "--problem", problem, "--risk", "--json").json
    assert result.keys() >= {"fit", "change_point", "assumptions", "baselines", "certificate", "schedule"}
    assert result["risk"]["cost"]["mean"] == pytest.approx(result["cost"], rel=2e-3)
    assert result["risk"]["cost"]["lower"] < result["cost"] < result["risk"]["cost"]["upper"]
    assert all(one["cost"] >= result["cost"] * (1 - 1e-7) for one in result["baselines"])
    page = (tmp_path / "report.html").read_text()
    assert ("across the interval of t1" in page) == ("quadratic cost" in page) == (problem == "two-phase")
    starter = tomllib.loads(cli("init", name, "--problem", problem).out)
    again = plan(name, starter)
    assert (again.cost, list(again.warnings)) == (pytest.approx(result["cost"], rel=1e-7), result["warnings"])


def test_pradhans_data_get_a_finite_fit_and_a_doubtful_change():
    result = plan("pl1-database", {"problem": "two-phase"})
    point, (expected, _, _) = result.change_point, result.fit.faults_to_find
    assert point.p_value > 0.05
    assert any("likeliest" in line for line in result.warnings)
    assert [case.t1 for case in result.across_change][:: len(result.across_change) - 1] == [
        point.lower,
        point.upper,
    ]
    assert result.baselines[1].faults_left == pytest.approx(expected)
    last = result.across_change[-1]
    pinned = plan("pl1-database", {"problem": "two-phase", "history": {"change_points": [last.t1]}})
    assert pinned.cost == pytest.approx(last.cost)
    assert (pinned.change_point.pinned, pinned.fit.parameters["t1"], pinned.across_change) == (
        True,
        last.t1,
        (),
    )


def test_the_past_share_divides_the_rates_and_the_time_unit_changes_nothing():
    history = read_history("pl1-database")
    in_days = History(np.multiply(history.time, 7), history.detected, effort=history.effort)
    half, quarter = (
        solve({"history": {"testing_share": share}}, record, problem="two-phase")
        for share, record in ((0.5, history), (0.25, in_days))
    )
    assert quarter.change_point.time == 7 * half.change_point.time
    doubled = {key: value * (2 if key[0] in "bc" else 1) for key, value in half.fit.parameters.items()}
    assert quarter.fit.parameters == pytest.approx(doubled, rel=1e-4)


def test_a_fixed_date_needs_no_growth_and_an_endless_model_gets_a_life():
    result = plan("weberp", {"problem": "effort", "release": {"on": 5}})
    assert [one.release_time for one in result.baselines] == [5, 0, 5]
    assert result.baselines[2].cost == pytest.approx(result.cost)
    assert any(line.startswith("release.life_effort = 240") for line in result.assumptions)


def test_roles_bound_the_two_phase_share():
    result = solve(
        {"team": {"testers": 2, "developers": 3, "flexible": 5}}, "pl1-database", problem="two-phase"
    )
    assert max(result.trajectory.testing) == pytest.approx(0.7)


@pytest.mark.parametrize(("name", "problem"), [*CASES, ("system-t1", "split"), ("weberp", "effort")])
def test_from_the_start_the_filled_scenario_needs_no_history(cli, name, problem):
    result = cli("solve", "--history", name, "--problem", problem, "--from-start", "--json").json
    assert result["trajectory"]["detected"][0] == 0
    assert solve(result["scenario"]).cost == result["cost"] < result["actual"]["cost"]
    assert result["actual"]["release_time"] == len(read_history(name).time)


def test_what_the_team_did_is_priced_by_pengs_formula(cli, tmp_path):
    costs = [word for key, value in PENG_COSTS.items() for word in ("--set", f"costs.{key}={value}")]
    run = cli(
        "solve", "--history", "system-t1", "--problem", "effort", "--from-start", *costs, "--out", tmp_path
    )
    filled = tomllib.loads((tmp_path / "from-start.toml").read_text())
    curve, paces = (
        make_curve(filled["model"].pop("name"), filled["model"]),
        np.diff([0, *read_history("system-t1").effort]),
    )
    fixed = curve.corrected(paces.sum())
    expected = 300 * fixed + 2000 * (curve.limit - fixed) + 300 * paces.sum() + 1000 * 21 + 4 * paces @ paces
    assert f"{expected:,.0f}" in run.out.partition("total cost")[2].splitlines()[0]


def test_from_the_start_dates_count_from_the_first_day():
    history = read_history("system-t1")
    dated = History(
        history.time, history.detected, history.corrected, start_date=date(2024, 1, 1), days_per_time_unit=7
    )
    scenario = {"release": {"on": date(2024, 3, 10)}, "team": {"holidays": [date(2024, 1, 1)]}}
    result = solve(scenario, dated, from_start=True, problem="effort")
    assert (result.release_time, result.scenario["team"]["capacity"]) == (10, [0.8, 1])
    assert not result.actual.meets_conditions


def test_release_reaches_pengs_weeks_from_his_data():
    result = release(PAPER, "system-t1", from_start=True)
    assert (result.cost.time, result.reliability.time) == pytest.approx((16.86, 39.71), abs=0.02)
    assert release(result.scenario).mixed == result.mixed
    assert result.actual.time == 21


def test_release_from_today_goes_on_from_the_recorded_counts():
    history = read_history("system-t1").until(18)
    result = release(PAPER | {"release": {"life": 300, "on": 4}}, history)
    curve, spent = result.fit.curve, result.effort_curve.cumulative([18, 22, 300])
    found, lifetime = 126 + curve.detected(spent[1:]) - curve.detected(spent[0])
    surplus = 126 - 117 - (curve.detected(spent[0]) - curve.corrected(spent[0]))
    backlog = curve.detected(spent[1]) - curve.corrected(spent[1])
    fixed = found - backlog - surplus * np.exp(-curve.parameters["c"] * (spent[1] - spent[0]))
    assert (result.cost.detected, result.cost.corrected) == pytest.approx((found, fixed))
    assert result.cost.cost == pytest.approx(
        300 * (fixed - 117) + 2000 * (lifetime - fixed) + 700 * (spent[1] - spent[0])
    )


def test_a_history_without_fixes_states_the_lag_that_it_assumes():
    result = solve({"correction": {"rate": 0.25}}, "pl1-database", problem="effort")
    assert result.fit.parameters["c"] == pytest.approx(0.25)
    assert any("records no fixes" in line for line in result.assumptions)
    assert not any("does not use" in line for line in result.warnings)


def test_the_studies_agree_with_solve_and_a_sweep_fits_once(monkeypatch):
    calls, fit = [], effort._fit
    monkeypatch.setattr(effort, "_fit", lambda *given: calls.append(1) or fit(*given))
    rows = sweep(None, {"costs.field": [5000, 9000]}, "system-t1", problem="effort", from_start=True).rows
    assert len(calls) == 1
    scenario = {"problem": "effort", "costs": {"field": 9000}}
    assert rows[1].cost == pytest.approx(solve(scenario, "system-t1", from_start=True).cost)
    assert sensitivity(scenario, "system-t1").cost == pytest.approx(solve(scenario, "system-t1").cost)
    laws = compare(history="pl1-database", problem="two-phase", from_start=True)
    assert laws.constant.cost == solve(laws.scenario).cost
    assert laws.quadratic.actual.costs["fix"] == pytest.approx(laws.constant.actual.costs["fix"] / 4)


@pytest.mark.parametrize("problem", ["split", "two-phase", "effort"])
def test_init_has_the_keys_that_its_problem_uses_and_no_others(problem):
    lines = starter_scenario(None, problem).splitlines()
    tables = tomllib.loads(
        "\n".join(line.removeprefix("# ") for line in lines if re.match(r"\[|(# )?\w+ = ", line))
    )
    keys = {
        f"{name}.{key}"
        for name in ("team", "release", "costs", "correction", "response", "start")
        for key in tables.get(name, ())
    }
    from_a_history = {"team.holidays", "team.max_open", "history.people", "start.effort", "start.corrected"}
    keys |= tables.keys() & {"exit"}
    assert keys - from_a_history == set(kind_of(problem).keys) - from_a_history - {"severity"}
    assert load_scenario(tables).problem == problem


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("solve", 2, "--history"),
        ("release --from-start", 2, "needs a history"),
        ("solve --history weberp --problem two-phase", 3, "no reliability growth"),
        ("release --history weberp", 3, "no reliability growth"),
        ("solve --history pl1-database --problem twophase", 2, "two-phase"),
        (
            "solve --history pl1-database --problem two-phase --set history.change_points=[]",
            2,
            "one change point",
        ),
        ("solve --history pl1-database --problem two-phase --set history.change_points=19", 2, "inside"),
        ("solve --history pl1-database --until 5 --problem two-phase --from-start", 3, "7 periods"),
        (
            "solve --history weberp --from-start --set model.name=goel-okumoto "
            "--set history.change_points=[]",
            3,
            "no finite fit",
        ),
        ("release --history middle-size --set effort.curve=logistic", 2, "no effort"),
        ("release --history system-t1 --set release.life=10", 2, "start of testing"),
        ("solve --history system-t1 --problem effort --set start.corrected=500", 2, "more than"),
        ("compare --history system-t1 --problem effort", 2, "no cost law"),
        ("sweep --history system-t1 --vary team.testers=1:5:5", 2, "today's team"),
        ("sweep --history system-t1 --problem effort --vary model.a=100:200:2", 2, "--from-start"),
        ("init --problem components", 2, "problem"),
    ],
)
def test_what_cannot_be_answered_names_its_cause(cli, words, status, cause):
    run = cli(*words.split())
    assert (run.status, cause in run.err) == (status, True)


def test_staff_takes_keys_from_the_command_line(cli, request):
    words = "staff", request.config.rootpath / "tests/cases/components.toml", "--replications", 2, "--json"
    assert cli(*words, "--set", "release.latest=3").json["deadline"] == 3
    assert "place" in cli(*words, "--set", "queues.9.rate=1").err
