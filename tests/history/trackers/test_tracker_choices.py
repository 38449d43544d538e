"""Guesses and their corrections, choosing rows and versions, each bug's own times, and the survey."""

import math
from bisect import bisect_right
from datetime import date, timedelta

import pytest
from history_forms import write_text, write_workbook
from hypothesis import given, strategies as st

from effortplan.history import History, InputError, read_history, survey

MONDAY = date(2025, 1, 6)


def day(offset):
    return str(MONDAY + timedelta(offset))


def bugs(count, first=0, **columns):
    """One every other day, each fixed three days later but for the last."""
    return [
        {
            "created": day(first + 2 * n),
            "resolved": day(first + 2 * n + 3) if n < count - 1 else "",
            **columns,
        }
        for n in range(count)
    ]


def totals(history):
    return history.detected[-1], history.corrected[-1]


PROJECT = [
    *bugs(12, 0, version="1.9", priority="Major"),
    *bugs(21, 40, version="1.10", priority="Minor"),
    *bugs(16, 60, version="2.0", priority="Major"),
    *bugs(11, 70, version="2.1", priority="Blocker"),
]


def test_guesses_are_listed_and_can_be_corrected():
    rows = bugs(12, resolution="Fixed") + bugs(4, resolution="Parked")[:3]
    assert totals(read_history(rows)) == (15, 14)
    assert any("'Parked' (3)" in w and "--count-as" in w for w in read_history(rows).warnings)
    for state, right in {"open": (15, 11), "fixed": (15, 14), "rejected": (12, 11)}.items():
        history = read_history(rows, count_as={"parked": state})
        assert totals(history) == right
        assert "Parked" not in str(history.warnings)


def test_a_status_counted_as_fixed_keeps_its_duplicates_out():
    rows = [
        {"created": day(n), "updated": day(n), "status": "Live", "resolution": "" if n else "Duplicate"}
        for n in range(19)
    ]
    assert totals(read_history(rows, count_as={"Live": "fixed"})) == (18, 18)


@pytest.mark.parametrize(
    ("odd", "right"),
    [
        ({"status": "With the vendor", "resolution": ""}, (13, 11)),
        ({"status": "Rejected", "resolution": "", "resolved": ""}, (13, 11)),
        ({"status": "Rejected", "resolution": "Won't Do"}, (12, 11)),
        ({"status": "Reopened", "resolution": "Cannot Reproduce"}, (13, 11)),
        ({"status": "Resolved", "resolution": "Retest failed"}, (13, 11)),
        ({"status": "Closed", "resolution": "Unresolved"}, (13, 12)),
        ({"status": "Ready for QA"}, (13, 12)),
        ({"Custom field (Date Reported)": day(-30)}, (13, 12)),
        ({"labels": "possible duplicate"}, (13, 12)),
    ],
)
def test_structure_before_words(odd, right):
    usual = bugs(12, status="Done", resolution="Fixed")
    assert totals(read_history([*usual, usual[0] | odd])) == right


def test_a_resolution_that_is_seldom_set_says_nothing_when_empty():
    assert totals(read_history(bugs(12, resolution="") + bugs(2, resolution="Duplicate"))) == (12, 11)


@pytest.mark.parametrize(
    ("rows", "found", "told"),
    [
        (bugs(12, type="Bug") + bugs(2, type="Incident"), 12, "'Incident' (2)"),
        (bugs(12, type="Virhe") + bugs(2, type="Tehtävä"), 14, "'Virhe' (12), 'Tehtävä' (2)"),
        (bugs(12, Laji="Bug") + bugs(2, Laji="Story"), 12, "--column type=none"),
        (bugs(12, Ärendetyp="Fel") + bugs(2, Ärendetyp="Uppgift"), 14, "'Ärendetyp'"),
        (bugs(12, labels="bug") + bugs(2, labels="ui-bug"), 12, "'ui-bug' (2)"),
    ],
)
def test_doubtful_types_are_told(rows, found, told):
    history = read_history(rows)
    assert history.detected[-1] == found
    assert told in history.warnings[0]


