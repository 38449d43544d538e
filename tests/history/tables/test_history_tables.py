"""Tables with one row for each period. In these tests `/` ends a line, where a space stands on both sides."""

from datetime import date, timedelta

import openpyxl
import pytest
from history_forms import rows, write_workbook

from effortplan.history import InputError, read_history


@pytest.fixture
def read(tmp_path):
    def read(text, **overrides):
        (tmp_path / "log.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_history(tmp_path / "log.csv", **overrides)

    return read


def table(**columns):
    lines = [columns, *zip(*(column.split() for column in columns.values()), strict=True)]
    return "\n".join(";".join(cell.replace("_", " ").strip() for cell in line) for line in lines)


@pytest.mark.parametrize(
    ("header", "cells", "time", "unit", "start"),
    [
        ("week", "1 2 4 5", (1, 2, 4, 5), "week", None),
        ("week", "0 1 2 3", (1, 2, 3, 4), "week", None),
        ("week", "14 15 16 17", (1, 2, 3, 4), "week", None),
        ("week", "2 1 53 52", (1, 2, 3, 4), "week", None),
        ("day", "7 14 21 28", (7, 14, 21, 28), "day", None),
        ("T", "40 45,5 50 70", (40, 45.5, 50, 70), "time unit", None),
        ("period", "Sprint_1 Sprint_2_(short) sprint_3 Sprint_4", (1, 2, 3, 4), "sprint", None),
        ("weeks", "1-2 3-4 5 6", (2, 4, 5, 6), "week", None),
        ("week", "1st 2nd 3rd 4th", (1, 2, 3, 4), "week", None),
        ("week", "Jan_12-18 Jan_19-25 Jan_26-Feb_1 Feb_2-8", (1, 2, 3, 4), "week", None),
        ("month", "Nov Dec Jan Feb", (1, 2, 3, 4), "month", None),
        ("month", "2025-11 2025-12 2026-01 2026-03", (1, 2, 3, 5), "month", "2025-11-01"),
        ("month", "Nov-25 Dec-25 Jan-26 Feb-26", (1, 2, 3, 4), "month", "2025-11-01"),
        ("quarter", "Q3_2025 Q4_2025 Q1_2026 Q2_2026", (3, 6, 9, 12), "month", "2025-07-01"),
        ("week", "202551 202552 202601 202602", (1, 2, 3, 4), "week", "2025-12-15"),
        ("date", "2026-01-31 2026-02-28 2026-03-31 2026-04-30", (1, 2, 3, 4), "month", "2026-01-01"),
        ("date", "2026-01-01 2026-02-01 2026-03-01 2026-04-01", (1, 2, 3, 4), "month", "2026-01-01"),
        ("date", "2026-01-11 2026-01-18 2026-02-01 2026-02-08", (1, 2, 4, 5), "week", "2026-01-05"),
        ("start", "2026-01-05 2026-01-12 2026-01-26 2026-02-02", (1, 3, 4, 5), "week", "2026-01-05"),
        ("date", "20260108 20260109 20260112 20260113", (1, 2, 5, 6), "day", "2026-01-08"),
        ("date", "46033 46040 46047 46054", (1, 2, 3, 4), "week", "2026-01-05"),
        ("Datum", "22._Feb_2026 1._März_2026 8._März_2026 15._März_2026", (1, 2, 3, 4), "week", "2026-02-16"),
        ("week", "Feb_22 Mar_1 Mar_8 Mar_15", (1, 2, 3, 4), "week", None),
        ("week", "Feb_23 Mar_1 Mar_8 Mar_15", (1, 2, 3, 4), "week", None),
    ],
)
def test_periods(read, header, cells, time, unit, start):
    history = read(table(**{header: cells}, found="5 9 4 2"))
    assert (history.time, history.time_unit) == (time, unit)
    assert history.start_date == (start and date.fromisoformat(start))


def test_sprints_keep_their_numbers_beside_dates(read):
    history = read(table(sprint="1 2 3", end_date="2026-01-18 2026-02-01 2026-02-15", found="5 9 4"))
    assert (history.time, history.time_unit, history.date_at(4)) == ((1, 2, 3), "sprint", date(2026, 3, 1))


def test_start_and_end_columns_give_the_first_period_its_length(read):
    ends, starts = "2026-01-18 2026-01-25 2026-02-01", "2026-01-05 2026-01-19 2026-01-26"
    assert read(table(start=starts, end=ends, found="5 9 4")).time == (2, 3, 4)
    ranges = " ".join(f"{a}_to_{b}" for a, b in zip(starts.split(), ends.split(), strict=True))
    assert read(table(period=ranges, found="5 9 4")).time == (2, 3, 4)


def test_start_overrides(read):
    late = table(week="5 6 7", cumulative_found="50 59 64")
    assert "--start 0" in read(late).warnings[0]
    assert read(late, start=0).time == (5, 6, 7)
    assert read(table(week="1 2 3", found="5 9 4"), start="2026-01-05").date_at(3) == date(2026, 1, 25)
    sprints = read(table(sprint="1 2 3", found="5 9 4"), start=date(2026, 1, 5), period="2w")
    assert sprints.date_at(1) == date(2026, 1, 18)
    dated = table(date="2026-01-18 2026-01-25 2026-02-01", found="5 9 4")
    assert read(dated, start="2026-01-05").time == (2, 3, 4)


def test_a_row_of_zeros_at_time_zero_is_the_start(read):
    assert read(table(week="0 1 2 3", cumulative_found="0 5 14 18")).time == (1, 2, 3)


def test_a_period_that_is_still_running_counts_up_to_today(read):
    ends = " ".join(str(date.today() + timedelta(days)) for days in (-17, -10, -3, 4, 11))
    history = read(table(week_ending=ends, found="5 9 4 1 0"))
    assert history.time == pytest.approx((1, 2, 3, 3 + 3 / 7))
    assert "still running" in history.warnings[0]


def test_as_of_ignores_later_periods(read):
    text = table(week_ending="2026-01-11 2026-01-18 2026-01-25 2026-02-01 2026-02-08", found="5 9 4 3 1")
    assert read(text, as_of="2026-01-28").detected == (5, 14, 18)
    assert read(text, as_of="2026-02-01").detected == (5, 14, 18, 21)


@pytest.mark.parametrize(
    ("columns", "series", "last", "warned"),
    [
        ({"found": "5 9 4 2"}, "detected", 20, False),
        ({"found": "5 5 5 5"}, "detected", 20, False),
        ({"found": "5 14 18 20"}, "detected", 20, True),
        ({"new_bugs": "1 3 6 10"}, "detected", 20, False),
        ({"found_per_week": "1 3 6 10"}, "detected", 20, False),
        ({"total_found": "5 9 4 2"}, "detected", 20, False),
        ({"found": "1 3 6 10", "total_found": "1 4 10 20"}, "detected", 20, False),
        ({"found": "1 3 6 10", "fixed": "1 0 4 2"}, "detected", 20, True),
        ({"found": "9 8 6 2", "fixed": "1 2 4 5"}, "corrected", 12, True),
        ({"found": "9 8 6 2", "fixed": "5 12 20 24"}, "corrected", 24, True),
        ({"found": "9 17 23 25", "fixed": "1 2 4 5"}, "corrected", 5, True),
        ({"found": "5 9 4 2", "hours": "40 40 40 40"}, "effort", 160, False),
        ({"found": "5 9 4 2", "hours": "20 40 40 40"}, "effort", 140, True),
        ({"found": "5 9 4 2", "hours": "30 35 38 40"}, "effort", 143, True),
        ({"found": "5 9 4 2", "hours": "12 20 31 40"}, "effort", 103, True),
        ({"found": "5 14 18 20", "hours": "40 75 120 160"}, "effort", 160, True),
        ({"found": "5 14 18 20", "hours": "20 40 40 40"}, "effort", 140, True),
        ({"found": "5 9 4 2", "test_hours": "40 30 20 0", "debug_hours": "0 10 20 40"}, "effort", 160, True),
        ({"total_found": "5 14 18 20"}, "detected", 20, False),
        ({"found": "1.200 1.050 980 7"}, "detected", 3237, False),
        ({"found": "5 9 0 0", "hours": "40 30 0 0"}, "effort", 70, True),
        ({"found": "5 9 4 2", "length": "7 14 7 7"}, "detected", 20, True),
        ({"found": "5 0 4 2", "hours": "40 0 40 30"}, "effort", 110, False),
        ({"found": "5 0 4 2", "hours": "40 _ 40 30"}, "effort", 110, False),
        ({"found": "5 - 4 2", "hours": "7:30 - 8_h 2h"}, "effort", 17.5, False),
        ({"found": "5 9 4 2", "fixed": "_ _ 7 3"}, "corrected", 10, False),
        ({"found": "5 9 4 2", "planned_hours": "1 1 1 1", "hours": "9 8 7 6"}, "effort", 30, False),
        (
            {"critical_bugs_found": "1 2 0 1", "bugs_found": "5 9 4 2", "open_bugs": "3 5 2 1"},
            "detected",
            20,
            False,
        ),
    ],
)
def test_cumulative_or_per_period(read, columns, series, last, warned):
    history = read(table(week="1 2 3 4", **columns))
    assert getattr(history, series)[-1] == last
    assert bool(history.warnings) == warned


def test_a_long_rise_in_effort_is_a_total_even_beside_counts_per_period(read):
    assert read(table(found="5 9 4 2 3 1", hours="40 75 120 160 190 230")).effort[-1] == 230


def test_a_totals_row_settles_it_and_is_checked(read):
    assert read(table(week="1 2 3 4 Total", found="1 3 6 10 20")).detected == (1, 4, 10, 20)
    assert read(table(week="1 2 3 4 _", found="1 3 6 10 20")).detected == (1, 4, 10, 20)
    assert read(table(week="Total 1 2 3 4", found="10 1 3 6 10")).detected == (1, 3, 6, 10)
    assert read(",week,found / ,1,5 / ,2,9 / ,3,4 / Total,6,18").time == (1, 2, 3)
    assert read("note,week,found / ,1,5 / Total outage,2,9 / ,3,4").time == (1, 2, 3)
    assert read(table(week="1 2 3 4 5 15", found="5 9 4 2 1 21")).time == (1, 2, 3, 4, 5)
    assert "add up to 20" in read(table(week="1 2 3 4 Sum", found="5 9 4 2 27")).warnings[0]


def test_overrides_beat_the_header(read):
    text = table(week="1 2 3", cumulative_found="1 2 3", fixed="1 1 1")
    assert read(text, cumulative=False).detected == (1, 3, 6)
    assert read(text, cumulative={"corrected": True}).corrected == (1, 1, 1)
    assert read(text, columns={"fixed": "none"}).corrected is None


@pytest.mark.parametrize(
    "columns",
    [
        {"testing_hours": "30 20 10", "debugging_hours": "0 20 15"},
        {"QA_effort": "30 20 10", "Cumulative_dev_effort": "0 20 35", "total_effort": "30 40 25"},
        {"hours_testing": "30 20 10", "hours": "30 40 25"},
        {"fix_hours": "0 20 15", "hours": "30 40 25"},
    ],
)
def test_separate_efforts(read, columns):
    history = read(table(week="1 2 3", found="5 9 4", **columns))
    assert (history.testing_effort, history.debugging_effort) == ((30, 50, 60), (0, 20, 35))
    assert history.effort == (30, 70, 95)


def test_testing_effort_alone_is_the_effort(read):
    history = read(table(week="1 2 3", found="5 9 4", test_hours="30 20 10"))
    assert (history.effort, history.testing_effort) == ((30, 50, 60), None)


def test_blank_rows_between_periods(read):
    assert read(table(week="1 2 3 4", found="5 _ 4 2")).detected == (5, 5, 9, 11)
    assert read(table(week="1 2 3 4", cumulative_found="5 _ 9 11")).time == (1, 3, 4)


def test_rows_around_the_data(read):
    history = read(
        "Exported by,QA / ,Found,,Fixed, / Week,New,Cumulative,New,Cumulative / ,(bugs),(bugs),, / Phase 1 / "
        "1,5,5,1,1 / 2,9,14,6,7 / Subtotal,14,,7, / Phase 2 / 3,4,18,5,12 / 4,,18,,12 / Average,6,,4,"
    )
    assert (history.detected, history.corrected) == ((5, 14, 18), (1, 7, 12))


def test_markdown_table(read):
    assert read("| week | found | / |---|--:| / | 1 | 5 | / | 2 | 9 | / | 3 | 4 |").detected == (5, 14, 18)


@pytest.mark.parametrize(
    ("hours", "first"),
    [
        ("1.250 980 1.100", 1250),
        ("1,250 980 1,100", 1250),
        ("1,250 0,5 1,100", 1.25),
        ("1.250 1.000,5 900", 1250),
        ("1\u202f250,5 980 1", 1250.5),
        ("1'250.5 980 1", 1250.5),
        ("1.25E+03 ９８０ 1", 1250),
    ],
)
def test_numbers(read, hours, first):
    text = "week;found;hours / 1;5;{} / 2;9;{} / 3;4;{}".format(*hours.split(" "))
    assert read(text).effort[0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("week,found", "too few periods"),
        ("week,found / 1,5 / 2,9", "too few periods: 2"),
        ("week,found / 1,5 / 2,-9 / 3,4", "line 3, column 2 ('found'): '-9' is negative"),
        ("week,found / 1,5 / 2,NaN / 3,4", "line 3, column 2 ('found'): 'NaN' is not a number"),
        ("week,found / 1,5 / 2,1e999 / 3,4", "line 3, column 2"),
        ("week,found / 1,5 / 2,9 / 3,4 / 4,few", "line 5, column 2 ('found'): 'few' is not a number"),
        ("week,found / 1,some / 2,9 / 3,4 / 4,1", "line 2, column 2 ('found'): 'some' is not a number"),
        ("week,found,hours / 1,5,8 / 2,9, / 3,4,7", "line 3, column 3 ('hours'): the cell is empty"),
        ("week,found,fixed / 1,5,1 / 2,9,2 / 3,4,1 / 4,,3", "line 5, column 2 ('found'): the cell is empty"),
        ("week,found,hours / 1,5,a / 2,9,b / 3,4,c", "line 2, column 3 ('hours'): 'a' is not a number"),
        (
            "week,found / 1,5 / 2,9 / 2,4 / 3,1",
            "line 4, column 1 ('week'): duplicate period: '2' is also on line 3",
        ),
        ("week,found / 1,5 / ,9 / 3,4", "line 3, column 1 ('week'): the period is missing"),
        ("week,found / W1,5 / W2,9 / later,4", "line 4, column 1 ('week'): 'later' is not a period"),
        ('week,found,note / 1,5,"a\nb" / \n2,x, / 3,4,', "line 5, column 2"),
        ('week,found,note / 1,5, / 2,9, / 3,4,"oops / 4,1,', "line 4: a quotation mark"),
        ("week,hours,found / 1,12,5,6 / 2,20,9 / 3,31,4", "line 2: 4 cells under 3 headers"),
        ("week,hours,found,note / 1,12,5,6, / 2,20,9, / 3,31,4,", "line 2: 5 cells under 4 headers"),
        ("week,hours,found,note / 1,12,5,6,ok / 2,20,9, / 3,31,4,", "line 2: 5 cells under 4 headers"),
        (
            table(week="1 2 3 4 5 6 7", found="6 17 36 31 77 92 102"),
            "line 5, column 2 ('found'): the running total",
        ),
        ("T,FC,CFC / 1,5,5 / 2,9,15 / 3,4,19", "line 3, column 3 ('CFC'): the running total is 15"),
        ("week,bugs found,defects found / 1,5,2 / 2,9,1 / 3,4,4", "--column found=NAME"),
        ("week,widgets / 1,5 / 2,9 / 3,4", "'week', 'widgets'. Name the columns"),
        ("Bugs found / Viikko,Viat / 1,5 / 2,9 / 3,4", "'Viikko', 'Viat'. Name the columns"),
        ("1,5 / 2,9 / 3,4", "no header row"),
        ("week;found;hours / 1;5;1.250 / 2;9;2.500 / 3;4;1.125", "--decimal"),
        ("date,found / 01/02/2026,5 / 01/03/2026,9 / 01/04/2026,4", "--date-order dmy"),
        ("date,found / 26-01-05,5 / 26-01-12,9 / 26-01-19,4", "--date-order ymd"),
        (
            "date,found / 13/01/2026,5 / 01/20/2026,9 / 27/01/2026,4",
            "line 3, column 1 ('date'): '01/20/2026'",
        ),
        (
            "date,found / 2026-02-23,5 / 2026-02-30,9 / 2026-03-09,4",
            "line 3, column 1 ('date'): '2026-02-30'",
        ),
        ("time,fault / 1,5 / 2,9 / 3,4", "--cumulative time"),
        ("time,fault,indicator / 1,0,1 / 2,0,2 / 3,0,1", "line 3, column 3 ('indicator')"),
        ("FN,FT / 1,3 / 2,9 / 3,8 / 4,20", "line 4, column 2 ('FT'): the failure time falls"),
        ("<html><table><tr><td>week", "HTML"),
        ('[{"createdAt": "2026-01-05"},\n {"createdAt": ', "line 2, column 16: not valid JSON"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError) as error:
        read(text)
    assert "log.csv" in str(error.value)
    assert message in str(error.value)


def test_columns_by_number_need_no_header(read):
    assert read("1,5 / 2,9 / 4,4", columns={"time": 1, "found": 2}).time == (1, 2, 4)
    assert read("Viikko,Viat / 1,5 / 2,9 / 4,4", columns={"found": 2}).detected == (5, 14, 18)


def test_rsrat_intervals(read):
    assert read('"","time","fault" / "1",31,5 / "2",30,9 / "3",31,4').time == (31, 61, 92)
    assert read('"time" "fault" / "1" 31 5 / "2" 30 9 / "3" 31 4').time == (31, 61, 92)
    assert read("time,fault / 1,5 / 2,9 / 3,4", cumulative={"time": False}).time == (1, 3, 6)
    assert read("time,fault / 1,5 / 2,9 / 3,4", cumulative={"time": True}).time == (1, 2, 3)
    assert read("time,fault / 1,1 / 1,2 / 1,3").detected == (1, 3, 6)
    mixed = read("time,fault,indicator / 2,3,1 / 0,0,1 / 4,2,0 / 1,0,1")
    assert (mixed.time, mixed.detected, mixed.failure_times) == ((2, 6, 7), (5, 7, 8), None)


@pytest.mark.parametrize("columns", [{"IF": "3 5 0 9"}, {"FT": "3 8 8 17"}, {"Failure_time": "17 8 8 3"}])
def test_failure_times(read, columns):
    assert read(table(FN="1 2 3 4", **columns)).failure_times == (3, 8, 8, 17)


def test_a_totals_row_under_intervals(read):
    assert read(table(FN="1 2 3 Total", IF="3 5 9 17")).failure_times == (3, 8, 17)


def test_intervals_that_disagree_with_failure_times_are_reported(read):
    assert "line 4" in read(table(IF="3 5 7 9", FT="3 8 10 19")).warnings[0]


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"Log": rows(), "Old": rows()[:5]})
    book = openpyxl.load_workbook(path)
    book["Old"].sheet_state = "hidden"
    book.save(path)
    assert (len(read_history(path).time), len(read_history(path, sheet="Old").time)) == (12, 4)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_several_sheets(tmp_path, suffix):
    sheets = {
        "SYS1": [["FN", "IF"], [1, 3], [2, 5], [3, 9]],
        "Log": rows(),
        "Bad": [[], *rows(), [13, 1, "x", 1]],
    }
    path = write_workbook(tmp_path / f"book.{suffix}", sheets)
    assert read_history(path, sheet="sys1").failure_times == (3, 8, 17)
    assert read_history(path, sheet=2).detected[-1] == 124
    for sheet, message in [
        (None, "'SYS1', 'Log', 'Bad'. Choose one with --sheet"),
        ("Logs", "Did you mean 'Log'"),
        ("Bad", "sheet 'Bad', row 15, column 3"),
    ]:
        with pytest.raises(InputError, match=message):
            read_history(path, sheet=sheet)
