"""What `plan` assumes where the scenario is silent. No default depends on the unit of effort."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...basics.notes import Note
from ...basics.numbers import number
from ...history import History
from ..scenario.clocks import Clocks
from ..scenario.keys import Costs, Scenario
from ..scenario.roles import heads_today
from ..solving.classes import seeks_earliest
from ..solving.kind import has_criteria, kind_of
from ..solving.posing import LINGERING_PART

PLACEHOLDER = "placeholder"
"""The code of the notes that give default costs."""
TEAM_COST = 10_000.0
"""Of the whole team for one period, in any currency."""
FIELD_MULTIPLE = 10
"""A fault in the field against one found and fixed in testing: a rule of thumb, for users to replace."""
_FIX_PART = 0.1
"""The default `costs.fix`, as a share of the past cost of effort for each fault found."""
DEDICATED = 1 / 4
"""The part of a team that only tests, and the part that only debugs, where the roles are not given."""


def with_defaults(
    scenario: Scenario, history: History, clocks: Clocks, team: bool = True
) -> tuple[Scenario, list[str]]:
    """The scenario with its team and costs filled in, and a sentence for each default."""
    scenario, said = _with_team(scenario, clocks) if team else (scenario, [])
    given, kind = scenario.costs, kind_of(scenario.problem)
    if has_criteria(scenario) and scenario.release.on is None:
        # The criteria set the date, which no placeholder may move.
        given = own_costs(scenario, clocks)
        if seeks_earliest(scenario := replace(scenario, costs=given)):
            return scenario, [*said, "No costs are given, so the plan is for the earliest date."]
        said += ["costs.field is not given, so it is 0, and the exit criteria set the date."] * (
            given.field is None
        )
        given = replace(given, field=given.field or 0.0)
    usual = default_costs(given, history, clocks).items()
    filled = {key: value for key, value in usual if getattr(given, key) is None and kind.uses(f"costs.{key}")}
    if filled:
        values = (f"{key} = {value if key == 'law' else number(value, 4)}" for key, value in filled.items())
        reason = f" The field cost is {FIELD_MULTIPLE} times the past cost per fault found." * (
            "field" in filled
        )
        said.append(
            Note(
                PLACEHOLDER,
                f"Default costs, which are placeholders for your own: {', '.join(values)}.{reason}",
            )
        )
    scenario = replace(scenario, costs=replace(given, **filled))
    if given.lingering is None and kind.uses("costs.lingering"):
        words = (
            "costs.lingering = {price}: a known fault that triage has left waiting is priced at a fifth of "
            "one in the field."
        )
        said.append(Note(PLACEHOLDER, words, price=number(LINGERING_PART * (scenario.costs.field or 0), 4)))
    if scenario.release.window()[1] is None:
        said.append("There is no deadline (release.latest).")
    return scenario, said


def _with_team(scenario: Scenario, clocks: Clocks) -> tuple[Scenario, list[str]]:
    team, people, said = scenario.team, scenario.history.people, []
    kind, effort = kind_of(scenario.problem), f"{number(clocks.capacity, 4)} {clocks.unit} a period"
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
            team.capacity is None and not kind.in_shares
        )
        people = None
        if team.testing_share is None and kind.uses("team.testers"):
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


def own_costs(scenario: Scenario, clocks: Clocks) -> Costs:
    """`init` writes the placeholders out, and they stay placeholders until they are edited.

    They are known by their ratios, which hold on whatever export they were written for.
    """
    given, capacity = scenario.costs, scenario.team.capacity or clocks.capacity
    ratios = (given.testing, capacity, given.field, given.fix)
    if not all(isinstance(own, int | float) and own for own in ratios):
        return given
    wage, effort, field, fix = np.array(ratios)
    if not np.allclose([wage * effort, field / fix], [TEAM_COST, FIELD_MULTIPLE / _FIX_PART]):
        return given
    return Costs(given.law) if given.delay == TEAM_COST / 2 else replace(given, field=None)


def default_costs(given: Costs, history: History, clocks: Clocks) -> dict[str, Any]:
    """In proportion to the team's cost, which is taken from a given cost of effort if there is one."""
    testing = given.testing[-1] if isinstance(given.testing, tuple) else given.testing
    stated = testing or given.debugging
    per_effort = stated or TEAM_COST / clocks.capacity
    per_fault = per_effort * float(clocks.testing[-1] + clocks.debugging[-1]) / max(history.detected[-1], 1)
    if history.unfiltered and (faults := history.unfiltered.faults()):
        # A bug must cost the same whichever severities are chosen, so all of them set the price.
        whole = history.unfiltered.counts(faults[-1].opened)
        per_fault = per_effort * clocks.capacity * whole["time"][-1] / history.period / len(faults)
    return {
        "law": "constant",
        "fix": float(f"{_FIX_PART * per_fault:.2g}"),
        "testing": per_effort,
        "debugging": per_effort,
        "backlog": 0.0,
        "delay": per_effort * clocks.capacity / 2,
        "field": float(f"{FIELD_MULTIPLE * per_fault:.2g}"),
    }
