"""`effortplan solve`"""

from ..options import AsJson, Out, ScenarioFile
from ..printing import answer, writes


@writes("solution.json", "schedule.csv", "effort.png", "switching.png")
def command(scenario: ScenarioFile, as_json: AsJson = False, out: Out = None) -> None:
    """The optimal schedule for given parameters."""
    from ....basics.serialise import to_json
    from ...solving.solving import solve
    from ...views.text.solution import schedule_csv, solution_text

    result = solve(scenario)

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.solution import plot_effort, plot_switching

        return {
            "solution.json": to_json(result),
            "schedule.csv": schedule_csv(result.schedule),
            "effort.png": png(plot_effort(result)),
            "switching.png": png(plot_switching(result)),
        }

    answer(result, lambda: solution_text(result), as_json, warnings=result.warnings, out=out, files=files)
