"""`allocate` from a scenario and from an export, and `staff` from an export."""

import csv
import tomllib
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scenarios import CASES
from simulated_exports import MONDAY, simulated_rows, written

from effortplan.history import InputError, NoAnswerError, read_history
from effortplan.models import outlook
from effortplan.planner import allocate, staff, to_json
from effortplan.planner.views.text.allocation import allocation_text

PARTS = (CASES / "parts.toml").read_text().replace(".core]", '."core 2.1"]').replace(".ui]", '."=ui"]')
TODAY = MONDAY + timedelta(7 * 30 - 1)
SIX = {"team": {"testers": 6}}


def scenario(**tables):
    return tomllib.loads(PARTS) | tables


@pytest.fixture(scope="module")
def rows():
    """Reports move from Old to New as the weeks go by. Legacy has them only in the version before."""
    rows, random = simulated_rows(2, bugs=600, weeks=45), np.random.default_rng(0)
    for row in rows:
        late = row["created"] > str(MONDAY + timedelta(7 * 18))
        chances = (
            [0.3, 0.2, 0.3, 0.2]
            if row["version"] == "1.0"
            else [0.05, 0.65, 0.3, 0]
            if late
            else [0.65, 0.05, 0.3, 0]
        )
        row["Team"] = str(random.choice(["Old", "New", "Build, Release", "Legacy"], p=chances))
    return rows


@pytest.fixture(scope="module")
def history(rows):
    return read_history(rows, for_version="2.0", as_of=TODAY, by="team")


def by_name(result):
    return {own.name: own for own in result.parts}


def test_the_command_answers_both_questions_and_writes_its_files(cli, tmp_path):
    (path := tmp_path / "parts.toml").write_text(PARTS)
    run = cli("allocate", "--scenario", path, "--json", "--out", tmp_path / "out").json
    efforts = [own["effort"] for own in run["parts"]]
    assert (sum(efforts), efforts[3]) == pytest.approx((200, 10))
    more = cli("allocate", "--scenario", path, "--json", "--set", "team.budget=200.01").json
    assert run["shadow_price"] == pytest.approx((run["faults_left"] - more["faults_left"]) / 0.01, rel=1e-3)
    target = ["--set", f"release.max_faults_left={run['faults_left']}", "--set", "team.budget=900"]
    assert "An effort of 200 leaves" in cli("allocate", "--scenario", path, *target).out
    assert (
        cli("allocate", "--scenario", path, "--json", "--set", "parts.core 2.1.model.a=1").json["parts"][0][
            "effort"
        ]
        == 0
    )
    names = [
        row["name"]
        for row in csv.DictReader((tmp_path / "out/allocation.csv").read_text("utf-8-sig").splitlines())
    ]
    assert names == ["core 2.1", "'=ui", "reports", "installer"]
    assert (tmp_path / "out/allocation.png").stat().st_size > 10_000
    assert "effortplan allocate" in cli("solve", path).err


@pytest.mark.parametrize(
    ("tables", "error", "words"),
    [
        ({"team": {"budget": 5}}, NoAnswerError, "add up to 10, which is more than the budget of 5"),
        ({"team": {}}, InputError, "team.budget is missing"),
        ({"release": {"max_faults_left": 3}}, NoAnswerError, "best that can be reached is 81"),
        ({"team": {}, "release": {"max_faults_left": 0}}, NoAnswerError, "cannot be met"),
        ({"parts": {"a": {"least": 3, "most": 2}}}, InputError, "parts.a.least"),
        ({"parts": {"a": {"weight": 1}}}, InputError, "parts.a.model is missing"),
        (
            {"parts": {"a": {"model": {"name": "goel-okumoto", "a": 1}}}},
            InputError,
            "parts.a.model.*value for b",
        ),
        ({"parts": {"a": {"wieght": 1}}}, InputError, "Did you mean 'weight'"),
        ({"parts": {}}, InputError, "table .parts.NAME."),
    ],
)
def test_a_scenario_without_an_answer_is_told_why(tables, error, words):
    with pytest.raises(error, match=words):
        allocate(scenario=scenario(**tables))


