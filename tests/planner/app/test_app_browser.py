"""The page in the system's Chromium, used as a person would: by labels, roles and keys."""

import csv
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from app_client import PATIENCE

from effortplan.history.limits import MAX_FILE_BYTES
from effortplan.planner.views.briefs.recommendation import round_money

BROWSERS = (os.environ.get("EFFORTPLAN_BROWSER", "chromium"), "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)
INPUTS = Path(__file__).parents[2] / "inputs"
pytestmark = pytest.mark.xdist_group("app")


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        give_up = pytest.fail if os.environ.get("EFFORTPLAN_NEED_BROWSER") else pytest.skip
        give_up("The browser tests were skipped: there is no chromium on PATH, nor in EFFORTPLAN_BROWSER.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def new_tab(browser, client):
    """No tab may meet a script error, or ask anything of another address."""
    context, troubles = browser.new_context(reduced_motion="reduce"), []
    context.set_default_timeout(1000 * PATIENCE)
    context.on("weberror", lambda error: troubles.append(error.error))
    context.on("console", lambda message: troubles.append(message.text))
    context.on("request", lambda request: client.address in request.url or troubles.append(request.url))

    def open_tab():
        page = context.new_page()
        page.goto(client.address)
        return page

    yield open_tab
    context.close()
    assert troubles == []


def settle(page):
    page.wait_for_selector("[data-answer=ready], [data-answer=failed]")


def bring(page, file):
    with page.expect_request("**/ask/answer"):
        page.get_by_label("Drop a tracker export").set_input_files(file)
    settle(page)


def type_in(page, **texts):
    for label, text in texts.items():
        page.get_by_role("textbox", name=re.compile(f"^{label.replace('_', ' ')}")).fill(text)
    settle(page)


def text(page, selector):
    return " ".join(page.locator(selector).inner_text().split())


def press(page, name):
    page.get_by_role("button", name=name).press("Enter")


def shown_command(page, name):
    return shlex.split(page.locator(".command code", has_text=f"effortplan {name}").inner_text())[1:]


def download(page, name):
    with page.expect_download() as saved:
        press(page, f"Download the {name}")
    return saved.value.path().read_text("utf-8")


def study(page, title, name):
    page.locator("summary", has_text=title).press("Enter")
    page.wait_for_selector(f"#{name} > *, #error-{name}:not(:empty)")
    return text(page, f"#{name}")


def test_a_jira_export_gets_the_command_lines_numbers_all_the_way(new_tab, cli, monkeypatch):
    monkeypatch.chdir(INPUTS)
    page = new_tab()
    bring(page, "jira.csv")
    assert "124 faults found" in text(page, "#reading") and "Left out: 4 rows" in text(page, "#reading")

    page.get_by_text("Correct how it was read").press("Enter")
    page.get_by_label("Task (1)").press("Space")
    page.get_by_label("Bug (126)").press("Space")
    page.get_by_label("Cost law", exact=True).select_option("Quadratic")
    press(page, "Pin this plan")
    settle(page)
    assert "125 faults found" in text(page, "#reading")
    pinned = text(page, "#plan h2 time")

    page.get_by_label("Cost law", exact=True).select_option("Constant")
    type_in(page, Testers="2", Developers="3", Can_do_either="3", Bug_in_the_field="20000", Deadline="20")
    status, plan = (cli(*shown_command(page, name), "--json").json for name in ("status", "plan"))
    verdict, day, cost = text(page, "#verdict"), plan["release_date"], f"{plan['cost']:,.0f}"
    assert f"{status['verdict'].replace('-', ' ').capitalize()} {status['reason']}" in verdict
    assert f"Planned release {status['release_date']}" in verdict
    assert f"Expected cost {round_money(plan['cost'])}" in text(page, "#plan .tiles")
    assert f"Release {pinned} {day}" in text(page, "#comparison") and day > pinned
    assert "Cost law quadratic default" in text(page, "#comparison")

    assert f"total cost {cost}" in study(page, "Both cost laws", "laws")
    study(page, "Release against field cost", "field-cost")
    page.get_by_text("As a table").press("Enter")
    assert f"20,000 {day} {cost}" in text(page, "#field-cost")
    score = cli(*shown_command(page, "backtest"), "--json").json["found"]
    assert f"in {score['cover']:.0%} of {score['trials']} forecasts" in study(page, "Backtest", "backtest")

    rows = csv.DictReader(download(page, "schedule").splitlines())
    assert [float(row["open"]) for row in rows] == pytest.approx([row["open"] for row in plan["schedule"]])
    assert text(page, "#plan h2") in download(page, "report")
    assert tomllib.loads(download(page, "scenario"))["team"] == {"testers": 2, "developers": 3, "flexible": 3}

    fields = page.locator("input:not([type=hidden]), select, textarea")
    assert fields.evaluate_all("fields => fields.every(field => field.labels.length)")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    press(page, "Go back to the pinned plan")
    settle(page)
    assert text(page, "#plan h2 time") == pinned and page.get_by_label("Task (1)").is_checked()


def test_a_bad_file_or_figure_gets_the_command_lines_message(new_tab, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(INPUTS)
    page = new_tab()
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(MAX_FILE_BYTES + 1)
    page.get_by_label("Drop a tracker export").set_input_files(huge.name)
    assert (
        text(page, "#error-source:not(:empty)")
        == "huge.csv is larger than the limit of 200 MB for a history."
    )

    bring(page, "bad-cell.csv")
    assert f"Error: {text(page, '.error:not(:empty)')}\n" == cli("status", "bad-cell.csv").err
    assert page.locator("#verdict").is_hidden()

    bring(page, "jira.csv")
    type_in(page, Bug_in_the_field="lots")
    field = page.get_by_label("Bug in the field")
    message = text(page, f"[id='{field.get_attribute('aria-describedby')}']")
    assert cli("status", "jira.csv", "--set", "costs.field=lots").err.endswith(f"Error: {message}\n")
    assert field.input_value() == "lots" and field.get_attribute("aria-invalid")
    assert page.locator("#verdict.stale").count() == 1
    type_in(page, Bug_in_the_field="9000")
    assert page.locator(".error:not(:empty), [aria-invalid], #verdict.stale").count() == 0

    (tmp_path / "team.toml").write_text("costs.delay = 700\nrelease.earliest = 1")
    with page.expect_request("**/ask/answer"):
        page.get_by_label("Load a scenario").set_input_files(tmp_path / "team.toml")
    settle(page)
    assert shown_command(page, "plan")[2:] == ["--set", "release.earliest=1", "--set", "costs.delay=700"]


def test_a_dropped_files_words_stay_text_and_two_tabs_keep_their_own(new_tab):
    first, second = new_tab(), new_tab()
    markup = "<img src=x onerror=alert(1)>'{{7*7}}"
    content = (INPUTS / "jira.csv").read_text().replace("Summary", markup).replace("Story", markup)
    drop = """([name, content]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([content], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    first.evaluate(drop, [f"{markup}.csv", content])
    press(second, "to week 14")
    settle(second)
    type_in(second, Deadline="3")
    settle(first)
    first.reload()
    settle(first)
    assert text(first, "#reading h2") == f"{markup}.csv" and first.locator("main img").count() == 0
    assert first.get_by_label(f"{markup} (1)").count() == 1
    assert shown_command(first, "plan") == ["plan", f"{markup}.csv"]
    assert shown_command(second, "plan") == ["plan", "middle-size", "--until", "14", "--deadline", "3"]


def test_charts_give_their_values_and_a_late_answer_is_dropped(new_tab):
    page = new_tab()
    bring(page, INPUTS / "jira.csv")
    chart = page.locator("#reading .plot")
    chart.hover(position={"x": 1, "y": 20})
    assert text(page, "#reading .tip") == "week to 2026-01-11 found 6 fixed 1"
    chart.press("End")
    assert text(page, "#reading .tip") == "week to 2026-03-29 found 2 fixed 4"

    page.get_by_text("Correct how it was read").press("Enter")
    page.get_by_label("Bug (126)").press("Space")
    settle(page)
    assert page.evaluate("document.activeElement.value") == "Bug"  # The menus are new, and keep the focus.

    page.route(
        "**/ask/answer", lambda route: "release.latest" in route.request.post_data or route.continue_()
    )
    with page.expect_request("**/ask/answer") as held:
        page.get_by_label("Deadline", exact=True).fill("1")
    with page.expect_event("requestfailed") as dropped:
        type_in(page, Deadline="")
    assert dropped.value == held.value and "deadline" not in text(page, "#plan h2")
