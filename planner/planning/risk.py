"""How sure a plan is of its targets, and how much longer it takes to be surer."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...basics.errors import InputError
from ..from_history.fitted_model import FittedModel
from ..from_history.work import Outcomes
from ..scenario.calendar import day_of
from ..solving.solution import Solution
from .spread import DRAWS, Range, Spread
from .timing import Timing, meets, targets_of


@dataclass(frozen=True)
class Risk:
    release_time: Range | None
    """The best release time, were the future known. None without growth, or with exit criteria."""
    cost: Range
    faults_left: Range
    """With `cost`, of following the recommended schedule."""
    targets: Mapping[str, float]
    chance: float
    """That the recommended schedule meets all of `targets`."""
    confidence: float
    confident_time: float | None
    """When the targets are met with `confidence`, after further work at the plan's mean split."""
    confident_date: date | None
    chance_by_time: tuple[tuple[float, float], ...]
    draws: int
    seed: int
    notes: tuple[str, ...]


def check_confidence(confidence: float, seed: int) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"The confidence must be above 0 and below 1, as in 0.9, not {confidence:g}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")


def assess_risk(
    fitted: FittedModel,
    solution: Solution,
    outcomes: Outcomes,
    spread: Spread,
    timing: Timing,
    confidence: float,
    seed: int,
) -> Risk:
    """The plan is the first schedule of `outcomes`."""
    own = targets_of(fitted.scenario)
    targets = own or {"max_faults_left": float(math.ceil(solution.at_release.faults_left))}
    end, chance = solution.release_time, float(meets(outcomes, targets)[0].mean())
    later = np.column_stack([timing.time, timing.chances(targets)])[timing.time > end]
    points = _until_confident([(end, chance), *map(tuple, later.tolist())], confidence)
    time = points[-1][0] if points[-1][1] >= confidence else None
    return Risk(
        timing.window(fitted.scenario)
        if fitted.outlook.growth and not fitted.scenario.exit.criteria
        else None,
        spread.cost,
        spread.faults_left,
        targets,
        chance,
        confidence,
        time,
        None if time is None else day_of(time, fitted.history),
        tuple(points),
        DRAWS,
        seed,
        tuple(_notes(fitted, end, time, confidence)),
    )


def _until_confident(points: list[tuple[float, float]], confidence: float) -> list[tuple[float, float]]:
    """The times and chances up to where they first reach `confidence`."""
    reached = next((index for index, (_, chance) in enumerate(points) if chance >= confidence), None)
    if not reached:
        return points if reached is None else points[:1]
    times, chances = zip(*points[reached - 1 : reached + 1], strict=True)
    return [*points[:reached], (float(np.interp(confidence, chances, times)), confidence)]


def _notes(fitted: FittedModel, end: float, time: float | None, confidence: float) -> Iterator[str]:
    scenario, (_, latest) = fitted.scenario, fitted.scenario.release.window()
    if not targets_of(scenario):
        yield "The scenario sets no target, so the target here is the faults that the plan expects to leave."
    if time is None:
        yield f"No amount of further work was found to meet the targets with {confidence:.0%} confidence."
    elif time > end:
        if latest is not None and time > latest:
            yield f"{confidence:.0%} confidence comes only after the deadline."
        if scenario.team.budget is not None:
            yield "The further work for that confidence may exceed team.budget."
