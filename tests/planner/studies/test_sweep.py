import csv

import numpy as np
import pytest
from scenarios import CASES, case

from effortplan.history import InputError
from effortplan.models import Family, Parameter, maths, register
from effortplan.planner import plan, sensitivity, solve, sweep
from experiments.benchmarks.brute_force import Split

GRID = {"costs.field": np.linspace(500, 3000, 6), "team.capacity": [10, 20, 30]}


def at(name, values):
    tables = {}
    for key, value in values.items():
        table, own = key.split(".")
        tables.setdefault(table, {})[own] = value
    return case(name, **tables)


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("split-s-shaped", {"costs.field": np.linspace(600, 1000, 81)}),
        ("split-s-shaped", {"costs.field": np.linspace(1000, 600, 81)}),
        ("split-s-shaped", {"model.b": np.geomspace(0.002, 0.2, 30)}),
        ("split-constant", {"costs.field": np.linspace(400, 1200, 60)}),
        ("split-midway", {"costs.field": np.linspace(200, 3000, 8), "release.latest": np.linspace(0, 20, 6)}),
    ],
)
def test_rows_stay_exact_across_jumps(name, vary):
    rows = sweep(case(name), vary).rows
    assert len({row.structure for row in rows}) > 1
    exact = [Split(at(name, row.values)).best_bang_bang()[0] for row in rows]
    assert [row.cost for row in rows] == pytest.approx(exact, rel=1e-8)


def test_a_sweep_does_not_follow_a_saddle_or_rest_behind_an_earliest_date():
    for scenario, vary in (
        (
            case("split-constant"),
            {"team.capacity": [19.9, 20.08, 20.2], "costs.field": np.linspace(600, 4000, 13)},
        ),
        (
            case("split-constant", release={"earliest": 500, "latest": 520}),
            {"costs.field": np.arange(300, 1200, 25)},
        ),
    ):
        for row in sweep(scenario, vary).rows:
            exact = Split(
                at("split-constant", row.values) | {"release": scenario["release"]}
            ).best_bang_bang()[0]
            assert row.cost == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("split-backlog", "costs.backlog", [0, 10, 11, 60]),
        ("split-quadratic", "costs.fix", [2000, 2100, 4000]),
        ("two-phase-constant", "costs.field", [0, 1900, 2000, 2100]),
        ("two-phase-quadratic", "model.t1", [6, 6.1, 8]),
        ("effort-paper", "costs.testing", [600, 650, 700, 2000]),
        ("split-constant", "team.budget", [0, 300, 310, 600]),
    ],
)
def test_warm_rows_equal_cold_solves(name, key, values, capfd):
    rows = sweep(case(name), {key: values}).rows
    cold = [solve(at(name, row.values)) for row in rows]
    assert [row.cost for row in rows] == pytest.approx([one.cost for one in cold], rel=1e-7)
    assert [row.release_time for row in rows] == pytest.approx([one.release_time for one in cold], abs=1e-3)
    assert capfd.readouterr() == ("", "")


def test_a_failed_point_is_a_row_with_its_reason():
    scenario = case("split-constant", release={"max_faults_left": 5, "earliest": 3})
    result = sweep(scenario, {"release.latest": [2, 10, 40]})
    assert [row.status for row in result.rows] == ["invalid", "infeasible", "ok"]
    assert "release.earliest" in result.rows[0].reason
    assert "max_faults_left" in result.rows[1].reason


def test_workers_do_not_change_a_digit():
    from distributed import Client

    alone = sweep(CASES / "split-s-shaped.toml", GRID)
    assert sweep(CASES / "split-s-shaped.toml", GRID, jobs=2) == alone
    with Client(n_workers=2, threads_per_worker=2, dashboard_address=None) as client:
        assert sweep(CASES / "split-s-shaped.toml", GRID, client=client) == alone


