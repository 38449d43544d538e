"""A commented scenario to edit."""

from ...history import HistorySource, read_history
from ..from_history.defaults import FIELD_MULTIPLE, TEAM_COST
from ..from_history.inputs import inputs_of
from ..scenario.keys import Scenario
from ..solving.kind import kind_of
from .templating import render


def starter_scenario(history: HistorySource | None = None, problem: str = "split") -> str:
    """Write a commented scenario to edit, which gives the same plan as the defaults.

    Args:
        history: A history from which to fill in the numbers.
        problem: The problem whose keys it has.

    Returns:
        The text of a TOML file.

    Raises:
        InputError: If the history cannot be read, or the problem is unknown.
    """
    blank, known = Scenario(problem), {}
    if history is not None:
        inputs = inputs_of(read_history(history), blank)
        name, unit = (
            " ".join("".join(filter(str.isprintable, text)).split())
            for text in (inputs.history.name, inputs.clocks.unit)
        )
        numbers = {"capacity": inputs.clocks.capacity, **vars(inputs.scenario.costs)}
        known = {"name": name, "unit": unit, "numbers": numbers}
    return render(
        "scenario.toml.j2",
        kind=kind_of(problem),
        known=known,
        team_cost=TEAM_COST,
        field_multiple=FIELD_MULTIPLE,
    )
