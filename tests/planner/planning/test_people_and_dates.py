import re
import tomllib
from datetime import date
from functools import cache

import numpy as np
import pytest
from scenarios import cost_of
from teams import team_history, write_csv

from effortplan.history import InputError, NoAnswerError
from effortplan.planner import plan, starter_scenario
from effortplan.planner.cli.scenario_input import scenario_from
from effortplan.planner.from_history.inputs import PROPORTION, inputs_of
from effortplan.planner.views.briefs.conditions import placeholder_line

HISTORY = team_history()
TEAM = {"testers": 3, "developers": 5, "flexible": 2}


@cache
def default_plan():
    return plan(HISTORY)


def test_the_default_plan_keeps_fixing_at_a_pace_that_the_team_has_shown():
    result = default_plan()
    fixes = np.diff([HISTORY.corrected[-1], *(row.corrected for row in result.schedule)])
    assert 0 < fixes.min() <= fixes.max() <= 1.5 * np.diff(HISTORY.corrected).max()
    assert all(min(row.testing, row.debugging) >= 0.25 - 1e-9 for row in result.schedule[:-1])
    said = " ".join(result.assumptions)
    assert all(words in said for words in ("Default roles", "a fifth", "correction.most"))
    assert said.count(PROPORTION) == 1


def test_going_on_as_now_comes_third_and_sets_the_saving():
    result = default_plan()
    assert [one.name for one in result.baselines] == ["even split", "release now", "go on as now"]
    assert result.saving.share == pytest.approx(1 - result.cost / result.baselines[2].cost)
    assert result.saving.lower < result.saving.share < result.saving.upper


def test_a_team_that_cannot_move_saves_nothing_and_is_told_so(cli, tmp_path):
    run = cli("plan", write_csv(tmp_path / "bugs.csv", HISTORY), "--testers", 4, "--developers", 6)
    assert "hardly matters" in " ".join(run.out.split())


def test_a_head_count_gives_half_people_and_the_cost_of_following_them():
    model = {"name": "goel-okumoto", "a": 440, "b": 0.175}
    result = plan(HISTORY, {"team": TEAM, "model": model, "costs": {"law": "quadratic", "fix": 5000}})
    for row in result.schedule:
        assert row.people_testing % 0.5 == row.people_debugging % 0.5 == 0
        assert (row.people_testing >= 3, row.people_debugging >= 5) == (True, True)
        assert row.people_testing + row.people_debugging <= 10
        assert row.testing == pytest.approx(row.people_testing / 10 * (row.end - row.start))

    filled, tested = result._situation.scenario, 30 * 0.4
    modelled = 440 * -np.expm1(-0.175 * tested)
    scenario = {
        "model": model,
        "correction": vars(filled.correction),
        "start": {
            "effort": tested,
            "corrected": modelled - result.fit.fixing.open,
            "lingering": filled.start.lingering,
        },
        "team": {"capacity": 1},
        "release": {},
        "costs": vars(filled.costs) | {"lingering": filled.costs.field / 5},
    }

    class Steps:
        time = np.ravel([(row.start, row.end) for row in result.schedule])
        testing = np.repeat([row.people_testing / 10 for row in result.schedule], 2)
        debugging = np.repeat([row.people_debugging / 10 for row in result.schedule], 2)

    assert result.schedule_cost == pytest.approx(cost_of(scenario, Steps), rel=1e-6)
    assert result.cost < result.schedule_cost < 1.01 * result.cost


def test_developers_who_join_add_to_the_teams_effort():
    joining = TEAM | {"developers": [5, 5, 7]}
    rows = plan(HISTORY, {"team": joining, "release": {"on": 4}}).schedule
    assert [row.people_testing + row.people_debugging for row in rows] == [10, 10, 12, 12]
    assert [row.testing + row.debugging for row in rows] == pytest.approx([1, 1, 1.2, 1.2])
    grown = plan(HISTORY, {"team": TEAM, "history": {"people": 8}, "release": {"on": 4}}).schedule[0]
    assert grown.testing + grown.debugging == pytest.approx(10 / 8)


def test_dates_and_holidays_fall_in_the_right_periods():
    # The history ends on Sunday 2025-12-28. The 3rd of January is a Saturday.
    holidays = [
        date(2025, 12, 25),
        date(2026, 1, 1),
        date(2026, 1, 3),
        *(date(2026, 1, day) for day in range(12, 17)),
    ]
    scenario = {
        "team": {"holidays": holidays},
        "release": {"earliest": date(2025, 1, 1), "latest": date(2026, 1, 25)},
    }
    filled = inputs_of(HISTORY, scenario).scenario
    assert filled.team.capacity == pytest.approx((0.8, 1, 0, 1))
    assert filled.release.window() == (0, 4)


