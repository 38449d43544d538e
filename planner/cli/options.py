"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, help: str, *names: str, **checks: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, **checks)


ScenarioFile = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario in TOML.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Out = Annotated[Path | None, option("DIR", "Also write tables, JSON and plots here.")]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random draws.")]
Details = Annotated[bool, typer.Option("--details", help="Show the rest: grounds, tables and assumptions.")]
Earlier = Annotated[
    list[str] | None, option("HISTORY", "An earlier release to learn from. Repeatable, oldest first.")
]
By = Annotated[
    str | None,
    option(
        "COLUMN",
        "The export's column of parts: component (default), area path, team or labels. labels=area/ keeps "
        "the values that start with area/.",
    ),
]
