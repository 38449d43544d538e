"""The example files, and one history in every form."""

import json
import re
from pathlib import Path

import pytest
from history_forms import FORMS, MONDAYS, OBJECTS, SUNDAYS

from effortplan.history import bundled_names, read_history

INPUTS = Path(__file__).parents[1] / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text())
CAUSES = {
    "the count falls": "falls",
    "more fixed than found": "more fixed than found",
    "not a number": "not a number",
}


def test_every_example_has_an_expected_result():
    assert {path.name for path in INPUTS.glob("[!.]*")} == {*EXPECTED, "expected.json"}


@pytest.mark.parametrize("name", EXPECTED)
def test_example(cli, name):
    run, expected = cli("history", INPUTS / name, "--json"), EXPECTED[name]
    assert name in run.err
    if "error" in expected:
        cause, line = re.fullmatch(r"(.*) (?:on|by) (line \d+)", expected["error"]).groups()
        assert run.status == 2
        assert f"{line}, column" in run.err
        assert CAUSES[cause] in run.err
        return
    assert run.status == 0
    assert len(run.err.splitlines()) == 1
    result = run.json | {"faults": run.json["detected"][-1], "observed_until": run.json["time"][-1]}
    assert {key: result[key] for key in expected} == expected


@pytest.mark.parametrize("name", FORMS | OBJECTS)
def test_every_form_reads_to_the_same_history(tmp_path, name):
    form = (FORMS | OBJECTS)[name]
    history, expected = read_history(form.save(tmp_path)), form.expected()
    for series in ("time", "detected", "corrected", "effort", "testing_effort", "failure_times"):
        assert getattr(history, series) == getattr(expected, series), series
    assert (history.start_date, history.date_at(12)) == (
        (MONDAYS[0], SUNDAYS[-1]) if form.dated else (None, None)
    )


@pytest.mark.parametrize("name", ["jira.csv", "srat-times.csv", "clean.csv"])
def test_printed_json_reads_back(cli, tmp_path, name):
    saved = tmp_path / Path(name).with_suffix(".json")
    saved.write_text(cli("history", INPUTS / name, "--json").out)
    assert read_history(saved) == read_history(INPUTS / name)


def test_bundled_histories_have_their_published_totals():
    totals = {name: read_history(name).detected[-1] for name in bundled_names()}
    assert totals == {
        "middle-size": 144,
        "monitor-control": 481,
        "openproj": 94,
        "pl1-database": 328,
        "system-t1": 136,
        "tandem-release-1": 100,
        "weberp": 146,
    }
    assert read_history("system-t1").effort[-1] == 300.1
    assert not any(read_history(name).warnings for name in bundled_names())


def test_text_shows_each_period_with_its_date(cli):
    run = cli("history", INPUTS / "dated-newest-first.csv", "--until", 4)
    assert run.out.splitlines()[-1].split() == ["4", "2026-02-01", "24", "60", "18", "35", "25", "40", "104"]
    assert "up to time 4" in run.err


def test_flags_reach_the_reader(cli, tmp_path):
    path = tmp_path / "odd.csv"
    path.write_text("a;b;c\n01/02/2026;1;1.000\n01/03/2026;2;2.000\n01/04/2026;3;3.000\n")
    flags = "--column time=a --column found=2 --column effort=c --date-order mdy --decimal comma"
    run = cli("history", path, "--json", *flags.split(), "--per-period", "all", "--cumulative", "effort")
    assert (run.json["detected"], run.json["effort"]) == ([1, 3, 6], [1000, 2000, 3000])
    assert (run.json["start_date"], run.json["time_unit"]) == ("2026-01-02", "day")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("system-t2", "Did you mean 'system-t1'?"),
        ("missing.csv", "Cannot read the history missing.csv"),
        (". --json", "Cannot read the history ."),
        ("system-t1 --until 2", "Use --until 3 or later"),
        ("system-t1 --until nan", "--until must be a number"),
        ("system-t1 --column found", "ROLE=NAME"),
        ("system-t1 --column fond=week", "Did you mean 'found'?"),
        ("system-t1 --column found=cumulative_detect", "Did you mean 'cumulative_detected'?"),
        ("system-t1 --column found=1 --column time=1", "two roles"),
        ("system-t1 --cumulative found --per-period found", "cannot be both"),
        ("system-t1 --sheet 2", "not a workbook"),
        ("system-t1 --date-order dym", "--date-order cannot be"),
        ("system-t1 --start 5/1/26", "YYYY-MM-DD"),
        ("system-t1 --as-of 2026-01-05", "--as-of needs dates"),
        ("system-t1 --as-of 9999-12-31", "not in the years"),
        ("system-t1 --period 0w", "--period cannot be"),
        ("system-t1 --period month", "--period does not apply"),
        ("system-t1 --issue-type bug", "--issue-type does not apply"),
        ("system-t1 --encoding rot13", "--encoding"),
    ],
)
def test_bad_arguments(cli, words, message):
    run = cli("history", *words.split())
    assert run.status == 2
    assert message in run.err
