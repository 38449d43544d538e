"""What `status` would have said in each past period, and how its forecasts fared."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.serialise import NOT_IN_JSON
from ...control.solver.continuation import WarmSolver
from ...history import History, HistorySource
from ...history.limits import MIN_PERIODS
from ...history.record import totals_at_start
from ..from_history.inputs import record_of, scenario_of
from ..planning.bug_forecast import KnownBugs
from ..scenario.keys import Scenario
from ..scenario.loading import ScenarioSource
from ..studies.workers import harvest
from .advice import HORIZON, RELEASE, Advice, Solver, advise, weekly_inputs, without_todays_counts
from .meeting import course_until

_MOST_ROWS = 200
_RUN = 12
"""Each run of so many periods starts its solver afresh, so the number of processes cannot change a digit."""


@dataclass(frozen=True)
class Trial:
    """A forecast of the next `horizon` periods' count, with a 90% interval."""

    forecast: float
    lower: float
    upper: float
    naive: float
    """The count of the `horizon` periods before."""
    came: float | None
    """None where the history ends too soon."""


@dataclass(frozen=True)
class ExitTrial:
    """The chance that the exit criteria would all hold at `time`, on the history's axis."""

    time: float
    chance: float
    naive: bool
    """Whether they held when the forecast was made."""
    came: bool | None


@dataclass(frozen=True)
class ExitScore:
    trials: int
    brier: float
    """The mean squared error of the chances."""
    naive_brier: float
    """That of taking it for certain that nothing will change."""


@dataclass(frozen=True)
class BacktestRow:
    time: float
    date: date | None
    verdict: str
    release_at: float | None
    """Like `time`, on the history's axis."""
    found: Trial | None
    fixed: Trial | None
    exit: ExitTrial | None = None


@dataclass(frozen=True)
class Score:
    trials: int
    error: float
    """The mean absolute error, in faults."""
    naive_error: float
    cover: float
    """The share of the 90% intervals that held."""
    bias: float
    """The median of (forecast + 1)/(came + 1)."""


@dataclass(frozen=True)
class Backtest:
    rows: tuple[BacktestRow, ...]
    horizon: int
    """In periods."""
    found: Score | None
    fixed: Score | None
    warnings: tuple[str, ...]
    _history: History = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    complete: bool = True
    """False after an interrupt or a loss, when the rows and scores are those of the finished periods."""
    lost: int = 0
    """The periods that have no row, because their workers kept dying."""
    exit: ExitScore | None = None
    priced: bool = True
    """False without `costs.field`. `release_at` then rests on a placeholder, and is not shown."""


