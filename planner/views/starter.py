"""A commented scenario to edit."""

from ...history import HistorySource, read_history
from ..scenario.clocks import clocks_of
from ..scenario.defaults import FIELD_MULTIPLE, TEAM_COST, default_costs
from ..scenario.keys import Costs
from .templating import render


def starter_scenario(history: HistorySource | None = None) -> str:
    """TOML that gives the same plan as the defaults. With a history, they are written out for it."""
    known = {}
    if history is not None:
        record = read_history(history)
        clocks = clocks_of(record, None)
        name, unit = (
            " ".join("".join(filter(str.isprintable, text)).split()) for text in (record.name, clocks.unit)
        )
        known = {
            "name": name,
            "unit": unit,
            "clocks": clocks,
            "costs": default_costs(Costs(), record, clocks),
            "found": record.detected[-1],
        }
    return render("scenario.toml.j2", known=known, team_cost=TEAM_COST, field_multiple=FIELD_MULTIPLE)
