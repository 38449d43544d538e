"""People who join, leave or change roles on a day. The team before the first change is the history's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...history import History
from .calendar import periods_until
from .clocks import Clocks
from .keys import ROLES, Scenario, Team
from .roles import flexible_testing, heads, heads_today
from .toml_tables import refused

_KEY = "team.changes"
_FARTHEST = 5000
"""In periods. No plan runs so long, and the lists of head counts would."""


def change_times(team: Team, history: History | None, origin: float | None = None) -> list[float]:
    """When each change takes effect, in periods from `origin`. A date counts from its morning."""

    def placed(when: float | date) -> float:
        if not isinstance(when, date):
            return when
        if history is None:
            raise refused(_KEY, "has a date, which needs a history with dates to count from. Give a period.")
        return periods_until(max(when, date.min + timedelta(1)) - timedelta(1), history, _KEY, origin)

    return [placed(change.on) for change in team.changes or ()]


def with_changes(scenario: Scenario, times: Sequence[float]) -> Scenario:
    """With a head count for each period in place of the changes. A person's effort stays what it was."""
    if not (team := scenario.team).changes:
        return scenario
    last = max(math.ceil(min(max(times), _FARTHEST)), heads(team).shape[1] - 1)
    counts = _mean_heads(team, times, np.arange(last + 2.0)).round(1)
    people = scenario.history.people or float(heads_today(team).sum())
    roles: dict[str, Any] = {role: tuple(own.tolist()) for role, own in zip(ROLES, counts, strict=True)}
    return replace(
        scenario, team=replace(team, changes=None, **roles), history=replace(scenario.history, people=people)
    )


def after_changes(
    scenario: Scenario, times: Sequence[float], history: History, clocks: Clocks, people_given: bool
) -> tuple[Scenario, Clocks]:
    """The same from a history, to whose effort the changes that are past now belong."""
    if not (team := scenario.team).changes:
        return scenario, clocks
    before, tests = heads_today(team), flexible_testing(heads_today(team), clocks.share)
    split = np.array([[1, 0, tests], [0, 1, 1 - tests]])
    edges = (np.array([0, *history.time]) - history.time[-1]) / history.period
    if not any(own and own[-1] for own in (history.effort, history.testing_effort)):
        usual = (split @ before)[:, None]
        factors = np.where(usual > 0, split @ _mean_heads(team, times, edges) / np.maximum(usual, 1e-300), 1)
        testing, debugging = (np.diff([clocks.testing, clocks.debugging], prepend=0) * factors).cumsum(axis=1)
        if not (testing[-1] and debugging[-1]):
            raise refused(_KEY, "leaves the whole history without testers or without developers.")
        clocks = replace(clocks, testing=testing, debugging=debugging)
    elif not people_given:
        lately = float(_mean_heads(team, times, np.array([edges[0] / 4, 0])).sum())
        scenario = replace(scenario, history=replace(scenario.history, people=lately or None))
    scenario = with_changes(scenario, times)
    today = heads_today(scenario.team)
    return scenario, replace(clocks, share=float(split[0] @ today / today.sum()))


def without_coming_changes(scenario: Scenario, history: History) -> Scenario:
    changes = zip(scenario.team.changes or (), change_times(scenario.team, history), strict=True)
    past = tuple(change for change, time in changes if time < 0)
    return replace(scenario, team=replace(scenario.team, changes=past or None))


def _mean_heads(team: Team, times: Sequence[float], edges: Array) -> Array:
    """Each role's mean count between each two `edges`. A change within a period counts in proportion."""
    points = np.union1d(edges, np.clip(times, edges[0], edges[-1]))
    base = np.column_stack([heads_today(team), heads(team)])
    counts = base[:, np.clip(np.floor(points[:-1]) + 1, 0, base.shape[1] - 1).astype(int)]
    for time, change in sorted(zip(times, team.changes or (), strict=True), key=lambda pair: pair[0]):
        for own, role in zip(counts, ROLES, strict=True):
            if (count := getattr(change, role)) is not None:
                later = points[:-1] >= time
                own[later] = float(count) + own[later] * isinstance(count, str)
                if own.min() < 0:
                    raise InputError(
                        f"The change on {change.on} takes away more {role} than the team has.",
                        about=(_KEY, "--change"),
                    )
    spent = np.pad((counts * np.diff(points)).cumsum(axis=1), ((0, 0), (1, 0)))
    return np.asarray(np.diff(spent[:, points.searchsorted(edges)]) / np.diff(edges))
