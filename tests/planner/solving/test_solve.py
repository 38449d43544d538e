import math
from functools import cache

import numpy as np
import pytest
from curve_examples import TYPICAL
from scenarios import CASES, EXPECTED, case, cost_of, curve_of, write_toml

from effortplan.history import InputError, NoAnswerError
from effortplan.planner import compare, solve
from experiments.benchmarks.brute_force import Split, excess_cost, random_scenario

CONTROL_CASES = [name for name in EXPECTED if not name.startswith("release")]
FROM_A_MESH = ("split-backlog", "split-quadratic")


@cache
def solved(name):
    return solve(CASES / f"{name}.toml")


@pytest.mark.parametrize("name", CONTROL_CASES)
def test_cases_match_their_independent_answers(name):
    solution, expected = solved(name), EXPECTED[name]
    cost, times = (1e-6, 0.03) if name in FROM_A_MESH else (1e-8, 1e-5)
    assert solution.certificate.passed
    assert solution.cost == pytest.approx(expected["cost"], rel=cost)
    assert solution.release_time == pytest.approx(expected["release_time"], abs=times)
    assert solution.switch_times == pytest.approx(expected.get("switch_times", []), abs=times)
    assert sum(solution.costs.values()) == pytest.approx(solution.cost, rel=1e-12)
    if "total_effort" in expected:
        assert solution.at_release.effort == pytest.approx(expected["total_effort"], abs=1e-4)


@pytest.mark.parametrize("name", CONTROL_CASES)
def test_the_trajectory_integrated_apart_gives_the_cost(name):
    assert cost_of(case(name), solved(name).trajectory) == pytest.approx(solved(name).cost, rel=1e-6)


def test_structures_are_named():
    assert solved("split-constant").structure == "test until 19.22, then debug until release at 25.74"
    assert [arc.kind for arc in solved("split-backlog").arcs] == ["bang", "singular", "bang"]
    assert [arc.kind for arc in solved("split-quadratic").arcs] == ["bang", "interior", "interior"]
    assert solved("split-quadratic").arcs[-1].activity == "debug below capacity"


def test_ties_and_surprises_are_explained():
    def said(name):
        return " ".join(solved(name).warnings)

    assert [name for name in CONTROL_CASES if solved(name).tied] == ["two-phase-constant", "effort-paper"]
    assert "tie" in said("effort-paper")
    assert "never to test" in said("two-phase-as-printed")
    assert "bang-bang although" in said("two-phase-quadratic")
    assert said("split-constant") == ""


@pytest.mark.parametrize("capacity", [20, [20, 20, 0, 20]])
def test_spare_time_goes_last(capacity):
    solution = solve(case("split-constant", team={"capacity": capacity}, release={"earliest": 52}))
    cost, testing, debugging = Split(case("split-constant", release={"earliest": 52})).best_bang_bang()
    pause = isinstance(capacity, list)
    assert solution.tied
    assert solution.cost == pytest.approx(cost, rel=1e-8)
    assert [arc.activity for arc in solution.arcs][-3:] == ["test", "debug", "wait"]
    assert solution.switch_times[-2:] == pytest.approx(
        [testing + pause, testing + debugging + pause], abs=1e-4
    )


def test_free_time_ends_when_the_work_does():
    solution = solve(case("split-constant", costs={"delay": None}))
    assert [arc.activity for arc in solution.arcs] == ["test", "debug"]
    assert solution.release_time == pytest.approx(
        sum(Split(case("split-constant", costs={"delay": 0})).best_bang_bang()[1:]), abs=1e-4
    )


@pytest.mark.parametrize("seed", [*range(34), 69, 150, 166])
def test_random_scenarios_match_brute_force(seed):
    scenario = random_scenario(seed)
    exact, excess = excess_cost(scenario, solve(scenario))
    assert abs(excess) < 1e-8 if exact else excess < 1e-6


@pytest.mark.parametrize("field", np.linspace(740, 790, 6))
def test_releasing_at_once_is_weighed_near_the_jump(field):
    scenario = case("split-s-shaped", costs={"field": field})
    assert solve(scenario).cost == pytest.approx(Split(scenario).best_bang_bang()[0], rel=1e-8)


@pytest.mark.parametrize("name", ["split-constant", "split-backlog", "split-quadratic"])
def test_units_change_nothing_but_the_units(name):
    effort, money, time = 1e3, 1e-4, 168
    base = case(name)
    per = {"fix": 1, "field": 1, "testing": effort, "debugging": effort, "delay": time, "backlog": time}
    scaled = solve(
        case(
            name,
            model={"b": base["model"]["b"] / effort},
            correction={"rate": base["correction"]["rate"] / effort},
            team={"capacity": 20 * effort / time},
            release={"latest": 52 * time},
            costs={key: money * base["costs"].get(key, 0) / unit for key, unit in per.items()},
        )
    )
    assert scaled.cost / money == pytest.approx(solved(name).cost, rel=1e-8)
    assert np.array(scaled.switch_times) / time == pytest.approx(solved(name).switch_times, abs=1e-4)


