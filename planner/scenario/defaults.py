"""What `plan` assumes where the scenario is silent. No default depends on the unit of effort."""

from dataclasses import replace

from ...basics.numbers import number
from ...history import History
from .clocks import Clocks
from .keys import Costs, Scenario
from .roles import heads_today

TEAM_COST = 10_000.0
"""Of the whole team for one period, in any currency."""
FIELD_MULTIPLE = 10
"""A fault in the field against one found and fixed in testing: a rule of thumb, for users to replace."""
LINGERING_PART = 1 / 5
"""Of the field cost, for a known fault that triage has left waiting."""
DEDICATED = 1 / 4
"""The part of a team that only tests, and the part that only debugs, where the roles are not given."""


def with_defaults(
    scenario: Scenario, history: History, clocks: Clocks, team: bool = True
) -> tuple[Scenario, list[str]]:
    """The scenario with its team and costs filled in, and a sentence for each default."""
    scenario, said = _with_team(scenario, clocks) if team else (scenario, [])
    given, usual = scenario.costs, default_costs(scenario.costs, history, clocks, scenario.problem)
    filled = {
        key: value for key, value in vars(usual).items() if getattr(given, key) is None and value is not None
    }
    if filled:
        values = (f"{key} = {value if key == 'law' else number(value, 4)}" for key, value in filled.items())
        reason = f" The field cost is {FIELD_MULTIPLE} times the past cost per fault found." * (
            "field" in filled
        )
        said.append(f"Default costs, which are placeholders for your own: {', '.join(values)}.{reason}")
    scenario = replace(scenario, costs=replace(given, **filled))
    if given.lingering is None and scenario.problem == "split":
        said.append(
            f"costs.lingering = {number(with_lingering_cost(scenario).costs.lingering, 4)}: a known fault "
            "that triage has left waiting is priced at a fifth of one in the field."
        )
    if scenario.release.window()[1] is None:
        said.append("There is no deadline (release.latest).")
    return scenario, said


def with_lingering_cost(scenario: Scenario) -> Scenario:
    """This default comes last, so that it follows the field cost through a sweep."""
    costs = scenario.costs
    if costs.lingering is not None:
        return scenario
    return replace(scenario, costs=replace(costs, lingering=LINGERING_PART * (costs.field or 0.0)))


def _with_team(scenario: Scenario, clocks: Clocks) -> tuple[Scenario, list[str]]:
    team, people, said = scenario.team, scenario.history.people, []
    effort = f"{number(clocks.capacity, 4)} {clocks.unit} a period"
    if team.has_roles:
        if not isinstance(team.capacity, tuple):
            people = people or float(heads_today(team).sum())
        if team.capacity is None:
            source = "history.people" if scenario.history.people else "today's head count"
            said.append(
                f"The history's recent effort, {effort}, is that of {number(people)} people ({source})."
            )
    else:
        said += [f"team.capacity = {effort}, as in the history."] * (
            team.capacity is None and scenario.problem != "two-phase"
        )
        people = None
        if team.testing_share is None and scenario.problem == "split":
            # The team's own past split must stay open to it.
            testers, developers = min(DEDICATED, clocks.share), min(DEDICATED, 1 - clocks.share)
            flexible, people = 1 - testers - developers, 1.0
            team = replace(team, testers=testers, developers=developers, flexible=flexible)
            said.append(
                f"Default roles: {testers:.0%} of the team are testers, {developers:.0%} developers and "
                f"{flexible:.0%} flexible. Give your own with --testers, --developers and --flexible."
            )
    team = replace(team, capacity=clocks.capacity if team.capacity is None else team.capacity)
    return replace(scenario, team=team, history=replace(scenario.history, people=people)), said


def default_costs(given: Costs, history: History, clocks: Clocks, problem: str = "split") -> Costs:
    """In proportion to the team's cost, which is taken from a given cost of effort if there is one."""
    testing = given.testing[-1] if isinstance(given.testing, tuple) else given.testing
    stated = testing or given.debugging
    per_effort = stated or TEAM_COST / clocks.capacity
    per_fault = per_effort * float(clocks.testing[-1] + clocks.debugging[-1]) / max(history.detected[-1], 1)
    costs = Costs(
        law="constant",
        fix=float(f"{per_fault / 10:.2g}"),
        testing=per_effort,
        debugging=per_effort,
        backlog=0.0,
        delay=per_effort * clocks.capacity / 2,
        field=float(f"{FIELD_MULTIPLE * per_fault:.2g}"),
    )
    if problem == "split":
        return costs
    return replace(costs, law=None if problem == "effort" else costs.law, debugging=None, backlog=None)
