"""A rule for when to stop testing that a person can apply from the tracker alone."""

import math
from dataclasses import dataclass

import numpy as np

from ...control.problems.split import running_costs
from ...control.problems.terms import total_cost
from ...history import History
from ..from_history.inputs import Inputs
from ..planning.baselines import usual_efforts
from ..planning.timing import TARGETS
from ..solving.posing import Origin, unit_costs
from ..solving.solution import Solution
from .advice import KEEP_TESTING, Advice

_FEWEST_PERIODS, _LONGEST_WATCH = 2, 13
_TELLING_COUNT = 2
"""The periods are lengthened until they would bring this many faults at the break-even rate."""
_PROOF_OF_GROWTH = 0.5
"""Without growth, the rate must also fall to this share of its mean so far."""


@dataclass(frozen=True)
class StopRule:
    """Stop testing once `periods` running bring `most_found` faults or fewer between them."""

    periods: int
    most_found: int
    last_found: float
    """In the last `periods` of the history."""


def stop_rule(advice: Advice, solution: Solution | None) -> StopRule:
    inputs = advice.fitted or advice.inputs
    history = inputs.history
    length = history.time[-1] / history.period
    mean = history.detected[-1] / length
    rate = min(
        _break_even(inputs), _for_targets(solution), mean if advice.to_release else _PROOF_OF_GROWTH * mean
    )
    periods = (
        min(max(math.ceil(_TELLING_COUNT / rate), _FEWEST_PERIODS), _LONGEST_WATCH)
        if rate
        else _LONGEST_WATCH
    )

    lengths = range(periods, _LONGEST_WATCH + 1)
    rules = [StopRule(own, math.floor(rate * own), _found_lately(history, own)) for own in lengths]
    # A lull that the forecast does not believe in should not meet the rule.
    unmet = (rule for rule in rules if rule.last_found > rule.most_found)
    return next(unmet, rules[0]) if advice.verdict == KEEP_TESTING else rules[0]


def _break_even(inputs: Inputs) -> float:
    """The finds a period whose saving in the field just pays for the period."""
    scenario = Origin().completed(inputs.scenario)
    price, efforts = unit_costs(scenario), usual_efforts(scenario, inputs.clocks.share, _LONGEST_WATCH)
    testing, debugging = efforts[np.argmax(efforts.sum(axis=1) > 0)]
    lingers = scenario.correction.lingering_share or 0.0
    saved = price["field"] - (1 - lingers) * price["fix"] - lingers * price["lingering"]
    period = total_cost(price, running_costs(testing, debugging))
    return float(period / saved) if saved > 0 else math.inf


def _for_targets(solution: Solution | None) -> float:
    """Where a target binds, the finds of the last period in which the plan tests in earnest."""
    if solution is None or not any(solution.prices.get(f"release.{key}") for key in TARGETS):
        return math.inf
    testing = np.array([row.testing for row in solution.schedule])
    found = np.diff([solution.trajectory.detected[0], *(row.detected for row in solution.schedule)])
    return float(found[testing >= 0.9 * testing.max()][-1]) if testing.any() else math.inf


def _found_lately(history: History, periods: int) -> float:
    before = history.time[-1] - periods * history.period
    return history.detected[-1] - float(np.interp(before, [0, *history.time], [0, *history.detected]))
