"""The release meeting's answer: criteria, chances, options, and the pages to send."""

import json
import math
import os
import re
import tomllib
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from bug_lists import RATES, bug, day, open_count, steady_rows
from scipy.stats import binom
from simulated_exports import as_it_stood, written

from effortplan.history import History, InputError, NoAnswerError, read_history
from effortplan.planner import backtest, plan, starter_scenario, status
from effortplan.planner.from_history.inputs import inputs_of
from effortplan.planner.planning.bug_forecast import KnownBugs
from effortplan.planner.planning.exit_chances import count_forecast
from effortplan.planner.views.briefs.backtest import backtest_csv, backtest_text
from effortplan.planner.views.briefs.plan import plan_text
from effortplan.planner.views.briefs.status import status_text
from effortplan.planner.views.status_report import status_files
from effortplan.planner.weekly.advice import advise, weekly_inputs
from effortplan.planner.weekly.meeting import course_until

EXAMPLE = Path(__file__).parents[3] / "docs" / "example-jira.csv"
TODAY = day(7 * 30 - 1)
TEAM = {"testers": 3, "developers": 4, "flexible": 2}
GATE = {"open": {"Blocker": 0, "Blocker+Critical": 3}}
ROWS = [*steady_rows(4), bug("V2-9999", "Blocker", 207, 300)]


def stood(rows=ROWS, today=TODAY, **keywords):
    return read_history(as_it_stood(rows, today), for_version="2.0", as_of=today, **keywords)


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = written(as_it_stood(ROWS, TODAY), tmp_path_factory.mktemp("exit") / "bugs.csv")
    return path, "--for-version", "2.0", "--as-of", TODAY


@pytest.fixture(scope="module")
def meeting():
    return status(stood(), {"team": TEAM, "exit": GATE, "release": {"latest": 4}})


def test_the_counts_and_the_oldest_bugs_are_the_trackers(meeting):
    blocker, serious = meeting.exit.criteria
    assert (blocker.name, blocker.limit, blocker.met) == ("Blocker", 0, False)
    assert (blocker.now, serious.now) == tuple(
        open_count(ROWS, TODAY, own) for own in (["Blocker"], list(RATES)[:2])
    )
    waiting = [row for row in ROWS if row["priority"] == "Blocker" and row["resolved"] > TODAY]
    oldest = min(waiting, key=lambda row: row["created"])
    age = (date.fromisoformat(TODAY) - date.fromisoformat(oldest["created"])).days
    assert (blocker.oldest[0].key, blocker.oldest[0].age) == (oldest["key"], age)
    text = status_text(meeting)
    assert f"{oldest['key']} (Blocker, {age} day" in text
    assert ("FAIL" in text, "not slowing" in text, meeting.verdict) == (True, True, "finish-fixing")


def test_the_chances_are_in_order(meeting):
    exit = meeting.exit
    options = {own.name: own.chance for own in exit.options}
    assert (
        options["1 developer fewer"]
        < exit.chance
        < options["1 more developer"]
        < options["2 more developers"]
    )
    assert options["all the flexible people fixing"] == options["1 more developer"]
    assert exit.chance <= min(own.as_now.chance for own in exit.criteria)
    assert 0 < exit.first_met.p50 < exit.first_met.p85 < (exit.first_met.p95 or math.inf)


def test_the_chance_is_binomial_where_the_rate_is_given_and_nothing_is_left_to_find():
    tables = {
        "model": {"name": "goel-okumoto", "a": 240, "b": 5},
        "correction": {"rate": 0.5},
        "exit": {"open": {"all": 18}},
        "release": {"latest": 4},
    }
    exit = status(stood(), tables).exit
    (only,), stays = exit.criteria, lambda weeks: math.exp(-0.5 * 0.5 * weeks)
    assert exit.chance == pytest.approx(binom.cdf(18, only.now, stays(4)), abs=0.025)
    assert (only.as_now.lower, only.as_now.upper) == pytest.approx(
        binom.ppf([0.05, 0.95], only.now, stays(4)), abs=1
    )
    assert binom.cdf(18, only.now, stays(exit.first_met.p85)) == pytest.approx(0.87, abs=0.05)


def test_forecasts_hold_on_projects_of_known_rates():
    trials = []
    for seed in range(16):
        rows = steady_rows(seed, weeks=34, weekly=10)
        inputs = weekly_inputs(stood(rows), {"exit": {"open": {"Blocker+Critical": 5}}})
        course = course_until(advise(inputs).fitted, 4.0)
        forecast = count_forecast(course, inputs.given.exit.criteria[0], 4.0)
        came = open_count(rows, day(7 * 34 - 1), ("Blocker", "Critical"))
        trials.append((forecast.lower <= came <= forecast.upper, forecast.median))
    covered, median = np.mean(trials, axis=0)
    assert covered >= 0.85
    # By Little's law, 1.5/0.8 + 1.5/0.4 are open on average.
    assert median == pytest.approx(5.6, rel=0.25)


