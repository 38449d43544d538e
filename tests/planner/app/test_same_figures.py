"""The command line, the report and the app show one result alike."""

import re
from pathlib import Path

import pytest
from app_client import text_of

from effortplan.planner.views import report

pytestmark = pytest.mark.xdist_group("app")
VIEWS = Path(report.__file__).parent


def tiles(html):
    """By label, the figure and the ends of its range."""
    found = re.findall(r"<dt>([^<]*)</dt><dd><strong>([^<]*)</strong>[^%]*% range: (\S+) to ([\d,.]+)", html)
    return {label: tuple(figures) for label, *figures in found}


def rows(html, label):
    table = re.search(f'aria-label="{label}".*?</table>', html, re.DOTALL)
    return table and [text_of(row) for row in re.findall("<tr>.*?</tr>", table[0])]


@pytest.mark.parametrize(
    ("name", "keys", "still_open"),
    [
        ("weberp", {"release.on": 6}, "13"),
        ("system-t1", {"release.on": 9, "team.testers": 2, "team.developers": 3, "team.flexible": 1}, None),
        ("system-t1", {"release.on": 3, "problem": "effort"}, None),
        ("pl1-database", {"release.on": 3, "problem": "two-phase"}, None),
    ],
)
def test_every_surface_has_the_same_figures(client, cli, tmp_path, monkeypatch, name, keys, still_open):
    monkeypatch.setattr(report, "png", lambda _: b"")  # Drawing is slow.
    sets = [f"{key}={value}" for key, value in keys.items()]
    shown = cli("plan", name, *(f"--set={own}" for own in sets), "--details", "--out", tmp_path).out
    text, page = " ".join(shown.split()), (tmp_path / "report.html").read_text(encoding="utf-8")
    app = client.ask({"source": name, "more": "\n".join(sets)})["plan"]

    figures = tiles(app)
    assert figures == tiles(page)
    assert re.search(r"Expected cost {}; typically \S+ \({} to {}\)".format(*figures["Expected cost"]), text)
    assert re.search(r"{} \({} to {}\) (faults )?not yet".format(*figures["Not yet found at release"]), text)
    schedule = rows(app, "The schedule in full") or rows(app, "Schedule")
    assert schedule == rows(page, "Schedule") and " ".join(schedule) in text
    courses = rows(app, "Expected cost of each course")
    assert courses == rows(page, "Expected cost of each course") and " ".join(courses) in text
    assert ("Open at release" in figures) == schedule[0].endswith("open")
    if waiting := figures.get("Open at release"):
        assert "Expect {} ({} to {}) faults still open".format(*waiting) in text
        assert waiting[0] == schedule[-1].split()[-1] == (still_open or waiting[0])


def test_a_results_private_field_is_read_once():
    sources = [path for folder in (VIEWS, VIEWS.with_name("app")) for path in folder.rglob("*.[pj][y2]")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    assert sorted(re.findall(r"\._(situation|advice|history)\b", text)) == ["advice", "history", "situation"]
