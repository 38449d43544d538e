"""`effortplan status`"""

from pathlib import Path
from typing import Annotated

import typer

from ....basics.errors import InputError
from ..history_input import History, takes_history
from ..options import AsJson, Details, Earlier, option
from ..printing import Files, answer, writes
from ..scenario_input import (
    Changes,
    Deadline,
    Developers,
    Exits,
    Flexible,
    ReleaseOn,
    ScenarioOption,
    Sets,
    Testers,
    scenario_from,
)

_NOT_READY = 4


@writes("status.html", "status.md", "status.json", "burn-down.png")
@takes_history
def command(
    history: History,
    scenario: ScenarioOption = None,
    exits: Exits = None,
    testers: Testers = None,
    developers: Developers = None,
    flexible: Flexible = None,
    deadline: Deadline = None,
    release_on: ReleaseOn = None,
    changes: Changes = None,
    sets: Sets = None,
    earlier: Earlier = None,
    details: Details = False,
    as_json: AsJson = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print Markdown, for a ticket or a chat.")
    ] = False,
    out: Annotated[
        Path | None, option("DIR", "Write a one-page report, with Markdown, JSON and its plot.")
    ] = None,
    gate: Annotated[
        bool, typer.Option("--gate", help="Exit with status 4 unless the verdict is release.")
    ] = False,
) -> None:
    """Will we meet our exit criteria by the date, and what would it take?"""
    from ...views.briefs.status import status_text
    from ...weekly.advice import RELEASE
    from ...weekly.status import status

    if markdown and as_json:
        raise InputError("Only one of --markdown and --json can be printed. --out writes both.")
    people = {"testers": testers, "developers": developers, "flexible": flexible}
    given = scenario_from(scenario, sets, exits, changes, **people, deadline=deadline, release_on=release_on)
    result = status(history, given, earlier=earlier or ())

    def text() -> str:
        if not markdown:
            return status_text(result, details)
        from ...views.status_report import status_markdown

        return status_markdown(result).rstrip()

    def files() -> Files:
        from ...views.status_report import status_files

        return status_files(result)

    answer(result, text, as_json, out, files, comment_mark=None)
    if gate and result.verdict != RELEASE:
        raise typer.Exit(_NOT_READY)
