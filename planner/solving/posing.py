"""From a scenario to one of the three control problems."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...basics.errors import InputError
from ...control.problems.effort import pose_effort
from ...control.problems.split import FixingLaw, pose_split
from ...control.problems.terms import Terms, UnitCosts
from ...control.problems.two_phase import pose_two_phase
from ...control.solver.equations import SOLVING
from ...control.solver.problem import Problem
from ...models.curves.catalogue import find_family, make_curve
from ...models.curves.curve import Curve, FamilyCurve
from ..scenario.keys import ROLES, Scenario
from ..scenario.roles import role_efforts

Value = TypeVar("Value")

_CONDITIONS = (
    "earliest",
    "latest",
    "on",
    "reliability",
    "mission",
    "usage",
    "max_faults_left",
    "min_detected",
)
_SHARED = (
    *("team.capacity", "team.testing_share", "team.budget"),
    *("costs.fix", "costs.testing", "costs.delay", "costs.field"),
    *(f"release.{key}" for key in _CONDITIONS),
)
USED_KEYS = {
    "split": (
        *_SHARED,
        *(
            f"correction.{key}"
            for key in ("rate", "lingering_share", "lingering_rate", "most", "dismissed_share")
        ),
        *("start.effort", "start.corrected", "start.lingering", "release.life_effort"),
        *("costs.law", "costs.debugging", "costs.backlog", "costs.lingering"),
        *(f"team.{role}" for role in ROLES),
        *("history.people", "team.max_open"),
    ),
    "two-phase": (*_SHARED, "costs.law"),
    "effort": (*_SHARED, "start.effort", "release.life_effort", "costs.overtime"),
}
_HORIZON = 60
"""Without a deadline the search spans this many times the work's natural length."""
_LINGERING_LIFETIMES = 10
_FARTHEST = 10_000
"""A deadline beyond this many such lengths is as good as none, and would only blur the search."""


@dataclass(frozen=True, eq=False)
class Posed:
    scenario: Scenario
    curve: Curve
    terms: Terms
    problem: Problem

    @property
    def exposure(self) -> float:
        return exposure(self.scenario)


def exposure(scenario: Scenario) -> float:
    """The field's load over one mission, in units of testing effort."""
    return (scenario.release.usage or 1.0) * (scenario.release.mission or 1.0)


def pose(scenario: Scenario, curve: Curve | None = None, shift: float = 0.0, fixed: float = 0.0) -> Posed:
    """`curve` stands in for the scenario's model, and `shift` adds the faults found before it began.

    `fixed` adds those fixed by then, where the curve has its own correction process.
    """
    if scenario.team.holidays:
        raise InputError(
            "team.holidays are dates, which need a history with dates to count from. "
            "Without one, give team.capacity as a list by period."
        )
    if (day := scenario.release.on) is not None:
        scenario = replace(scenario, release=replace(scenario.release, earliest=day, latest=day))
    with SOLVING:
        return _pose(scenario, curve or _curve(scenario), shift, fixed)


def _pose(scenario: Scenario, curve: Curve, shift: float, fixed: float) -> Posed:
    terms, start, life_effort = _terms(scenario, curve), scenario.start, scenario.release.life_effort
    effort = start.effort or 0.0
    if scenario.problem == "two-phase":
        problem = pose_two_phase(
            curve.parameters, (unit_costs(scenario, 0), unit_costs(scenario, 1)), terms, shift
        )
        return Posed(scenario, curve, terms, problem)
    if life_effort is not None and life_effort < effort:
        raise InputError(f"release.life_effort ({life_effort:g}) is below start.effort ({effort:g}).")
    endless = life_effort is None and not math.isfinite(curve.limit)
    if endless and (scenario.problem == "effort" or not math.isfinite(float(curve.content(effort)))):
        raise InputError(
            f"{curve.name} has no limit, so give release.life_effort: the use the product will see."
        )
    if scenario.problem == "effort":
        problem = pose_effort(
            curve, unit_costs(scenario), terms, effort=effort, life_effort=life_effort, shifts=(shift, fixed)
        )
        return Posed(scenario, curve, terms, problem)
    corrected, lingering, found = (
        start.corrected or 0.0,
        start.lingering or 0.0,
        shift + float(curve.detected(effort)),
    )
    if corrected and corrected > found * (1 + 1e-9):
        raise InputError(
            f"start.corrected ({corrected:g}) is more than the {found:.6g} faults that the model has "
            f"found by start.effort ({effort:g})."
        )
    if lingering and corrected + lingering > found * (1 + 1e-9):
        raise InputError(
            f"start.lingering ({lingering:g}) is more than the {max(found - corrected, 0):.6g} faults "
            "that are open at the start."
        )
    problem = pose_split(
        curve,
        _fixing_law(scenario),
        unit_costs(scenario),
        terms,
        effort=effort,
        corrected=corrected,
        lingering=lingering,
        shift=shift,
        life_effort=life_effort,
    )
    return Posed(scenario, curve, terms, problem)


def unused_keys(scenario: Scenario) -> Iterator[str]:
    """Keys that are given but that this problem has no place for."""
    for table in ("correction", "start", "history", "team", "release", "costs"):
        for key, value in vars(getattr(scenario, table)).items():
            if value and f"{table}.{key}" not in USED_KEYS[scenario.problem] and value != "constant":
                yield f"{table}.{key}"
    if scenario.effort.curve or scenario.effort.parameters:
        yield "[effort]"