def test_a_fixed_date_needs_no_growth():
    steady = team_history(decay=0)
    with pytest.raises(NoAnswerError, match="status"):
        plan(steady)
    result = plan(steady, {"release": {"on": date(2026, 2, 10)}}, risk=True)
    assert (result.release_date, result.fit.growth, result.risk.release_time) == (
        date(2026, 2, 10),
        False,
        None,
    )
    assert result.spread.open.lower < result.schedule[-1].open < result.spread.open.upper
    assert result.spread.unfound.lower > 0


def test_the_screen_is_short_and_speaks_in_people_and_dates(cli, tmp_path):
    path = write_csv(tmp_path / "bugs.csv", HISTORY)
    run = cli(
        "plan", path, "--testers", 3, "--developers", "5,5,7", "--flexible", 2, "--deadline", "2026-02-15"
    )
    assert len(run.out.splitlines()) <= 25
    assert re.search(r"Release in \d+ weeks, on 2026-\d\d-\d\d", run.out)
    assert all(words in run.out for words in ("Schedule (people", "2025-12-29 to", "Rounding to whole"))
    assert "team-periods" not in run.out


@pytest.mark.parametrize(
    ("scenario", "warning"),
    [
        ({"team": {"testers": [1, 3], "developers": [1, 5]}}, "If today is unusual"),
        ({"team": {"testers": [0, 3], "developers": 5, "flexible": 2}}, "If today is unusual"),
        ({"team": TEAM, "history": {"people": 8}}, "The team has changed"),
        ({"team": TEAM | {"developers": [5, 7]}, "history": {"people": 10}}, ""),
    ],
)
def test_a_today_that_may_not_stand_for_the_past_is_queried(scenario, warning):
    warnings = inputs_of(HISTORY, scenario).warnings
    assert [warning in line for line in warnings] == [True] * bool(warning)


def test_placeholders_stay_placeholders_until_they_are_edited():
    written = tomllib.loads(starter_scenario(HISTORY))
    assert "Placeholder" in placeholder_line(inputs_of(HISTORY, written))
    written["costs"]["field"] *= 2
    assert placeholder_line(inputs_of(HISTORY, written)) == ""


def test_a_plan_that_stops_fixing_says_so():
    assert "Nobody debugs" in " ".join(plan(HISTORY, {"team": {"flexible": 4}}).warnings)


def test_a_rate_alone_is_the_plain_correction_process():
    law = plan(HISTORY, {"correction": {"rate": 0.7}})._situation.scenario.correction
    assert (law.rate, law.lingering_share, law.most) == (0.7, 0, None)


@pytest.mark.parametrize(
    ("history", "scenario", "cause"),
    [
        (HISTORY, {"team": {"testers": 3}}, "nobody fixes"),
        (HISTORY, {"team": {"developers": 3}}, "nobody tests"),
        (HISTORY, {"release": {"latest": date(2025, 7, 1)}}, "before the end of the history, 2025-12-28"),
        (team_history(dated=False), {"release": {"on": date(2027, 7, 1)}}, "no dates"),
    ],
)
def test_people_and_dates_that_cannot_be(history, scenario, cause):
    with pytest.raises(InputError, match=cause):
        plan(history, scenario)


def test_flags_override_the_file(tmp_path):
    (path := tmp_path / "team.toml").write_text("[team]\ntesters = 1\nflexible = 4\n[costs]\nfix = 5\n")
    sets = [
        "costs.law=quadratic",
        "team.testing_share=0.2,0.8",
        "team.holidays=2027-01-01",
        "costs.field=1e4",
    ]
    given = scenario_from(path, sets, testers="2,3", deadline="2027-03-15", developers=None)
    assert (given.team.testers, given.team.flexible, given.team.testing_share) == ((2, 3), 4, (0.2, 0.8))
    assert (given.team.holidays, given.release.latest) == ((date(2027, 1, 1),), date(2027, 3, 15))
    assert (given.costs.law, given.costs.fix, given.costs.field) == ("quadratic", 5, 10_000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("costs.feild=1", "field"),
        ("costs.field", "KEY=VALUE"),
        ("costs.field=lots", "costs.field"),
        ("costs.field=nan", "finite"),
        ("team.capacity=1,000", "team.capacity"),
        ("release.latest=15/03/2027", "2027-03-15"),
        ("release.on=20270315", "Write it as 2027-03-15"),
        ("field=3", r"under \[costs\]"),
        ("problem.x=1", "not a table"),
    ],
)
def test_a_bad_override_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from(None, [text])
