"""A scenario's targets and costs in words, for the plan and the status alike."""

from collections.abc import Mapping

from ....basics.numbers import number
from ....history.record import period_name
from ...from_history.inputs import Inputs
from ...solving.classes import seeks_earliest
from ...solving.posing import unit_costs

_TARGETS = {
    "max_faults_left": "at most {} faults left",
    "min_detected": "at least {} faults found",
    "reliability": "a reliability of {}",
}


def target_words(targets: Mapping[str, float]) -> str:
    return " and ".join(_TARGETS[key].format(number(value, 4)) for key, value in targets.items())


def placeholder_line(inputs: Inputs) -> str:
    """With a space to follow, or nothing."""
    given, costs = inputs.given.costs, unit_costs(inputs.scenario, 1)
    if seeks_earliest(inputs.scenario):
        return ""
    if not inputs.has_price and costs["field"] and (team := costs["testing"] * inputs.clocks.capacity):
        length = number(float(f"{costs['field'] / team:.2g}"))
        price = f"{length} {period_name(inputs.history)}{'s' * (length != '1')}"
        return f"Placeholder costs: a field fault costs {price} of the team. Give yours (`effortplan init`). "
    if given.field is None or not (given.testing or given.debugging or given.delay):
        return "Some costs are placeholders. Give yours (`effortplan init`). "
    return ""
