"""`effortplan changepoint`"""

from typing import Annotated

from ..history_input import History, takes_history
from ..options import AsJson, Out, option
from ..printing import Files, answer, writes


@writes("changepoint.json", "changepoint.png", "rate-curve.png")
@takes_history
def command(
    history: History,
    model: Annotated[
        str | None,
        option("NAME", "Use this curve alone, or two-phase for its t1. Default: five smooth curves."),
    ] = None,
    clock: Annotated[str | None, option("time|effort", "Default: effort where it is recorded.")] = None,
    change_point: Annotated[
        list[float] | None, option("T", "Test a change at this time, in place of the search. Repeatable.")
    ] = None,
    window: Annotated[
        int | None, option("N", "Periods in each point of the rate curve. Default: 2 or more.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Did the process change, and when?"""
    from ....models.changes.change_points import find_change_points
    from ...views.text.changepoint import change_search_text

    search = find_change_points(history, clock=clock, model=model, pinned=change_point or None, window=window)

    def files() -> Files:
        from ...views.plots.forecast import plot_change_points, plot_rate_curve

        return {
            "changepoint.json": search,
            "changepoint.png": plot_change_points(history, search),
            "rate-curve.png": plot_rate_curve(history, search.rate_curve, search.change_points),
        }

    answer(search, lambda: change_search_text(history, search), as_json, out, files)