def _required(value: Value | None, key: str, meaning: str) -> Value:
    if value is None:
        raise InputError(f"{key} is missing: {meaning}. `effortplan init` prints a whole scenario.")
    return value


def _curve(scenario: Scenario) -> Curve:
    model = scenario.model
    if scenario.problem == "two-phase":
        if model.name not in (None, "two-phase") or model.change_points:
            raise InputError(
                'The two-phase problem needs model.name = "two-phase", whose change point is t1.'
            )
        # Unlike a curve at full effort, a plan can keep to the model's bound by testing less.
        family = find_family("two-phase")
        return FamilyCurve(family, family.checked(model.parameters))
    name = _required(
        model.name, "model.name", "a growth curve with its parameters, as `effortplan fit` finds"
    )
    return make_curve(name, model.parameters, model.change_points, model.rate_factors)


def _fixing_law(scenario: Scenario) -> FixingLaw:
    given, meaning = scenario.correction, "faults fixed per unit of debugging effort"
    rate = _required(given.rate, "correction.rate", f"the share of open {meaning}")
    if not (given.lingering_share or scenario.start.lingering):
        return FixingLaw(rate, most=given.most, dismissed_share=given.dismissed_share or 0.0)
    slow = _required(given.lingering_rate, "correction.lingering_rate", f"the share of lingering {meaning}")
    return FixingLaw(rate, given.lingering_share or 0.0, slow, given.most, given.dismissed_share or 0.0)


def unit_costs(scenario: Scenario, phase: int | None = None) -> UnitCosts:
    amounts = {}
    for key, value in vars(scenario.costs).items():
        if isinstance(value, tuple) and phase is None:
            raise InputError(f"costs.{key} must be one number. A pair is for the two-phase problem.")
        if key != "law":
            amounts[key] = value[phase or 0] if isinstance(value, tuple) else value or 0.0
    if scenario.costs.lingering is None:
        amounts["lingering"] = amounts["field"]
    return UnitCosts(scenario.costs.law == "quadratic", **amounts)


def _terms(scenario: Scenario, curve: Curve) -> Terms:
    team, release = scenario.team, scenario.release
    capacity, reserved = crews_of(scenario)
    earliest, latest = release.window()
    if latest is None or latest > _FARTHEST:
        lengths = _HORIZON if latest is None else _FARTHEST
        horizon = earliest + len(capacity) + lengths * _natural_length(scenario, curve, capacity)
        latest = min(latest or math.inf, horizon)
    return Terms(
        capacity,
        latest,
        earliest,
        team.testing_share or (0.0, 1.0),
        team.budget,
        release.max_faults_left,
        release.min_detected,
        None if release.reliability is None else -math.log(release.reliability) / exposure(scenario),
        reserved,
        team.max_open,
    )


def crews_of(scenario: Scenario) -> tuple[tuple[float, ...], tuple[tuple[float, float], ...]]:
    """By period, the capacity, and the parts of it that are tied to testing and to debugging."""
    team = scenario.team
    if team.has_roles and scenario.problem == "split":
        testers, developers, flexible = role_efforts(scenario)
        whole, (low, high) = testers + developers + flexible, team.testing_share or (0.0, 1.0)
        if (
            clash := np.maximum(testers - high * whole, low * whole - testers - flexible) > 1e-9 * whole
        ).any():
            raise InputError(
                f"team.testing_share = [{low:g}, {high:g}] cannot be kept with the testers and developers of "
                f"period {np.argmax(clash) + 1}. The roles already bound the split, so leave it out."
            )
        return tuple(whole.tolist()), tuple(zip(testers.tolist(), developers.tolist(), strict=True))
    given = 1.0 if team.capacity is None and scenario.problem == "two-phase" else team.capacity
    given = _required(given, "team.capacity", "the effort that the team can spend in one period")
    return tuple(given) if isinstance(given, tuple | list) else (given,), ()


def _natural_length(scenario: Scenario, curve: Curve, capacity: tuple[float, ...]) -> float:
    """The periods needed to find half of what is left, and to fix most of it."""
    if scenario.problem == "two-phase":
        return curve.parameters["t1"] + 1 / curve.parameters["b2"]
    pace, start, life = (
        capacity[-1] or max(capacity) or 1.0,
        scenario.start.effort or 0.0,
        scenario.release.life_effort,
    )
    further = pace * np.logspace(-6, 9, 151)
    found, counts = float(curve.detected(start)), curve.detected(start + further)
    content = min(float(curve.content(start) if life is None else curve.detected(life)), np.nanmax(counts))
    halfway = float(further[np.argmax(counts >= (found + content) / 2)])
    if scenario.costs.overtime and scenario.costs.delay:
        pace = min(pace, math.sqrt(scenario.costs.delay / scenario.costs.overtime))
    law = scenario.correction
    fixing = 1 / law.rate if law.rate else 0.0
    if law.most:
        fixing += max(content - found, 0.0) / 2 / law.most
    if law.lingering_rate and (law.lingering_share or scenario.start.lingering):
        # Few plans wait for the lingering faults, so the search spans only a few of their lifetimes.
        fixing += _LINGERING_LIFETIMES / _HORIZON / law.lingering_rate
    return (halfway + fixing) / pace
