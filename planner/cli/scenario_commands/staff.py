"""`effortplan staff`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..history_input import History, takes_history_option
from ..options import AsJson, By, Out, option
from ..printing import Files, answer, writes
from ..scenario_input import OptionalScenario, Sets, texts_of

if TYPE_CHECKING:
    from ...staffing.scenario import StaffSource


@writes(
    "staff.json",
    "staff-trade-off.csv",
    "staff-trade-off.png",
    "staff-timeline.csv",
    "staff-timeline.png",
    "staff.toml",
)
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: History | None = None,
    by: By = None,
    developers: Annotated[
        float | None, option("N", "With --history: the people who made its recent fixes.")
    ] = None,
    max_wait: Annotated[
        float | None, option("T", "Target: mean wait for a debugger. Default: the mean time of a fix.")
    ] = None,
    max_backlog: Annotated[
        float | None, option("N", "Target: mean open reports of each queue at the deadline.")
    ] = None,
    head_count: Annotated[int | None, option("N", "Divide this many debuggers between the queues.")] = None,
    objective: Annotated[
        str | None, option("wait|backlog", "What that division minimises. Default: wait.")
    ] = None,
    debuggers: Annotated[
        str | None, option("N,N,...", "Show the outcome of this staffing, queue by queue.")
    ] = None,
    replications: Annotated[
        int | None, option("N", "Runs for each staffing level. Default: up to 100.")
    ] = None,
    seed: Annotated[int | None, option("N", "Seed of the random draws. Default: 0.")] = None,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How many debuggers does each queue need?"""
    from ...staffing.staffing import staff
    from ...views.plots.staff import plot_timeline, plot_trade_off
    from ...views.text.layout import scenario_toml
    from ...views.text.staff import staffing_text, timeline_csv, trade_off_csv

    result = staff(
        _with_texts(scenario, texts_of(sets), history) if sets else scenario,
        debuggers=None if debuggers is None else _counts(debuggers),
        head_count=head_count,
        objective=objective,
        max_wait=max_wait,
        max_backlog=max_backlog,
        replications=replications,
        seed=seed,
        history=history,
        by=by,
        developers=developers,
    )

    def files() -> Files:
        return {
            "staff.json": result,
            "staff-trade-off.csv": trade_off_csv(result),
            "staff-trade-off.png": plot_trade_off(result),
            "staff-timeline.csv": timeline_csv(result),
            "staff-timeline.png": plot_timeline(result),
            "staff.toml": result.scenario and scenario_toml(result.scenario),
        }

    answer(result, lambda: staffing_text(result), as_json, out, files)


def _with_texts(path: Path | None, texts: dict[str, str], history: History | None) -> "StaffSource":
    """A queue goes by its place, as in queues.0.rate."""
    from ....basics.errors import InputError
    from ...scenario.overrides import overridden
    from ...staffing.scenario import from_tables, tables_of

    stored = tables_of(path)
    if history and "queues" not in stored and any(key.startswith("queues.") for key in texts):
        raise InputError(
            "--set cannot name a queue that the history makes. Save the scenario with --out, and edit it."
        )
    tables = overridden(stored, texts)
    return tables if history or path is None else from_tables(tables, path.parent)


def _counts(text: str) -> list[int]:
    from ....basics.errors import InputError

    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--debuggers takes whole numbers such as 2,2,5, not '{text}'.") from None
