"""The release time under a given effort curve."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...basics.errors import InputError
from ...basics.numbers import number
from ...control.release.grid import search_times
from ...control.release.policies import ReleasePoint, ReleasePolicies, choose_release, point_at
from ...control.release.problem import ReleaseProblem
from ...history import History, HistorySource
from ...models import EffortCurve, make_curve, make_effort_curve
from ..scenario.keys import RELEASE_TIMES, Scenario
from ..scenario.loading import ScenarioSource, as_tables
from .varying import chosen_scenario

if TYPE_CHECKING:
    from ...models.map_estimates.model_fit import ModelFit

_COSTS = ("fix", "field", "testing", "delay")
_CONDITIONS = ("life", "mission", "rule")
_USED = {"costs": _COSTS, "release": (*_CONDITIONS, *RELEASE_TIMES, "reliability")}
_POINTS = 301
_MANY_UNSEEN = 0.05
_FADED = 0.1
"""Below this share of its average rate, effort has died down."""


@dataclass(frozen=True)
class ReleaseCurves:
    """What releasing at each time would give."""

    time: tuple[float, ...]
    cost: tuple[float, ...]
    reliability: tuple[float, ...]


@dataclass(frozen=True)
class ReleaseTiming(ReleasePolicies):
    target: float | None
    mission: float
    rule: str
    earliest: float
    latest: float | None
    curves: ReleaseCurves
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    fit: "ModelFit | None" = None
    effort_curve: EffortCurve | None = None
    """With `fit`, what a history gave. Both count from the start of testing."""
    scenario: Mapping[str, Any] | None = None
    """From the start of a history: the filled-in scenario, which gives the same answer without it."""
    actual: ReleasePoint | None = None
    """With `scenario`, a release at the end of the history."""


def release(
    scenario: ScenarioSource | None = None, history: HistorySource | None = None, *, from_start: bool = False
) -> ReleaseTiming:
    """Choose a release time for a growth curve and a given effort curve.

    Args:
        scenario: A `Scenario`, a TOML file or a dict of its shape. With a history it may be left out.
        history: A history to fit both curves to. Times then count from its end.
        from_start: Plan the whole of testing from time 0, with the history's hindsight.

    Returns:
        The reliability, cost and mixed policies, with the cost and reliability by release time.

    Raises:
        InputError: If the history or the scenario cannot be used.
        NoAnswerError: If no time meets the target, the cost falls without end, or the curves cannot be
            fitted.
    """
    given = chosen_scenario(scenario, history, from_start)
    if history is None:
        return _timing(given, _problem(given))
    from ..from_history.inputs import record_of

    return _from_history(record_of(history, scenario=given), given, from_start)


def _from_history(history: History, given: Scenario, from_start: bool) -> ReleaseTiming:
    from ..from_history.given_effort import FurtherEffort, under_effort

    fitted, now = under_effort(history, given, from_start), history.time[-1] / history.period
    filled, origin = fitted.scenario, fitted.origin
    problem = whole = _problem(filled)
    if origin.curve:
        if whole.life <= now:
            raise InputError(
                f"release.life ({whole.life:g}) counts from the start of testing, so it must be above "
                f"the {now:g} periods of the history."
            )
        effort = whole.effort and FurtherEffort(whole.effort.name, whole.effort.parameters, now)
        problem = replace(whole, curve=origin.curve, effort=effort, life=whole.life - now)
        problem = replace(problem, found_before=origin.detected, fixed_before=origin.corrected)
    timing = _timing(filled, problem)
    timing = replace(
        timing,
        assumptions=(*fitted.in_plain_periods().assumptions, *timing.assumptions),
        warnings=(*_beyond_the_effort(whole), *fitted.warnings, *timing.warnings),
        fit=fitted.fit,
        effort_curve=whole.effort,
    )
    if not from_start:
        return timing
    return replace(timing, scenario=as_tables(filled), actual=point_at(whole, now, "history"))


def _beyond_the_effort(problem: ReleaseProblem) -> Iterator[str]:
    """A fitted effort curve dies down as testing did, and hides the faults that more effort would find."""
    if problem.effort is None or not math.isfinite(problem.effort.limit):
        return
    unseen = float(problem.curve.content(problem.effort.limit) - problem.curve.detected(problem.effort.limit))
    if unseen > max(1.0, _MANY_UNSEEN * problem.lifetime_faults):
        yield (
            f"The effort curve dies down at {number(problem.effort.limit)} units in all. The model holds "
            f"{number(unseen)} more faults that this effort never finds, and the costs leave them out. "
            "`effortplan plan --problem effort` counts them."
        )


def _timing(given: Scenario, problem: ReleaseProblem) -> ReleaseTiming:
    policies = choose_release(problem)
    with np.errstate(all="ignore"):
        return ReleaseTiming(
            **vars(policies),
            target=problem.target,
            mission=problem.mission,
            rule=problem.rule,
            earliest=problem.earliest,
            latest=given.release.window()[1],
            curves=_curves(problem, policies),
            assumptions=tuple(_assumptions(given, problem)),
            warnings=(*_unused(given), *_cautions(problem, policies)),
        )


def _problem(scenario: Scenario) -> ReleaseProblem:
    model, effort = scenario.model, scenario.effort
    if model.name is None:
        raise InputError("model.name is missing. Give a model and its parameters, as `effortplan fit` finds.")
    if effort.curve is None and effort.parameters:
        raise InputError('effort.curve is missing. Name the curve, such as curve = "logistic".')
    costs: dict[str, Any] = {key: getattr(scenario.costs, key) or 0.0 for key in _COSTS}
    for key, value in costs.items():
        if isinstance(value, tuple):
            raise InputError(f"costs.{key} must be one number for `release`, which has no phases.")
    if scenario.release.reliability is None and not any(costs.values()):
        raise InputError(
            "There is nothing to choose a release time by. Give release.reliability, or "
            f"some of {', '.join(_COSTS)} under [costs]."
        )
    earliest, latest = scenario.release.window()
    return ReleaseProblem(
        make_curve(model.name, model.parameters, model.change_points, model.rate_factors),
        None if effort.curve is None else make_effort_curve(effort.curve, effort.parameters),
        target=scenario.release.reliability,
        earliest=earliest,
        latest=math.inf if latest is None else latest,
        **costs,
        **{key: value for key in _CONDITIONS if (value := getattr(scenario.release, key)) is not None},
    )


def _curves(problem: ReleaseProblem, policies: ReleasePolicies) -> ReleaseCurves:
    chosen = [point.time for point in vars(policies).values() if point]
    grid = search_times(problem)
    found = problem.detected(grid)
    # Show the curve's rise too, even if the answer is to release at once.
    risen = grid[np.argmax(found >= 0.8 * found[-1])] if math.isfinite(problem.lifetime_faults) else 0.0
    end = min(1.4 * max(*chosen, min(risen, 5 * max(chosen) or risen)) or 20 * problem.mission, grid[-1])
    times = np.union1d(np.linspace(0, end, _POINTS), chosen)
    return ReleaseCurves(
        *(tuple(x.tolist()) for x in (times, problem.cost(times), problem.reliability(times)))
    )


def _assumptions(scenario: Scenario, problem: ReleaseProblem) -> Iterator[str]:
    if problem.effort is None:
        yield "There is no [effort] curve, so one period is one unit of effort."
    if not problem.curve.has_correction:
        yield f"{problem.curve.name} has no correction process, so a fault is fixed as soon as it is found."
    if scenario.release.life is None and math.isfinite(problem.lifetime_faults):
        yield (
            f"release.life is not given, so the product meets all {number(problem.lifetime_faults, 4)} "
            f"faults that the curve ever reaches{' under this effort curve' if problem.effort else ''}."
        )
    if scenario.release.mission is None:
        yield "release.mission is not given, so reliability is over one period."
    if scenario.release.rule is None:
        yield "release.rule is not given, so it is 'frozen': the failure rate stays as it is at release."


def _unused(scenario: Scenario) -> Iterator[str]:
    keys = [] if scenario.problem == Scenario.problem else ["problem"]
    keys += ["[severity]"] * bool(scenario.severity) + ["[exit]"] * bool(scenario.exit.criteria)
    for table in fields(scenario):
        if table.name not in ("problem", "model", "effort", "severity", "exit", "read", "parts"):
            given = (key for key, value in vars(getattr(scenario, table.name)).items() if value is not None)
            keys += [f"{table.name}.{key}" for key in given if key not in _USED.get(table.name, ())]
    if keys:
        yield f"`release` does not use {', '.join(keys)}: the answer takes no account of that."


def _cautions(problem: ReleaseProblem, policies: ReleasePolicies) -> Iterator[str]:
    if problem.target is None:
        yield "release.reliability is not given, so there is only the cost policy."
    if not any(getattr(problem, key) for key in _COSTS):
        yield "No costs are given, so all times tie on cost and the earliest is shown."
    elif problem.field <= problem.fix:
        yield "costs.field is not above costs.fix, so testing never pays for itself."
    bounds = {point.decided_by for point in (policies.cost, policies.mixed) if point}
    if "latest" in bounds:
        yield "The cost is still falling at release.latest: a later release would be cheaper."
    if "life" in bounds:
        yield "The cost falls until the product's life is over. Does costs.delay cover waiting?"
    if policies.reliability:
        yield from _fading_effort(problem, policies.reliability)


def _fading_effort(problem: ReleaseProblem, point: ReleasePoint) -> Iterator[str]:
    """A low dm/dt says little about the product if hardly anyone is testing it."""
    if problem.effort is None or problem.target is None or point.time == 0:
        return
    usual, now = point.effort / point.time, float(problem.effort.rate(point.time))
    if now < _FADED * usual:
        at_usual = math.exp(-float(problem.curve.intensity(point.effort)) * usual * problem.mission)
        if at_usual < problem.target:
            yield (
                f"The target is met because testing has died down, to {number(100 * now / usual, 2)}% of its "
                f"average rate. Used as hard as it was tested on average, the product would have a "
                f"reliability of {number(at_usual, 2)}."
            )
