import copy
import csv
import itertools
from pathlib import Path

import pytest

from effortplan.history import InputError, NoAnswerError
from effortplan.history.bundled import bundled_path
from effortplan.models.queues.queue_simulation import simulate_queue
from effortplan.planner.staffing import search as staff_search
from effortplan.planner.staffing.scenario import load_staff_scenario
from effortplan.planner.staffing.staffing import staff
from effortplan.planner.staffing.system import build_system

EXAMPLE = Path(__file__).parents[2] / "cases/components.toml"
SMALL = {
    "components": {
        "transitions": [["ui", "db", 1], ["db", "ui", 0.5], ["db", "log", 0.5]],
        "times": {"ui": 1, "db": 3, "log": 2},
        "a": [60, 25, 30],
        "b": 0.2,
        "p": 0.9,
        "r": 0.1,
    },
    "release": {"latest": 30},
    "queues": [
        {"components": "critical", "rate": 0.8, "isolation_rate": 1},
        {"components": ["ui"], "rate": 0.4},
        {"rate": 0.9},
    ],
    "staffing": {"replications": 30},
}


def changed(table, **keys):
    scenario = copy.deepcopy(SMALL)
    (scenario["queues"][1] if table == "queues" else scenario[table]).update(keys)
    return scenario


def sizes(result):
    return [queue.debuggers for queue in result.queues]


def every_level(most, replications=30):
    queues = build_system(load_staff_scenario(SMALL)).queues
    return [
        {
            k: simulate_queue(queue.model, k, 30, replications=replications, seed=(0, i))
            for k in range(1, most + 1)
        }
        for i, queue in enumerate(queues)
    ]


def test_the_example(cli):
    run = cli("staff", EXAMPLE, "--json")
    assert run.status == 0
    assert run.json["shares"][4] == pytest.approx(0.17514, abs=5e-6)
    assert [queue["debuggers"] for queue in run.json["queues"]] == [2, 2, 5]
    assert any("default target" in line for line in run.json["assumptions"])
    assert run.json["total"]["found"]["mean"] == pytest.approx(run.json["total"]["formula_found"], rel=0.02)


@pytest.mark.parametrize(("max_wait", "needed"), [(0.8, 5), (0.35, 6), (0.1, 7)])
def test_steady_arrivals_need_what_erlang_c_says(max_wait, needed):
    # At a load of 4, the mean waits with 5, 6 and 7 debuggers are 0.554, 0.142 and 0.045.
    steady = {"transitions": [], "a": 4e9, "b": 1e-9}
    scenario = {"components": steady, "release": {"latest": 400}, "queues": [{"rate": 1}]}
    assert sizes(staff(scenario, max_wait=max_wait, replications=12)) == [needed]


@pytest.mark.parametrize(
    ("key", "figure", "limit"), [("max_wait", "waiting_time", 0.5), ("max_backlog", "backlog", 5)]
)
def test_the_fewest_is_the_first_level_that_meets_the_target(key, figure, limit):
    result = staff(SMALL, **{key: limit})
    for queue, levels in zip(result.queues, every_level(7, 150), strict=True):
        assert queue.debuggers == min(k for k in levels if getattr(levels[k], figure).upper <= limit)
        assert queue.meets_target


@pytest.mark.parametrize(("objective", "figure"), [("wait", "total_waiting"), ("backlog", "backlog")])
def test_the_division_is_the_best_of_all(objective, figure):
    levels = every_level(10)

    def burden(division):
        return sum(getattr(queue[k], figure).mean for queue, k in zip(levels, division, strict=True))

    for head_count in (3, 5, 8, 12):
        result = staff(SMALL, head_count=head_count, objective=objective)
        divisions = (d for d in itertools.product(range(1, 11), repeat=3) if sum(d) == head_count)
        assert result.total.debuggers == head_count
        assert burden(sizes(result)) == pytest.approx(min(map(burden, divisions)))


def test_given_debuggers_are_kept():
    given = staff(SMALL, debuggers=[4, 1, 2])
    assert (given.question, sizes(given)) == ("given", [4, 1, 2])
    assert [queue.components for queue in given.queues] == [("db",), ("ui",), ("log",)]
    assert [queue.meets_target for queue in given.queues] == [True, False, True]
    assert "queue 2 misses its target" in given.warnings[0]
    assert "not begun to shrink" in given.warnings[1]
    partly = staff(changed("queues", debuggers=1), head_count=8)
    assert (sizes(partly)[1], partly.total.debuggers) == (1, 8)


def test_a_queues_own_target_and_formula_constants():
    queue = staff(changed("queues", max_wait=0.01, rho=0.45, beta=0), max_wait=50).queues[1]
    usual = staff(SMALL, max_wait=50).queues[1]
    assert queue.debuggers > usual.debuggers + 3
    assert queue.formula.fixed[-1] == pytest.approx(usual.formula.fixed_if_unlimited[-1] / 2)


