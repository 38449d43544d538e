"""`effortplan solve`"""

from ..history_input import History, takes_history_option
from ..options import AsJson, Out
from ..printing import Files, answer, writes
from ..scenario_input import FromStart, OptionalScenario, ProblemName, Sets, study_scenario


@writes("solution.json", "schedule.csv", "effort.png", "switching.png", "from-start.toml")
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
    """The optimal schedule, for given parameters or fitted ones."""
    from ...studies.schedules import solve
    from ...views.text.solution import schedule_csv, solution_text

    result = solve(study_scenario(scenario, sets, problem), history, from_start=from_start)
    sections, actual, filled = [], None, None
    if history is not None:
        from ...planning.fitted_solution import FittedSolution
        from ...views.text.fitted import fitted_sections

        assert isinstance(result, FittedSolution)
        sections, actual, filled = fitted_sections(result), result.actual, result.scenario

    def files() -> Files:
        from ...views.plots.solution import plot_effort, plot_hindsight, plot_switching
        from ...views.text.layout import scenario_toml

        return {
            "solution.json": result,
            "schedule.csv": schedule_csv(result.schedule),
            "effort.png": plot_hindsight(result, actual) if actual else plot_effort(result),
            "switching.png": plot_switching(result),
            "from-start.toml": filled and scenario_toml(filled),
        }

    answer(result, lambda: solution_text(result, sections), as_json, out, files)
