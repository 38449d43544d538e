"""`effortplan backtest`"""

from typing import Annotated

from ..history_input import History, takes_history
from ..options import AsJson, Details, Earlier, Out, option
from ..printing import Files, answer_rows, progress, writes
from ..scenario_input import (
    Deadline,
    Developers,
    Exits,
    Flexible,
    ScenarioOption,
    Sets,
    Testers,
    scenario_from,
)


@writes("backtest.json", "backtest.csv", "backtest.png")
@takes_history
def command(
    history: History,
    scenario: ScenarioOption = None,
    testers: Testers = None,
    developers: Developers = None,
    flexible: Flexible = None,
    deadline: Deadline = None,
    exits: Exits = None,
    sets: Sets = None,
    earlier: Earlier = None,
    jobs: Annotated[int | None, option("N", "Processes. Default: all cores.", min=1)] = None,
    details: Details = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """What would it have told us in the past, and was it right?"""
    from joblib import cpu_count

    from ...views.briefs.backtest import backtest_csv, backtest_text, backtest_view
    from ...weekly.backtest import backtest

    given = scenario_from(
        scenario, sets, exits, testers=testers, developers=developers, flexible=flexible, deadline=deadline
    )
    result = backtest(
        history, given, earlier=earlier or (), jobs=jobs or cpu_count(), progress=progress("periods")
    )

    def files() -> Files:
        return {"json": result, "csv": backtest_csv(result), "png": backtest_view(result).picture()}

    answer_rows(result, lambda: backtest_text(result, details), as_json, out, "backtest", files)
