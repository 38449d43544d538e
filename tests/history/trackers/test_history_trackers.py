"""Exports with one row for each bug."""

from datetime import date, timedelta

import pytest
from history_forms import github_issues, jira_rows, write_text

from effortplan.history import InputError, read_history

MONDAY = date(2026, 1, 5)


def day(offset):
    return str(MONDAY + timedelta(offset))


def export(*extra, **columns):
    """One fixed bug in each of three weeks, and then the extra rows."""
    bugs = [{"created": day(7 * week), "resolved": day(7 * week + 4), **columns} for week in range(3)]
    return bugs + [{"created": day(1), "resolved": day(2), **columns, **row} for row in extra]


def test_says_what_was_left_out(tmp_path):
    history = read_history(write_text(tmp_path / "jira.csv", jira_rows()))
    assert "3 rows (1 of other types, 1 closed as duplicate, 1 rejected)" in history.notes[-1]
    assert history.warnings == ()


@pytest.mark.parametrize(
    ("usual", "odd", "found", "fixed"),
    [
        ({"type": "Bug"}, {"type": "Production defect"}, 4, 4),
        ({"type": "Bug"}, {"type": "Task", "labels": "bug"}, 3, 3),
        ({"type": "Layout"}, {"type": "Crash"}, 4, 4),
        ({"type": "Issue", "labels": "bug"}, {"labels": "debugging"}, 3, 3),
        ({"labels": "Type: Bug :bug:"}, {"labels": "good-first-bug"}, 3, 3),
        ({"labels": "C-bug"}, {"labels": "not a bug"}, 3, 3),
        ({"labels": "bug"}, {"labels": "bug; status: duplicate"}, 3, 3),
        ({"labels": "bug"}, {"labels": "bug, error handling, incomplete"}, 4, 4),
        ({"labels": "bug"}, {"pull_request": {"url": "x"}}, 3, 3),
        ({"labels": "ui"}, {"labels": "enhancement"}, 3, 3),
        ({"status": "Closed"}, {"status": "Reopened"}, 4, 3),
        ({"status": "Closed"}, {"status": "Closed - Won’t Fix"}, 3, 3),
        ({"status": "Closed"}, {"resolved": "", "updated": day(3)}, 4, 4),
        ({"status": "Closed"}, {"resolved": "", "status": "Testing", "updated": day(3)}, 4, 3),
        ({"resolution": "Fixed"}, {"resolution": "CANNOT_REPRODUCE"}, 3, 3),
        ({}, {"resolved": "", "closed": day(3)}, 4, 4),
    ],
)
def test_which_rows_count(usual, odd, found, fixed):
    history = read_history(export(odd, **usual))
    assert (history.detected[-1], history.corrected[-1]) == (found, fixed)


def test_issue_types_can_be_named():
    rows = export({"type": "Task"}, type="Snag")
    with pytest.raises(InputError, match=r"'Snag', 'Task'.*--issue-type"):
        read_history(rows)
    assert read_history(rows, issue_types="snag").detected[-1] == 3
    assert read_history(rows, issue_types="all").detected[-1] == 4


def test_overlapping_pages_count_once():
    history = read_history(github_issues() + github_issues()[:10])
    assert history.detected[-1] == 124
    assert "10 listed twice" in history.notes[-1]


def test_a_list_of_dates_and_titles_is_an_export():
    history = read_history([{"date": day(offset), "summary": "Crash"} for offset in (0, 0, 8, 18)])
    assert (history.detected, history.corrected) == ((2, 3, 4), None)


def test_counts_by_day_of_creation_are_not_an_export():
    assert read_history({"Created": [day(0), day(1), day(2)], "Count": [5, 9, 4]}).detected == (5, 14, 18)


@pytest.mark.parametrize(
    ("period", "time", "detected"),
    [("month", (1, 2, 3), (2, 3, 4)), ("4w", (4, 8, 12), (3, 3, 4)), ("30d", (30, 60, 90), (3, 3, 4))],
)
def test_periods(period, time, detected):
    rows = [{"opened": text} for text in ("2026-01-05", "2026-01-31", "2026-02-01", "2026-03-27")]
    history = read_history(rows, period=period)
    assert (history.time, history.detected) == (time, detected)