@pytest.mark.parametrize("name", [name for name in TYPICAL if name != "two-phase"][::2])
def test_any_curve_drives_split(name):
    scenario = case("split-constant", model={"name": name, **TYPICAL[name]})
    curve, clock = curve_of(scenario), np.geomspace(1e-3, 1e4, 200)
    halfway = clock[np.argmax(curve.detected(clock) > 0.5 * curve.content(0))]
    scenario["team"]["capacity"], scenario["correction"]["rate"] = halfway / 4, 3 / halfway
    scenario["costs"] |= {"testing": 4000 / halfway, "debugging": 4000 / halfway}
    assert solve(scenario).cost == pytest.approx(Split(scenario).best_bang_bang()[0], rel=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        {"name": "gamma", "a": 200, "shape": 0.5, "rate": 0.005},
        {"name": "weibull", "a": 200, "shape": 0.6, "scale": 80},
        {"name": "gamma", "a": 200, "shape": 2, "rate": 0.02, "change_points": [90], "rate_factors": [2]},
    ],
)
@pytest.mark.parametrize("name", ["split-constant", "split-quadratic"])
def test_steep_starts_splines_and_corners(name, model):
    scenario = case(name, model=model)
    solution, oracle = solve(scenario), Split(scenario)
    assert cost_of(scenario, solution.trajectory) == pytest.approx(solution.cost, rel=1e-5)
    assert solution.cost <= (1 + 1e-6) * (
        oracle.best_stepwise(6) if "quadratic" in name else oracle.best_bang_bang()[0]
    )


def test_testing_can_stop_on_a_change_point():
    model = {"name": "goel-okumoto", "a": 200, "b": 0.01, "change_points": [250], "rate_factors": [0.05]}
    scenario = case("split-constant", model=model)
    solution = solve(scenario)
    assert solution.cost == pytest.approx(Split(scenario).best_bang_bang()[0], rel=1e-8)
    assert solution.switch_times[0] == pytest.approx(12.5, rel=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        {"name": "peng-2", "a": 101, "b": 0.0094, "alpha": 0.0021, "c": 2, "mu": 0.08},
        {"name": "peng-2", "a": 101, "b": 0.03, "alpha": 0.001, "c": 0.7, "mu": 0.02},
        {"name": "peng-3", "a": 101, "b": 0.0094, "s": 0.2, "c": 0.04},
        {"name": "peng-4", "a": 101, "b": 0.0094, "s": 0.2, "c": 1.5, "mu": 0.06},
    ],
)
def test_effort_takes_every_paired_model(model):
    scenario = case("effort-overtime", model=model)
    curve, total = curve_of(scenario), np.linspace(0, 320.725, 200_001)
    # At the best pace, √(delay/overtime), time and overtime together cost 2√(delay·overtime) a unit.
    fixed = curve.corrected(total)
    costs = 300 * fixed + 2000 * (curve.detected(320.725) - fixed) + (700 + 2 * math.sqrt(4000)) * total
    assert solve(scenario).cost == pytest.approx(costs.min(), rel=1e-8)


def test_narrow_shares_give_the_two_phase_problem_an_interior_arc():
    scenario = case("two-phase-quadratic", team={"testing_share": [0.05, 0.3]})
    solution = solve(scenario)
    assert 0.05 <= min(solution.trajectory.testing) <= max(solution.trajectory.testing) <= 0.3
    assert cost_of(scenario, solution.trajectory) == pytest.approx(solution.cost, rel=1e-6)


def test_two_phase_plans_keep_to_the_models_bound():
    scenario = case(
        "two-phase-constant", model={"b1": 0.3}, release={"min_detected": 200}, costs={"testing": [1, 9e4]}
    )
    solution = solve(scenario)
    at_change = np.interp(7, solution.trajectory.time, solution.trajectory.detected)
    assert at_change <= (454 * 1.105 - at_change) * (1 - 0.0185 / 0.3354) + 1e-5
    assert "model's own bound" in " ".join(solution.warnings)


@pytest.mark.parametrize("name", ["split-constant", "split-quadratic", "two-phase-constant"])
def test_the_schedule_has_the_effort_of_each_period_and_its_own_cost(name):
    solution, rows = solved(name), solved(name).schedule
    assert [row.period for row in rows] == list(range(1, math.ceil(solution.release_time) + 1))
    assert sum(r.testing for r in rows) == pytest.approx(
        np.trapezoid(solution.trajectory.testing, solution.trajectory.time), rel=1e-5
    )
    assert rows[-1].corrected == pytest.approx(solution.at_release.corrected)

    class Followed:
        time = np.ravel([(row.start, row.end) for row in rows])
        testing, debugging = np.repeat(
            [np.array([r.testing, r.debugging]) / (r.end - r.start) for r in rows], 2, axis=0
        ).T

    assert solution.schedule_cost == pytest.approx(cost_of(case(name), Followed), rel=1e-7)


