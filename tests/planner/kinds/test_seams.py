"""A new problem is one file and one line, a new cost one expression, and faults may come in classes."""

import math
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scenarios import case, write_toml
from scipy.integrate import solve_ivp

from effortplan.control import follow, optimise
from effortplan.control.problems import split
from effortplan.control.problems.split import FaultClass, FixingLaw, pose_split
from effortplan.models.correction.backlog import FixingDraws, open_by_class
from effortplan.planner import load_scenario, plan, solve, starter_scenario, sweep
from effortplan.planner.from_history import forecast_samples
from effortplan.planner.scenario.keys import PROBLEMS
from effortplan.planner.solving.posing import pose, unit_costs
from effortplan.planner.views.plots.solution import plot_effort, plot_switching

PLANNER = Path(__file__).parents[3] / "planner"
TOY = {
    "problem": "review",
    "model": {"name": "goel-okumoto", "a": 100, "b": 0.05},
    "team": {"capacity": 3},
    "costs": {"testing": 10, "delay": 20, "field": 50},
}


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.setitem(PROBLEMS, "review", "toy_problem")


def best_time(field):
    """Everyone reviews, until a period saves what it costs."""
    return math.log(field * 100 * 0.05 * 6 / (10 * 3 + 20)) / (0.05 * 6)


def test_a_new_problem_is_solved_and_swept(toy):
    result = solve(TOY)
    assert result.certificate.passed and result.release_time == pytest.approx(best_time(50))
    assert result.schedule[0].of("review") == pytest.approx(3) and result.schedule[0].testing == 0
    rows = sweep(TOY, {"costs.field": [20, 80]}).rows
    assert [row.release_time for row in rows] == pytest.approx([best_time(20), best_time(80)])


def test_a_new_problem_is_shown_and_saved_under_its_own_names(toy, cli, tmp_path):
    write_toml(path := tmp_path / "toy.toml", TOY)
    shown = cli("solve", path, "--set", "costs.fix=1", "--out", tmp_path / "out")
    assert f"Review until release at {best_time(50):.4g}." in shown.out
    header = next(line for line in shown.out.splitlines() if line.split()[:1] == ["period"])
    assert header.split()[1:4] == ["testing", "review", "found"] and "does not use costs.fix" in shown.err
    assert "review" in (tmp_path / "out" / "schedule.csv").read_text().splitlines()[0]
    assert cli("solve", path, "--json").json["trajectory"]["review"][0] == pytest.approx(3)
    assert cli("solve", "--history", "system-t1", "--problem", "review").status == 2


def test_a_new_problem_is_plotted_and_started_under_its_own_names(toy):
    result = solve(TOY)
    efforts = {one.name: max(one.y) for one in plot_effort(result).charts[0].series}
    assert efforts == pytest.approx({"testing": 0, "review": 3})
    [switching] = plot_switching(result).charts
    assert [one.name for one in switching.series] == ["testing, ∂H/∂u", "review, ∂H/∂v"]
    starter = starter_scenario(problem="review")
    assert tomllib.loads(starter)["problem"] == "review" and "[correction]" not in starter


def asks_for_a_name(source):
    """Whether it tests a problem against a name, or looks something up by the problem."""
    problem, names = r"(\bproblem\b['\"]?\]?|\bkind\.name)", "|".join(PROBLEMS)
    name, test = rf"[(\[{{]?['\"]({names})['\"]", r"\s*(==|!=|(not )?in)\s*"
    lookup = rf"(\w\[|\.get\()[\w.]*{problem}[\],)]|\bmatch [\w.]*{problem}:"
    return re.search(
        f"{problem}{test}{name}|{name}{test}[\\w.]*{problem}|{lookup}", source.replace("PROBLEMS[", "")
    )


def test_only_the_kinds_know_a_problem_by_its_name():
    for line in (
        'plan.problem != "split"',
        '{% if problem in ("effort",) %}',
        "WORDS.get(given.problem, ())",
    ):
        assert asks_for_a_name(line)
    paths = [
        path for path in PLANNER.rglob("*") if path.suffix in (".py", ".j2") and path.parent.name != "kinds"
    ]
    found = {path: asks_for_a_name(path.read_text(encoding="utf-8")) for path in paths}
    assert len(found) > 50 and {path: match[0] for path, match in found.items() if match} == {}


def test_a_new_cost_reaches_the_solver_and_the_samples_alike(monkeypatch):
    """`costs.overtime` stands in for the new key."""
    usual = split.running_costs

    def with_overtime(testing=0, debugging=0, *others):
        return usual(testing, debugging, *others) | {"overtime": testing**2}

    for module in (split, forecast_samples):
        monkeypatch.setattr(module, "running_costs", with_overtime)
    monkeypatch.setattr(split, "_system", split._system.__wrapped__)
    result = plan("openproj", {"costs": {"overtime": 2e6}, "release": {"on": 8}})
    assert result.costs["overtime"] > 0.15 * result.cost
    assert result.spread.cost.mean == pytest.approx(result.cost, rel=0.02)


def with_classes(*classes):
    posed = pose(load_scenario(case("split-backlog")))
    law = FixingLaw(classes, most=0.4, dismissed_share=0.2)
    return posed, pose_split(posed.curve, law, unit_costs(posed.scenario), posed.terms, 0.0, 0.0)


def test_classes_that_are_alike_give_the_answer_of_one():
    whole = FaultClass(1.0, 0.03, 0.3, 0.002)
    one, two = (
        optimise(with_classes(*classes)[1])
        for classes in ([whole], [replace(whole, share=part) for part in (0.2, 0.8)])
    )
    assert two.certificate.passed
    assert (two.cost, two.final_time) == pytest.approx((one.cost, one.final_time), rel=1e-6)


def test_classes_that_differ_share_one_top_pace():
    posed, problem = with_classes(FaultClass(0.25, 0.2, 0.1, 0.01), FaultClass(0.75, 0.02, 0.4, 0.001))
    shares, rates = (
        np.array([0.25 * 0.9, 0.25 * 0.1, 0.75 * 0.6, 0.75 * 0.4]),
        np.array([0.2, 0.01, 0.02, 0.001]),
    )

    def flow(time, waiting):
        fixes = 8 * rates * waiting / math.hypot(1, rates @ waiting / 0.4)
        return shares * 12 * posed.curve.intensity(12 * time) - fixes / (1 - 0.2)

    exact = solve_ivp(flow, (0, 10), np.zeros(4), rtol=1e-10, atol=1e-10).y[:, -1].sum()
    assert follow(problem, [0, 10], [[12, 8]]).quantity("open")[-1] == pytest.approx(exact, rel=1e-6)
    teams = [
        FixingDraws(*np.array([*own, 0.4, 0, 0, 0.2])[:, None])
        for own in ((0.2, 0.1, 0.01), (0.02, 0.4, 0.001))
    ]
    found = np.diff(posed.curve.detected(np.linspace(0, 120, 101)))[None]
    stepped = open_by_class(teams, (0.25, 0.75), found, np.full((1, 100), 0.8))
    assert stepped[..., -1].sum() == pytest.approx(exact, rel=1e-4)
