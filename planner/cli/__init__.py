"""The command line. Commands import their work late, so that `--help` is quick."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from .printing import tell

COMMANDS = {
    "history_commands": ("plan", "init", "history", "fit", "changepoint"),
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        build_app()(words, prog_name="effortplan")
    except SystemExit as stop:
        if stop.code == 2 and "--json" in words:
            print('{"error": "The command line cannot be used. Standard error says why."}')
        return int(stop.code or 0)
    except Exception as error:
        from ...basics.errors import EffortplanError, InputError
        from ...basics.serialise import to_json

        if not isinstance(error, EffortplanError):
            raise
        bad_input = isinstance(error, InputError)
        if "--json" in words:
            sys.stdout.write(to_json({**error.details, "error": str(error)}))
        tell(f"{'Error' if bad_input else 'No sound answer'}: {error}")
        return 2 if bad_input else 3
    return 0