def test_a_close_call_gets_more_runs_and_a_warning():
    limit = every_level(3, 150)[0][3].waiting_time.mean
    result = staff(SMALL, max_wait=limit)
    assert result.queues[0].debuggers == 4
    assert {level.debuggers: level.replications for level in result.queues[0].trade_off}[3] == 150
    assert "For queue 1, 3 may be enough too" in result.warnings[0]


def test_a_vast_head_count_is_divided_and_called_idle():
    result = staff(SMALL, head_count=1_000_000)
    assert result.total.debuggers == 1_000_000
    assert "No report ever waited" in result.warnings[0]


def test_waiting_decides_between_divisions_that_leave_the_same_backlog():
    late = changed("release", latest=300)
    by_backlog = staff(late, head_count=9, objective="backlog")
    assert sizes(by_backlog) == sizes(staff(late, head_count=9))
    assert any("may do as well" in warning for warning in by_backlog.warnings)


def test_questions_without_an_answer():
    with pytest.raises(NoAnswerError, match="Even if no report waits") as caught:
        staff(changed("queues", max_backlog=0.5))
    assert caught.value.details["best"] > 0.5
    with pytest.raises(NoAnswerError, match="at least 3"):
        staff(SMALL, head_count=2)


def test_the_search_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr(staff_search, "MAX_WORK", 20_000)
    monkeypatch.setattr(staff_search, "_levels_needed", lambda *_: 1)
    with pytest.raises(NoAnswerError, match="did not finish"):
        staff(SMALL)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (changed("components", a=1e15), "too much to simulate"),
        (changed("staffing", replications=100_000), "at most .* --replications"),
        (changed("components", a=[1, 2]), "2 values, but there are 3"),
        (changed("components", b={"ui": 1}), "no value for db, log"),
        (changed("components", r=[0, 1, 0]), "component db: r must be"),
        (changed("components", transitions="absent.csv"), "Cannot read"),
        (changed("queues", components=["ui", "db"]), "more than once: db"),
        (changed("queues", components=["uix"]), "Did you mean 'ui'"),
        (changed("queues", components=["ui", "log"]), "queue 3 has no components"),
        (changed("queues", rate=0), "queue 2: rate must be above 0"),
        (changed("queues", debugers=2), "Did you mean 'debuggers'"),
        (changed("queues", debuggers=0), "debuggers must be a whole number"),
        (changed("staffing", objective="backlg"), "Did you mean 'backlog'"),
        ({**SMALL, "queues": SMALL["queues"][:2]}, "in no queue: log"),
        ({**SMALL, "queues": []}, "suggest db as critical"),
        ({**SMALL, "queues": {"rate": 1}}, "double brackets"),
        ({**SMALL, "release": {}}, "latest is missing"),
        ({**SMALL, "head_count": 5}, "belongs under"),
        (EXAMPLE.with_name("split-constant.toml"), 'problem = "components"'),
    ],
)
def test_bad_scenarios(scenario, message):
    with pytest.raises(InputError, match=message):
        staff(scenario)


@pytest.mark.parametrize(
    "flags",
    [
        ("--debuggers", "2,x"),
        ("--debuggers", "2,2"),
        ("--max-wait", "nan"),
        ("--debuggers", "1,1,1", "--head-count", "9"),
    ],
)
def test_bad_flags(cli, flags):
    run = cli("staff", EXAMPLE, *flags)
    assert (run.status, run.out) == (2, "")


def test_a_csv_beside_the_scenario_and_the_files_written(cli, tmp_path):
    (tmp_path / "calls.csv").write_bytes(bundled_path("ten-components").read_bytes())
    (tmp_path / "s.toml").write_text(
        '[components]\ntransitions = "calls.csv"\na = 5\nb = 0.1\n'
        '[release]\nlatest = 200\n[[queues]]\nname = "=$\\\\core$"\nrate = 0.3\n'
    )
    run = cli(
        "staff", tmp_path / "s.toml", "--debuggers", "2", "--replications", "30", "--out", tmp_path / "out"
    )
    assert run.out.startswith("The given staffing: 2")
    assert "17.51%" in run.out
    with (tmp_path / "out/staff-trade-off.csv").open() as file:
        (chosen,) = (row for row in csv.DictReader(file) if row["chosen"] == "True")
    assert (chosen["queue"], chosen["debuggers"]) == ("'=$\\core$", "2")
    assert len((tmp_path / "out/staff-timeline.csv").read_text().splitlines()) == 52
    for name in ("trade-off", "timeline"):
        assert (tmp_path / f"out/staff-{name}.png").read_bytes().startswith(b"\x89PNG")