def test_the_verdict_follows_the_criteria_and_not_the_date(cli, export):
    due = ("--deadline", TODAY, "--set", "costs.field=1", "--gate")
    assert cli("status", *export, "--exit", "Blocker=0", *due).status == 4
    run = cli("status", *export, "--exit", "all=500", "--deadline", "30", "--gate")
    assert (run.status, run.out.split(":")[0]) == (0, "release")
    assert "V2-9999" in run.out
    assert "not slowing" in run.out
    fresh = cli("status", *export, "--exit", "new:blocker=0", "--set", "exit.quiet=1", "--json").json
    week = sum(row["priority"] == "Blocker" and day(203) <= row["created"] <= TODAY for row in ROWS)
    assert (fresh["verdict"], fresh["exit"]["criteria"][0]["now"]) == ("keep-testing", week)


def test_a_release_on_costs_names_the_open_blockers():
    history, due = read_history(EXAMPLE, for_version="2.5"), {"release": {"latest": 0}}
    result = status(history, due)
    assert (result.verdict, result.exit) == ("release", None)
    for text in (status_text(result), plan_text(plan(history, due))):
        assert all(
            words in " ".join(text.split())
            for words in ("2 Blocker bugs are still open", "SHOP-485", "SHOP-486")
        )


def test_old_bugs_call_for_triage_and_not_for_people(meeting):
    stuck = [bug(f"OLD-{n}", "Critical", 10 * n) for n in range(6)]
    result = status(
        stood(ROWS + stuck), {"team": TEAM, "exit": {"open": {"Critical": 6}}, "release": {"latest": 4}}
    )
    assert result.exit.needs_triage
    assert max(result.exit.options, key=lambda own: own.chance).name == "the old bugs triaged today"
    assert "need triage" in " ".join(status_text(result).split())
    assert not meeting.exit.needs_triage


def test_triage_is_advised_even_where_it_is_not_enough():
    stuck = [bug(f"V2-{900 + n}", "Major", n) for n in range(6)]
    exit = status(stood(ROWS + stuck), {"exit": {"open": {"Major": 2}}, "release": {"latest": 2}}).exit
    assert (exit.needs_triage, max(own.chance for own in exit.options)) == (True, 0)


def test_a_given_share_and_a_missed_deadline_show(meeting):
    tables = {
        "team": TEAM,
        "exit": GATE,
        "severity": {"Blocker": {"share": 0.9}},
        "release": {"latest": day(200)},
    }
    result = status(stood(), tables)
    assert result.exit.criteria[0].as_now.median > 3 * meeting.exit.criteria[0].as_now.median
    assert f"The deadline, {day(200)}, has passed" in " ".join(status_text(result).split())


def test_an_old_starter_scenario_still_has_no_price():
    written = tomllib.loads(starter_scenario(stood(today=day(100))))
    assert not inputs_of(stood(), written).has_price
    assert not inputs_of(stood(), written | {"costs": written["costs"] | {"delay": 1}}).has_price
    assert inputs_of(stood(), written | {"costs": written["costs"] | {"field": 1234}}).has_price


def test_without_a_price_there_is_a_break_even_and_no_planned_date():
    history = read_history(EXAMPLE, for_version="2.5")
    result = status(history, {"team": TEAM})
    even, text = result.break_even, status_text(result)
    assert (even.unit, even.price * even.found) == ("person-day", pytest.approx(9 * 5))
    assert [own.price for own in even.releases] == [10, 30, 100]
    assert even.releases[0].time < even.releases[1].time < even.releases[2].time
    costs = {"field": 30, "delay": 45, "fix": 0, "testing": 0, "debugging": 0}
    priced = status(history, {"team": TEAM, "costs": costs})
    assert priced.release_time == pytest.approx(even.releases[1].time, rel=1e-5)
    assert (priced.break_even, "Plan for" in status_text(priced)) == (None, True)
    assert all(str(own.date) in text for own in even.releases[1:])
    assert not re.search(f"Plan for|Placeholder|{result.release_date}", text)
    assert "2 Blocker, 4 Critical" in text
    after = result.after_release
    assert after.lower < after.median < after.upper
    assert 0 < after.serious.median < after.median / 2


