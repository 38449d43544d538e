"""`effortplan staff`"""

from typing import Annotated

import typer

from ..options import AsJson, Out, ScenarioFile
from ..printing import answer, writes
from ..scenario_input import Sets, texts_of


@writes(
    "staff.json", "staff-trade-off.csv", "staff-trade-off.png", "staff-timeline.csv", "staff-timeline.png"
)
def command(
    scenario: ScenarioFile,
    max_wait: Annotated[
        float | None,
        typer.Option(metavar="T", help="Target: mean wait for a debugger. Default: the mean time of a fix."),
    ] = None,
    max_backlog: Annotated[
        float | None,
        typer.Option(metavar="N", help="Target: mean open reports of each queue at the deadline."),
    ] = None,
    head_count: Annotated[
        int | None, typer.Option(metavar="N", help="Divide this many debuggers between the queues.")
    ] = None,
    objective: Annotated[
        str | None, typer.Option(metavar="wait|backlog", help="What that division minimises. Default: wait.")
    ] = None,
    debuggers: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="Show the outcome of this staffing, queue by queue.")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Runs for each staffing level. Default: up to 100.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Seed of the random draws. Default: 0.")
    ] = None,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How many debuggers does each queue need?"""
    from ....basics.serialise import to_json
    from ...staffing.scenario import with_texts
    from ...staffing.staffing import staff
    from ...views.text.staff import staffing_text, timeline_csv, trade_off_csv

    result = staff(
        with_texts(scenario, texts_of(sets)) if sets else scenario,
        debuggers=None if debuggers is None else _counts(debuggers),
        head_count=head_count,
        objective=objective,
        max_wait=max_wait,
        max_backlog=max_backlog,
        replications=replications,
        seed=seed,
    )

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.staff import plot_timeline, plot_trade_off

        return {
            "staff.json": to_json(result),
            "staff-trade-off.csv": trade_off_csv(result),
            "staff-trade-off.png": png(plot_trade_off(result)),
            "staff-timeline.csv": timeline_csv(result),
            "staff-timeline.png": png(plot_timeline(result)),
        }

    answer(result, lambda: staffing_text(result), as_json, warnings=result.warnings, out=out, files=files)


def _counts(text: str) -> list[int]:
    from ....basics.errors import InputError

    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--debuggers takes whole numbers such as 2,2,5, not '{text}'.") from None
