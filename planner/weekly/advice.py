"""This period's verdict, and the solved problem behind it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.notes import Note
from ...control import Optimum, Problem, optimise
from ...history import History
from ..from_history.fitted_model import FittedModel, outlook_of
from ..from_history.inputs import Inputs, inputs_of, scenario_of
from ..planning.bug_forecast import KnownBugs
from ..planning.timing import TARGETS
from ..scenario.calendar import naming_the_day, passed_dates
from ..scenario.criteria import Exit
from ..scenario.keys import Release, Scenario, Start
from ..scenario.loading import ScenarioSource
from ..scenario.roles import by_period
from ..solving.kind import kind_of
from ..solving.posing import Posed
from ..solving.solving import certified_optimum

KEEP_TESTING, FINISH_FIXING, RELEASE = "keep-testing", "finish-fixing", "release"
PASSED = "date-passed"
HORIZON = 8
"""The periods that are planned ahead when no release can be, and over which the backlog is forecast."""
_TOO_SHORT = 0.5
"""Less than this part of a period is no work worth scheduling."""
_NO_TIME = 1e-6
_ALIKE = 1e-3
"""Switching functions this close mark a singular arc, on which both tasks are worth the same."""

Solver = Callable[[Problem], Optimum]


@dataclass(frozen=True, eq=False)
class Advice:
    verdict: str
    inputs: Inputs
    fitted: FittedModel | None = None
    """None if nothing can be fitted."""
    solved: tuple[Posed, Optimum] | None = None
    to_release: bool = False
    """Whether the solved problem runs to the release, and not just over the rolling horizon."""
    troubles: tuple[str, ...] = ()
    """Why the scenario could not be planned as it stands."""
    bound: str | None = None
    """What sets the release time, if not the costs: `deadline`, `budget`, or a `wait` for a later date."""

    @property
    def release_time(self) -> float | None:
        return self.solved[1].final_time if self.solved and self.to_release else None


def weekly_inputs(history: History, source: ScenarioSource | None) -> Inputs:
    """A stored scenario is used week after week, so a date that has passed is no error.

    The exit criteria are judged on whole bugs. So they stay in `given`, and out of the control problem.
    """
    scenario = scenario_of(source)
    if not kind_of(scenario.problem).on_forecast:
        raise InputError(f"The weekly answer is for the split problem. Use `plan` for '{scenario.problem}'.")
    passed = passed_dates(scenario, history)
    inputs = inputs_of(history, replace(scenario, release=_without(scenario.release, *passed), exit=Exit()))
    late = (
        Note(PASSED, "release.{key} ({day}) has passed, and is ignored.", key=key, day=day)
        for key, day in passed.items()
    )
    return replace(
        inputs, given=replace(inputs.given, exit=scenario.exit), warnings=(*late, *inputs.warnings)
    )


def without_todays_counts(scenario: Scenario) -> Scenario:
    """For an earlier day."""
    classes = {name: replace(own, open=None, lingering=None) for name, own in scenario.severity.items()}
    return replace(scenario, start=Start(), severity=classes)


def advise(inputs: Inputs, solver: Solver = optimise, rolling: bool = True) -> Advice:
    """Exit criteria settle the verdict alone. Without them it is the cheapest plan's.

    Without `rolling`, a history with no growth gets its verdict and no split.
    """
    if not inputs.given.exit.criteria:
        return _on_costs(inputs, solver, rolling)
    unmet = KnownBugs(inputs).unmet()
    verdict = KEEP_TESTING if any(own.is_new for own in unmet) else FINISH_FIXING if unmet else RELEASE
    return replace(_on_costs(inputs, solver if inputs.has_price else None, rolling=False), verdict=verdict)


def _on_costs(inputs: Inputs, solver: Solver | None, rolling: bool) -> Advice:
    """Conditions that cannot be met are set aside one by one, and then the horizon is cut short."""
    try:
        fitted = inputs.kind.fit(inputs, outlook_of(inputs.history, inputs.given))
    except NoAnswerError as error:
        return Advice(KEEP_TESTING, inputs, troubles=(str(error),))
    to_release, troubles = fitted.outlook.growth, list[str]()
    if not (solver and (to_release or rolling)):
        return Advice(KEEP_TESTING, inputs, fitted)
    scenario = fitted.scenario if to_release else _rolling(fitted.scenario)
    while True:
        posed = fitted.pose(scenario)
        try:
            with naming_the_day(inputs.history):
                optimum = certified_optimum(posed, solver)
            break
        except NoAnswerError as error:
            troubles.append(str(error))
            if eased := _eased(scenario, error.details):
                scenario = eased
            elif to_release:
                scenario, to_release = _rolling(scenario), False
            else:
                return Advice(KEEP_TESTING, inputs, fitted, troubles=tuple(troubles))
    bound = _bound(posed, optimum)
    verdict = _verdict(posed, optimum, bound) if to_release else KEEP_TESTING
    if troubles and verdict == RELEASE:
        verdict = FINISH_FIXING
    return Advice(verdict, inputs, fitted, (posed, optimum), to_release, tuple(troubles), bound)


def _rolling(scenario: Scenario) -> Scenario:
    """Up to a fixed release, or else a stretch ahead that ends by the deadline. It has no targets."""
    earliest, latest = scenario.release.window()
    horizon = HORIZON if latest is None else (latest if earliest == latest else min(latest, HORIZON)) or 1
    release = _without(scenario.release, "earliest", "latest", *TARGETS)
    return replace(_without_class_limits(scenario), release=replace(release, on=horizon))


def _eased(scenario: Scenario, fault: Mapping[str, Any]) -> Scenario | None:
    """Without that condition. A team that will miss a target works for as long as its deadline allows."""
    table, _, name = str(fault.get("constraint")).partition(".")
    if "met_by" in fault:
        return _catching_up(scenario, fault["best"], fault["met_by"] or HORIZON)
    if table == "team" and name in ("budget", "max_open") and getattr(scenario.team, name) is not None:
        return replace(scenario, team=replace(scenario.team, **{name: None}))
    latest = scenario.release.window()[1]
    if table == "severity" and latest is not None:
        return replace(_without_class_limits(scenario), release=replace(scenario.release, on=latest))
    if name in TARGETS and latest is not None and getattr(scenario.release, name) is not None:
        return replace(scenario, release=replace(_without(scenario.release, name), on=latest))
    return None


def _catching_up(scenario: Scenario, open_now: float, time: float) -> Scenario:
    """The flexible people debug until the backlog is under its cap, and it may hardly rise above today's."""
    team = replace(scenario.team, max_open=float(math.floor(open_now) + 1))
    if team.has_roles:
        tied, developers, flexible = by_period(
            (*[1.0] * math.ceil(time), 0.0), team.developers, team.flexible
        )
        moved = tied * flexible
        team = replace(
            team, developers=tuple((developers + moved).tolist()), flexible=tuple((flexible - moved).tolist())
        )
    return replace(scenario, team=team)


