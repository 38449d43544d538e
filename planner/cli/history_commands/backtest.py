"""`effortplan backtest`"""

from typing import TYPE_CHECKING, Annotated

import typer

from ..history_input import takes_history
from ..options import AsJson, Details, Earlier, Out
from ..printing import answer_rows, progress, writes
from ..scenario_input import Deadline, Developers, Flexible, ScenarioOption, Sets, Testers, scenario_from

if TYPE_CHECKING:
    from ....history import History


@writes("backtest.json", "backtest.csv", "backtest.png")
@takes_history
def command(
    history: "History",
    scenario: ScenarioOption = None,
    testers: Testers = None,
    developers: Developers = None,
    flexible: Flexible = None,
    deadline: Deadline = None,
    sets: Sets = None,
    earlier: Earlier = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: all cores.")
    ] = None,
    details: Details = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """What would it have told us in the past, and was it right?"""
    from joblib import cpu_count

    from ....basics.serialise import to_json
    from ...views.briefs.backtest import backtest_csv, backtest_text, backtest_view
    from ...weekly.backtest import backtest

    given = scenario_from(
        scenario, sets, testers=testers, developers=developers, flexible=flexible, deadline=deadline
    )
    result = backtest(
        history, given, earlier=earlier or (), jobs=jobs or cpu_count(), progress=progress("periods")
    )

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png

        picture = backtest_view(result).picture()
        return {"json": to_json(result), "csv": backtest_csv(result), "png": png(picture)}

    answer_rows(
        result, lambda: backtest_text(result, details), as_json, out=out, stem="backtest", files=files
    )
