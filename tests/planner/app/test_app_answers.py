import json
import re
import shlex
import tomllib
from datetime import date
from html import unescape
from operator import attrgetter
from pathlib import Path
from urllib.parse import urlencode

import app_client
import openpyxl
import psutil
import pytest
from app_client import text_of
from teams import team_history, write_csv

from effortplan.history import read_history
from effortplan.models import outlook
from effortplan.planner import load_scenario
from effortplan.planner.app import pool, routes
from effortplan.planner.app.commands import command_line
from effortplan.planner.app.form import Form, reading_entries, scenario_entries
from effortplan.planner.app.question import Question
from effortplan.planner.cli import history_input
from effortplan.planner.views.briefs.recommendation import round_money

pytestmark = pytest.mark.xdist_group("app")
INPUTS = Path(__file__).parents[2] / "inputs"


@pytest.fixture
def jira(client, monkeypatch):
    monkeypatch.chdir(INPUTS)
    return client.upload("jira.csv", (INPUTS / "jira.csv").read_bytes())


def words_for(command, fields):
    question = Question(Form.parse(urlencode(fields, doseq=True)), "jira.csv", date.today(), None)
    return shlex.split(command_line(command, question))[1:]


def stops(html):
    return [json.loads(unescape(found)) for found in re.findall("data-stops='([^']*)'", html)]


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"set.costs.field": "a lot"}, "set.costs.field"),
        ({"set.team.testers": "-1"}, "set.team.testers"),
        ({"set.team.testers": "3"}, "set.team.developers"),
        ({"set.release.latest": "2026-13-45"}, "set.release.latest"),
        ({"set.release.latest": "2026-01-31"}, "set.release.latest"),
        ({"set.release.latest": "2", "set.team.max_open": "1"}, "set.team.max_open"),
        ({"more": "costs.feild = 3"}, "more"),
        ({"more": "costs.field = -3"}, "more"),
        ({"more": "model.name = unheard-of"}, "more"),
        ({"read.as_of": "soon"}, "read.as_of"),
        ({"read.until": "1"}, "read.until"),
        ({"read.columns.opened": "Raised"}, "read.columns"),
        ({"read.issue_types": "Epic"}, "read.issue_types"),
    ],
)
def test_the_command_lines_message_goes_to_the_field_at_fault(client, jira, cli, typed, field):
    reply, run = client.ask(jira | typed), cli(*words_for("plan", typed))
    assert run.status in (2, 3)
    assert run.err.splitlines()[-1].partition(": ")[2] == (reply.get("error") or reply["remark"])
    assert reply["field"] == field


def test_a_line_that_is_no_key_is_named_and_spoils_no_other_plan(client, jira):
    typed = jira | {"more": "costs.fix = 1\nnonsense"}
    assert client.ask(typed)["field"] == "more"
    beside = client.ask(jira | {"pinned": urlencode(typed)})
    assert beside["planned"] and "'nonsense' must be KEY=VALUE" in text_of(beside["comparison"])


def test_without_growth_there_is_a_verdict_and_a_plan_only_for_a_fixed_date(client, tmp_path):
    flat = client.upload("flat.csv", write_csv(tmp_path / "flat.csv", team_history(12, 0)).read_bytes())
    reply = client.ask(flat)
    assert reply["headline"] == ["Keep testing", "no release date"] and not reply["planned"]
    assert "no reliability growth yet" in text_of(reply["plan"]) and len(stops(reply["forecast"])) == 2
    assert "no reliability growth yet" in client.ask(flat, "schedule")["error"]
    assert "on 2025-09-30, as fixed" in text_of(client.ask(flat | {"set.release.on": "2025-09-30"})["plan"])


def test_the_charts_hold_the_command_lines_numbers(client, jira, cli):
    reply, history = client.ask(jira), cli("history", "jira.csv", "--json").json
    [weeks], (finds, backlog) = stops(reply["reading"]), stops(reply["forecast"])
    assert sum(int(stop["values"][0][2]) for stop in weeks) == history["detected"][-1]
    forecast = outlook(read_history("jira.csv")).at(20)
    for chart, names in ((finds, "detected lower upper"), (backlog, "open open_lower open_upper")):
        [stop] = [stop for stop in chart if stop["title"] == "2026-05-24"]
        assert stop["values"][0][2] == "{:.0f} ({:.0f} to {:.0f})".format(
            *attrgetter(*names.split())(forecast)
        )


