"""What the installed effortplan offers to other programs. Run this file to record a release.

PYTHONPATH=tests/support python tests/released/surface.py tests/released/format-N
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
from importlib import import_module
from pathlib import Path

import typer

from effortplan.planner.cli import build_app, main

TESTS = Path(__file__).resolve().parent.parent
MODULES = ("history", "models", "models.maths", "control", "planner")
COMMAND_LINES = (
    "plan --risk",
    "plan system-t1 --scenario {stored}/init.toml",
    "plan weberp",
    "init system-t1",
    "history system-t1",
    "history {tests}/inputs/jira.csv",
    "history {tests}/inputs/bad-cell.csv",
    "fit system-t1 --model goel-okumoto --model delayed-s --forecast-to 30",
    "fit system-t1 --model peng-1 --series both --method lse --effort-curve logistic",
    "changepoint monitor-control",
    "solve {tests}/cases/split-backlog.toml",
    "solve {tests}/cases/two-phase-constant.toml",
    "solve {tests}/cases/effort-overtime.toml",
    "solve {tests}/cases/missing.toml",
    "compare {tests}/cases/split-constant.toml",
    "release {tests}/cases/release-peng.toml",
    "sweep {tests}/cases/split-constant.toml --vary costs.field=2000:4000:2",
    "sensitivity {tests}/cases/split-constant.toml",
    "staff {tests}/cases/components.toml",
    "history {export} --for-version 2.5",
    "status {export} --for-version 2.5 --scenario {stored}/app-scenario.toml",
    "status {stored}/export-history.json --release-on 6 --set release.max_faults_left=60",
    "status weberp --earlier openproj",
    "plan {stored}/export-history.json --scenario {stored}/app-scenario.toml --risk",
    "plan pl1-database --problem two-phase",
    "plan system-t1 --problem effort",
    "backtest system-t1 --until 12 --jobs 1",
    "fit {stored}/export-history.json --model goel-okumoto --forecast-to 60",
    "solve --history pl1-database --problem two-phase --from-start",
    "solve {tests}/cases/team-max-open.toml",
    "compare --history system-t1 --from-start",
    "release --history system-t1 --from-start",
    "sweep --history system-t1 --from-start --vary costs.field=2000:4000:2",
)
EXPORT = TESTS.parent / "docs" / "example-jira.csv"
APP_FIELDS = {
    "set.team.testers": "3",
    "set.team.developers": "4,4,5",
    "set.team.flexible": "2",
    "set.history.people": "9",
    "set.release.latest": "2027-03-15",
    "set.costs.field": "20000",
    "more": "team.holidays = 2026-12-25, 2027-01-01",
}


def parameters(function):
    """Name, kind and default of each. A default that is not a plain value is only marked as there."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | None) or value == () else "optional"

    try:
        signature = inspect.signature(function)
    except ValueError:
        return []
    return [[one.name, one.kind.name, default(one.default)] for one in signature.parameters.values()]


def python_names():
    """Each public name, with its parameters if it can be called."""
    names = {}
    for module_name in MODULES:
        module = import_module(f"effortplan.{module_name}")
        for name in getattr(module, "__all__", None) or _defined_in(module):
            item, path = getattr(module, name), f"{module_name}.{name}"
            names[path] = parameters(item) if inspect.isclass(item) or inspect.isfunction(item) else None
            if inspect.isclass(item):
                names |= {f"{path}.{member}": found for member, found in _members(item).items()}
    return names


def _defined_in(module):
    return [
        name
        for name, item in vars(module).items()
        if not name.startswith("_") and getattr(item, "__module__", None) == module.__name__
    ]


def _members(kind):
    members = {one.name: None for one in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for base in kind.__mro__:
        if base.__module__.startswith("effortplan."):
            for name in vars(base):
                item = getattr(kind, name, None)
                members.setdefault(name, parameters(item) if callable(item) else None)
    return {name: found for name, found in members.items() if not name.startswith("_")}


def flags():
    commands = typer.main.get_command(build_app()).commands
    return {
        name: sorted(flag for one in command.params for flag in one.opts if flag.startswith("-"))
        for name, command in commands.items()
    }


def key_paths(value, prefix=""):
    if isinstance(value, dict):
        return {
            path
            for key, item in value.items()
            for path in (prefix + key, *key_paths(item, f"{prefix}{key}."))
        }
    return {path for item in value for path in key_paths(item, prefix)} if isinstance(value, list) else set()


def run(line, stored):
    words = [word.format(tests=TESTS, stored=stored, export=EXPORT) for word in line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        return main(words), out.getvalue()


def answer(line, stored):
    status, out = run(f"{line} --json", stored)
    return {"status": status, "keys": sorted(key_paths(json.loads(out)))}


def app_scenario():
    """As downloaded from the page."""
    from app_client import Client

    from effortplan.planner.app.serving import serving

    with serving(0) as address:
        client = Client(address)
        return client.ask(client.upload(EXPORT.name, EXPORT.read_bytes()) | APP_FIELDS, "scenario")["content"]


def record(stored):
    stored.mkdir()
    (stored / "app-scenario.toml").write_text(app_scenario())
    with contextlib.chdir(EXPORT.parent):
        saved = run(f"history {EXPORT.name} --for-version 2.5 --json", stored)[1]
    (stored / "export-history.json").write_text(saved)
    (stored / "init.toml").write_text(run("init system-t1", stored)[1])
    with contextlib.chdir(TESTS / "inputs"):
        (stored / "history.json").write_text(run("history jira.csv --json", stored)[1])
    run("fit system-t1 --model delayed-s --out {stored}/out", stored)
    run("solve {tests}/cases/split-constant.toml --out {stored}/out", stored)
    answers = {line: answer(line, stored) for line in COMMAND_LINES}
    for name, part in {"python": python_names(), "flags": flags(), "answers": answers}.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (stored / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
