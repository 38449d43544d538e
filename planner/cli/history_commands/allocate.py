"""`effortplan allocate`"""

from typing import Annotated

from ..history_input import History, takes_history
from ..options import AsJson, By, Out, option
from ..printing import Files, answer, writes
from ..scenario_input import ScenarioOption, Sets, Testers, scenario_from


@writes("allocation.json", "allocation.csv", "allocation.png")
@takes_history
def command(
    history: History | None = None,
    by: By = None,
    periods: Annotated[int | None, option("N", "How many periods to allocate. Default: 8.")] = None,
    testers: Testers = None,
    scenario: ScenarioOption = None,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Which components need the testers?"""
    from ...allocation.allocating import allocate
    from ...views.text.allocation import allocation_csv, allocation_text

    result = allocate(history, scenario_from(scenario, sets, testers=testers), by=by, periods=periods)

    def files() -> Files:
        from ...views.plots.allocation import plot_allocation

        return {
            "allocation.json": result,
            "allocation.csv": allocation_csv(result),
            "allocation.png": plot_allocation(result),
        }

    answer(result, lambda: allocation_text(result), as_json, out, files)
