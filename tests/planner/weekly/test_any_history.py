"""Whole commands on simulated exports: no traceback, no failed certificate, and counts that add up."""

import csv
import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from simulated_exports import MONDAY, simulated_rows, written

from effortplan.history import read_history
from effortplan.models import fit_fixing, outlook
from effortplan.planner import plan
from effortplan.planner.views.text.solution import schedule_csv
from experiments.replay.commands import ANSWERED, run

TEAMS = st.sampled_from([[], ["--testers", 2, "--developers", 3, "--flexible", 1], ["--flexible", 4]])


@given(
    seed=st.integers(0, 9999),
    bugs=st.sampled_from([12, 60, 400]),
    strays=st.sampled_from([0, 3]),
    day=st.integers(60, 500),
    team=TEAMS,
    ahead=st.integers(1, 200),
    top=st.booleans(),
)
@settings(max_examples=14)
def test_every_history_gets_an_answer(tmp_path_factory, seed, bugs, strays, day, team, ahead, top):
    path = written(simulated_rows(seed, bugs, strays=strays), tmp_path_factory.mktemp("export") / "bugs.csv")
    as_of, when = MONDAY + timedelta(day), MONDAY + timedelta(day + ahead)
    source = [path, "--for-version", "2.0", "--as-of", as_of, *["--where", "priority=Major"] * top]
    if run("history", *source).outcome != ANSWERED:
        return
    deadline = ["--deadline", when] * (ahead % 2)
    weekly, free, fixed = (
        run(*command, *source, *team)
        for command in (["status", *deadline], ["plan", *deadline], ["plan", "--release-on", when, "--json"])
    )
    assert free.is_sound, free
    assert weekly.outcome == fixed.outcome == ANSWERED, (weekly, fixed)
    for row in json.loads(fixed.output)["schedule"]:
        assert -1e-6 <= row["open"] <= row["detected"] - row["corrected"] + 1e-6


@pytest.fixture(scope="module")
def midway():
    rows = simulated_rows(5, bugs=3000, weeks=60)
    return rows, read_history(rows, for_version="2.0", as_of=MONDAY + timedelta(7 * 30 - 1))


def test_dismissals_lower_the_backlog_and_are_no_fixes(midway):
    rows, history = midway
    today, then = str(MONDAY + timedelta(7 * 30)), str(MONDAY + timedelta(7 * 38))
    closed = [row for row in rows if row["version"] == "2.0" and today <= row["resolved"] < then]
    fixes = sum(row["resolution"] == "Fixed" for row in closed)
    # A report that is dismissed in its own week is never counted as found.
    weeks = [
        [date.fromisoformat(row[key]).isocalendar()[:2] for key in ("created", "resolved")] for row in closed
    ]
    dismissed = sum(
        row["resolution"] != "Fixed" and a != b for row, (a, b) in zip(closed, weeks, strict=True)
    )
    ahead = outlook(history).at(history.time[-1] + 8)
    assert 0.2 < fit_fixing(history).dismissed_share < 0.3
    assert ahead.corrected_lower <= history.corrected[-1] + fixes <= ahead.corrected_upper
    assert ahead.dismissed / (ahead.corrected - history.corrected[-1]) == pytest.approx(
        dismissed / fixes, rel=0.35
    )
    assert ahead.open == pytest.approx(ahead.detected - ahead.corrected - ahead.dismissed)


def test_a_plan_counts_dismissals_as_the_forecast_does(midway):
    result = plan(replace(midway[1], severities=()), {"release": {"on": 6}})
    fixing, path = result.fit.fixing, result.trajectory
    steps = np.diff(path.time) * np.convolve(path.debugging, [0.5, 0.5], "valid")
    left = np.add(*fixing.central.open_after(np.diff(path.detected), steps))[0, -1]
    assert result.schedule[-1].open == pytest.approx(left, rel=1e-3)
    last = list(csv.DictReader(schedule_csv(result.schedule).splitlines()))[-1]
    assert float(last["dismissed"]) == pytest.approx(path.dismissed[-1])
    fixes = path.corrected[-1] - path.corrected[0]
    assert path.dismissed[-1] / (path.dismissed[-1] + fixes) == pytest.approx(fixing.dismissed_share)
    assert result.spread.cost.mean == pytest.approx(result.cost, rel=0.05)