@pytest.mark.parametrize(
    ("problem", "bars"), [("two-phase", ["testing", "debugging"]), ("effort", ["effort"])]
)
def test_another_problem_is_planned_beside_the_verdict(client, jira, cli, problem, bars):
    typed = {"set.problem": problem} if problem == "effort" else {"more": f"problem = {problem}"}
    typed["set.release.on"] = "3"
    reply, plan = client.ask(jira | typed), cli(*words_for("plan", typed), "--json").json
    assert reply["headline"] == [
        f"{problem.capitalize()} problem",
        "release 2026-04-19",
        f"cost {round_money(plan['cost'])}",
    ]
    assert "always that of the split problem" in reply["verdict"] and "--problem" in reply["commands"]
    assert [name for _, name, _ in stops(reply["plan"])[0][0]["values"]] == bars


def test_the_command_line_gives_the_reader_what_the_form_does(cli, monkeypatch):
    fields = {
        "read.columns.opened": "It's made",
        "read.cumulative.found": "totals",
        "read.cumulative.effort": "per-period",
        "read.count_as.a=b": "open",
        "read.where.priority": ["-high", "$(low)"],
        "read.issue_types": ["Bug", "Défaut grave"],
        **{f"read.{name}": "x y" for name in ("sheet", "date_order", "decimal", "encoding", "start")},
        **{f"read.{name}": "z" for name in ("as_of", "period", "for_version", "severity_order")},
    }
    given = {}
    monkeypatch.setattr(history_input, "_read", lambda *read: given.update(read[2]))
    monkeypatch.setattr("effortplan.planner.views.starter.starter_scenario", lambda *_, **__: "")
    assert cli(*words_for("init", fields)).status == 0
    form = Form.parse(urlencode(fields, doseq=True))
    assert given | {"until": None} == form.keywords()
    assert sorted(reading_entries(given)) == sorted(form.entries)


def test_a_scenario_comes_back_as_it_was_loaded(client, jira):
    text = """problem = "split"
    team = {testers = [3, 3, 4.5], developers = 2, holidays = [2026-04-03], testing_share = [0.1, 0.9]}
    release = {latest = 2026-06-30, reliability = 0.9}
    costs = {law = "quadratic", field = 1e6, fix = 0.1234567890123}
    history = {change_points = []}
    model = {name = "delayed-s"}"""
    fields = client.upload("mine.toml", text.encode(), "scenario")
    assert fields["set.costs.field"] == "1000000"
    saved = client.ask(jira | fields, "scenario")["content"]
    assert load_scenario(tomllib.loads(saved)) == load_scenario(tomllib.loads(text))
    assert "Did you mean 'field'?" in client.upload("bad.toml", b"costs.feild = 1", "scenario")["error"]


def test_a_workbooks_sheets_are_on_offer(client):
    book = client.upload("book.xlsx", (INPUTS / "workbook.xlsx").read_bytes())
    reply = client.ask(book | {"read.sheet": "Gone"})
    assert reply["field"] == "read.sheet" and '"Gone" selected' in reply["menus"]
    for sheet in openpyxl.load_workbook(INPUTS / "workbook.xlsx").sheetnames:
        assert f'<option value="{sheet}">' in reply["menus"]


def test_long_work_does_not_hold_up_a_change(client, jira, monkeypatch):
    monkeypatch.setitem(routes._LONG_JOBS, "backtest", app_client.hog)
    monkeypatch.setattr(pool, "_PATIENCE_SECONDS", 1)
    with client.connect() as connection:
        connection.request("POST", "/ask/backtest", urlencode(jira))
        with connection.getresponse() as stuck:
            worker = psutil.Process(json.loads(next(filter(bytes.strip, stuck)))["process"])
            assert client.ask(jira | {"set.costs.field": "12345"})["planned"] and worker.is_running()
    worker.wait(app_client.PATIENCE)  # Hanging up ends the work.


def test_the_form_keeps_a_scenarios_criteria_changes_and_reading():
    tables = {
        "exit": {"open": {"Blocker+Critical": 3}},
        "severity": {"Blocker": {"weight": 8}},
        "team": {"developers": 2, "testers": 1, "changes": [{"on": date(2027, 1, 11), "developers": "+2"}]},
    }
    form = Form(
        tuple(scenario_entries(tables | {"read": {"for_version": "2.10", "severity_order": ["A", "B"]}}))
    )
    assert form.scenario() == load_scenario(tables)
    assert [form.keywords()[key] for key in ("for_version", "severity_order")] == ["2.10", "A,B"]
