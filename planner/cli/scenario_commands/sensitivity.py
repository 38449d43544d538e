"""`effortplan sensitivity`"""

from typing import Annotated

from ..history_input import History, takes_history_option
from ..options import AsJson, Out, option
from ..printing import Files, answer, writes
from ..scenario_input import FromStart, OptionalScenario, ProblemName, Sets, study_scenario


@writes("sensitivity.json", "tornado.png")
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: History | None = None,
    from_start: FromStart = False,
    problem: ProblemName = None,
    sets: Sets = None,
    step: Annotated[float, option("SHARE", "How far to move each input either way.")] = 0.1,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Which inputs move cost and release time most?"""
    from ...studies.sensitivities import sensitivity
    from ...views.plots.studies import plot_tornado
    from ...views.text.studies import sensitivity_text

    result = sensitivity(study_scenario(scenario, sets, problem), history, step=step, from_start=from_start)

    def files() -> Files:
        return {"sensitivity.json": result, "tornado.png": plot_tornado(result)}

    answer(result, lambda: sensitivity_text(result), as_json, out, files)
