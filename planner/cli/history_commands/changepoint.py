"""`effortplan changepoint`"""

from typing import TYPE_CHECKING, Annotated

import typer

from ..history_input import takes_history
from ..options import AsJson, Out
from ..printing import answer, writes

if TYPE_CHECKING:
    from ....history import History


@writes("changepoint.json", "changepoint.png", "rate-curve.png")
@takes_history
def command(
    history: "History",
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Use this curve alone, or two-phase for its t1. Default: five smooth curves."
        ),
    ] = None,
    clock: Annotated[
        str | None, typer.Option(metavar="time|effort", help="Default: effort where it is recorded.")
    ] = None,
    change_point: Annotated[
        list[float] | None,
        typer.Option(metavar="T", help="Test a change at this time, in place of the search. Repeatable."),
    ] = None,
    window: Annotated[
        int | None,
        typer.Option(metavar="N", help="Periods in each point of the rate curve. Default: 2 or more."),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Did the process change, and when?"""
    from ....basics.serialise import to_json
    from ....models.changes.change_points import find_change_points
    from ...views.text.changepoint import change_search_text

    search = find_change_points(history, clock=clock, model=model, pinned=change_point or None, window=window)

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.forecast import plot_change_points, plot_rate_curve

        return {
            "changepoint.json": to_json(search),
            "changepoint.png": png(plot_change_points(history, search)),
            "rate-curve.png": png(plot_rate_curve(history, search.rate_curve, search.change_points)),
        }

    answer(
        search,
        lambda: change_search_text(history, search),
        as_json,
        warnings=search.warnings,
        out=out,
        files=files,
    )
