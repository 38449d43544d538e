"""From a scenario to its control problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import InputError
from ...control.problems.terms import Terms
from ...control.solver.equations import SOLVING
from ...control.solver.problem import Problem
from ...models.clocks.amdahl import Amdahl
from ...models.curves.curve import Curve
from ..scenario.changes import change_times, with_changes
from ..scenario.clocks import DEFAULT_SHARE, past_share
from ..scenario.keys import Scenario, required
from ..scenario.roles import role_efforts
from .classes import FittedClass, for_criteria, with_classes
from .kind import ProblemKind, has_criteria, kind_of

LINGERING_PART = 1 / 5
"""Of the field cost: what a plan from a history assumes for a known fault that triage has left waiting."""
HORIZON = 60
"""Without a deadline the search spans this many times the work's natural length."""
_FARTHEST = 10_000
"""A deadline beyond this many such lengths is as good as none, and would only blur the search."""


@dataclass(frozen=True)
class Origin:
    """Where a plan from a history starts. The defaults stand for the start of testing."""

    curve: Curve | None = None
    """The further faults by further effort. It stands in for the scenario's model."""
    detected: float = 0.0
    corrected: float = 0.0
    """Only where the curve has its own correction process."""
    tested: float = 0.0
    classes: tuple[FittedClass, ...] = ()
    testing_share: float | None = None
    """Of today's effort."""
    growth: bool = True

    def usual_share(self, scenario: Scenario) -> float:
        return (
            (past_share(scenario)[0] or DEFAULT_SHARE) if self.testing_share is None else self.testing_share
        )

    def completed(self, scenario: Scenario) -> Scenario:
        """With what follows from other keys. That comes last, so that it follows them through a sweep."""
        scenario = _for_criteria(with_classes(scenario, self.classes, self.detected), self)
        costs, release = scenario.costs, scenario.release
        if costs.lingering is None and kind_of(scenario.problem).uses("costs.lingering"):
            scenario = replace(
                scenario, costs=replace(costs, lingering=LINGERING_PART * (costs.field or 0.0))
            )
        if (life := release.life_effort) is None:
            return scenario
        if life <= self.tested:
            raise InputError(
                f"release.life_effort ({life:g}) counts from the start of testing, so it must be above "
                f"the {self.tested:g} units of testing effort already spent.",
                about="release.life_effort",
            )
        return replace(scenario, release=replace(release, life_effort=life - self.tested))


@dataclass(frozen=True, eq=False)
class Posed:
    kind: ProblemKind
    scenario: Scenario
    curve: Curve
    terms: Terms
    problem: Problem


def pose(scenario: Scenario, origin: Origin | None = None) -> Posed:
    """`origin` is given for a plan from a history."""
    if origin:
        scenario = origin.completed(scenario)
    else:
        origin = Origin(testing_share=Origin().usual_share(scenario) if scenario.exit.criteria else None)
        scenario = _for_criteria(with_changes(scenario, change_times(scenario.team, None)), origin)
    if scenario.team.holidays:
        raise InputError(
            "team.holidays are dates, which need a history with dates to count from. "
            "Without one, give team.capacity as a list by period.",
            about=("team.holidays", "team.capacity"),
        )
    if (day := scenario.release.on) is not None:
        scenario = replace(scenario, release=replace(scenario.release, earliest=day, latest=day))
    kind = kind_of(scenario.problem)
    with SOLVING:
        curve = origin.curve or kind.curve(scenario)
        terms = _terms(kind, scenario, curve)
        return Posed(kind, scenario, curve, terms, kind.pose(scenario, curve, terms, origin))


def _for_criteria(scenario: Scenario, origin: Origin) -> Scenario:
    if not has_criteria(scenario):
        return scenario
    return for_criteria(scenario, origin.usual_share(scenario), origin.growth)


def exposure(scenario: Scenario) -> float:
    """The field's load over one mission, in units of testing effort."""
    return (scenario.release.usage or 1.0) * (scenario.release.mission or 1.0)