def test_a_users_own_curve_reaches_the_workers(own_catalogue):
    rated = (Parameter.scale("a"), Parameter.rate("b"))
    register(Family("mine", rated, lambda x, a, b: a * (1 - maths.exp(-b * x))))
    mine = sweep(case("split-constant", model={"name": "mine", "a": 200, "b": 0.01}), GRID, jobs=2)
    built_in = sweep(case("split-constant"), GRID)
    assert [row.cost for row in mine.rows] == pytest.approx([row.cost for row in built_in.rows], rel=1e-8)


def test_an_interrupt_keeps_the_finished_rows(cli, tmp_path, monkeypatch):
    def interrupt(done, _total):
        if done == 7:
            raise KeyboardInterrupt

    monkeypatch.setattr("effortplan.planner.cli.scenario_commands.sweep.progress", lambda _: interrupt)
    run = cli(
        "sweep",
        CASES / "split-constant.toml",
        "--vary",
        "costs.field=2000:9000:50",
        "--json",
        "--out",
        tmp_path,
    )
    assert (run.status, run.json["complete"], len(run.json["rows"])) == (130, False, 7)
    assert len(list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))) == 7


def test_the_command_gives_flat_rows_in_grid_order(cli, tmp_path):
    varied = ("--vary", "costs.field=500:3000:2", "--vary", "costs.fix.1=900:1100:3")
    rows = cli("sweep", CASES / "two-phase-constant.toml", *varied, "--json", "--out", tmp_path).json["rows"]
    assert [(row["costs.field"], row["costs.fix.1"]) for row in rows[2:4]] == [(500, 1100), (3000, 900)]
    assert {"status", "cost", "release_time"} <= rows[0].keys()
    assert (tmp_path / "sweep.png").exists()


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("costs.feild=1:2:3", "Did you mean 'costs.field'"),
        ("costs.field=1:2", "KEY=LOW:HIGH:COUNT"),
        ("costs.field=1:nan:3", "finite"),
        ("costs.field=1:2:0", "count"),
        ("costs.field=-9:-2:3", "0 or more"),
        ("team.testing_share=0:1:3", "is a list"),
        ("costs.overtime=0:1:3", "no number"),
    ],
)
def test_bad_axes_are_refused(cli, vary, cause):
    run = cli("sweep", CASES / "split-constant.toml", "--vary", vary)
    assert run.status == 2
    assert cause in run.err


def test_a_sweep_from_a_history_varies_the_plan():
    (row,) = sweep({}, {"costs.field": [7000]}, "middle-size").rows
    assert row.cost == pytest.approx(plan("middle-size", {"costs": {"field": 7000}}).cost, rel=1e-9)


@pytest.mark.parametrize(
    "scenario",
    [
        case("split-deadline"),
        case("split-quadratic", team={"budget": 400, "testing_share": [0.1, 0.8]}),
        case("two-phase-quadratic"),
        case("effort-overtime", release={"reliability": 0.68}),
    ],
)
def test_elasticities_agree_with_finite_differences(scenario):
    inputs = sensitivity(scenario, step=0.01).inputs
    assert [one.elasticity for one in inputs] == pytest.approx(
        [one.finite_difference for one in inputs], abs=1e-4, rel=1e-4
    )
    # The cost is linear in the unit costs taken together.
    assert sum(one.elasticity for one in inputs if one.key.startswith("costs.")) == pytest.approx(1, abs=1e-5)


def test_the_tornado_ranks_inputs_by_their_swing(cli, tmp_path):
    inputs = cli("sensitivity", CASES / "split-constant.toml", "--json", "--out", tmp_path).json["inputs"]
    assert (inputs[0]["key"], inputs[-1]["key"]) == ("model.a", "release.latest")
    assert inputs[0]["cost_low"] == pytest.approx(
        Split(case("split-constant", model={"a": 180})).best_bang_bang()[0]
    )
    assert (tmp_path / "tornado.png").exists()
    with pytest.raises(InputError, match="step"):
        sensitivity(CASES / "split-constant.toml", step=10)
