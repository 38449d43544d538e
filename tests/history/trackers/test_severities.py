"""Each bug of an export gets its severity, in its tracker's order."""

import math
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest
from simulated_exports import MONDAY, simulated_rows, written

from effortplan.history import InputError, read_history
from effortplan.history.cells.glossary import general_scale, tracker_scales
from effortplan.history.severity import could_rank_among
from effortplan.planner import to_json

END = MONDAY + timedelta(7 * 40 - 1)


def export(*rated, **columns):
    """A fixed and an open bug for each value of the columns."""
    columns = {"Priority": rated} if rated else columns
    return [
        {
            "Created": str(MONDAY + timedelta(14 * is_open + i)),
            "Resolved": "" if is_open else str(MONDAY + timedelta(20)),
            **dict(zip(columns, values, strict=True)),
        }
        for i, values in enumerate(zip(*columns.values(), strict=True))
        for is_open in (False, True)
    ]


def read(rows, **options):
    return read_history(rows, as_of=END, **options)


def order(history):
    sides = ([own.name for own in history.severities if own.serious is side] for side in (True, False))
    return " | ".join(map(", ".join, sides)).strip()


def found(history):
    return {own.name: own.detected[-1] for own in history.severities}


@pytest.mark.parametrize(
    "scale",
    [
        "Blocker, Critical | Major, Minor, Trivial",
        "Blocker, Highest, High | Major, Medium, Minor, Lowest",
        "blocker, critical, major | normal, minor",
        "Immediate, Urgent, High | Normal, Low",
        "block, crash, major | minor, tweak, text, trivial",
        "1 - Critical, 2 - High | 3 - Medium, 4 - Low",
        "5-Urgent, 3-High | 2-Medium, 1-Low",
        "1 | 2, 3, 4",
        "P0, P1 | P2, P3",
        "Sev 1, Sev 2 | Sev 3",
        "Sofort, Dringend, Hoch | Normal, Niedrig",
        "Bloquante, Critique | Majeure, Mineure",
        "今すぐ, 高め | 通常, 低め",
        "Highest | High",
        "| Major, Minor",
    ],
)
def test_each_tracker_has_its_order(scale):
    history = read(export(*sorted(name.strip() for name in scale.replace("|", ",").split(",") if name)))
    assert (order(history), history.warnings) == (scale, ())


def test_the_general_order_agrees_with_every_tracker():
    for scale in tracker_scales():
        assert [word for word in general_scale() if word in scale] in (list(scale), [])


def test_spellings_are_one_class_and_placeholders_none():
    history = read(export("Major", "MAJOR", "Major", "Blocker", "", "None", "--", "Needs triage"))
    assert found(history) == {"Blocker": 2, "Major": 6, "Unrated": 8}
    assert read(export("", "None", "---")).severities == ()


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["P0, ui", "priority/P1", "p1, P3", "P3", "s3 bucket"], {"P0": 2, "P1": 4, "P3": 2, "Unrated": 2}),
        (["severity/critical, P2", "severity: low, P0"], {"critical": 2, "low": 2}),
        (["severity::2", "severity::1", "S-blocked"], {"1": 2, "2": 2, "Unrated": 2}),
        (["priority/backlog", "priority/critical-urgent"], {"critical-urgent": 2, "backlog": 2}),
        (["release-blocker", "non-blocker", "crash"], {"release-blocker": 2, "Unrated": 4}),
        (["high priority", "🔥 P-low", "priority: none"], {"high": 2, "low": 2, "Unrated": 2}),
        (["s3", "priority queue", "backlog"], {}),
    ],
)
def test_labels_give_the_class(labels, expected):
    assert list(found(read(export(Labels=labels))).items()) == list(expected.items())


def test_a_bug_rated_only_by_other_labels_is_not_lost_in_silence():
    rows = export(Labels=["P1", "P2", "P2", "blocker"])
    assert "though rated 'blocker'" in read(rows).warnings[0]
    assert found(read(rows, severity_order="blocker")) == {"blocker": 2, "Unrated": 6}


@pytest.mark.parametrize(
    ("severities", "columns", "expected"),
    [
        (["major", "minor", "minor"], {}, "| major, minor"),
        (["normal", "normal", "normal"], {}, "P1 | P2"),
        (["major", "", ""], {}, "P1 | P2"),
        (["major", "minor", "minor"], {"severity": "Priority"}, "P1 | P2"),
        (["major", "minor", "minor"], {"severity": "Labels"}, "S1 | S3"),
        (["major", "minor", "minor"], {"severity": "none"}, "|"),
    ],
)
def test_severity_is_preferred_unless_it_says_nothing(severities, columns, expected):
    labels = ["bug, S1", "bug, S3", "bug, S3"]
    rows = export(
        Severity=[*severities, "minor"], Priority=["P1", "P2", "P2", "P0"], Labels=[*labels, "task"]
    )
    assert order(read(rows, columns=columns)) == expected


@pytest.mark.parametrize(
    ("shape", "keys"),
    [
        (lambda n, name: {"id": 900 + n, "key": f"APP-{n}", "fields": {"priority": {"name": name}}}, "APP-1"),
        (lambda n, name: {"id": 900 + n, "number": n, "labels": [{"name": f"priority: {name}"}]}, "#1"),
        (lambda n, name: {"id": 900 + n, "iid": n, "severity": "UNKNOWN", "labels": [f"sev::{name}"]}, "#1"),
        (lambda n, name: {"id": n, "fields": {"Microsoft.VSTS.Common.Severity": name}}, "#1"),
        (lambda n, name: {"Custom field (Severity)": {"value": name}, "Priority": "Medium"}, "item 1"),
    ],
)
def test_each_shape_gives_classes_and_keys(shape, keys):
    history = read([shape(n, row.pop("Priority")) | row for n, row in enumerate(export("Low", "High"), 1)])
    assert (order(history), history.ledger.keys[0]) == ("High | Low", keys)


