"""A column for each severity, and the classes that a History holds."""

from dataclasses import replace

import pytest

from effortplan.history import History, InputError, Severity, read_history
from effortplan.history.sources import FileContent

BLOCKER, MAJOR = Severity("Blocker", (1, 1, 2), (0, 1, 1), True), Severity("Major", (5, 8, 10), (2, 4, 8))
HISTORY = History((1, 2, 3), (6, 9, 12), (2, 5, 9), severities=[BLOCKER, MAJOR])
FINDS = replace(HISTORY, corrected=None)


def read(text, **options):
    return read_history(FileContent("weeks.csv", text.replace("/", "\n").encode()), **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Week,Major,Blocker/1,5,1/2,3,/3,2,1/4,,/Total,10,2", FINDS),
        ("Week,Blocker,Major,Total/1,1,5,6/2,0,3,3/3,1,2,3/4,,,0", FINDS),
        ("Week,Blocker,Major,Total/1,1,5,6/2,0,3,9/3,1,2,12", FINDS),
        ("Week,Cumulative Blocker,Cumulative Major/1,1,5/2,1,8/3,2,10", FINDS),
        ("Severity,W1,W2,W3/Blocker,1,0,1/Major,5,3,2", FINDS),
        ("Week,Blocker found,Blocker fixed,Major found,Major fixed/1,1,0,5,2/2,0,1,3,2/3,1,0,2,4", HISTORY),
        (
            ",Found,,Fixed,,Open/Week,Blocker,Major,Blocker,Major,Major/1,1,5,0,2,3/2,0,3,1,2,4/3,1,2,0,4,2",
            HISTORY,
        ),
        ("Week,New Blocker,New Major,Newly fixed,Fixed Blocker/1,1,5,2,0/2,0,3,3,1/3,1,2,4,0", HISTORY),
    ],
)
def test_each_layout_gives_the_same_classes(text, expected):
    history = read(text)
    assert (history.detected, history.corrected) == (expected.detected, expected.corrected)
    assert (history.severities, history.warnings) == (expected.severities, ())


def test_the_rest_of_a_total_is_unrated():
    history = read("Week,Found,P1 found,Fixed/1,6,1,2/2,3,,3/3,3,,4")
    assert history.severities == (Severity("P1", (1, 1, 1), None, True), Severity("Unrated", (5, 8, 11)))
    assert history.corrected == (2, 5, 9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Week,Found,Blocker,Major/1,6,1,5/2,2,0,3/3,3,1,2", "line 3.*add up to 3 found.*total is 2"),
        ("Week,P1,P2,Fixed P1,Fixed P2/1,1,5,0,1/2,0,3,2,0/3,1,2,0,1", "line 3.*more 'P1' fixed than found"),
    ],
)
def test_classes_that_cannot_be_true_name_the_row(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_other_columns_do_not_pass_for_classes():
    assert read("Week,Found,Low,High/1,5,3,8/2,4,2,7/3,3,1,6").severities == ()
    assert read("Week,Found,Fixed,Major/1,9,8,1/2,7,6,2/3,8,9,1").severities == ()
    text = "Week,P1 found,P2 found/1,1,5/2,0,3/3,1,2"
    assert read(text, columns={"found": "P1 found"}).detected == (1, 1, 2)
    assert read(text, columns={"severity": "none"}).severities == ()


def test_an_unknown_class_is_reported_and_can_be_named():
    text = "Week,Blocker,Major,Annoying/1,1,5,2/2,0,3,4/3,1,2,1"
    assert "without 'Annoying'" in read(text).warnings[0]
    assert read(text, severity_order="Blocker,Major,Annoying").detected == (8, 15, 19)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detected": (5, 8)}, "needs 3 entries"),
        ({"detected": (5, 4, 10)}, "falls"),
        ({"detected": (5, 8, 11)}, "add up to 13 detected"),
        ({"corrected": (6, 6, 8)}, "More 'Major' fixed"),
        ({"corrected": None}, "Either all"),
        ({"name": "BLOCKER"}, "name of its own"),
        ({"name": "Unrated", "serious": True}, "serious ones"),
    ],
)
def test_a_history_checks_its_classes(changes, message):
    with pytest.raises(InputError, match=message):
        replace(HISTORY, severities=(BLOCKER, replace(MAJOR, **changes)))


def test_cutting_and_grouping_keep_the_classes():
    history = History.from_failure_times((30, 35, 40, 50))
    classes = (Severity("High", (1, 1, 2, 2)), Severity("Low", (0, 1, 1, 2)))
    history = replace(history, severities=classes)
    assert history.grouped().severities[0].detected == (0, 0, 0, 1, 2, 2)
    assert history.until(45).severities[1].detected == (0, 1, 1, 1)
