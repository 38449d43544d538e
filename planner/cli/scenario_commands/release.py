"""`effortplan release`"""

from ..history_input import History, takes_history_option
from ..options import AsJson, Out
from ..printing import Files, answer, writes
from ..scenario_input import FromStart, OptionalScenario, Sets, study_scenario


@writes("release.json", "release.csv", "release.png", "from-start.toml")
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: History | None = None,
    from_start: FromStart = False,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Release time under a given effort curve."""
    from ...studies.release_timing import release
    from ...views.plots.release import plot_release
    from ...views.text.layout import scenario_toml
    from ...views.text.release import curves_csv, release_text

    result = release(study_scenario(scenario, sets), history, from_start=from_start)

    def files() -> Files:
        return {
            "release.json": result,
            "release.csv": curves_csv(result),
            "release.png": plot_release(result),
            "from-start.toml": result.scenario and scenario_toml(result.scenario),
        }

    answer(result, lambda: release_text(result), as_json, out, files)
