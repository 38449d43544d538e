"""`effortplan compare`"""

from typing import TYPE_CHECKING

from .history_input import takes_history_option
from .options import AsJson, Out, ScenarioFile
from .printing import answer

if TYPE_CHECKING:
    from ...history import History


@takes_history_option
def command(
    scenario: ScenarioFile, history: "History | None" = None, as_json: AsJson = False, out: Out = None
) -> None:
    """Constant against quadratic debugging cost."""
    from ..comparing import compare
    from ..serialise import to_json
    from ..text.compare import comparison_text, law_warnings
    from ..text.solution import schedule_csv

    result = compare(scenario, history)

    def files() -> dict[str, str | bytes]:
        from ..plots.canvas import png
        from ..plots.solution import plot_laws

        return {
            "compare.json": to_json(result),
            "schedule-constant.csv": schedule_csv(result.constant.schedule),
            "schedule-quadratic.csv": schedule_csv(result.quadratic.schedule),
            "compare.png": png(plot_laws(result)),
        }

    answer(
        result, lambda: comparison_text(result), as_json, warnings=law_warnings(result), out=out, files=files
    )
