"""Release time against the field cost and the reliability target."""

import numpy as np

from effortplan.planner import sweep
from effortplan.planner.views.plots.canvas import png
from effortplan.planner.views.plots.studies import plot_sweep
from effortplan.planner.views.text.layout import table
from effortplan.planner.views.text.studies import sweep_csv
from experiments.studies.tools import load_case, run_study

TARGETS, FIELD_COSTS = (0.5, 0.8, 0.9, 0.95, 0.99), (1000, 2000, 5000, 10_000, 20_000)


def study():
    scenario = load_case("split-constant")
    scenario["release"] |= {"usage": 5, "mission": 1}
    rows = sweep(scenario, {"release.reliability": TARGETS, "costs.field": FIELD_COSTS}).rows
    times = np.reshape([f"{row.release_time:.1f}" for row in rows], (len(TARGETS), -1))
    header = ["target", *(f"field {cost:,}" for cost in FIELD_COSTS)]
    print(table(header, [[str(target), *own] for target, own in zip(TARGETS, times, strict=True)]))
    grid = {"costs.field": np.linspace(500, 20_000, 27), "release.reliability": np.linspace(0.5, 0.99, 25)}
    surface = sweep(scenario, grid)
    return {"release-time.png": png(plot_sweep(surface)), "release-time.csv": sweep_csv(surface)}


if __name__ == "__main__":
    run_study(study, __doc__)
