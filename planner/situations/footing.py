"""A history and a scenario brought onto one footing: periods, effort, people and costs. Nothing is fitted."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import InputError
from ...basics.numbers import number
from ...history import History, HistorySource, read_history
from ...history.record import as_known_on
from ..scenario.calendar import day_of, in_periods, less_holidays
from ..scenario.clocks import Clocks, clocks_of, effort_clocks, time_clocks
from ..scenario.defaults import with_defaults
from ..scenario.keys import Past, Scenario, ScenarioSource, load_scenario
from ..scenario.roles import heads, heads_today

PROPORTION = (
    "The data cannot show that finds and fixes respond to people in proportion. That is an assumption, "
    "so move people a step at a time and watch the counts."
)
FROM_TODAY = "Times count in periods from the end of the history."
_UNUSUAL_RISE = 1.5
_VARIED_EFFORT = 0.25
"""Effort whose deviation by period is above this share of its mean shows how the counts respond to it."""


@dataclass(frozen=True, eq=False)
class Footing:
    history: History
    given: Scenario
    """As the user stated it, but with periods for dates."""
    scenario: Scenario
    """With every default filled in."""
    clocks: Clocks
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def has_head_count(self) -> bool:
        return self.given.team.has_roles and self.given.problem == "split"


def record_of(
    source: HistorySource, until: float | None = None, earlier: Sequence[HistorySource] = ()
) -> History:
    """The history up to `until`, with its earlier releases as far as they were known by then."""
    if isinstance(earlier, str | os.PathLike | History):
        earlier = [earlier]
    history = read_history(source)
    history = history if until is None else history.until(until)
    if not earlier:
        return history
    older, day = tuple(map(read_history, earlier)), day_of(0, history)
    return replace(history, earlier=(*history.earlier, *(as_known_on(day, older) if day else older)))


def footing_of(
    history: History, scenario: ScenarioSource | None = None, from_start: bool = False, with_team: bool = True
) -> Footing:
    given = Scenario() if scenario is None else load_scenario(scenario)
    strays: tuple[str, ...] = ()
    if from_start or given.problem != "split":
        # One curve from time 0 has no place for older bugs.
        if history.strays:
            strays = (f"The counts here leave out the {history.strays:,} bugs from before the start.",)
        history = history.since_start()
    # From the start, the calendar and the team's mean size count from time 0.
    origin = 0.0 if from_start else history.time[-1]
    given, clocks = in_periods(given, history, origin), _clocks(history, given)
    if from_start:
        mean = float(clocks.testing[-1] + clocks.debugging[-1]) * history.period / history.time[-1]
        clocks = replace(clocks, capacity=max(clocks.capacity, float(f"{mean:.12g}")))
    filled, defaults = with_defaults(given, history, clocks, with_team)
    filled = replace(filled, history=Past(people=filled.history.people))
    filled = less_holidays(filled, history, origin) if with_team else filled
    assumptions = (*clocks.assumptions, *defaults, *[PROPORTION] * (not _effort_varied(history)))
    return Footing(history, given, filled, clocks, assumptions, (*strays, *_oddities(given, clocks)))


def _clocks(history: History, given: Scenario) -> Clocks:
    if given.problem == "effort":
        return effort_clocks(history)
    clocks = _task_clocks(history, given)
    return time_clocks(history, clocks) if given.problem == "two-phase" else clocks


def _task_clocks(history: History, given: Scenario) -> Clocks:
    if given.history.testing_share is not None or not given.team.has_roles:
        return clocks_of(history, given.history.testing_share)
    testers, developers, flexible = heads_today(given.team).tolist()
    if not (testers + flexible and developers + flexible):
        lacking = "developers" if testers else "testers"
        raise InputError(
            f"team.{lacking} is 0 and nobody is flexible, so nobody {'fixes' if testers else 'tests'}. Give "
            f"--{lacking} or --flexible. If that is so from now on, give the past as history.testing_share."
        )
    share = (testers + flexible / 2) / (testers + developers + flexible)
    return clocks_of(history, share, "From today's roles, with the flexible people split evenly")


def _effort_varied(history: History) -> bool:
    if not (effort := history.testing_effort or history.effort):
        return False
    paces = np.diff(effort, prepend=0) / np.diff(history.time, prepend=0)
    return bool(paces.std() > _VARIED_EFFORT * paces.mean())


def _unusual_today(given: Scenario, clocks: Clocks) -> Iterator[str]:
    """Today's team stands for the past one, which misleads if today is a holiday or a new start."""
    past, team = given.history, heads(given.team)
    today, largest = heads_today(given.team), team[:, team.sum(axis=0).argmax()]
    if past.people is None and (
        largest.sum() > _UNUSUAL_RISE * today.sum() or (largest[today == 0] > 0).any()
    ):
        yield (
            f"Today's team of {number(today.sum())} is taken to be behind the history, though it soon "
            "differs much. If today is unusual, give history.people and history.testing_share."
        )
    elif past.people not in (None, today.sum()) and past.testing_share is None and clocks.uses_share:
        yield (
            f"The team has changed, but today's roles still give its past testing share, {clocks.share:.0%}. "
            "Give the real one as history.testing_share."
        )


def _oddities(given: Scenario, clocks: Clocks) -> Iterator[str]:
    if given.start.effort is not None:
        yield "start.effort is ignored, because the history says how much testing has been done."
    if given.history.testing_share is not None and not clocks.uses_share:
        both = "are one in Peng's models" if given.problem == "effort" else "are both recorded"
        yield f"history.testing_share is ignored, because testing and debugging effort {both}."
    if given.history.method and not given.model.name and given.problem != "two-phase":
        yield "history.method is ignored, because model.name names no model."
    if given.history.people is not None and not given.team.has_roles:
        yield "history.people is ignored without a head count: team.testers, developers or flexible."
    if given.team.has_roles:
        yield from _unusual_today(given, clocks)
    capacity = given.team.capacity
    most = max(capacity) if isinstance(capacity, tuple) else capacity
    if most and given.problem != "two-phase" and not 1 / 4 < most / clocks.capacity < 4:
        yield (
            f"team.capacity ({number(most)}) is far from the {number(clocks.capacity)} {clocks.unit} "
            "a period of the history. Is it in the same unit?"
        )
