"""When the cost law changes the plan: both optima, and the cost of the wrong one, as fixes get dearer."""

from effortplan.planner import compare
from effortplan.planner.views.plots.canvas import png
from effortplan.planner.views.plots.solution import plot_laws
from effortplan.planner.views.text.layout import table
from experiments.studies.tools import load_case, run_study


def study():
    scenario, rows, files = load_case("split-quadratic"), [], {}
    for fix in (0, 100, 300, 1000, 3000, 4500, 6000):
        scenario["costs"]["fix"] = fix
        result = compare(scenario)
        constant, quadratic = result.constant, result.quadratic
        rows.append(
            [
                f"{fix:,}",
                f"{constant.release_time:.1f}",
                f"{quadratic.release_time:.1f}",
                f"{constant.cost_under_other_law / quadratic.cost - 1:.1%}",
                f"{quadratic.cost_under_other_law / constant.cost - 1:.1%}",
            ]
        )
        if fix == 3000:
            files["laws.png"] = png(plot_laws(result))
    wrong = ["waste if quadratic is true", "waste if constant is true"]
    print(table(["fix", "release, constant", "release, quadratic", *wrong], rows))
    return files


if __name__ == "__main__":
    run_study(study, __doc__)
