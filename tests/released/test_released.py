"""What has been released keeps working: additions pass, and a removal fails."""

import json
import shutil
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
import surface

from effortplan.history import read_history
from effortplan.planner import load_scenario

STORED = Path(__file__).parent / "format-1"
PYTHON, FLAGS, ANSWERS = (
    json.loads((STORED / f"{name}.json").read_text()) for name in ("python", "flags", "answers")
)


def broken_calls(old, new):
    """The parameters through which a call that worked would now fail or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    broken = []
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, None, None))
        reachable = new_kind in (kind, "POSITIONAL_OR_KEYWORD")
        moved = "POSITIONAL" in kind and new_place != place
        if not reachable or moved or default not in ("required", new_default):
            broken.append(name)
    return broken + [
        name for name, (_, kind, default) in now.items() if default == "required" and "VAR" not in kind
    ]


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: None, []),
        (lambda a, c=2, b=1, *, d=3: None, ["b"]),
        (lambda a, b=2, *, d=3: None, ["b"]),
        (lambda a, *, b=1, d=3: None, ["b"]),
        (lambda a, b=1: None, ["d"]),
        (lambda a, b=1, *, d=3, e: None, ["e"]),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(changed, broken):
    old = surface.parameters(lambda a, b=1, *, d=3: None)
    assert broken_calls(old, surface.parameters(changed)) == broken


def test_python_names_keep_their_signatures_and_fields():
    now = surface.python_names()
    assert not PYTHON.keys() - now.keys()
    broken = {name: broken_calls(old, now[name] or []) for name, old in PYTHON.items() if old is not None}
    assert not {name: found for name, found in broken.items() if found}


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    assert not set(FLAGS[command]) - set(surface.flags()[command])


@pytest.mark.parametrize("line", ANSWERS)
def test_answers_keep_their_status_and_keys(line):
    now = surface.answer(line, STORED)
    assert now["status"] == ANSWERS[line]["status"]
    assert not set(ANSWERS[line]["keys"]) - set(now["keys"])


def test_a_stored_scenario_opens_whole():
    scenario = load_scenario(STORED / "init.toml")
    tables = tomllib.loads((STORED / "init.toml").read_text())
    given = [
        (name, *pair) for name, keys in tables.items() if isinstance(keys, dict) for pair in keys.items()
    ]
    assert given
    assert [(name, key, getattr(getattr(scenario, name), key)) for name, key, _ in given] == given


def test_a_stored_model_can_be_solved(cli, tmp_path):
    rest = "\n[correction]\nrate = 0.04\n[team]\ncapacity = 20\n[costs]\nfield = 9000\ndelay = 500\n"
    (tmp_path / "s.toml").write_text((STORED / "out/model.toml").read_text() + rest)
    assert cli("solve", tmp_path / "s.toml", "--json").json["certificate"]["passed"]


def test_a_stored_history_opens_whole(cli):
    stored = json.loads((STORED / "history.json").read_text())
    again = cli("history", STORED / "history.json", "--json").json
    for key in ("time", "detected", "corrected", "effort", "start", "period"):
        assert again.get(key) == stored.get(key)
    assert read_history(STORED / "history.json").detected[-1] == stored["detected"][-1] > 0


def test_a_stored_folder_is_still_known_as_ours(cli, tmp_path):
    folder = shutil.copytree(STORED / "out", tmp_path / "out")
    case = surface.TESTS / "cases/split-backlog.toml"
    assert cli("solve", case, "--out", folder).status == 0
    assert (folder / "solution.json").read_bytes() != (STORED / "out/solution.json").read_bytes()
    assert (folder / "model.toml").read_bytes() == (STORED / "out/model.toml").read_bytes()
    (folder / "fits.csv").write_text("mine")
    assert cli("fit", "system-t1", "--model", "delayed-s", "--out", folder).status == 2


def test_version(cli):
    run = cli("--version")
    assert (run.status, run.out) == (0, f"effortplan {version('effortplan')}\n")