def test_zero_is_no_priority_only_in_linear():
    linear = export(priority=[0, 1, 3], identifier=["A-1", "A-2", "A-3"], canceledAt=[None] * 3)
    assert order(read(linear)) == "Urgent | Medium, Unrated"
    assert order(read(export(0, 1, 3))) == "0, 1 | 3"


def test_a_column_of_many_values_is_no_severity():
    rows = export(*range(13))
    assert read(rows).severities == () and "13 values" in read(rows).warnings[0]
    with pytest.raises(InputError, match="too many"):
        read(rows, columns={"severity": "Priority"})


def test_the_user_corrects_a_guessed_order():
    rows = export("Minor", "Hotfix", "Critical", "Major")
    assert "Critical, Major, Hotfix, Minor. To correct it" in read(rows).warnings[0]
    history = read(rows, severity_order="blocker, hotfix")
    assert (order(history), history.warnings) == ("Hotfix, Critical | Major, Minor", ())
    assert order(read(export(1, 2, 3), severity_order=[3, 2, 1])) == "3 | 2, 1"


@pytest.mark.parametrize(
    ("rated", "given", "message"),
    [
        ("Major", "Mayr", "Did you mean 'Major'"),
        ("Major", "Major,major", "twice"),
        ("Major", "P0,P1", "no severity that a bug has"),
        ("", "Major", "does not apply"),
    ],
)
def test_an_order_that_cannot_hold_is_refused(rated, given, message):
    with pytest.raises(InputError, match=message) as caught:
        read(export(rated, rated), severity_order=given)
    assert caught.value.details["option"] == "severity_order"


@pytest.mark.parametrize(
    ("name", "names", "could"),
    [
        ("blocker", ("Major", "Minor"), True),
        ("Blocker", ("Highest", "Major", "Unrated"), True),
        ("p0", ("P1", "P2", "P3"), True),
        ("Critical", ("2 - High", "3 - Medium"), True),
        ("Blocker", ("Highest", "High", "Medium"), False),
        ("Blocker", ("P1", "P2", "P3"), False),
        ("S1", ("P2", "P3"), False),
        ("Critical", ("1 - Critical", "2 - High"), False),
        ("Blocker", ("Bloquant", "Majeur"), False),
    ],
)
def test_a_class_without_bugs_must_be_of_the_same_scale(name, names, could):
    assert could_rank_among(name, names) is could


def test_only_a_filter_on_severity_is_lifted():
    rows = export(Labels=["P0, ui", "P1, ui", "P2, ui", "P2"], Team=["a", "a", "a", "b"])
    history = read(rows, where={"labels": "P0,P1", "Team": "a"})
    assert order(history) == "P0, P1 |"
    assert history.unfiltered == read(rows, where={"Team": "a"}).ledger
    assert read(rows, where={"labels": "ui"}).unfiltered is None


@pytest.mark.parametrize("seed", range(4))
def test_classes_agree_with_the_rows_on_any_day_and_after_saving(seed, tmp_path):
    rows, options = simulated_rows(seed, bugs=80), {"for_version": "2.0", "start": MONDAY}
    day = MONDAY + timedelta(7 * (12 + 5 * seed) - 1)
    whole, then = read(rows, **options).until(12 + 5 * seed), read_history(rows, as_of=day, **options)
    waiting = Counter(
        row["priority"]
        for row in rows
        if row["version"] == "2.0" and row["created"] <= str(day) < (row["resolved"] or "9")
    )
    assert Counter({own.name: own.detected[-1] - own.corrected[-1] for own in whole.severities}) == waiting
    assert whole == then and whole.earlier[0].ledger.ranking == whole.ledger.ranking
    chosen = read(rows, where={"priority": ["Major", "Critical"][seed % 2]}, **options).until(12 + 5 * seed)
    assert chosen.unfiltered == then.ledger
    (path := tmp_path / "saved.json").write_text(to_json(chosen))
    saved = replace(read_history(path), name=chosen.name, notes=chosen.notes)
    assert saved == chosen and to_json(saved) == to_json(chosen)


@pytest.mark.parametrize(
    ("columns", "other_row", "is_known", "warning"),
    [
        ({"Status": "Open"}, {}, True, "all count as open"),
        ({"Resolution": ""}, {}, True, "all count as open"),
        ({"Resolved": ""}, {"Resolved": "2020-03-01"}, True, ""),
        ({"Resolved": ""}, {}, False, "fixes are unknown"),
        ({"Status": "Closed"}, {}, False, "fixes are unknown"),
    ],
)
def test_no_fix_yet_is_zero_where_the_export_shows_it(columns, other_row, is_known, warning):
    rows = [{"Created": str(MONDAY + timedelta(3 * n)), "Version": "2", **columns} for n in range(7)]
    history = read([*rows, rows[0] | {"Version": "1"} | other_row], for_version="2")
    assert warning in " ".join(history.warnings) and bool(warning) == bool(history.warnings)
    for one in (history, history.until(3)):
        assert one.corrected == ((0,) * len(one.time) if is_known else None)
        assert all(map(math.isnan, one.fixed_at)) if is_known else one.fixed_at is None


def test_the_history_command_shows_each_class(cli, tmp_path):
    out = cli("history", written(export("Minor", "Blocker"), tmp_path / "bugs.csv")).out
    assert "By severity, from 'Priority' severity found fixed open Blocker (serious) 2 1 1" in " ".join(
        out.split()
    )
