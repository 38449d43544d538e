"""A replayed week knows only what was known then, and a history starts where testing did."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from simulated_exports import MONDAY, as_it_stood, simulated_rows, written
from tracker_exports import EXPORTS, REPORTS

from effortplan.history import read_history
from effortplan.history.record import totals_at_start
from effortplan.models import fit, fit_fixing, outlook
from effortplan.planner import backtest, status, to_json

END = MONDAY + timedelta(7 * 40 - 1)


def contents(history):
    bugs = history.opened_at, np.nan_to_num(history.fixed_at or (), nan=-1).tolist()
    return history, history.ledger, bugs, [contents(one) for one in history.earlier]


@given(st.integers(0, 999), st.sampled_from([0, 4]), st.integers(3, 30), st.sampled_from(["week", "2w"]))
@settings(max_examples=25)
def test_a_past_day_reads_as_that_days_own_export(seed, strays, week, period):
    rows, options = simulated_rows(seed, strays=strays), {"for_version": "2.0", "period": period}
    whole = read_history(rows, as_of=END, **options)
    time = whole.time[min(week, len(whole.time) - 2)]
    day = whole.date_at(time)
    own = read_history(as_it_stood(rows, day), as_of=day, **options)
    assert contents(read_history(rows, as_of=day, **options)) == contents(own)
    assert contents(whole.until(time)) == contents(own)
    waiting = [row for row in as_it_stood(rows, day) if row["version"] == "2.0" and not row["resolution"]]
    assert own.detected[-1] - (own.corrected or [0])[-1] == len(waiting)


@pytest.mark.parametrize("name", ["jira-fr", "azure-en", "bugzilla", "gitlab", "linear"])
def test_each_tracker_dates_a_dismissal(name, tmp_path):
    (path := tmp_path / "bugs.csv").write_text(EXPORTS[name], encoding="utf-8")
    day = next(a.date() for n, fate, a, b in REPORTS if fate == "rejected" and n > 30 and b.date() > a.date())
    expected = sum(
        a.date() <= day and (fate in ("fixed", "open", "reopened") or (fate != "task" and b.date() > day))
        for _, fate, a, b in REPORTS
    )
    assert read_history(path, as_of=day).detected[-1] == expected


def test_status_and_backtest_answer_as_on_the_day(tmp_path):
    rows = simulated_rows(3, bugs=120, weeks=16)
    whole = read_history(rows, for_version="2.0", as_of=MONDAY + timedelta(7 * 16 - 1))
    (saved := tmp_path / "history.json").write_text(to_json(whole))
    day = whole.date_at(11)
    own = read_history(as_it_stood(rows, day), for_version="2.0", as_of=day)
    assert own.detected[-1] > whole.detected[10]
    assert to_json(status(whole, until=11)) == to_json(status(own))
    assert status(saved, until=11).open == status(own).open
    result = backtest(whole)
    row, ahead = (
        next(row for row in result.rows if row.date == day),
        outlook(own).at(own.time[-1] + result.horizon),
    )
    assert row.found.forecast == pytest.approx(ahead.detected - own.detected[-1])
    assert row.found.naive == own.detected[-1] - own.detected[-1 - result.horizon]
    assert row.fixed.forecast == pytest.approx(ahead.corrected - own.corrected[-1])


def test_a_report_dismissed_after_the_end_counts_only_in_a_replay():
    rows = [{"created": f"2020-01-{day:02}", "resolved": "", "resolution": ""} for day in range(6, 26)]
    rows += [{"created": "2020-01-07", "resolved": "2020-09-01", "resolution": "Duplicate"}]
    rows[0]["resolved"], rows[0]["resolution"] = "2020-01-15", "Fixed"
    history = read_history(rows)
    assert history.detected[-1] == 20 and fit_fixing(history).dismissed_share == 0
    assert history.until(3).detected[-1] == 21 and history.until(99) is history


def test_stray_bugs_count_in_the_totals_but_not_in_the_pace():
    rows = simulated_rows(1, strays=12, dismissed=0)
    history = read_history(rows, for_version="2.0", as_of=END)
    cut = read_history(rows, for_version="2.0", as_of=END, start=history.start_date)
    assert MONDAY <= history.start_date < MONDAY + timedelta(70) and history.strays >= 12
    assert history.detected[-1] == 162 == cut.detected[-1] + history.strays
    assert str(history.start_date) in history.warnings[0] and not cut.warnings
    early = [
        row for row in rows if row["version"] == "2.0" and "" < row["resolved"] < str(history.start_date)
    ]
    assert totals_at_start(history) == {"detected": history.strays, "corrected": len(early)} and early
    ours, theirs = outlook(history), outlook(cut)
    assert ours.faults_left == theirs.faults_left
    assert ours.at(50).detected == pytest.approx(theirs.at(50).detected + history.strays)
    assert fit(history, "delayed-s").parameters == fit(cut, "delayed-s").parameters
    assert fit_fixing(history).most == pytest.approx(fit_fixing(cut).most, rel=0.1)
    assert fit_fixing(history).open == history.detected[-1] - history.corrected[-1]


@pytest.mark.parametrize("as_table", [False, True])
def test_days_to_come_never_count_as_quiet(cli, tmp_path, as_table):
    path = written(simulated_rows(2), tmp_path / "bugs.csv")
    flags = ["--for-version", "2.0"]
    if as_table:
        weeks = [MONDAY + timedelta(7 * week) for week in range(12)]
        path, flags = written([{"week": day, "found": 9} for day in weeks], path), []
    late = cli("status", path, *flags, "--as-of", date.today() + timedelta(200))
    first, *rest = late.out.splitlines()
    assert "in the future" in first and rest[:3] == cli("status", path, *flags).out.splitlines()[:3]
    assert "--as-of today" not in late.err


def test_only_someone_who_gave_no_end_is_offered_today(cli, tmp_path):
    path = written(simulated_rows(2), tmp_path / "bugs.csv")
    assert "--as-of today" in cli("status", path, "--for-version", "2.0").err
    assert "--as-of today" not in cli("status", path, "--for-version", "2.0", "--as-of", END).err


def test_cutting_keeps_what_a_program_changed():
    history = read_history(simulated_rows(4), for_version="2.0", as_of=END)
    assert replace(history, corrected=None, fixed_at=None).until(9).corrected is None
    assert replace(history, effort=history.time).until(9).effort == history.time[:9]
