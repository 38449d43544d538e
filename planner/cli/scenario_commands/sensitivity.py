"""`effortplan sensitivity`"""

from typing import TYPE_CHECKING, Annotated

import typer

from ..history_input import takes_history_option
from ..options import AsJson, Out
from ..printing import answer, writes
from ..scenario_input import FromStart, OptionalScenario, ProblemName, Sets, study_scenario

if TYPE_CHECKING:
    from ....history import History


@writes("sensitivity.json", "tornado.png")
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: "History | None" = None,
    from_start: FromStart = False,
    problem: ProblemName = None,
    sets: Sets = None,
    step: Annotated[
        float, typer.Option(metavar="SHARE", help="How far to move each input either way.")
    ] = 0.1,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Which inputs move cost and release time most?"""
    from ....basics.serialise import to_json
    from ...studies.sensitivities import sensitivity
    from ...views.text.studies import sensitivity_text

    result = sensitivity(study_scenario(scenario, sets, problem), history, step=step, from_start=from_start)

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.studies import plot_tornado

        return {"sensitivity.json": to_json(result), "tornado.png": png(plot_tornado(result))}

    answer(result, lambda: sensitivity_text(result), as_json, warnings=result.warnings, out=out, files=files)
