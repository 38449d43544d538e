"""`split`: one team divides its effort between testing and debugging."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...control import InfeasibleError, Problem
from ...control.problems.split import RUNNING_COSTS, TERMINAL_COSTS, FixingLaw, pose_split
from ...control.problems.terms import Terms
from ...models.curves.curve import Curve
from ..scenario.keys import ROLES, Correction, Returns, Scenario
from ..solving.classes import class_limits, fault_classes
from ..solving.explanations import STILL_FALLING, over_the_cap
from ..solving.kind import DEBUGGING, TEAM_AND_RELEASE, TESTING, ProblemKind, check_life, half_of_the_rest
from ..solving.posing import HORIZON, Origin, Posed, responses_of, unit_costs

if TYPE_CHECKING:
    from ...models import Outlook
    from ..from_history.fitted_model import FittedModel
    from ..from_history.inputs import Inputs

_LINGERING_LIFETIMES = 10
_MODEL_EXAMPLE = """\
# With a history, leave this out, or give a name alone to pin one model.
# Without one (solve, compare, sweep), give all its parameters and correction.rate too.
[model]
# name = "goel-okumoto"
# a = 200
# b = 0.01
"""


class Split(ProblemKind):
    name, controls, on_forecast = "split", (TESTING, DEBUGGING), True
    keys = (
        *TEAM_AND_RELEASE,
        *(f"costs.{key}" for key in ("law", *RUNNING_COSTS, *TERMINAL_COSTS)),
        *(f"correction.{key}" for key in vars(Correction())),
        *(f"response.{key}" for key in vars(Returns())),
        *("start.effort", "start.corrected", "start.lingering", "release.life_effort"),
        *(f"team.{role}" for role in ROLES),
        *("history.people", "team.max_open", "team.changes", "severity", "exit"),
    )
    model_example = _MODEL_EXAMPLE

    def pose(self, scenario: Scenario, curve: Curve, terms: Terms, origin: Origin) -> Problem:
        effort, corrected, lingering = (value or 0.0 for value in vars(scenario.start).values())
        check_life(scenario, curve, float(curve.content(effort)))
        found, given = origin.detected + float(curve.detected(effort)), scenario.correction
        if corrected and corrected > found * (1 + 1e-9):
            raise InputError(
                f"start.corrected ({corrected:g}) is more than the {found:.6g} faults that the model has "
                f"found by start.effort ({effort:g}).",
                about=("start.corrected", "start.effort"),
            )
        if lingering and corrected + lingering > found * (1 + 1e-9):
            raise InputError(
                f"start.lingering ({lingering:g}) is more than the {max(found - corrected, 0):.6g} faults "
                "that are open at the start.",
                about="start.lingering",
            )
        # New faults are counted at the usual testing or more, so that idling at the end does not help.
        *_, (_, capacity, (testing, _)) = terms.crews()
        usual = terms.responses[0].work(max(testing, (origin.testing_share or 0.0) * capacity))
        limits = class_limits(scenario, usual, from_history=origin.curve is not None)
        law = FixingLaw(
            fault_classes(scenario, found), given.most, given.dismissed_share or 0.0, tuple(limits)
        )
        return pose_split(curve, law, unit_costs(scenario), terms, effort, origin.detected)

    def natural_length(self, scenario: Scenario, curve: Curve, pace: float) -> float:
        """The periods needed to find half of what is left, and to fix most of it."""
        (finding, left), law = half_of_the_rest(scenario, curve, pace), scenario.correction
        classes = scenario.severity.values()
        rate = min(filter(None, (law.rate, *(own.rate for own in classes))), default=math.inf)
        fixing = 1 / rate + (left / 2 / law.most if law.most else 0.0)
        slow = min(filter(None, (law.lingering_rate, *(own.lingering_rate for own in classes))), default=0.0)
        if slow and (classes or law.lingering_share or scenario.start.lingering):
            # Few plans wait for the lingering faults, so the search spans only a few of their lifetimes.
            fixing += _LINGERING_LIFETIMES / HORIZON / slow
        testing, debugging = responses_of(scenario)
        return float(finding / testing.work(pace) + fixing / debugging.work(pace))

    def refusal(self, posed: Posed) -> NoAnswerError | None:
        scenario, costs = posed.scenario, posed.scenario.costs
        free = not any(getattr(costs, key) for key in RUNNING_COSTS if key != "fix")
        endless = {scenario.release.latest, scenario.release.life_effort, scenario.team.budget} == {None}
        if free and endless and posed.terms.capacity[-1] > 0 and np.greater(costs.field or 0, costs.fix or 0):
            return NoAnswerError(f"Time and effort cost nothing, so at any time the cost is {STILL_FALLING}")
        return over_the_cap(posed)

    def infeasibility(self, posed: Posed, error: InfeasibleError) -> NoAnswerError | None:
        if error.limit.quantity != "lifetime_faults_left":
            return None
        return NoAnswerError(
            "More faults are already fixed than release.life_effort lets users meet. Raise it.",
            {"constraint": "release.life_effort", "limit": error.details["limit"], "best": error.best},
        )

    def fit(self, inputs: "Inputs", outlook: "Outlook") -> "FittedModel":
        from ..from_history.split import fit_from_start, fit_from_today

        return (fit_from_start if inputs.from_start else fit_from_today)(inputs, outlook)


KIND = Split()