def test_edges_of_the_budget():
    assert allocate(scenario=scenario(team={"budget": 10})).effort == 10
    assert allocate(scenario=scenario(team={}, release={"max_faults_left": 1e6})).effort == 10
    capped = {name: own | {"most": 20} for name, own in scenario()["parts"].items()}
    result = allocate(scenario=scenario(parts=capped))
    assert (result.effort, result.shadow_price) == pytest.approx((80, 0), abs=1e-6)
    assert "120 of the budget is left over" in result.warnings[0]


def test_an_exports_parts_are_counted_and_the_testers_follow_the_finds(rows, history):
    result = allocate(history, SIX)
    parts, day = by_name(result), str(TODAY)
    own = [row for row in rows if row["version"] == "2.0" and row["created"] <= day]
    waiting = [row for row in own if not "" < row["resolved"] <= day]
    found = Counter(row["Team"] for row in own if row in waiting or row["resolution"] == "Fixed")
    assert {name: part.found for name, part in parts.items()} == {**found, "Legacy": 0}
    assert parts["New"].open_by_severity == Counter(
        row["priority"] for row in waiting if row["Team"] == "New"
    )
    assert sum(part.open for part in result.parts) == len(waiting)
    whole = outlook(history).at(history.time[-1] + 8).detected - history.detected[-1]
    assert sum(part.found_as_now for part in result.parts) == pytest.approx(whole)
    assert (result.effort, sum(part.people for part in result.parts)) == pytest.approx((48, 6))
    assert parts["New"].share > parts["New"].share_as_now and parts["Old"].share < parts["Old"].share_as_now
    assert parts["Old"].trend == "falling"
    assert 0 < parts["Legacy"].found_as_now < 0.05 * whole
    assert result.faults_left < result.faults_left_as_now


def test_held_to_their_past_shares_the_parts_find_what_is_forecast(history):
    usual = allocate(history, SIX, periods=5)
    held = {own.name: dict.fromkeys(("least", "most"), 30 * own.share_as_now) for own in usual.parts}
    result = allocate(history, SIX | {"parts": held}, periods=5)
    assert [own.finds for own in result.parts] == pytest.approx([own.found_as_now for own in usual.parts])


def test_given_past_testing_replaces_the_assumption(history):
    assumed = allocate(history)
    given = allocate(
        history, {"parts": {"Old": {"effort": 1}, "New": {"effort": 8}, "Build, Release": {"effort": 3}}}
    )
    assert "in proportion to the part's finds" in assumed.assumptions[0]
    assert "as the scenario gives it" in given.assumptions[0]
    before, after = by_name(assumed), by_name(given)
    assert after["New"].share_as_now == pytest.approx(8 * after["Old"].share_as_now)
    assert (
        after["New"].share < after["New"].share_as_now
        and after["New"].found_as_now == before["New"].found_as_now
    )
    with pytest.raises(InputError, match="Did you mean 'New'"):
        allocate(history, {"parts": {"Neww": {"weight": 2}}})
    with pytest.raises(InputError, match="leaves nothing"):
        allocate(history, {"parts": {"New": {"effort": 500}}})


def test_a_holiday_lowers_the_effort_and_not_the_people(history):
    days = [TODAY + timedelta(day) for day in range(1, 6)]
    result = allocate(history, {"team": {"testers": 6, "holidays": days}})
    assert (result.effort, sum(own.people for own in result.parts)) == pytest.approx((42, 6))


def test_people_who_join_are_counted_and_the_gain_is_at_equal_effort(history):
    result = allocate(history, {"team": {"testers": 6, "changes": [{"on": 2, "testers": 12}]}})
    assert (result.testers, result.effort, sum(own.people for own in result.parts)) == pytest.approx(
        (6, 84, 10.5)
    )
    assert (
        sum(own.found_as_now for own in result.parts)
        < result.finds_as_now
        < sum(own.finds for own in result.parts)
    )
    assert "10.5 testers on average, against 6 so far" in " ".join(allocation_text(result).split())