def _without(release: Release, *keys: str) -> Release:
    return replace(release, **dict.fromkeys(keys))


def _without_class_limits(scenario: Scenario) -> Scenario:
    classes = {name: replace(own, max_open_at_release=None) for name, own in scenario.severity.items()}
    return replace(scenario, severity=classes)


def _bound(posed: Posed, optimum: Optimum) -> str | None:
    prices, end = optimum.prices, optimum.final_time
    if posed.terms.budget == 0 or prices.get("effort"):
        return "budget"
    if prices.get("earliest"):
        return "wait"
    return "deadline" if end == posed.scenario.release.window()[1] else None


def _verdict(posed: Posed, optimum: Optimum, bound: str | None) -> str:
    """Test on while a person is worth as much there as in debugging, or most fixes are yet to be found.

    The efforts themselves cannot tell, since roles or a pinned share keep some testing going to the end.
    """
    if optimum.final_time < (_NO_TIME if bound else _TOO_SHORT):
        return RELEASE
    switching = posed.kind.efforts(optimum.switching, np.ones(1))
    testing, debugging = switching["testing"], switching["debugging"]
    pays = (testing < 0) & (testing <= debugging + _ALIKE * np.abs(testing))
    if np.diff(optimum.time)[pays[1:] & pays[:-1]].sum() >= min(_TOO_SHORT, optimum.final_time / 2):
        return KEEP_TESTING
    course = optimum.follow()
    found, fixed = (np.ptp(course.quantity(name)) for name in ("detected", "corrected"))
    prompt = found * (1 - (posed.scenario.correction.lingering_share or 0.0))
    return KEEP_TESTING if prompt > max(fixed / 2, 1.0) and bound != "wait" else FINISH_FIXING
