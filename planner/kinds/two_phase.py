"""`two-phase`: Pradhan's problem. The control is the share of the team that tests, and the rest debugs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...control import InfeasibleError, Optimum, Problem
from ...control.problems.terms import Terms
from ...control.problems.two_phase import COSTS, pose_two_phase
from ...history import History
from ...models.curves.catalogue import find_family
from ...models.curves.curve import Curve, FamilyCurve
from ..scenario.clocks import Clocks, clocks_of, time_clocks
from ..scenario.keys import Scenario
from ..solving.kind import DEBUGGING, TEAM_AND_RELEASE, TESTING, ProblemKind
from ..solving.posing import Origin, Posed, unit_costs
from ..solving.solution import Solution, Stage

if TYPE_CHECKING:
    from ...models import Outlook
    from ..from_history.fitted_model import FittedModel
    from ..from_history.inputs import Inputs

_BOUND = "m(t1) ≤ a2(1 − c2/b2)"
_MODEL_EXAMPLE = """\
# With a history, leave this out. Without one (solve, compare, sweep), give all of it.
[model]
# name = "two-phase"
# a = 454                     # faults at the start
# alpha = 0.015               # faults introduced per period until t1, as a share of a
# b1 = 0.072                  # detection rates, with the whole team testing
# b2 = 0.3354
# c1 = 0.032                  # rates of faults that cannot be removed
# c2 = 0.0185
# t1 = 7                      # the change point, in periods from the start of testing
"""


class TwoPhase(ProblemKind):
    name, controls, tasks, idle = "two-phase", (TESTING,), (TESTING, DEBUGGING), "do not test"
    keys = (*TEAM_AND_RELEASE, *(f"costs.{key}" for key in ("law", *COSTS)))
    in_shares, has_phases, has_backlog = True, True, False
    model_example = _MODEL_EXAMPLE

    def pose(self, scenario: Scenario, curve: Curve, terms: Terms, origin: Origin) -> Problem:
        costs = unit_costs(scenario, 0), unit_costs(scenario, 1)
        return pose_two_phase(curve.parameters, costs, terms, origin.detected)

    def curve(self, scenario: Scenario) -> Curve:
        if scenario.model.name not in (None, "two-phase") or scenario.model.change_points:
            raise InputError(
                'The two-phase problem needs model.name = "two-phase", whose change point is t1.',
                about="model.name",
            )
        # Unlike a curve at full effort, a plan can keep to the model's bound by testing less.
        family = find_family("two-phase")
        return FamilyCurve(family, family.checked(scenario.model.parameters))

    def natural_length(self, scenario: Scenario, curve: Curve, pace: float) -> float:
        return curve.parameters["t1"] + 1 / curve.parameters["b2"]

    def efforts(self, controls: Array, present: Array) -> Mapping[str, Array]:
        (testing,) = controls.T
        return {"testing": testing, "debugging": np.maximum(np.round(present - testing, 12), 0.0)}

    def infeasibility(self, posed: Posed, error: InfeasibleError) -> NoAnswerError | None:
        if error.limit.quantity != "overshoot":
            return None
        return NoAnswerError(
            "team.testing_share forces more testing before t1 than the two-phase model allows: it needs "
            f"{_BOUND}. Lower the least share, or check b1, b2 and c2.",
            {
                "constraint": "team.testing_share",
                "limit": 0.0,
                "best": error.best * posed.curve.parameters["a"],
            },
        )

    def cautions(self, posed: Posed, optimum: Optimum, stages: Sequence[Stage]) -> Iterator[str]:
        terms, tests = posed.terms, optimum.final_time and optimum.control.any()
        if terms.quadratic and tests and all(stage.kind == "bang" for stage in stages):
            free = " With the whole team testing, fixes cost nothing." * (terms.testing_share[1] == 1)
            yield (
                "The optimum is bang-bang although the law is quadratic. Pradhan's fix cost goes as "
                f"u(1 − u)², which is 0 at both ends, so a middling share is at best a local minimum.{free}"
            )
        if optimum.prices.get("overshoot"):
            yield f"Testing before t1 is held back by the model's own bound, {_BOUND}."

    def hindsight_cautions(self, solution: Solution, found: float) -> Iterator[str]:
        if (counted := solution.at_release.detected + solution.at_release.faults_left) < found:
            yield (
                f"This schedule finds or leaves only {number(counted)} faults, though the team found "
                f"{number(found)}. In Pradhan's model each fault found before t1 also lowers the content a2, "
                "so the saving is partly an artefact of the model."
            )

    def out_of_reach(self, curve: Curve) -> tuple[float, str]:
        why = "In the two-phase model no testing finds the last c2/b2 of the fault content."
        return curve.parameters["c2"] / curve.parameters["b2"], why

    def clocks(self, history: History, given: Scenario) -> Clocks:
        return time_clocks(history, clocks_of(history, given))

    def fit(self, inputs: "Inputs", outlook: "Outlook") -> "FittedModel":
        from ..from_history.two_phase import fit_phases

        return fit_phases(inputs, outlook)


KIND = TwoPhase()
