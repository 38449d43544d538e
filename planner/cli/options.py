"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioFile = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario in TOML.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Also write tables, JSON and plots here.")]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random draws.")]