def unused_keys(scenario: Scenario) -> Iterator[str]:
    """Keys that are given but that this problem has no place for."""
    kind = kind_of(scenario.problem)
    for table in ("correction", "response", "start", "history", "team", "release", "costs"):
        for key, value in vars(getattr(scenario, table)).items():
            sets_usual = key == "testing_share" and (has_criteria(scenario) or any(assumed_usual(scenario)))
            if value and not (kind.uses(f"{table}.{key}") or sets_usual) and value != "constant":
                yield f"{table}.{key}"
    if scenario.effort.curve or scenario.effort.parameters:
        yield "[effort]"
    for table, given in (("severity", scenario.severity), ("exit", scenario.exit.criteria)):
        yield from [f"[{table}]"] * bool(given and not kind.uses(table))


def unit_costs(scenario: Scenario, phase: int | None = None) -> dict[str, float]:
    """Each cost's price. One that is left out is 0, but `lingering` is `field`."""
    prices = {}
    for key, value in vars(scenario.costs).items():
        if isinstance(value, tuple) and phase is None:
            raise InputError(
                f"costs.{key} must be one number. A pair is for the two-phase problem.", about=f"costs.{key}"
            )
        if key != "law":
            prices[key] = value[phase or 0] if isinstance(value, tuple) else value or 0.0
    return prices | ({"lingering": prices["field"]} if scenario.costs.lingering is None else {})


def _terms(kind: ProblemKind, scenario: Scenario, curve: Curve) -> Terms:
    team, release = scenario.team, scenario.release
    (capacity, reserved), (earliest, latest) = crews_of(scenario), release.window()
    if latest is None or latest > _FARTHEST:
        length = kind.natural_length(scenario, curve, capacity[-1] or max(capacity) or 1.0)
        horizon = earliest + len(capacity) + (HORIZON if latest is None else _FARTHEST) * length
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
        release.life_effort,
        scenario.costs.law == "quadratic",
        responses_of(scenario),
    )


def responses_of(scenario: Scenario) -> tuple[Amdahl, Amdahl]:
    """Of testing and debugging. A usual effort that is not given is the task's share of today's team."""
    given, share, whole = scenario.response, DEFAULT_SHARE, 1.0
    if any(assumed_usual(scenario)):
        share, whole = Origin().usual_share(scenario), next(filter(None, crews_of(scenario)[0]), 1.0)
    return (
        Amdahl(given.testing or 1.0, given.usual_testing or share * whole),
        Amdahl(given.debugging or 1.0, given.usual_debugging or (1 - share) * whole),
    )


def assumed_usual(scenario: Scenario) -> tuple[bool, bool]:
    """For testing and debugging, whether returns diminish around a usual effort that is not given."""
    given, used = scenario.response, kind_of(scenario.problem).uses("response.testing")
    return (
        used and (given.testing or 1) < 1 and given.usual_testing is None,
        used and (given.debugging or 1) < 1 and given.usual_debugging is None,
    )


def crews_of(scenario: Scenario) -> tuple[tuple[float, ...], tuple[tuple[float, float], ...]]:
    """By period, the capacity, and the parts of it that are tied to testing and to debugging."""
    team, kind = scenario.team, kind_of(scenario.problem)
    if team.has_roles and kind.uses("team.testers"):
        testers, developers, flexible = role_efforts(scenario)
        whole, (low, high) = testers + developers + flexible, team.testing_share or (0.0, 1.0)
        clash = np.maximum(testers - high * whole, low * whole - testers - flexible) > 1e-9 * whole
        if clash.any():
            raise InputError(
                f"team.testing_share = [{low:g}, {high:g}] cannot be kept with the testers and developers of "
                f"period {np.argmax(clash) + 1}. The roles already bound the split, so leave it out.",
                about="team.testing_share",
            )
        return tuple(whole.tolist()), tuple(zip(testers.tolist(), developers.tolist(), strict=True))
    given = 1.0 if team.capacity is None and kind.in_shares else team.capacity
    given = required(given, "team.capacity", "the effort that the team can spend in one period")
    return given if isinstance(given, tuple) else (given,), ()