def test_weeks_turn_at_midnight_before_monday_in_utc():
    sunday, monday = "2026-01-11T23:59:59Z", "2026-01-11T19:30:00-05:00"
    rows = export({"created": sunday, "resolved": ""}, {"created": monday, "resolved": ""})
    assert read_history(rows).detected == (2, 4, 5)


def busy_until(last):
    return [{"created": day(offset)} for offset in range(last + 1) if offset % 7 < 5 for _ in range(4)]


def test_an_export_that_stops_in_a_busy_week_ends_there():
    history = read_history(busy_until(22))
    assert (history.time[-1], history.date_at(history.time[-1])) == (23 / 7, date(2026, 1, 27))
    assert "--as-of 2026-02-01" in history.warnings[0]
    assert read_history(busy_until(22), as_of="2026-02-01").time[-1] == 4
    assert read_history(busy_until(25)).time[-1] == 4


def test_a_quiet_end_of_the_week_is_no_evidence_but_is_mentioned():
    history = read_history(export({"created": day(22), "resolved": ""}))
    assert history.time[-1] == 4
    assert "still running" in history.warnings[0]


def test_the_period_that_holds_today_ends_today():
    today = date.today()
    rows = [{"created": today - timedelta(days)} for days in (31, 20, 10, 1)]
    history = read_history(rows, period="10d")
    assert history.time == (10, 20, 30, 32)
    assert "today" in history.warnings[0]


def test_as_of_adds_quiet_weeks_or_goes_back():
    assert read_history(export(), as_of=day(34)).detected == (1, 2, 3, 3, 3)
    earlier = read_history(export({"created": day(20), "resolved": ""}), as_of=day(15))
    assert (earlier.time[-1], earlier.detected[-1], earlier.corrected[-1]) == (16 / 7, 3, 2)


def test_start_leaves_out_older_bugs():
    rows = export({"created": day(-700)}) + busy_until(18)
    assert "--start" in read_history(rows).warnings[0]
    history = read_history(rows, start=MONDAY)
    assert history.time == (1, 2, 3)
    assert "1 opened before --start" in history.notes[-1]


def test_one_column_settles_the_date_order_of_both():
    rows = [{"opened": f"0{n}/01/2026", "closed": "23/01/2026"} for n in (5, 6, 7)]
    assert read_history(rows).start_date == MONDAY


def test_doubts_are_told():
    assert "'Parked'" in read_history(export({"resolution": "Parked"}, resolution="Fixed")).warnings[0]
    assert "1 closed bug" in read_history(export({"resolved": ""}, status="Done")).warnings[0]
    assert "--state all" in read_history(export(resolved="")).warnings[-1]
    assert "Exactly 30" in read_history(export(*[{}] * 27)).warnings[-1]
    assert "--issue-type all" in read_history(export(*[{"labels": ""}] * 4, labels="bug")).warnings[0]


def test_a_footer_is_no_bug(tmp_path):
    table = [*jira_rows(), ["Total", "127"], ["Generated by the tracker"]]
    assert read_history(write_text(tmp_path / "jira.csv", table)).detected[-1] == 124


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (export({"created": "soon"}), r"item 4, column 1 \('created'\): 'soon' is not a date"),
        (export({"created": ""}), "item 4, column 1 .*the date is missing"),
        (
            export({"created": "", "resolved": "", "title": "Crash", "id": 7, "type": "Bug"}),
            "item 4.*missing",
        ),
        (export({"resolved": day(0)}), "item 4, column 2 .*before it was opened"),
        (export()[:2], "too few periods: 2.*--period"),
        (export(resolution="Duplicate"), "no bug is left to count"),
        (export(reported=day(0)), "--column opened=NAME"),
    ],
)
def test_errors(rows, message):
    with pytest.raises(InputError, match=message):
        read_history(rows)
