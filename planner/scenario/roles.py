"""From head counts to effort."""

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from .keys import ROLES, ByPeriod, Scenario, Team


def by_period(*given: ByPeriod | None) -> Array:
    """A row for each, all as long as the longest. None counts as 0."""
    rows = [np.atleast_1d(np.asarray(0.0 if one is None else one, float)) for one in given]
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row)), mode="edge") for row in rows])


def heads(team: Team) -> Array:
    """Testers, developers and flexible people, with a column for each period."""
    counts = by_period(*(getattr(team, role) for role in ROLES))
    if not counts.any():
        raise InputError(
            "team.testers, team.developers and team.flexible add up to nobody.",
            about=("team.testers", "team.developers", "team.flexible"),
        )
    return counts


def heads_today(team: Team) -> Array:
    """The three counts in the first period in which anyone works."""
    counts = heads(team)
    return np.asarray(counts[:, np.argmax(counts.any(axis=0))])


def flexible_testing(team: Array, share: float) -> float:
    """The part of the flexible people who test, if `share` of this team of three roles does."""
    testers, _, flexible = team
    return float(np.clip((share * team.sum() - testers) / flexible, 0, 1)) if flexible else 0.5


def role_efforts(scenario: Scenario) -> Array:
    """What each role can spend in each period. `capacity` is the effort of `history.people` people."""
    team = scenario.team
    if team.capacity is None:
        return heads(team)
    table = by_period(team.capacity, *map(tuple, heads(team)))
    capacity, counts = table[0], table[1:]
    if scenario.history.people:
        return np.asarray(counts * capacity / scenario.history.people)
    people = counts.sum(axis=0) if isinstance(team.capacity, tuple) else heads_today(team).sum()
    return np.asarray(counts * capacity / np.where(people > 0, people, 1))


def person_effort(scenario: Scenario) -> float:
    """What one person spends in a period without holidays."""
    efforts, people = by_period(
        tuple(role_efforts(scenario).sum(axis=0)), tuple(heads(scenario.team).sum(axis=0))
    )
    return float(np.max(efforts[people > 0] / people[people > 0])) or 1.0
