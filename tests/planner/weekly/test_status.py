import json
import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from teams import team_history, write_csv

from effortplan.history import History, NoAnswerError
from effortplan.planner import plan, status, to_json
from effortplan.planner.views.briefs.status import status_text
from effortplan.planner.weekly.status import plan_of

SLOWING, STEADY = team_history(), team_history(decay=0)
TEAM = {"testers": 3, "developers": 5, "flexible": 2}


@cache
def slowing():
    return status(SLOWING)


def test_with_growth_it_gives_the_plans_next_rows_and_a_window_around_its_date():
    result, planned = slowing(), plan(SLOWING)
    assert (result.verdict, result.growth) == ("keep-testing", True)
    assert result.release_time == pytest.approx(planned.release_time, rel=1e-6)
    assert [row.testing for row in result.next] == pytest.approx(
        [row.testing for row in planned.schedule[:4]]
    )
    assert to_json(plan_of(result, 0.9)) == to_json(plan(SLOWING, risk=True))
    assert result.release.lower < result.release.median < result.release.upper
    assert result.release.lower < result.release_time < result.release.upper


def test_what_changed_is_measured_against_the_period_before():
    costs = vars(slowing()._advice.inputs.scenario.costs)
    before = status(SLOWING, {"costs": {key: own for key, own in costs.items() if own is not None}}, until=29)
    change = slowing().change
    assert (change.found, change.verdict) == (SLOWING.detected[-1] - SLOWING.detected[-2], before.verdict)
    assert change.release_moved == pytest.approx(slowing().release_time + 1 - before.release_time, abs=0.0051)


@pytest.mark.parametrize("scenario", [{}, {"costs": {"field": 1}}, {"release": {"latest": 0}}])
def test_without_growth_it_never_advises_a_release(scenario):
    result = status(STEADY, scenario)
    assert (result.verdict, result.release, result.release_time) == ("keep-testing", None, None)
    assert result.next
    assert result.stop_rule.most_found <= 0.5 * result.stop_rule.periods * STEADY.detected[-1] / 30


def test_the_verdict_follows_what_still_pays():
    done = team_history(60, decay=0.12, lingering=0)
    assert (status(done).verdict, status(done).next) == ("release", ())
    behind = replace(done, corrected=np.minimum(done.corrected, done.detected[-1] - 60))
    assert status(behind, {"correction": {"rate": 0.5}}).verdict == "finish-fixing"


def test_a_pinned_share_keeps_testing_while_finds_pay_for_the_week():
    def verdict(week):
        costs = {"field": 1, "delay": week, "fix": 0, "testing": 1e-4}
        return status(
            SLOWING, {"team": {"testing_share": [0.5, 0.5]}, "correction": {"rate": 50}, "costs": costs}
        )

    # The history was made with about 3.7 finds a week by now, and fixing its backlog takes no time.
    assert verdict(2).verdict == "keep-testing"
    assert (verdict(8.2).verdict, verdict(8.2).stop_rule.most_found) == ("release", 16)


def test_the_people_named_do_hold_a_growing_backlog():
    behind = team_history(decay=0, lingering=0.5)
    backlog = status(behind, {"team": TEAM}).backlog
    assert backlog.growing
    assert backlog.open.lower < backlog.open.mean < backlog.open.upper
    now = behind.detected[-1] - behind.corrected[-1]

    def open_with(more):
        team, past = {"testers": 4, "developers": 6 + more}, {"people": 10, "testing_share": 0.4}
        return plan(behind, {"team": team, "history": past, "release": {"on": 8}}).spread.open.mean

    assert open_with(backlog.more_people) < 1.03 * now < open_with(backlog.more_people / 2)


def test_a_later_deadline_is_likelier_to_be_met():
    soon, late = (
        status(SLOWING, {"release": {"latest": time, "max_faults_left": 150}}).deadline for time in (6, 60)
    )
    assert soon.chance_ready < 0.5 < late.chance_ready
    assert soon.chance_of_targets < late.chance_of_targets


def test_a_target_out_of_reach_still_gets_an_answer():
    result = status(SLOWING, {"release": {"latest": 3, "max_faults_left": 1}})
    assert (result.verdict != "release", result.release_time) == (True, 3)
    assert result.deadline.chance_of_targets == 0
    assert "cannot be met" in result.warnings[0]


def test_a_backlog_above_its_cap_puts_the_flexible_people_on_debugging_until_a_date():
    scenario = {"team": TEAM | {"max_open": SLOWING.detected[-1] - SLOWING.corrected[-1] - 8}}
    with pytest.raises(NoAnswerError, match=r"on 2026-\d\d-\d\d") as refusal:
        plan(SLOWING, scenario)
    result = status(SLOWING, scenario)
    assert (result.next[0].people_testing, result.next[0].people_debugging) == (3, 7)
    assert result.warnings[0] == str(refusal.value)


