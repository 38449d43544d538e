"""How bang-bang turns into a shared team as returns diminish, under each cost law."""

import numpy as np

from effortplan.planner import solve
from effortplan.planner.views.plots.canvas import png
from effortplan.planner.views.plots.chart import HUES, LINES, Chart, Picture, Scale, Series
from effortplan.planner.views.text.layout import table
from experiments.studies.tools import load_case, run_study

ELASTICITIES = (1, 0.95, 0.8, 0.6, 0.4)
_AT_WORK = 0.05
"""A task counts as staffed from this share of the team."""


def study():
    scenario, rows, charts = load_case("split-constant"), [], []
    team = scenario["team"]["capacity"]
    for law in ("constant", "quadratic"):
        scenario["costs"]["law"], lines = law, []
        for place, elasticity in enumerate(ELASTICITIES):
            usual = {"usual_testing": team / 2, "usual_debugging": team / 2}
            result = solve(scenario | {"response": {"testing": elasticity, "debugging": elasticity, **usual}})
            path, times = result.trajectory, np.linspace(0, result.release_time, 2001)
            testing, debugging = (
                np.interp(times, path.time, own) / team for own in (path.testing, path.debugging)
            )
            shared = np.mean(np.minimum(testing, debugging) >= _AT_WORK)
            rows.append(
                [
                    law,
                    f"{elasticity:g}",
                    f"{shared:.0%}",
                    f"{testing[1000]:.0%}",
                    f"{result.release_time:.1f}",
                    f"{result.cost:,.0f}",
                ]
            )
            lines.append(
                Series(
                    f"elasticity {elasticity:g}",
                    LINES[place % len(LINES)],
                    HUES[place],
                    path.time,
                    np.divide(path.testing, team),
                )
            )
        charts.append(Chart(f"The {law} law", Scale("period"), Scale("share of the team that tests"), lines))
    print(table(["law", "elasticity", "time on both tasks", "testing at half time", "release", "cost"], rows))
    return {"diminishing-returns.png": png(Picture(charts))}


if __name__ == "__main__":
    run_study(study, __doc__)
