"""The testers' best division among an export's parts, over the coming periods."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ...basics.numbers import number
from ...control.allocation.problem import Part
from ...history import History
from ...history.record import period_name
from ...models.curves.catalogue import make_curve
from ...models.forecast.shares import NO_PART
from ..from_history.inputs import inputs_of
from ..planning.baselines import usual_efforts
from ..planning.planning import staleness
from ..scenario.keys import PARTS, PartSettings, Release, Scenario
from ..scenario.roles import by_period, heads, heads_today, person_effort, role_efforts
from ..scenario.toml_tables import refused
from .parts_history import forecast_parts
from .result import Allocation
from .solving import part_of, solved

_MOST_PERIODS = 1000
_FARTHEST_MOVE = 3
"""By default a part's testing changes by this factor at most, since no history shows what more would do."""


class _Testing(NamedTuple):
    testers: float | None
    """The people who have been testing, if that is known."""
    ahead: float
    """The coming effort in tester-periods. Without a head count, today's testing counts as one."""
    working: float
    """The coming periods, less holidays."""


def from_export(history: History, given: Scenario, periods: int) -> Allocation:
    if not (isinstance(periods, int | np.integer) and 0 < periods <= _MOST_PERIODS):
        raise InputError(
            f"--periods must be a whole number from 1 to {_MOST_PERIODS}, not {periods}.", about="--periods"
        )
    for name in (name for name, own in given.parts.items() if own.model.name or own.model.parameters):
        raise refused(
            f"parts.{name}.model",
            "is not needed, since the history gives each part's curve. Leave out one or the other.",
        )
    # A plan's scenario may serve here too, but its target is for the release.
    budget, target = given.team.budget, given.release.max_faults_left if given.problem == PARTS else None
    ignored = list(_ignored(given))
    given, period = replace(given, problem=Scenario.problem, release=Release()), period_name(history)
    testers, ahead, working = _testing(history, given, periods)
    unit = f"tester-{period}s" if testers else f"{period}s of today's testing"
    forecast = forecast_parts(history, given, periods, testers or 1.0, unit)
    usual, parts = {own.name: own.share_as_now for own in forecast.records}, {}
    for (name, share), faults in zip(usual.items(), forecast.faults, strict=True):
        curve = make_curve("goel-okumoto", {"a": faults, "b": forecast.decay / (share * (testers or 1.0))})
        parts[name] = part_of(given.parts.get(name, PartSettings()), curve, 0.0)
    said = ["Testers can move between parts at no cost, and a part's finds follow its testing in proportion."]
    said += [f"team.budget = {number(budget)} is the testing to share, in {unit}."] * (budget is not None)
    if target is None:
        budget = ahead if budget is None else budget
        parts |= _within_reach(parts, given.parts, usual, budget)
        said.append(
            f"No part gets over {_FARTHEST_MOVE} times its share so far, or under 1/{_FARTHEST_MOVE} of it. "
            f"parts.NAME.least and parts.NAME.most, in {unit}, replace that."
        )
    result = solved(parts, budget, target, np.array(list(usual.values())))
    shares = (
        replace(part, people=part.effort / working if testers and working else None, **vars(own))
        for part, own in zip(result.parts, forecast.records, strict=True)
    )
    return replace(
        result,
        parts=tuple(shares),
        effort_unit=unit,
        periods=periods,
        testers=testers,
        assumptions=(*forecast.assumptions, *said),
        warnings=(*ignored, *forecast.warnings, *staleness(history), *result.warnings),
        _export=history,
    )


def _ignored(given: Scenario) -> Iterator[str]:
    if given.release.max_faults_left is not None and given.problem != PARTS:
        yield f'release.max_faults_left is a target for `allocate` only with problem = "{PARTS}".'
    if any(own.weight is not None for own in given.severity.values()):
        yield (
            "`allocate` weighs parts, and not severities. Give parts.NAME.weight, or choose bugs with "
            "--where."
        )
    if (given.response.testing or 1) < 1:
        yield "`allocate` does not use response.testing."


def _within_reach(
    parts: Mapping[str, Part], given: Mapping[str, PartSettings], usual: Mapping[str, float], budget: float
) -> dict[str, Part]:
    """The parts without bounds of their own, kept near their shares of what the others leave."""
    bounded = {name for name, own in given.items() if (own.least, own.most) != (None, None)}
    rest = budget - sum(
        min(max(usual[name] * budget, parts[name].least), parts[name].most) for name in bounded
    )
    free, near = [name for name in parts if name not in bounded], {}
    for name in free if rest > 0 else ():
        effort = rest * usual[name] / sum(usual[own] for own in free)
        # Nobody can be sent to a part without a name, so it keeps its share.
        factor = 1 if name == NO_PART else _FARTHEST_MOVE
        near[name] = replace(parts[name], least=effort / factor, most=effort * factor)
    return near


def _testing(history: History, given: Scenario, periods: int) -> _Testing:
    team = given.team
    if team.testers is not None and team.developers is team.flexible is None:
        # The rest of the team has no bearing on the answer, but the history's clocks need one.
        given = replace(given, team=replace(team, developers=float(heads_today(team).sum())))
    inputs = inputs_of(history, given)
    scenario, clocks = inputs.scenario, inputs.clocks
    ahead = float(usual_efforts(scenario, clocks.share, periods)[:, 0].sum())
    if not inputs.has_head_count:
        return _Testing(None, ahead / (clocks.share * clocks.capacity), periods)
    each, totals = (
        person_effort(scenario),
        (tuple(own.sum(axis=0)) for own in (role_efforts(scenario), heads(scenario.team))),
    )
    efforts, people, _ = by_period(*totals, (0.0,) * periods)[:, :periods]
    present = np.divide(efforts, each * people, np.ones(periods), where=people > 0)
    return _Testing(clocks.share * clocks.capacity / each, ahead / each, float(present.sum()))