def test_a_change_of_people_leaves_the_past_alone(meeting):
    def asked(**team):
        return status(stood(), {"team": TEAM | team, "exit": GATE, "release": {"latest": 4}})

    joined, options = (
        asked(changes=[{"on": 0, "developers": "+2"}]),
        {own.name: own.chance for own in meeting.exit.options},
    )
    assert joined.exit.chance == pytest.approx(options["2 more developers"], abs=1e-3)
    assert [own.as_now for own in joined.exit.criteria] == [own.as_now for own in meeting.exit.criteria]
    assert (joined.next[0].people_testing, joined.next[0].people_debugging) == (4, 7)
    assert asked(developers=7).exit.chance == pytest.approx(meeting.exit.chance, abs=0.02)
    assert "behind the history" in status_text(meeting)


def test_a_scenario_means_the_same_on_a_later_export(tmp_path):
    (path := tmp_path / "team.toml").write_text(
        f'[read]\nfor_version = "2.0"\n[exit.open]\nBlocker = 0\n[release]\nlatest = {day(280)}\n'
        f'[team]\ntesters = 2\ndevelopers = 2\n[[team.changes]]\non = {day(196)}\ndevelopers = "+2"\n'
    )
    rows = ROWS + steady_rows(1, version="1.0", start=-210)
    for weeks, developers in ((26, [2, 2, 4, 4]), (27, [2, 4, 4, 4]), (30, [4] * 4)):
        result = status(as_it_stood(rows, day(7 * weeks - 1)), path)
        assert result.found == sum(row["created"] < day(7 * weeks) for row in ROWS)
        assert str(result.exit.date) == day(280)
        assert [row.people_debugging for row in result.next] == developers
    # The last two weeks had twice the developers, and those are no news.
    assert np.diff(result._advice.inputs.clocks.debugging)[-3:] == pytest.approx([0.5, 1, 1])
    assert result.exit.criteria[0].as_now == result.exit.criteria[0].planned


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")
def test_flags_overrule_the_stored_reading_and_a_pipe_is_read_once(cli, export):
    reader, writer = os.pipe()
    os.write(
        writer, b'[read]\nfor_version = "9"\nwhere = { priority = "Major" }\n[exit]\nopen = { all = 0 }\n'
    )
    os.close(writer)
    answer = cli("status", *export, "--scenario", f"/dev/fd/{reader}", "--json").json
    os.close(reader)
    assert answer["exit"]["criteria"][0]["now"] == open_count(ROWS, TODAY, ["Major"])
    assert '[read]\nfor_version = "2.0"\n\n' in cli("init", *export).out


def test_a_blocker_never_costs_less_than_a_major():
    def price(severity, costs):
        swapped = {"Blocker": "Major", "Major": "Blocker"}
        rows = [row | {"priority": swapped.get(row["priority"], "Critical")} for row in ROWS]
        fitted = advise(weekly_inputs(stood(rows, where={"priority": severity}), costs), rolling=False).fitted
        return fitted.scenario.costs.field * fitted.origin.classes[0].weight

    for costs in ({}, {"costs": {"field": 100}}):
        assert price("Blocker", costs) == pytest.approx(9 * price("Major", costs))
    for given in ({}, {"major": {"weight": 50}}):
        result = plan(stood(), {"release": {"on": 2}, "severity": given})
        classes = result.fit.severity.values()
        assert (np.diff([own.weight for own in classes]) < 0).all()
        assert any(line.startswith("Default weights") for line in result.assumptions)
        assert result.spread.cost.mean == pytest.approx(result.cost, rel=0.05)
        mean = sum(own.share * own.weight for own in classes)
        assert result.fit.severity["Major"].weight == 50 if given else mean == pytest.approx(1, abs=0.1)


def test_plan_finds_the_earliest_date_and_the_simulation_bears_it_out():
    tables = {"team": TEAM, "exit": {"open": {"Blocker": 1}}}
    result = plan(stood(), tables)
    assert result.certificate.passed
    assert result.at_release.open_by_severity["Blocker"] == pytest.approx(0.8244, abs=1e-4)
    assert {row.people_testing for row in result.schedule} == {4}
    assert result.exit.chance == pytest.approx(0.8, abs=0.1)
    assert plan(stood(), tables | {"costs": {"field": 1}}).release_time >= result.release_time * (1 - 1e-6)
    assert not re.search("cost |laceholder", plan_text(result))
    with pytest.raises(NoAnswerError, match="Without the deadline") as caught:
        plan(stood(), tables | {"release": {"latest": 1}})
    assert caught.value.details["earliest_time"] == pytest.approx(result.release_time, rel=1e-5)


