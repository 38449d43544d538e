"""`effortplan plan`"""

from contextlib import nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ....basics.alongside import alongside
from ..history_input import History, takes_history
from ..options import AsJson, Details, Earlier, Seed, option
from ..printing import Files, answer, tell, writes
from ..scenario_input import (
    Changes,
    Deadline,
    Developers,
    Exits,
    Flexible,
    ProblemName,
    ReleaseOn,
    ScenarioOption,
    Sets,
    Testers,
    scenario_from,
)


@writes(
    "report.html",
    "plan.json",
    "schedule.csv",
    "forecast.png",
    "effort.png",
    "switching.png",
    "risk.png",
    "laws.png",
)
@takes_history
def command(
    history: History | None = None,
    until: float | None = None,
    scenario: ScenarioOption = None,
    testers: Testers = None,
    developers: Developers = None,
    flexible: Flexible = None,
    deadline: Deadline = None,
    release_on: ReleaseOn = None,
    exits: Exits = None,
    changes: Changes = None,
    problem: ProblemName = None,
    sets: Sets = None,
    earlier: Earlier = None,
    details: Details = False,
    risk: Annotated[
        bool, typer.Option("--risk", help="Also give the chance of meeting the targets.")
    ] = False,
    confidence: Annotated[
        float | None, option("P", "Give the date that meets the targets with this chance.  [default: 0.9]")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, option("DIR", "Write a report with risk, the schedule, JSON and plots.")
    ] = None,
) -> None:
    """How do we split the team, and when do we release?"""
    from ...planning.planning import example_history, plan
    from ...views.briefs.plan import plan_text

    if history is None:
        history = example_history(until)
        tell(
            f"No HISTORY was given, so this plans the bundled {history.name} from week {history.time[-1]:g}."
        )
    people = {"testers": testers, "developers": developers, "flexible": flexible}
    given = scenario_from(
        scenario, sets, exits, changes, **people, deadline=deadline, release_on=release_on, problem=problem
    )
    asked = risk or confidence is not None
    planning = partial(
        plan,
        history,
        given,
        risk=asked or details or out is not None or not as_json,
        confidence=0.9 if confidence is None else confidence,
        seed=seed,
        earlier=earlier or (),
    )
    with alongside(planning) if out is not None else nullcontext(planning) as planned:
        if out is not None:
            # The report's libraries load while the plan is made.
            for module in ("effortplan.planner.views.report", "scipy.special"):
                import_module(module)
        result = planned()

    def files() -> Files:
        from ...views.report import plan_files

        return plan_files(result)

    answer(result, lambda: plan_text(result, details, asked), as_json, out, files, comment_mark=None)
