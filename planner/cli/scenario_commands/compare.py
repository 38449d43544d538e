"""`effortplan compare`"""

from typing import TYPE_CHECKING

from ..history_input import takes_history_option
from ..options import AsJson, Out
from ..printing import answer, writes
from ..scenario_input import FromStart, OptionalScenario, ProblemName, Sets, study_scenario

if TYPE_CHECKING:
    from ....history import History


@writes("compare.json", "schedule-constant.csv", "schedule-quadratic.csv", "compare.png")
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: "History | None" = None,
    from_start: FromStart = False,
    problem: ProblemName = None,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Constant against quadratic debugging cost."""
    from ....basics.serialise import to_json
    from ...studies.comparing import compare
    from ...views.text.compare import comparison_text, law_warnings
    from ...views.text.solution import schedule_csv

    result = compare(study_scenario(scenario, sets, problem), history, from_start=from_start)

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.solution import plot_laws

        return {
            "compare.json": to_json(result),
            "schedule-constant.csv": schedule_csv(result.constant.schedule),
            "schedule-quadratic.csv": schedule_csv(result.quadratic.schedule),
            "compare.png": png(plot_laws(result)),
        }

    answer(
        result, lambda: comparison_text(result), as_json, warnings=law_warnings(result), out=out, files=files
    )
