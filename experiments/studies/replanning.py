"""Planning a release from a history: what a manager would have been told, week after week."""

from effortplan.history import NoAnswerError, read_history
from effortplan.planner import plan
from effortplan.planner.views.report import plan_files
from effortplan.planner.views.text.layout import table
from experiments.studies.tools import run_study

SCENARIO = {
    "costs": {"testing": 10_000, "debugging": 10_000, "fix": 100, "delay": 5000, "field": 30_000},
}


def study():
    history, rows, files = read_history("openproj"), [], {}
    for week in (10, 15, 20, 25, 30, 35, 40, 45, 49):
        found, fixed = history.detected[week - 1], history.corrected[week - 1]
        row = [str(week), f"{found:.0f}", f"{found - fixed:.0f}"]
        try:
            result = plan(history, SCENARIO, until=week, risk=week == 40)
        except NoAnswerError:
            rows.append([*row, "no growth yet", *[""] * 4])
            continue
        forecast, saving = result._situation.outlook.at(history.time[-1]), result.saving
        rows.append(
            [
                *row,
                f"{forecast.detected:.0f} ({forecast.lower:.0f} to {forecast.upper:.0f})",
                f"{result.schedule[0].testing:.0%}" if result.schedule else "-",
                f"{result.release_at:.0f}",
                f"{result.at_release.faults_left:.0f}",
                f"{saving.share:.0%} ({saving.lower:.0%} to {saving.upper:.0%})",
            ]
        )
        files = plan_files(result) if result.risk else files
    header = [
        "week",
        "found",
        "open",
        "forecast for week 49",
        "testing next week",
        "release week",
        "faults left",
    ]
    print(table([*header, "saving on going on as now"], rows))
    print(f"By week 49 the project had found {history.detected[-1]:.0f}.")
    return files


if __name__ == "__main__":
    run_study(study, __doc__)
