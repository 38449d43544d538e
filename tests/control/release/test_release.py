"""The release policies against published cases, closed forms and brute force."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

from effortplan.control.release.policies import choose_release
from effortplan.control.release.problem import ReleaseProblem
from effortplan.history import InputError, NoAnswerError
from effortplan.models import Family, Parameter, make_curve, make_effort_curve, maths, model_names, register
from effortplan.models.curves.catalogue import find_family
from effortplan.planner.studies.release_timing import release

CASES = Path(__file__).parents[2] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
SIMPLE = {"name": "goel-okumoto", "a": 100, "b": 0.1}
COSTS = {"fix": 1, "field": 11, "delay": 5}
EFFORTS = [
    None,
    ("constant", {"w": 1.7}),
    ("exponential", {"N": 60, "beta": 0.05}),
    ("rayleigh", {"N": 40, "beta": 0.003}),
    ("weibull", {"N": 80, "beta": 0.1, "m": 0.7}),
    ("logistic", {"N": 50, "A": 200, "eta": 0.4}),
]


def scenario(model=SIMPLE, costs=COSTS, effort=None, **conditions):
    return {"model": model, "costs": costs, "effort": effort or {}, "release": conditions}


@pytest.mark.parametrize("case", ["release-peng", "release-hsu"])
def test_published_cases(cli, case):
    run = cli("release", CASES / f"{case}.toml", "--json")
    assert run.status == 0
    for policy, expected in EXPECTED[case].items():
        assert run.json[policy].keys() >= {"time", "cost", "reliability"}
        assert run.json[policy]["time"] == pytest.approx(expected["time"], abs=1e-4)
    assert run.json["cost"]["cost"] == pytest.approx(EXPECTED[case]["cost"]["cost"], rel=1e-9)


@given(st.integers(-8, 8), st.integers(-6, 9), st.sampled_from(["frozen", "growing"]))
def test_closed_forms_in_any_units(time_decade, money_decade, rule):
    week, coin = 10.0**time_decade, 10.0**money_decade
    costs = {"fix": coin, "field": 11 * coin, "delay": 5 * coin / week}
    result = release(
        scenario({**SIMPLE, "b": 0.1 / week}, costs, reliability=0.9, mission=2 * week, rule=rule)
    )
    at_start = 20 if rule == "frozen" else 100 * (1 - math.exp(-0.2))
    assert result.reliability.time / week == pytest.approx(10 * math.log(at_start / -math.log(0.9)), rel=1e-9)
    assert result.cost.time / week == pytest.approx(10 * math.log(20), rel=1e-6)
    assert result.cost.cost / coin == pytest.approx(150 + 50 * math.log(20), rel=1e-12)
    assert result.mixed == result.reliability


def random_curve(name, rng):
    def draw(parameter):
        if parameter.name == "a":
            return 10 ** rng.uniform(1, 3)
        if parameter.high <= 1:
            return rng.uniform(0.1, 0.9)
        if parameter.name == "alpha" and parameter.clock_power:
            return 10 ** rng.uniform(-4, -2)
        return 10 ** rng.uniform(-0.3, 0.7) * 10.0**parameter.clock_power

    changes = np.sort(rng.uniform(3, 40, rng.choice([0, 0, 1, 2])))
    for _ in range(500):
        parameters = {parameter.name: draw(parameter) for parameter in find_family(name).parameters}
        try:
            return make_curve(name, parameters, changes, 10 ** rng.uniform(-0.7, 0.7, len(changes)))
        except InputError:
            continue
    raise AssertionError(f"No valid parameters were drawn for {name}.")


def random_problem(name, seed):
    rng = np.random.default_rng([seed, *name.encode()])
    effort = EFFORTS[rng.integers(len(EFFORTS))]
    return ReleaseProblem(
        random_curve(name, rng),
        effort and make_effort_curve(*effort),
        fix=rng.uniform(0, 3),
        field=rng.uniform(2, 40),
        testing=rng.choice([0, 1]) * 10 ** rng.uniform(-1, 2),
        delay=10 ** rng.uniform(-1, 2),
        target=rng.uniform(0.3, 0.99),
        mission=10 ** rng.uniform(-1, 0.7),
        rule=rng.choice(["frozen", "growing"]),
        earliest=rng.choice([0, 0, 12.0]),
        latest=rng.choice([math.inf, math.inf, 70.0]),
        life=200.0,
    )


def check_against_brute_force(problem, step=0.01):
    """Only the curves themselves are shared with the product."""

    def spent(time):
        return problem.effort.cumulative(time) if problem.effort else time

    def found(time):
        return problem.curve.detected(spent(time))

    times = np.arange(problem.earliest + step / 2, problem.life, step)
    fixed = problem.curve.corrected(spent(times))
    costs = problem.fix * fixed + problem.field * (found(problem.life) - fixed)
    costs += problem.testing * spent(times) + problem.delay * times
    frozen = (found(times + 1e-5) - found(times - 1e-5)) / 2e-5 * problem.mission
    failures = frozen if problem.rule == "frozen" else found(times + problem.mission) - found(times)
    stays_met = np.logical_and.accumulate(failures[::-1] <= -math.log(problem.target))[::-1]
    allowed = times <= problem.latest

    def check_cheapest(point, among):
        assert point.cost <= costs[among].min() + 1e-9 * costs.max()
        assert point.time == pytest.approx(times[among][costs[among].argmin()], abs=2 * step)

    check_cheapest(choose_release(replace(problem, target=None)).cost, allowed)
    if not (stays_met & allowed).any():
        with pytest.raises(NoAnswerError, match="best target"):
            choose_release(problem)
        return
    policies = choose_release(problem)
    assert policies.reliability.time == pytest.approx(times[stays_met][0], abs=step)
    assert policies.mixed.reliability >= problem.target
    check_cheapest(policies.mixed, stays_met & allowed)


@pytest.mark.parametrize("name", model_names())
def test_every_curve_against_brute_force(name):
    for seed in range(2):
        check_against_brute_force(random_problem(name, seed))


def test_a_narrow_late_burst_of_failures_is_not_missed():
    burst = {"name": "truncated-normal", "a": 100, "mu": 5000, "sigma": 0.01}
    result = release(scenario(burst, {"field": 100, "delay": 1}, reliability=0.9))
    beyond = 0.01 * math.sqrt(2 * math.log(100 / (0.01 * math.sqrt(2 * math.pi)) / -math.log(0.9)))
    assert result.reliability.time == pytest.approx(5000 + beyond, abs=1e-7)
    assert 5000 < result.cost.time < 5000.1


def test_a_brief_relapse_after_a_change_point_is_not_missed():
    change = 10 * math.log(10 / -math.log(0.9)) + 0.1
    model = {**SIMPLE, "change_points": [change], "rate_factors": [1.02]}
    expected = change + (math.log(1.02) - 0.01) / 0.102
    assert release(scenario(model, reliability=0.9)).reliability.time == pytest.approx(expected, abs=1e-8)


def test_a_formula_that_overflows_is_trusted_only_once_it_has_settled(own_catalogue):
    steep = {"name": "weibull", "a": 100, "shape": 30, "scale": 10}
    assert 10 < release(scenario(steep, reliability=0.9)).mixed.time < 11
    rated = (Parameter.scale("a"), Parameter.rate("b"))
    register(Family("naive", rated, lambda x, a, b: a * (maths.exp(b * x) - 1) / (maths.exp(b * x) + 1e300)))
    with pytest.raises(NoAnswerError, match="cannot be computed"):
        release(scenario({"name": "naive", "a": 100, "b": 1}, reliability=0.9))


def test_the_lull_before_the_peak_does_not_count():
    with pytest.raises(NoAnswerError, match=r"after release.latest") as caught:
        release(scenario({**SIMPLE, "name": "delayed-s"}, reliability=0.5, latest=0.1))
    assert caught.value.details["best"] == pytest.approx(math.exp(-10 / math.e))


def test_an_unreachable_target_gives_the_best_that_can_be_met(cli, tmp_path):
    path = tmp_path / "late.toml"
    path.write_text(
        (CASES / "release-hsu.toml").read_text().replace("[release]", "[release]\nlatest = 27.615")
    )
    run = cli("release", path, "--json")
    assert run.status == 3
    assert run.json["best"] == pytest.approx(0.546, abs=1e-3)
    assert run.json["met_from"] == pytest.approx(41.3706, abs=1e-4)
    assert run.json["cost"]["time"] == 27.615


def test_bounds_hold_and_are_named():
    early, late = release(scenario(earliest=60, reliability=0.9)), release(scenario(latest=10))
    assert {(point.time, point.decided_by) for point in (early.reliability, early.cost, early.mixed)} == {
        (60, "earliest")
    }
    assert (late.cost.time, late.cost.decided_by) == (10, "latest")
    assert any("still falling" in warning for warning in late.warnings)
    assert release(scenario(earliest=7, latest=7)).cost.time == 7
    assert release(scenario(latest=0)).cost.time == 0


def test_releasing_at_once_beats_a_local_minimum():
    result = release(scenario({**SIMPLE, "name": "delayed-s"}, {"field": 10, "delay": 33}))
    assert (result.cost.time, result.cost.cost) == (0, 1000)
    assert (np.diff(result.curves.cost) < 0).any()


def test_without_a_target_or_without_costs():
    untargeted, free = release(scenario()), release(scenario(costs={}, reliability=0.9))
    assert untargeted.reliability is untargeted.mixed is None
    assert "only the cost policy" in untargeted.warnings[0]
    assert (free.cost.time, free.mixed) == (0, free.reliability)
    assert "tie" in free.warnings[0]


@pytest.mark.parametrize(
    "falling",
    [
        scenario(costs={"field": 5}),
        scenario({"name": "pareto", "a": 50, "shape": 0.1, "scale": 3}, {"field": 5}),
        scenario(costs={"field": 5, "testing": 1}, effort={"curve": "rayleigh", "N": 20, "beta": 0.01}),
    ],
)
def test_a_cost_that_falls_for_ever(falling):
    with pytest.raises(NoAnswerError, match="falls for ever"):
        release(falling)
    for bound in ("latest", "life"):
        point = release({**falling, "release": {bound: 9000}}).cost
        assert (point.time, point.decided_by) == (9000, bound)


@pytest.mark.parametrize("rule", ["frozen", "growing"])
@pytest.mark.parametrize("name", ["yamada-imperfect-1", "yamada-imperfect-2"])
def test_curves_without_a_limit(name, rule):
    model = {**SIMPLE, "name": name, "alpha": 0.002}
    with pytest.raises(InputError, match=r"Give release.life"):
        release(scenario(model))
    with pytest.raises(NoAnswerError, match="never stays met"):
        release(scenario(model, {}, reliability=0.9, rule=rule))
    assert release(scenario(model, life=100, reliability=0.7, rule=rule)).mixed.time < 100
    assert release(scenario(model, effort={"curve": "exponential", "N": 90, "beta": 0.02})).cost.time > 0


def test_unused_keys_are_named():
    tables = scenario(costs={**COSTS, "backlog": 0}, reliability=0.9, usage=2)
    (warning,) = release({**tables, "team": {"budget": 3}, "problem": "effort"}).warnings
    assert "problem, team.budget, release.usage, costs.backlog" in warning
    assert release(scenario(reliability=0.9)).warnings == ()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (scenario(model={}), "model.name is missing"),
        (scenario(effort={"N": 3}), "effort.curve is missing"),
        (scenario(costs={"fix": [1, 2]}), "one number"),
        (scenario(costs={}), "nothing to choose"),
        (scenario(earliest=20, life=10), "after release.life"),
    ],
)
def test_bad_scenarios(tables, message):
    with pytest.raises(InputError, match=message):
        release(tables)


def test_text_and_files(cli, tmp_path):
    run = cli("release", CASES / "release-peng.toml", "--out", tmp_path)
    assert run.out.startswith("Release at time 39.626")
    assert "testing has died down" in run.err
    assert (tmp_path / "release.png").read_bytes().startswith(b"\x89PNG")
    table = np.loadtxt(tmp_path / "release.csv", delimiter=",", skiprows=1)
    assert table[table[:, 1].argmin(), :2] == pytest.approx([16.849013, 279841.3868], rel=1e-6)