@pytest.mark.parametrize(
    ("scenario", "verdict", "reason"),
    [
        ({"release": {"latest": 0.3}}, "keep-testing|finish-fixing", "pays"),
        ({"release": {"latest": 0}}, "release", "the date has come"),
        ({"team": {"budget": 0}}, "release", "the budget is spent"),
        (
            {"release": {"earliest": 3}, "costs": {"field": 10}},
            "finish-fixing",
            "earlier release would cost less",
        ),
    ],
)
def test_a_limit_that_sets_the_date_is_named(scenario, verdict, reason):
    result = status(SLOWING, scenario)
    assert result.verdict in verdict.split("|")
    assert reason in result.reason


def test_the_odds_stop_where_the_budget_runs_out():
    release = {"latest": 60, "max_faults_left": 165}
    poor, rich = (status(SLOWING, {"team": {"budget": budget}, "release": release}) for budget in (4, 100))
    assert poor.release.upper <= poor.release_time == pytest.approx(4)
    assert poor.deadline.chance_ready < 0.1 < rich.deadline.chance_ready
    assert poor.deadline.chance_of_targets < rich.deadline.chance_of_targets


def test_without_growth_the_backlog_is_forecast_at_todays_rate_of_finds():
    weeks = np.arange(1, 9)
    backlog = status(
        History(weeks, 20 * weeks, 10 * weeks), {"team": {"testers": 4, "developers": 4}}
    ).backlog
    assert backlog.growing
    assert backlog.open.mean == pytest.approx(160, rel=0.2)
    assert backlog.more_people >= 2


def test_a_fixed_date_without_growth_gets_the_plan_for_that_date():
    scenario = {"release": {"on": 20}}
    assert status(STEADY, scenario).next[0].testing == pytest.approx(
        plan(STEADY, scenario).schedule[0].testing
    )


def test_the_command_as_a_process_gives_the_functions_answer(tmp_path):
    path = write_csv(tmp_path / "bugs.csv", SLOWING)
    command = "import sys; from effortplan.planner.cli import main; sys.exit(main())"
    run = subprocess.run(
        [sys.executable, "-c", command, "status", path, "--json"], capture_output=True, check=True
    )
    printed, result = json.loads(run.stdout), status(path)
    assert printed["change"] == pytest.approx(vars(result.change), abs=0.011)
    assert printed["release_time"] == pytest.approx(result.release_time)


def test_results_are_plain_data():
    assert pickle.loads(pickle.dumps(slowing())) == slowing()


def test_a_deadline_that_has_passed_is_set_aside():
    result = status(SLOWING, {"release": {"latest": date(2025, 7, 1)}})
    assert result.deadline is None
    assert any("has passed" in line for line in result.warnings)


@pytest.mark.parametrize(
    "history",
    [
        History((1, 2, 3), (0, 0, 0)),
        History((1, 2, 3), (0, 0, 1), (0, 0, 0)),
        History((1,), (5,)),
        History(range(1, 9), [40] * 8, [0] * 8),
        History(range(1, 9), np.cumsum(2 ** np.arange(8)) * 1e4),
        History(range(1, 7), (3, 5, 6, 8, 8, 9), (1, 2, 4, 5, 7, 9), effort=(0, 0, 0, 5, 5, 5)),
        History.from_failure_times((10.0, 30.0, 31.0, 90.0, 400.0), 900),
    ],
)
@pytest.mark.parametrize("scenario", [None, {"team": TEAM, "release": {"latest": 5}}])
def test_every_history_gets_a_short_answer(history, scenario):
    result = status(history, scenario)
    assert result.verdict == "keep-testing" or result.growth
    assert result.verdict == "release" or result.next
    assert {"verdict", "reason", "next", "release"} <= json.loads(to_json(result)).keys()
    assert len(status_text(result).splitlines()) <= 20


def test_a_long_caveat_costs_rows_and_not_the_screen():
    history = replace(team_history(lingering=0.6), caveat="This export holds only a part of the story. " * 6)
    scenario = {"team": TEAM | {"testers": [3, 4, 5, 6]}, "release": {"latest": 20, "max_faults_left": 300}}
    text = status_text(status(history, scenario))
    assert (text.startswith("This export"), "Stop rule:" in text) == (True, True)
    assert len(text.splitlines()) <= 25


def test_the_fullest_screen_fits_in_25_lines(cli, tmp_path):
    path = write_csv(tmp_path / "bugs.csv", team_history(lingering=0.6))
    people = ("--testers", "3,4,5,6", "--developers", 5, "--flexible", 2)
    keys = ("--set", "release.max_faults_left=300", "--set", "costs.field=20000")
    run = cli("status", path, *people, "--deadline", "2026-06-01", *keys)
    assert run.status == 0
    assert len(run.out.splitlines()) <= 25
    assert all(
        label in run.out for label in ("Next:", "Open:", "Release:", "Deadline:", "Changed:", "Stop rule:")
    )
