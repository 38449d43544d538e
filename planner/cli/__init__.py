"""The command line. Commands import their work late, so that `--help` is quick."""

import atexit
import gc
import json
import os
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from ...basics.alongside import MAY_FORK
from ...basics.errors import EffortplanError, InputError
from ...basics.interrupts import INTERRUPTED, insisting, stop_if_interrupted
from .printing import SHOWN, show, spell_for_console, tell

_DEFECT = 1
_TRACEBACK = "EFFORTPLAN_TRACEBACK"
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
COMMANDS = {
    "history_commands": (
        "status",
        "plan",
        "allocate",
        "backtest",
        "app",
        "init",
        "history",
        "fit",
        "changepoint",
    ),
    "scenario_commands": ("solve", "compare", "release", "sweep", "sensitivity", "staff"),
}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"effortplan {version('effortplan')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Plan testing, debugging and release from a bug history."""


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_program)
    for folder, names in COMMANDS.items():
        for name in names:
            app.command(name)(import_module(f".{folder}.{name}", __name__).command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # Small problems run slower with threaded BLAS.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spell_for_console()
    words = list(sys.argv[1:] if arguments is None else arguments)
    forking, thresholds = MAY_FORK.set(True), gc.get_threshold()
    # Imports and NumPy make many objects and few cycles, so frequent collection only costs time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # So does the collection on leaving.
    try:
        with insisting():
            return _run(words)
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        MAY_FORK.reset(forking)
        gc.set_threshold(*thresholds)


def _run(words: list[str]) -> int:
    SHOWN.set(False)
    try:
        build_app()(words, prog_name="effortplan")
    except SystemExit as stop:
        if stop.code == 2 and "--json" in words and not isinstance(stop.__context__, typer.Exit):
            show('{"error": "The command line cannot be used. Standard error says why."}\n')
        return int(stop.code or 0)
    except EffortplanError as error:
        from ...basics.serialise import to_json

        stop_if_interrupted()
        bad_input = isinstance(error, InputError)
        tell(f"{'Error' if bad_input else 'No sound answer'}: {error}")
        if "--json" in words:
            _show_error(to_json({**error.details, "error": str(error)}))
        return 2 if bad_input else 3
    except Exception as error:
        stop_if_interrupted()
        if os.environ.get(_TRACEBACK, "") not in ("", "0"):
            raise
        cause = textwrap.shorten(f"{type(error).__name__}: {error}", 200).removesuffix(":")
        message = f"This is a defect in effortplan ({cause}). Set {_TRACEBACK}=1 to see where, and report it."
        tell(f"Error: {message}")
        if "--json" in words:
            _show_error(json.dumps({"error": message}) + "\n")
        return _DEFECT
    return 0


def _show_error(as_json: str) -> None:
    if not SHOWN.get():
        with suppress(InputError):
            show(as_json)
