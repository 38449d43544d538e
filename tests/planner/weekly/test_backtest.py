import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from teams import team_history, write_csv

from effortplan.history import History
from effortplan.models import outlook
from effortplan.planner import backtest, status

HISTORY = team_history(16, decay=0.2)


@cache
def replayed():
    return backtest(HISTORY)


def test_each_row_is_what_would_have_been_said_then():
    rows = {row.time: row for row in replayed().rows}
    assert list(rows) == list(range(3, 17))
    for week in (4, 11, 16):
        then, ahead = status(HISTORY, until=week), outlook(HISTORY.until(week)).at(week + 4)
        assert rows[week].verdict == then.verdict
        assert rows[week].release_at == (then.release and pytest.approx(week + then.release_time, abs=1e-4))
        assert rows[week].found.forecast == pytest.approx(ahead.detected - HISTORY.detected[week - 1])


def test_no_row_sees_the_future():
    counts = np.array(HISTORY.detected) + 50 * (np.arange(16) >= 15)
    other = backtest(replace(HISTORY, detected=counts))
    for ours, theirs in zip(replayed().rows[:-1], other.rows, strict=False):
        assert (ours.verdict, ours.release_at, ours.found.upper) == (
            theirs.verdict,
            theirs.release_at,
            theirs.found.upper,
        )


@pytest.mark.parametrize(("name", "counts"), [("found", HISTORY.detected), ("fixed", HISTORY.corrected)])
def test_scores_agree_with_a_count_by_hand(name, counts):
    weekly, score = np.diff([0, *counts]), getattr(replayed(), name)
    trials = {int(row.time): getattr(row, name) for row in replayed().rows if row.time <= 12}
    came = {week: weekly[week : week + 4].sum() for week in trials}
    naive = {week: 4 * weekly[max(week - 4, 0) : week].mean() for week in trials}
    assert score.trials == 10
    assert score.error == pytest.approx(np.mean([abs(trials[week].forecast - came[week]) for week in trials]))
    assert score.naive_error == pytest.approx(np.mean([abs(naive[week] - came[week]) for week in trials]))
    assert score.cover == np.mean([trials[week].lower <= came[week] <= trials[week].upper for week in trials])
    assert getattr(replayed().rows[-1], name).came is None


def test_processes_change_no_row(monkeypatch):
    monkeypatch.setattr("effortplan.planner.weekly.backtest._RUN", 2)
    assert backtest(HISTORY.until(8), jobs=2) == backtest(HISTORY.until(8))


def test_a_history_too_short_to_judge_says_so(cli, tmp_path):
    assert backtest(History((1, 2, 3), (0, 0, 0))).found is None
    run = cli("backtest", write_csv(tmp_path / "bugs.csv", team_history(3)))
    assert (run.status, "too short" in run.out) == (0, True)


def test_the_command_writes_its_table_and_plot(cli, tmp_path):
    run = cli(
        "backtest", write_csv(tmp_path / "bugs.csv", team_history(8)), "--json", "--out", tmp_path / "out"
    )
    rows = list(csv.DictReader((tmp_path / "out" / "backtest.csv").read_text().splitlines()))
    assert [row["verdict"] for row in rows] == [row["verdict"] for row in run.json["rows"]]
    assert float(rows[0]["found_came"]) == run.json["rows"][0]["found"]["came"]
    assert (tmp_path / "out" / "backtest.png").read_bytes().startswith(b"\x89PNG")