def test_only_closed_or_only_open():
    assert "Every bug is closed" in read_history(bugs(13)[:-1]).caveat
    assert "Every bug is open" in read_history(bugs(12, resolved="", status="New")).caveat
    assert read_history(bugs(13, type="Bug")[:-1] + bugs(1, type="Task")).caveat is None
    both = bugs(13, status="Done")[:-1] + bugs(1, status="New")
    assert "Every bug is closed" in read_history(both, where={"status": "Done"}).caveat


def test_projects_are_told_apart_by_their_keys():
    rows = [bug | {"key": f"{'WEB' if n % 3 else 'APP'}-{n}"} for n, bug in enumerate(bugs(21))]
    assert "'WEB' (14), 'APP' (7)" in str(read_history(rows).warnings)
    chosen = read_history(rows, where={"project": "web"})
    assert (chosen.detected[-1], chosen.caveat) == (14, None)


def test_mixed_versions_stand_on_top_of_an_answer(cli, tmp_path):
    path = write_text(tmp_path / "all.csv", [PROJECT[0], *(bug.values() for bug in PROJECT)])
    top = "This pools 4 versions. Choose one with --for-version. Latest: 2.1 (11), 2.0 (16), 1.10 (21)."
    assert cli("history", path).out.startswith(top)
    assert cli("init", path).out.startswith(f"# {top}")
    one = cli("history", path, "--for-version", "2.0").out
    assert "pools" not in one
    assert one.splitlines()[-1].split() == ["1.10", day(35), "21", "20"]
    chosen = cli(
        "history", path, "--json", "--where", "priority=major,Blocker", "--where", "version=2.0,2.1,1.10"
    )
    assert chosen.json["detected"][-1] == 27


def test_a_version_equals_its_own_export():
    chosen, alone = read_history(PROJECT, for_version="v2"), read_history(bugs(16, 60))
    assert (chosen.time, chosen.detected, chosen.corrected) == (alone.time, alone.detected, alone.corrected)
    assert [one.name for one in chosen.earlier] == ["1.9", "1.10"]


def test_jira_repeats_its_column_of_versions():
    rows = [["Created", "Fix Version/s", "Affects Version/s", "Affects Version/s"]]
    rows += [[day(2 * n), "3", "1.0", "2.0" if n % 2 else ""] for n in range(22)]
    assert read_history(rows, for_version="2.0").detected[-1] == 11
    assert read_history(rows, where={"Affects Version/s": "2.0"}).detected[-1] == 11


def test_earlier_versions_know_nothing_of_later_days():
    cut = read_history(PROJECT, for_version="2.0").until(3)
    assert cut.date_at(3) == MONDAY + timedelta(76)
    assert [one.date_at(one.time[-1]) for one in cut.earlier] == [cut.date_at(3)] * 2
    assert [totals(one) for one in cut.earlier] == [(12, 11), (19, 17)]
    assert cut == read_history(PROJECT, for_version="2.0", as_of=day(76))
    assert cut.known_on(MONDAY + timedelta(75)) is None


def test_a_stray_old_bug_does_not_stretch_an_earlier_version():
    rows = [*PROJECT, *bugs(1, -900, version="1.10")]
    assert read_history(rows, for_version="2.0").earlier[1].start_date == MONDAY + timedelta(35)
    chosen = read_history(rows, for_version="1.10")
    assert (chosen.start_date, chosen.strays) == (MONDAY + timedelta(35), 1)


@given(
    st.lists(st.tuples(st.integers(0, 150), st.none() | st.integers(0, 60)), min_size=1, max_size=30),
    st.sampled_from(["day", "week", "month", "10d"]),
    st.floats(0, 1),
)
def test_each_bugs_times_agree_with_the_counts(lives, period, share):
    lives = [(0, 1), *lives]
    rows = [{"created": day(a), "resolved": "" if b is None else day(a + b)} for a, b in lives]
    whole = read_history(rows, period=period, as_of=day(170))
    history = whole.until(whole.time[2] + share * whole.time[-1])
    last = (history.date_at(history.time[-1]) - MONDAY).days
    kept = [
        (history.date_at(a), None if math.isnan(b) else history.date_at(b))
        for a, b in zip(history.opened_at, history.fixed_at, strict=True)
    ]
    right = [(day(a), day(a + b) if b is not None and a + b <= last else None) for a, b in lives if a <= last]
    assert sorted((str(a), str(b)) for a, b in kept) == sorted((a, str(b)) for a, b in right)
    assert history.detected == tuple(bisect_right(history.opened_at, time) for time in history.time)
    assert history.corrected == tuple(sum(fix <= time for fix in history.fixed_at) for time in history.time)


