"""`effort`: Peng's cost model, in which one effort both finds and fixes, and its pace is the control."""

import math
from typing import TYPE_CHECKING

from ...control import Problem
from ...control.problems.effort import COSTS, pose_effort
from ...control.problems.terms import Terms
from ...history import History
from ...models.curves.curve import Curve
from ..scenario.clocks import Clocks, effort_clocks
from ..scenario.keys import Scenario
from ..solving.kind import TEAM_AND_RELEASE, TESTING, ProblemKind, check_life, half_of_the_rest
from ..solving.posing import Origin, unit_costs

if TYPE_CHECKING:
    from ...models import Outlook
    from ..from_history.fitted_model import FittedModel
    from ..from_history.inputs import Inputs

_MODEL_EXAMPLE = """\
# With a history, leave this out, or give a name alone: peng-1, peng-2, peng-3 or peng-4.
# Without one (solve, sweep), give all its parameters.
[model]
# name = "peng-1"
# a = 100.97                  # faults at the start
# b = 0.0094                  # detection rate, per unit of effort
# alpha = 0.0021              # growth of the fault content, per unit of effort
# c = 0.0418                  # correction rate, per unit of effort
"""


class OneEffort(ProblemKind):
    name, controls, even_split = "effort", (TESTING._replace(heading="effort"),), "half pace"
    keys = (*TEAM_AND_RELEASE, *(f"costs.{key}" for key in COSTS), "start.effort", "release.life_effort")
    model_example = _MODEL_EXAMPLE

    def pose(self, scenario: Scenario, curve: Curve, terms: Terms, origin: Origin) -> Problem:
        check_life(scenario, curve, curve.limit)
        effort, before = scenario.start.effort or 0.0, (origin.detected, origin.corrected)
        return pose_effort(curve, unit_costs(scenario), terms, effort, before)

    def natural_length(self, scenario: Scenario, curve: Curve, pace: float) -> float:
        costs = scenario.costs
        cheapest = math.sqrt(costs.delay / costs.overtime) if costs.overtime and costs.delay else pace
        return half_of_the_rest(scenario, curve, pace)[0] / min(pace, cheapest)

    def clocks(self, history: History, given: Scenario) -> Clocks:
        return effort_clocks(history)

    def fit(self, inputs: "Inputs", outlook: "Outlook") -> "FittedModel":
        from ..from_history.effort import fit_effort

        return fit_effort(inputs, outlook)


KIND = OneEffort()
