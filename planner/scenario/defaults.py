"""What `plan` assumes where the scenario is silent. No default depends on the unit of effort."""

from dataclasses import replace

from ...basics.numbers import number
from ...history import History
from .clocks import Clocks
from .keys import Costs, Scenario

TEAM_COST = 10_000.0
"""Of the whole team for one period, in any currency."""
FIELD_MULTIPLE = 10
"""A fault in the field against one found and fixed in testing: a rule of thumb, for users to replace."""
CLEARING_PACE = 1.4
"""rate × capacity where no fixes are recorded. Half the team then clears half the backlog in a period."""


def with_defaults(scenario: Scenario, history: History, clocks: Clocks) -> tuple[Scenario, list[str]]:
    """The scenario with its team and costs filled in, and a sentence for each default."""
    said = []
    if scenario.team.capacity is None:
        scenario = replace(scenario, team=replace(scenario.team, capacity=clocks.capacity))
        said.append(
            f"team.capacity = {number(clocks.capacity, 4)} {clocks.unit} a period, as in the history."
        )
    given, usual = scenario.costs, default_costs(scenario.costs, history, clocks)
    filled = {
        key: value for key, value in vars(usual).items() if getattr(given, key) is None and value is not None
    }
    if filled:
        values = (f"{key} = {value if key == 'law' else number(value, 4)}" for key, value in filled.items())
        reason = f" The field cost is {FIELD_MULTIPLE} times the past cost per fault found." * (
            "field" in filled
        )
        said.append(f"Default costs, which are placeholders for your own: {', '.join(values)}.{reason}")
    if scenario.release.latest is None:
        said.append("There is no deadline (release.latest).")
    return replace(scenario, costs=replace(given, **filled)), said


def default_costs(given: Costs, history: History, clocks: Clocks) -> Costs:
    """In proportion to the team's cost, which is taken from a given cost of effort if there is one."""
    stated = next(
        (cost for cost in (given.testing, given.debugging) if isinstance(cost, float | int) and cost), 0
    )
    per_effort = stated or TEAM_COST / clocks.capacity
    per_fault = per_effort * float(clocks.testing[-1] + clocks.debugging[-1]) / max(history.detected[-1], 1)
    return Costs(
        law="constant",
        fix=float(f"{per_fault / 10:.2g}"),
        testing=per_effort,
        debugging=per_effort,
        backlog=0.0,
        delay=per_effort * clocks.capacity / 2,
        field=float(f"{FIELD_MULTIPLE * per_fault:.2g}"),
    )
