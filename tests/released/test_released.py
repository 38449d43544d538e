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

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
each_format = pytest.mark.parametrize("stored", FORMATS, ids=lambda folder: folder.name)


def recorded(stored, name):
    return json.loads((stored / f"{name}.json").read_text())


def stored_files(pattern):
    paths = [path for stored in FORMATS for path in sorted(stored.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


# A command line that several releases recorded is run once, unless it reads one of their files.
PROMISES = {}
for folder in FORMATS:
    for words, promise in recorded(folder, "answers").items():
        PROMISES.setdefault((words, folder.name if "{stored}" in words else ""), []).append(promise)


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


@each_format
def test_python_names_keep_their_signatures_and_fields(stored):
    then, now = recorded(stored, "python"), surface.python_names()
    assert not then.keys() - now.keys()
    broken = {name: broken_calls(old, now[name] or []) for name, old in then.items() if old is not None}
    assert not {name: found for name, found in broken.items() if found}


@each_format
def test_commands_keep_their_flags(stored):
    now = surface.flags()
    assert not {
        (command, flag)
        for command, flags in recorded(stored, "flags").items()
        for flag in flags
        if flag not in now[command]
    }


@pytest.mark.parametrize(("line", "release"), PROMISES)
def test_answers_keep_their_status_and_keys(line, release):
    now = surface.answer(line, Path(__file__).parent / release)
    for then in PROMISES[line, release]:
        assert now["status"] == then["status"]
        assert not set(then["keys"]) - set(now["keys"])


@stored_files("*.toml")
def test_a_stored_scenario_opens_whole(path):
    scenario, tables = load_scenario(path), tomllib.loads(path.read_text())
    given = [
        (name, key, tuple(value) if isinstance(value, list) else value)
        for name, keys in tables.items()
        if isinstance(keys, dict)
        for key, value in keys.items()
    ]
    assert given
    assert [(name, key, getattr(getattr(scenario, name), key)) for name, key, _ in given] == given


@each_format
def test_a_stored_model_can_be_solved(cli, tmp_path, stored):
    rest = "\n[correction]\nrate = 0.04\n[team]\ncapacity = 20\n[costs]\nfield = 9000\ndelay = 500\n"
    (tmp_path / "s.toml").write_text((stored / "out/model.toml").read_text() + rest)
    assert cli("solve", tmp_path / "s.toml", "--json").json["certificate"]["passed"]


def assert_holds(now, then):
    """Every stored key keeps its value, in the earlier versions too. The notes say how a file was read."""
    for key in then.keys() - {"name", "notes", "earlier"}:
        assert now[key] == then[key], key
    for release, stored in zip(now["earlier"], then.get("earlier", ()), strict=True):
        assert release["name"] == stored["name"]
        assert_holds(release, stored)


@stored_files("*history.json")
def test_a_stored_history_opens_whole(cli, path):
    stored = json.loads(path.read_text())
    assert_holds(cli("history", path, "--json").json, stored)
    assert read_history(path).detected[-1] == stored["detected"][-1] > 0


@each_format
def test_a_stored_folder_is_still_known_as_ours(cli, tmp_path, stored):
    folder = shutil.copytree(stored / "out", tmp_path / "out")
    case = surface.TESTS / "cases/split-backlog.toml"
    assert cli("solve", case, "--out", folder).status == 0
    assert (folder / "solution.json").read_bytes() != (stored / "out/solution.json").read_bytes()
    assert (folder / "model.toml").read_bytes() == (stored / "out/model.toml").read_bytes()
    (folder / "fits.csv").write_text("mine")
    assert cli("fit", "system-t1", "--model", "delayed-s", "--out", folder).status == 2


def test_version(cli):
    run = cli("--version")
    assert (run.status, run.out) == (0, f"effortplan {version('effortplan')}\n")