def backtest(
    history: HistorySource,
    scenario: ScenarioSource | None = None,
    *,
    until: float | None = None,
    earlier: Sequence[HistorySource] = (),
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Backtest:
    """Replay `status` in each past period, on only what was known then, and score its forecasts.

    Args:
        history: A `History`, or anything that `read_history` takes.
        scenario: A `Scenario`, a TOML file or a dict of its shape. What it leaves out gets a default.
        until: Use the history as it stood at this time on its axis.
        earlier: Earlier releases to learn from, oldest first.
        jobs: The processes among which a long history is shared. They change no result.
        progress: Called with the rows done and their total.

    Returns:
        A row for each period, oldest first. After an interrupt, the finished ones.

    Raises:
        InputError: If the history or the scenario cannot be used.
    """
    if jobs < 1:
        raise InputError(f"The number of jobs must be 1 or more, not {jobs}.")
    given = scenario_of(scenario)
    record = record_of(history, until, earlier, given)
    outcome = KnownBugs(weekly_inputs(record, _known_then(given, math.inf, 0)))
    times, warnings = _times(record), []
    if len(times) > _MOST_ROWS:
        every = math.ceil(len(times) / _MOST_ROWS)
        times = times[::-every][::-1]
        warnings.append(f"The history is long, so only one period in {every} is replayed.")
    if (timeless := without_todays_counts(given)) != given:
        given = timeless
        warnings.append(
            "[start] and the severities' open counts describe today, so the replay leaves them out."
        )
    horizon = max(min(HORIZON, round(record.time[-1] / record.period) // 4), 1)
    # The latest periods take longest, so they start first.
    starts = reversed(range(0, len(times), _RUN))
    runs = [partial(_rows, outcome, times[start : start + _RUN], given, horizon) for start in starts]
    done = harvest(runs, len(times), "periods", jobs=jobs if len(runs) > 2 else 1, progress=progress)
    rows = tuple(sorted(done.items, key=lambda row: row.time))
    found, fixed = (_score([getattr(row, name) for row in rows]) for name in ("found", "fixed"))
    complete = len(rows) == len(times)
    told, exit = (*warnings, *done.warnings), _exit_score([row.exit for row in rows])
    return Backtest(
        rows, horizon, found, fixed, told, record, complete, done.lost, exit, outcome.inputs.has_price
    )


def _times(history: History) -> list[float]:
    if history.failure_times is None:
        return list(history.time[min(MIN_PERIODS, len(history.time)) - 1 :])
    ends = np.arange(history.time[-1], 0, -history.period)[::-1]
    return [end for end in ends.tolist() if end >= history.time[min(MIN_PERIODS, len(history.time)) - 1]]


def _rows(outcome: KnownBugs, times: list[float], scenario: Scenario, horizon: int) -> Iterator[BacktestRow]:
    solver = WarmSolver().optimise
    return (_row(outcome, time, scenario, horizon, solver) for time in times)


def _row(outcome: KnownBugs, time: float, scenario: Scenario, horizon: int, solver: Solver) -> BacktestRow:
    whole = outcome.inputs.history
    history, span = whole.until(time), horizon * whole.period
    # An export as it stood then may have begun on another day, which moves its time axis.
    shift = history.time[-1] - time
    advice = advise(weekly_inputs(history, _known_then(scenario, time, shift)), solver, rolling=False)
    found = fixed = None
    if advice.fitted:
        with suppress(NoAnswerError):
            ahead = advice.fitted.outlook.at(history.time[-1] + span)
            trial = partial(_trial, whole, history, time, span)
            found = trial("detected", (ahead.detected, ahead.lower, ahead.upper))
            if ahead.corrected is not None:
                fixed = trial("corrected", (ahead.corrected, ahead.corrected_lower, ahead.corrected_upper))
    release_at = None if advice.release_time is None else time + advice.release_time * history.period
    exit = _exit_trial(outcome, advice, time, horizon) if scenario.exit.criteria else None
    return BacktestRow(time, whole.date_at(time), advice.verdict, release_at, found, fixed, exit)


def _exit_trial(outcome: KnownBugs, advice: Advice, time: float, horizon: int) -> ExitTrial:
    """For the deadline, if that was still ahead and is now past. Otherwise for the horizon."""
    whole, ahead = outcome.inputs.history, advice.inputs.scenario.release.window()[1]
    left = (whole.time[-1] - time) / whole.period
    ahead = ahead if ahead and ahead <= left + 1e-9 else horizon
    chance = course_until(advice.fitted or advice.inputs, ahead).chance(ahead)
    came = not outcome.unmet(min(ahead - left, 0)) if ahead <= left + 1e-9 else None
    return ExitTrial(time + ahead * whole.period, chance, advice.verdict == RELEASE, came)


def _exit_score(trials: Sequence[ExitTrial | None]) -> ExitScore | None:
    judged = [(own.chance, own.naive, own.came) for own in trials if own and own.came is not None]
    if not judged:
        return None
    chance, naive, came = np.array(judged, float).T
    return ExitScore(len(judged), float(np.mean((chance - came) ** 2)), float(np.mean((naive - came) ** 2)))


def _known_then(scenario: Scenario, time: float, shift: float) -> Scenario:
    """A pinned change point counts once it is past."""
    if not scenario.history.change_points:
        return scenario
    past = tuple(point + shift for point in scenario.history.change_points if -shift < point < time)
    return replace(scenario, history=replace(scenario.history, change_points=past))


def _trial(
    whole: History, known: History, time: float, span: float, series: str, totals: Sequence[float | None]
) -> Trial:
    """The naive rule sees only what was `known`. What came is judged by the `whole` history."""
    end, counts = known.time[-1], getattr(known, series)
    start, at_first = max(end - span, 0.0), totals_at_start(known)[series]
    before = float(np.interp(start, [0, *known.time], [at_first, *counts]))
    forecast, lower, upper = (max((total or 0.0) - counts[-1], 0.0) for total in totals)
    came = float(np.ptp(np.interp([time, time + span], [0, *whole.time], [0, *getattr(whole, series)])))
    is_over = time + span <= whole.time[-1] * (1 + 1e-9)
    return Trial(
        forecast, lower, upper, (counts[-1] - before) * span / (end - start), came if is_over else None
    )


def _score(trials: Sequence[Trial | None]) -> Score | None:
    judged = [astuple(trial) for trial in trials if trial and trial.came is not None]
    if not judged:
        return None
    forecast, lower, upper, naive, came = np.transpose(judged)
    errors = (float(np.abs(guess - came).mean()) for guess in (forecast, naive))
    held = (lower <= came + 1e-9) & (came <= upper + 1e-9)
    return Score(
        len(judged),
        next(errors),
        next(errors),
        float(held.mean()),
        float(np.median((forecast + 1) / (came + 1))),
    )
