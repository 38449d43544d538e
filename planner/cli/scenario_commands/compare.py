"""`effortplan compare`"""

from ..history_input import History, takes_history_option
from ..options import AsJson, Out
from ..printing import Files, answer, writes
from ..scenario_input import FromStart, OptionalScenario, ProblemName, Sets, study_scenario


@writes("compare.json", "schedule-constant.csv", "schedule-quadratic.csv", "compare.png")
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: History | None = None,
    from_start: FromStart = False,
    problem: ProblemName = None,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Constant against quadratic debugging cost."""
    from ...studies.comparing import compare
    from ...views.plots.solution import plot_laws
    from ...views.text.compare import comparison_text, law_warnings
    from ...views.text.solution import schedule_csv

    result = compare(study_scenario(scenario, sets, problem), history, from_start=from_start)

    def files() -> Files:
        both = {
            f"schedule-{one.law}.csv": schedule_csv(one.schedule)
            for one in (result.constant, result.quadratic)
        }
        return {"compare.json": result, **both, "compare.png": plot_laws(result)}

    answer(result, lambda: comparison_text(result), as_json, out, files, warnings=law_warnings(result))
