"""A commented scenario to edit."""

from collections.abc import Mapping
from typing import Any

from ...history import HistorySource
from ..from_history.defaults import FIELD_MULTIPLE, TEAM_COST
from ..from_history.inputs import inputs_of, record_of
from ..scenario.keys import Scenario
from ..solving.kind import kind_of
from .templating import render
from .text.layout import toml_table, toml_value


def starter_scenario(
    history: HistorySource | None = None, problem: str = "split", *, reading: Mapping[str, Any] | None = None
) -> str:
    """Write a commented scenario to edit, which gives the same plan as the defaults.

    Args:
        history: A history from which to fill in the numbers.
        problem: The problem whose keys it has.
        reading: The keywords of `read_history` with which the history is read. They go into `[read]`.

    Returns:
        The text of a TOML file.

    Raises:
        InputError: If the history cannot be read, or the problem is unknown.
    """
    blank, known, severities = Scenario(problem, read=reading or {}), {}, list[str]()
    if history is not None:
        inputs = inputs_of(record_of(history, scenario=blank), blank)
        severities = [toml_value(own.name) for own in inputs.history.severities]
        name, unit = (
            " ".join("".join(filter(str.isprintable, text)).split())
            for text in (inputs.history.name, inputs.clocks.unit)
        )
        numbers = {"capacity": inputs.clocks.capacity, **vars(inputs.scenario.costs)}
        known = {"name": name, "unit": unit, "numbers": numbers}
    # A fixed last day would make every later week the same.
    lasting = {key: own for key, own in blank.read.items() if key != "as_of" or own == "today"}
    return render(
        "scenario.toml.j2",
        kind=kind_of(problem),
        known=known,
        top=next(iter(severities), ""),
        reading=toml_table("read", lasting),
        team_cost=TEAM_COST,
        field_multiple=FIELD_MULTIPLE,
    )
