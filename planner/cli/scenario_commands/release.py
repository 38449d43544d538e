"""`effortplan release`"""

from typing import TYPE_CHECKING

from ..history_input import takes_history_option
from ..options import AsJson, Out
from ..printing import answer, writes
from ..scenario_input import FromStart, OptionalScenario, Sets, study_scenario

if TYPE_CHECKING:
    from ....history import History


@writes("release.json", "release.csv", "release.png", "from-start.toml")
@takes_history_option
def command(
    scenario: OptionalScenario = None,
    history: "History | None" = None,
    from_start: FromStart = False,
    sets: Sets = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Release time under a given effort curve."""
    from ....basics.serialise import to_json
    from ...studies.release_timing import release
    from ...views.text.release import curves_csv, release_text

    result = release(study_scenario(scenario, sets), history, from_start=from_start)

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.release import plot_release
        from ...views.text.fitted import scenario_toml

        return {
            "release.json": to_json(result),
            "release.csv": curves_csv(result),
            "release.png": png(plot_release(result)),
            **({"from-start.toml": scenario_toml(result.scenario)} if result.scenario else {}),
        }

    answer(result, lambda: release_text(result), as_json, warnings=result.warnings, out=out, files=files)