def test_a_few_late_bugs_do_not_draw_the_whole_team(rows):
    latest = sorted(row["created"] for row in rows if row["created"] <= str(TODAY))[-3]
    export = [row | {"Team": "Tiny"} if row["created"] >= latest else row for row in rows]
    history = read_history(export, as_of=TODAY, by="team")
    result = allocate(history)
    assert all(1 / 3 - 1e-9 <= own.share / own.share_as_now <= 3 + 1e-9 for own in result.parts)
    assert by_name(result)["Tiny"].share < 0.1
    assert by_name(allocate(history, {"parts": {"Tiny": {"least": 7}}})).get("Tiny").effort == pytest.approx(
        7
    )
    with pytest.raises(InputError, match="read already, by 'team'"):
        allocate(history, by="priority")


def test_long_paths_stay_apart_in_the_text(rows):
    export = [
        {"created": row["created"], "area path": f"Shop\\Platform Group\\{row['Team']}\\Backend Services"}
        for row in rows[-80:]
    ]
    text = allocation_text(allocate(export))
    assert "  New\\Backend Services" in text and "  Old\\Backend Services" in text


def test_labels_name_parts_apart_from_types_and_severities(rows):
    labels = ["bug, area/ui, P1", "bug, area/ui, area/API", "bug, area/api, stale", "bug"]
    export = [
        {"created": row["created"], "labels": labels[place % 4]} for place, row in enumerate(rows[-80:])
    ]

    def found(by):
        return {own.name: own.found for own in allocate(export, by=by).parts}

    assert found("labels=area/") == {"area/ui": 30, "area/API": 30, "(none)": 20}
    assert found("labels") == {"area/ui": 30, "area/API": 20, "stale": 10, "(none)": 20}


def test_the_text_sums_small_parts_and_a_saved_history_serves(cli, tmp_path, rows, history):
    many = [row | {"component": f"part {place % 25}"} for place, row in enumerate(rows)]
    run = cli("allocate", written(many, tmp_path / "bugs.csv"), "--for-version", "2.0", "--as-of", TODAY)
    assert "15 others" in run.out
    (tmp_path / "saved.json").write_text(to_json(history))
    assert (
        cli("allocate", tmp_path / "saved.json", "--json").json["faults_left"]
        == allocate(history).faults_left
    )
    for words, cause in ((["--by", "squad"], "'squad', which is no column"), (["--periods", 0], "--periods")):
        run = cli("allocate", tmp_path / "bugs.csv", *words)
        assert run.status == 2 and cause in run.err
    assert "a row for each bug" in cli("allocate", "system-t1").err


def test_staff_fills_in_a_scenario_that_gives_the_same_answer(cli, tmp_path, history):
    (tmp_path / "saved.json").write_text(to_json(history))
    run = cli(
        "staff",
        "--history",
        tmp_path / "saved.json",
        "--developers",
        4,
        "--replications",
        5,
        "--set",
        f"release.latest={TODAY + timedelta(42)}",
    )
    printed = tomllib.loads(run.out[run.out.index("# This scenario") :])
    first, again = (
        staff({"release": {"latest": 6}}, history=history, developers=4, replications=5),
        staff(printed),
    )
    assert to_json(replace(first, scenario=None, assumptions=(), warnings=())) == to_json(
        replace(again, assumptions=(), warnings=())
    )
    assert first.total.formula_found == pytest.approx(
        outlook(history).at(history.time[-1] + 6).detected - history.detected[-1], rel=1e-3
    )
    assert printed["queues"][0]["rate"] == pytest.approx(
        (history.corrected[-1] - history.corrected[-14]) / 13 / 4, rel=1e-3
    )
    assert "start empty" in run.err


def test_staff_needs_fixes_or_rates(rows):
    export = [{"created": row["created"], "component": row["Team"]} for row in rows[-60:]]
    with pytest.raises(InputError, match="pace of fixing"):
        staff(history=export)
    assert staff({"queues": [{"rate": 2}]}, history=export, replications=3).total.debuggers >= 1
    with pytest.raises(InputError, match="SCENARIO"):
        staff()