def test_compare_prices_each_schedule_under_the_other_law(cli, tmp_path):
    result = compare(CASES / "split-quadratic.toml")
    assert result.quadratic.cost == pytest.approx(EXPECTED["split-quadratic"]["cost"], rel=1e-6)
    for own, other in ((result.constant, result.quadratic), (result.quadratic, result.constant)):
        scenario = case("split-quadratic", costs={"law": other.law})
        assert own.cost_under_other_law == pytest.approx(cost_of(scenario, own.trajectory), rel=1e-5)
        assert own.cost_under_other_law > other.cost
    run = cli("compare", CASES / "two-phase-constant.toml", "--out", tmp_path)
    assert "if the other law is true" in run.out
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert cli("compare", CASES / "effort-paper.toml").status == 2


def test_solve_prints_the_promised_keys_and_files(cli, tmp_path):
    run = cli("solve", CASES / "split-backlog.toml", "--json", "--out", tmp_path)
    keys = {
        "cost",
        "release_time",
        "switch_times",
        "arcs",
        "certificate",
        "trajectory",
        "schedule",
        "warnings",
    }
    assert keys <= run.json.keys()
    assert len({len(series) for series in run.json["trajectory"].values()}) == 1
    assert len((tmp_path / "schedule.csv").read_text().splitlines()) == 30
    assert "do not\n  prove a global one" in cli("solve", CASES / "split-s-shaped.toml").out


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"correction": {"rate": None}}, "correction.rate is missing"),
        ({"team": {"capacity": None}}, "team.capacity is missing"),
        ({"model": {"b": None}}, "b"),
        ({"model": {"b": -1}}, "b"),
        ({"costs": {"fix": [1, 2]}}, "costs.fix must be one number"),
        ({"start": {"effort": 10, "corrected": 100}}, "start.corrected"),
    ],
)
def test_bad_scenarios_name_the_key(cli, tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(case("split-constant", **changes))
    assert cli("solve", write_toml(tmp_path / "s.toml", case("split-constant", **changes))).status == 2


def test_keys_without_effect_are_reported():
    assert "costs.overtime" in solve(case("split-deadline", costs={"overtime": 3})).warnings[0]


def test_without_a_deadline():
    assert solve(case("split-constant", release={"latest": None})).cost == pytest.approx(
        solved("split-constant").cost
    )
    with pytest.raises(NoAnswerError, match="still falling"):
        solve(case("effort-overtime", release={"latest": None}, costs={"delay": None}))


@pytest.mark.parametrize(
    "changes", [{"team": {"capacity": 0}}, {"team": {"budget": 0}}, {"release": {"latest": 0}}]
)
def test_with_no_means_the_answer_is_to_release_now(changes):
    solution = solve(case("split-midway", **changes))
    assert (solution.structure, solution.schedule, solution.cost) == ("release now", (), 5000 * 110)


@pytest.mark.parametrize(
    "changes", [{"team": {"capacity": 4000}}, {"release": {"latest": 5000}}, {"release": {"latest": None}}]
)
def test_room_to_spare_does_not_hide_the_optimum(changes):
    assert solve(case("effort-overtime", **changes)).cost == pytest.approx(
        solved("effort-overtime").cost, rel=1e-8
    )


def test_a_deadline_far_off_is_as_good_as_none():
    assert solve(case("split-backlog", release={"latest": 1e9})).cost == pytest.approx(
        solved("split-backlog").cost
    )
    free = solve(case("two-phase-quadratic", release={"earliest": 0, "latest": None}))
    assert free.cost == pytest.approx(
        solve(case("two-phase-quadratic", release={"latest": 40})).cost, rel=1e-8
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"costs": {"field": 1e7}, "release": {"latest": 200}},
        {"release": {"earliest": 20, "latest": 20.00001}},
    ],
)
def test_a_field_cost_that_dwarfs_the_rest_and_a_narrow_window(changes):
    scenario = case("split-constant", **changes)
    assert solve(scenario).cost == pytest.approx(Split(scenario).best_bang_bang()[0], rel=1e-8)


def test_with_a_backlog_cost_spare_time_goes_first():
    solution = solve(case("split-backlog", release={"earliest": 52}, team={"budget": 300}))
    assert [arc.activity == "wait" for arc in solution.arcs] == [True, *[False] * (len(solution.arcs) - 1)]


def test_a_free_wait_ends_at_the_earliest_date():
    solution = solve(case("effort-paper", release={"earliest": 12.5}, costs={"field": 20_000}))
    assert (solution.release_time, solution.at_release.effort) == pytest.approx((12.5, 320.725))


def test_a_second_basin_at_the_end_of_life_is_found():
    scenario = case(
        "effort-overtime",
        team={"capacity": 12_000},
        release={"latest": 133, "life_effort": 860},
        costs={"delay": 16, "overtime": 6, "testing": 733},
    )
    assert solve(scenario).at_release.effort == pytest.approx(860)