def test_a_saved_history_keeps_its_bugs_and_earlier_versions(cli, tmp_path):
    path = write_text(tmp_path / "all.csv", [PROJECT[0], *(bug.values() for bug in PROJECT)])
    saved = cli("history", path, "--for-version", "2.0", "--json")
    (tmp_path / "saved.json").write_text(saved.out)
    again = cli("history", tmp_path / "saved.json", "--json").json
    assert again | {"name": "", "notes": ""} == saved.json | {"name": "", "notes": ""}
    assert (again["fixed_at"][-1], len(again["earlier"])) == (None, 2)


@pytest.mark.parametrize(
    "times",
    [
        {"opened_at": (1,)},
        {"opened_at": (1, 4)},
        {"opened_at": (1, 2), "fixed_at": (3, 1)},
        {"fixed_at": (1, 2)},
    ],
)
def test_impossible_times_of_bugs_are_refused(times):
    with pytest.raises(InputError, match="_at must"):
        History((1, 2, 3), (1, 2, 2), **times)


def test_weekly_counts_with_remarks_are_no_list_of_bugs():
    rows = [{"Week": n, "Critical bugs": 5 - n, "Status": "green", "Description": "Calm"} for n in (1, 2, 3)]
    assert read_history(rows).detected == (4, 7, 9)


def test_where_chooses_rows_of_counts_too():
    rows = [
        {"team": team, "week": n, "found": n * size % 5}
        for team, size in (("a", 2), ("b", 3))
        for n in (1, 2, 3)
    ]
    assert read_history(rows, where={"team": "b"}).detected == (3, 4, 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"priority": "Mjaor"}}, "Did you mean 'Major'"),
        ({"where": {"prioity": "Major"}}, "Did you mean 'priority'"),
        ({"for_version": "3.0"}, r"The latest are 2.1 \(11\)"),
        ({"count_as": {"Parked": "open"}}, "no row's status"),
        ({"columns": {"opened": "born"}}, "no column 'born'"),
        ({"issue_types": "Snag"}, "no row has the type"),
        ({"period": "often"}, "cannot be"),
        ({"as_of": "soon"}, "not a date"),
        ({"sheet": "x"}, "not a workbook"),
    ],
)
def test_an_error_names_its_keyword_and_the_survey_still_has_menus(options, message):
    with pytest.raises(InputError, match=message) as caught:
        read_history(PROJECT, **options)
    found = survey(PROJECT, **options)
    assert [caught.value.details["option"]] == [found.option] == list(options)
    assert (found.history, found.error) == (None, str(caught.value))
    assert found.columns == ("created", "resolved", "version", "priority")
    assert list(found.versions.items()) == [("2.1", 11), ("2.0", 16), ("1.10", 21), ("1.9", 12)]


def test_a_survey_of_a_workbook(tmp_path):
    rows = [
        ["Type", "Opened", "Priority"],
        *(["Bug" if n % 4 else "Task", f"{n}/02/2025", "P1"] for n in range(1, 13)),
    ]
    path = write_workbook(tmp_path / "book.xlsx", {"old": rows, "new": rows})
    asked = survey(path)
    assert (asked.option, asked.sheets, asked.sheet) == ("sheet", ("old", "new"), None)
    asked = survey(path, sheet="new")
    assert (asked.option, asked.sheet, asked.types) == ("date_order", "new", {"Bug": 9, "Task": 3})
    found = survey(path, sheet="new", date_order="mdy")
    assert found.history == read_history(path, sheet="new", date_order="mdy")
    assert (found.error, found.date_order, found.priorities) == (None, "mdy", {"P1": 9})
    assert found.chosen == {"opened": "Opened", "type": "Type", "priority": "Priority"}
    assert "Cannot read" in survey(tmp_path / "gone.csv").error
