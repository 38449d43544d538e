"""How sure a plan is: the forecast's uncertainty, carried through to release time, cost and faults left."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...control.solver.continuation import WarmSolver
from ...models.curves.rescaled_curve import Rescaled
from ..scenario.keys import Correction
from ..solving.posing import Posed
from ..solving.solution import Solution
from ..solving.solving import certified_optimum
from .outcomes import UNKNOWN_RATE_SPREAD, Outcomes, Work, Worlds, available_by, work_of
from .situation import Situation

DRAWS = 2000
_REPLANS, _HARD_REPLANS = 40, 20
"""Futures for which the whole problem is solved again: fewer where each solve must start afresh."""
_LONGEST = 64
"""How many times the recommended work is tried before a confidence is declared out of reach."""


@dataclass(frozen=True)
class Range:
    """The 5th, 50th and 95th percentiles."""

    lower: float
    median: float
    upper: float


@dataclass(frozen=True)
class Risk:
    release_time: Range | None
    """The best release time, were the future known. None if hardly any future has a plan."""
    cost: Range
    faults_left: Range
    """With `cost`, of following the recommended schedule."""
    targets: Mapping[str, float]
    chance: float
    """That the recommended schedule meets all of `targets`."""
    confidence: float
    confident_time: float | None
    """When the targets are met with `confidence`, each stage of the work lengthened in proportion."""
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


def assess_risk(situation: Situation, solution: Solution, confidence: float, seed: int) -> Risk:
    posed, worlds, notes = situation.today(situation.scenario), Worlds(situation, DRAWS, seed), []
    work = work_of(solution.trajectory, solution.switch_times, posed.terms.capacity)
    keys = ("max_faults_left", "min_detected", "reliability")
    targets = {key: value for key in keys if (value := getattr(situation.scenario.release, key)) is not None}
    if not targets:
        targets = {"max_faults_left": float(math.ceil(solution.at_release.faults_left))}
        notes.append(
            "The scenario sets no target, so the target here is the faults that the plan expects to leave."
        )
    if situation.rate_assumed:
        notes.append(
            f"The assumed correction rate is taken to be right within a factor of {UNKNOWN_RATE_SPREAD:g}."
        )
    outcomes = worlds.follow(work)
    chance = _chance(outcomes, targets)
    tried = {solution.release_time: chance}
    more = _more_work(posed, work, situation)

    def chance_at(extra: float) -> tuple[float, float]:
        time, longer = more(extra)
        tried[time] = _chance(worlds.follow(longer), targets) if math.isfinite(time) else 0.0
        return time, tried[time]

    time = solution.release_time if chance >= confidence else _first_confident(chance_at, confidence)
    if time is None:
        notes.append(
            f"No amount of further work was found to meet the targets with {confidence:.0%} confidence."
        )
    elif (
        time > solution.release_time
        and situation.scenario.release.latest is not None
        and time > posed.terms.latest
    ):
        notes.append(f"{confidence:.0%} confidence comes only after release.latest.")
    if time and time > solution.release_time and posed.terms.budget is not None:
        notes.append("The further work for that confidence may exceed team.budget.")
    history = situation.history
    return Risk(
        _replanned(situation, worlds, solution, notes),
        _range(outcomes.cost),
        _range(outcomes.faults_left),
        targets,
        chance,
        confidence,
        time,
        None if time is None else history.date_at(history.time[-1] + time * history.period),
        tuple(sorted(point for point in tried.items() if math.isfinite(point[0]))),
        DRAWS,
        seed,
        tuple(notes),
    )


def _range(values: Array) -> Range:
    return Range(*np.quantile(values, (0.05, 0.5, 0.95), method="hazen").tolist())


def _chance(outcomes: Outcomes, targets: Mapping[str, float]) -> float:
    met = outcomes.faults_left <= targets.get("max_faults_left", math.inf)
    met &= outcomes.detected >= targets.get("min_detected", 0.0)
    return float(np.mean(met & (outcomes.reliability >= targets.get("reliability", 0.0))))


def _more_work(posed: Posed, work: Work, situation: Situation) -> Callable[[float], tuple[float, Work]]:
    """By an extra share of effort, the release time and the longer schedule."""
    capacity, (_, most) = posed.terms.capacity, posed.terms.testing_share
    base = float(work.capacity.sum())
    if not (work.testing.any() and work.debugging.any()):
        # A plan that does no testing has no proportions to keep: test for two thirds, then debug.
        unit = base or situation.today.tested / 10
        testing = unit * np.array([2 / 3 * most, 0])
        pattern = Work(
            np.ones(2), testing, unit * np.array([2 / 3, 1 / 3]) - testing, unit * np.array([2 / 3, 1 / 3])
        )
    else:
        unit, pattern = base, None

    def more(extra: float) -> tuple[float, Work]:
        if pattern is None:
            longer = Work(*((1 + extra) * values for values in vars(work).values()))
        else:
            parts = zip(vars(work).values(), vars(pattern).values(), strict=True)
            longer = Work(*(np.append(own, extra * added) for own, added in parts))
        needed, listed = base + extra * unit, np.arange(len(capacity) + 1.0)
        spent = available_by(listed, capacity)
        if needed <= spent[-1]:
            return float(np.interp(needed, spent, listed)), longer
        return len(capacity) + (needed - spent[-1]) / capacity[-1] if capacity[-1] else math.inf, longer

    return more


def _first_confident(chance_at: Callable[[float], tuple[float, float]], confidence: float) -> float | None:
    short, enough = 0.0, 1 / 8
    while (reached := chance_at(enough))[1] < confidence:
        short, enough = enough, 2 * enough
        if enough > _LONGEST:
            return None
    for _ in range(7):
        middle = chance_at((short + enough) / 2)
        if middle[1] >= confidence:
            enough, reached = (short + enough) / 2, middle
        else:
            short = (short + enough) / 2
    return float(reached[0])


def _replanned(situation: Situation, worlds: Worlds, solution: Solution, notes: list[str]) -> Range | None:
    """Solve again for futures spread evenly from the quickest to the slowest to exhaust."""
    scenario, futures = situation.scenario, worlds.futures
    problem = situation.today(scenario).problem
    easy = (
        all(arc.kind == "bang" for arc in solution.arcs) and len(problem.phases) == 1 and not problem.limits
    )
    count = _REPLANS if easy else _HARD_REPLANS
    chosen = np.argsort(futures.level / futures.speed)[((np.arange(count) + 0.5) * DRAWS / count).astype(int)]
    solver, times = WarmSolver(), []
    for level, speed, rate in zip(
        futures.level[chosen], futures.speed[chosen], worlds.rates[chosen], strict=True
    ):
        today = replace(situation.today, curve=Rescaled(futures.curve, float(level / speed), float(speed)))
        try:
            posed = today(replace(scenario, correction=Correction(float(rate))))
            times.append(certified_optimum(posed, solver.optimise).final_time)
        except NoAnswerError:
            continue
    if len(times) < count:
        notes.append(
            f"In {count - len(times)} of {count} futures no certified plan meets the conditions. "
            "The range of release times leaves those out."
        )
    return _range(np.array(times)) if len(times) >= 5 else None
