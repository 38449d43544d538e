"""A history and a scenario in common units: periods, effort, people and costs. Nothing is fitted."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from ...basics.errors import InputError
from ...basics.notes import Note
from ...basics.numbers import number
from ...history import History, HistorySource, read_history
from ...history.record import as_known_on, since_start
from ..scenario.calendar import day_of, in_periods, less_holidays
from ..scenario.changes import after_changes, change_times, with_changes
from ..scenario.clocks import Clocks
from ..scenario.keys import Past, Scenario
from ..scenario.loading import ScenarioSource, load_scenario
from ..scenario.roles import heads, heads_today
from ..solving.kind import ProblemKind, kind_of
from .defaults import own_costs, with_defaults

PROPORTION = "proportion"
"""The code of the note on what is assumed to be in proportion to effort."""
_IN_PROPORTION = (
    "Finds and fixes are assumed to be in proportion to effort, so change the pace a step at a time."
)
_UNUSUAL_RISE = 1.5


@dataclass(frozen=True, eq=False)
class Inputs:
    history: History
    given: Scenario
    """As the user stated it, but with periods for dates."""
    scenario: Scenario
    """With every default filled in."""
    clocks: Clocks
    from_start: bool
    """Whether the whole of testing is planned with hindsight, and not what is left of it."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def kind(self) -> ProblemKind:
        return kind_of(self.given.problem)

    @property
    def has_head_count(self) -> bool:
        return self.given.team.has_roles and self.kind.uses("team.testers")

    @property
    def has_price(self) -> bool:
        """Whether the user has said what a fault in the field costs."""
        return own_costs(self.given, self.clocks).field is not None

    @property
    def corrected(self) -> float:
        """The faults fixed by today. Without a record of fixes, all that were found."""
        found, stated = self.history.detected[-1], self.given.start.corrected
        if stated is not None and stated > found:
            raise InputError(
                f"start.corrected ({stated:g}) is more than the {found:g} faults found.",
                about="start.corrected",
            )
        return min((self.history.corrected or (found,))[-1], found) if stated is None else stated

    def noting(self, assumptions: Iterable[str] = (), warnings: Iterable[str] = ()) -> Self:
        """With these sentences ahead of its own."""
        return replace(
            self, assumptions=(*assumptions, *self.assumptions), warnings=(*warnings, *self.warnings)
        )


def scenario_of(source: ScenarioSource | None) -> Scenario:
    return Scenario() if source is None else load_scenario(source)


def record_of(
    source: HistorySource,
    until: float | None = None,
    earlier: Sequence[HistorySource] = (),
    scenario: Scenario | None = None,
) -> History:
    """The history up to `until`, with its earlier releases as far as they were known by then.

    It is read as the scenario's `[read]` says, unless it has been read already.
    """
    if isinstance(earlier, str | os.PathLike | History):
        earlier = [earlier]
    history = (
        source if isinstance(source, History) else read_history(source, **scenario.read if scenario else {})
    )
    history = history if until is None else history.until(until)
    if not earlier:
        return history
    older, day = tuple(map(read_history, earlier)), day_of(0, history)
    return replace(history, earlier=(*history.earlier, *(as_known_on(day, older) if day else older)))


def inputs_of(
    history: History, scenario: ScenarioSource | None = None, from_start: bool = False, with_team: bool = True
) -> Inputs:
    given = replace(scenario_of(scenario), read={})
    kind, strays = kind_of(given.problem), list[str]()
    if from_start or not kind.on_forecast:
        # One curve from time 0 has no place for older bugs.
        if count := history.strays:
            waiting = sum(map(math.isnan, (history.fixed_at or ())[:count]))
            strays.append(
                f"The counts leave out the {count:,} bugs from before the start, {waiting:,} of them open."
            )
        history = since_start(history)
    # From the start, the calendar and the team's mean size count from time 0.
    origin = 0.0 if from_start else history.time[-1]
    given, clocks = in_periods(given, history, origin), kind.clocks(history, given)
    if from_start:
        mean = float(clocks.testing[-1] + clocks.debugging[-1]) * history.period / history.time[-1]
        clocks = replace(clocks, capacity=max(clocks.capacity, float(f"{mean:.12g}")))
    filled, defaults = with_defaults(given, history, clocks, with_team)
    if with_team:
        times = change_times(given.team, history, origin)
        if from_start:
            filled = with_changes(filled, times)
        else:
            filled, clocks = after_changes(filled, times, history, clocks, given.history.people is not None)
    filled = replace(filled, history=Past(people=filled.history.people))
    filled = less_holidays(filled, history, origin) if with_team else filled
    assumptions = (*clocks.assumptions, *defaults, Note(PROPORTION, _IN_PROPORTION))
    return Inputs(
        history, given, filled, clocks, from_start, assumptions, (*strays, *_oddities(kind, given, clocks))
    )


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


def _oddities(kind: ProblemKind, given: Scenario, clocks: Clocks) -> Iterator[str]:
    if given.start.effort is not None:
        yield "start.effort is ignored, because the history says how much testing has been done."
    if given.history.testing_share is not None and not clocks.uses_share:
        both = "are both recorded" if kind.tasks[1:] else "are one in Peng's models"
        yield f"history.testing_share is ignored, because testing and debugging effort {both}."
    if given.history.method and not given.model.name and not kind.has_phases:
        yield "history.method is ignored, because model.name names no model."
    if given.history.people is not None and not given.team.has_roles:
        yield "history.people is ignored without a head count: team.testers, developers or flexible."
    if given.team.has_roles:
        yield from _unusual_today(given, clocks)
    capacity = given.team.capacity
    most = max(capacity) if isinstance(capacity, tuple) else capacity
    if most and not kind.in_shares and not 1 / 4 < most / clocks.capacity < 4:
        yield (
            f"team.capacity ({number(most)}) is far from the {number(clocks.capacity)} {clocks.unit} "
            "a period of the history. Is it in the same unit?"
        )
