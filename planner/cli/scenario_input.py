"""The flags that stand in for a scenario's keys, or override those of its file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import option

if TYPE_CHECKING:
    from ..scenario.keys import Scenario


ScenarioOption = Annotated[Path | None, option("F", "Your team, costs and targets; see `effortplan init`.")]
Sets = Annotated[
    list[str] | None, option("KEY=VALUE", "Any scenario key, as in costs.field=9000. Repeatable.", "--set")
]
OptionalScenario = Annotated[
    Path | None,
    typer.Argument(
        metavar="SCENARIO", help="A scenario in TOML. With --history it may be left out.", show_default=False
    ),
]
FromStart = Annotated[
    bool, typer.Option("--from-start", help="With --history: plan the whole of testing, as the papers do.")
]
ProblemName = Annotated[str | None, option("NAME", "split (the default), two-phase or effort.")]
Testers = Annotated[str | None, option("N", "People who only test. A list such as 3,3,4 goes by period.")]
Developers = Annotated[str | None, option("N", "People who only debug. For a what-if, use --change.")]
Flexible = Annotated[str | None, option("N", "People who can do either.")]
Deadline = Annotated[
    str | None, option("WHEN", "The latest release: a date (YYYY-MM-DD), or periods from the history's end.")
]
ReleaseOn = Annotated[str | None, option("WHEN", "A release that is already fixed. It needs no growth.")]


Exits = Annotated[
    list[str] | None,
    option(
        "CRITERION",
        "The most bugs that may be open at release: Blocker=0, Blocker+Critical=3 or all=40. new:Blocker=0 "
        "limits those found in the last 2 periods. Repeatable.",
        "--exit",
    ),
]
Changes = Annotated[
    list[str] | None,
    option(
        "WHEN:ROLE=N",
        "A change of people from a date or period on: 2027-02-01:developers=6, 0:developers=+2. Repeatable.",
        "--change",
    ),
]


def scenario_from(
    path: Path | None,
    sets: Sequence[str] | None = None,
    exits: Sequence[str] | None = None,
    changes: Sequence[str] | None = None,
    **flags: str | None,
) -> "Scenario":
    """The file, then each --set, then the other flags."""
    from ..scenario.overrides import SHORT_KEYS, criteria_texts, with_overrides

    named = {SHORT_KEYS[name]: own for name, own in flags.items() if own is not None}
    return with_overrides(path, texts_of(sets) | named | criteria_texts(exits or ()), changes or ())


def stored_reading(path: Path | None, sets: Sequence[str] | None) -> dict[str, Any]:
    """The table `[read]` alone, since the other keys may be whole only with the command's flags."""
    from ..scenario.overrides import with_overrides

    texts = {key: text for key, text in texts_of(sets).items() if key.startswith("read.")}
    return dict(with_overrides(path, texts, only="read").read)


def study_scenario(
    path: Path | None, sets: Sequence[str] | None, problem: str | None = None
) -> "Scenario | None":
    """None where the command line says nothing of a scenario."""
    return scenario_from(path, sets, problem=problem) if path or sets or problem else None


def texts_of(sets: Sequence[str] | None) -> dict[str, str]:
    from ...basics.errors import InputError

    texts = {}
    for text in sets or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text} must be KEY=VALUE, as in --set costs.field=9000.")
        texts[key.strip()] = value
    return texts