def test_criteria_that_are_met_today_need_no_margin():
    now = open_count(ROWS, TODAY, ["Blocker"])
    result = plan(stood(), {"exit": {"open": {"Blocker": now}}})
    assert (result.release_time, result.exit.chance) == (0, 1)
    assert "V2-9999" in plan_text(result)
    assert not [line for line in result.warnings if "costs.field" in line]


def test_backtest_scores_the_chances_by_what_came():
    result = backtest(stood(today=day(7 * 12 - 1)), {"exit": {"open": {"Blocker": 1}}})
    judged = [row for row in result.rows if row.exit.came is not None]
    for row in judged:
        counts = [open_count(ROWS, day(7 * time - 1), ["Blocker"]) for time in (row.time, row.exit.time)]
        assert [row.verdict == "release", row.exit.came] == [count <= 1 for count in counts]
    assert len(judged) == result.exit.trials == 7
    assert result.exit.brier == pytest.approx(
        np.mean([(row.exit.chance - row.exit.came) ** 2 for row in judged])
    )
    assert ("Brier" in backtest_text(result), "exit_chance" in backtest_csv(result)) == (True, True)


def test_the_pages_are_plain_and_a_trackers_text_stays_text():
    nasty = "<img src=x>|[a](http://b)"
    result = status(
        stood([*ROWS, bug(nasty, "Blocker", 1)]), {"team": TEAM, "exit": GATE, "release": {"latest": 4}}
    )
    files = status_files(result)
    page = re.sub(r'base64,[^"]+', "", files["status.html"])
    assert "&lt;img src=x&gt;" in page
    assert r"\<img src=x\>\|\[a\](http\://b)" in files["status.md"]
    for text in (page, files["status.md"]):
        assert all(words in text for words in ("Blocker+Critical", "FAIL", "2 more developers"))
        assert not re.search("costate|futures|prior", text)
    assert files["burn-down.png"].startswith(b"\x89PNG")
    assert json.loads(files["status.json"])["exit"]["met"] is False


def test_many_criteria_and_a_caveat_still_fit_the_screen():
    limits = dict.fromkeys([*RATES, "all", "Blocker+Critical"], 0)
    history = replace(stood(), caveat="This export holds only a part of the story. " * 4)
    text = status_text(status(history, {"team": TEAM, "exit": {"open": limits, "new": limits}}))
    assert len(text.splitlines()) <= 25
    assert (text.count("FAIL") + text.count("pass"), "What if:" in text) == (10, True)


def test_tables_of_counts_get_an_answer(cli):
    assert cli("status", "weberp", "--exit", "all=10", "--json").json["exit"]["criteria"][0]["now"] == 10
    assert "no record of fixes" in cli("status", "pl1-database", "--exit", "all=3").err
    empty = status(History([1, 2, 3], [0] * 3, [0] * 3), {"exit": {"open": {"all": 0}}})
    assert (empty.verdict, "says little" in empty.reason) == ("release", True)


def test_new_bugs_are_counted_exactly_in_a_long_table():
    found = np.cumsum([1] * 997 + [4, 2, 1])
    inputs = weekly_inputs(History(range(1, 1001), found), {"exit": {"new": {"all": 0}}})
    assert KnownBugs(inputs).count(inputs.given.exit.criteria[0]) == 3


def test_a_class_without_bugs_passes_only_if_the_tracker_has_it():
    calm = stood([row for row in ROWS if row["priority"] != "Blocker"])
    result = status(calm, {"exit": {"open": {"Blocker": 0}}})
    assert result.verdict == "release"
    assert any("No bug in the file has the severity Blocker" in line for line in result.warnings)
    for history, name, words in (
        (calm, "P0", "no severity"),
        (stood(where={"priority": "Major"}), "Blocker", "--where leaves out"),
    ):
        with pytest.raises(InputError, match=words):
            status(history, {"exit": {"open": {name: 0}}})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--exit Blocker", "CLASS=N"),
        ("--exit Blocker>=1", "CLASS=N"),
        ("--exit Blocker=0 --exit blocker=5", "two limits"),
        ("--exit Blockr=0", "Did you mean 'Blocker'"),
        ("--change developers=3", "WHEN:ROLE=N"),
        ("--change 0:devs=3", "no role 'devs'"),
        ("--change 0:developers=3", "needs the team before it"),
        ("--markdown --json", "Only one of"),
    ],
)
def test_bad_flags_are_named(cli, export, flags, words):
    run = cli("status", *export, *flags.split())
    assert (run.status, words in run.err) == (2, True)
