"""A grid search over thousands of simple controls, which gives the multistart its initial guesses.

Each control holds one value for a while, then another, and then rests if it is still too soon to end. They
are ranked by cost plus a penalty on violations. The family and the ranking are our own heuristics.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....basics.kernel import Array
from ..control_set import ControlSet, control_set
from ..equations import equations
from ..open_loop import OpenLoop, stepwise
from ..paths.pieces import without_changes
from ..problem import Problem
from .batch_integration import BatchIntegrator, BatchState

# Durations, as shares of the horizon. They shrink geometrically towards 0, and crowd before a deadline.
_FIRST = np.union1d(np.exp(-np.polyval([0.016, 0.2, 0], np.arange(20.0))), [0.0, 0.9, 0.96, 0.99])
_SECOND = np.append(0.0, np.exp(-np.polyval([0.03, 0.45, 0], np.arange(12.0, -1, -1))))
_REST = np.array([0.25, 1.0])
"""The steps in which a wait for the earliest time is taken."""
_DIVISORS, _SCALAR_DIVISORS = (3, 12), (3, 10, 40, 200, 1000, 5000)
"""If H is nonlinear in u, each vertex is also tried divided by these. A single control is cheap, so it gets
more.
"""
_PASSES, _WASTED, _SPARE, _LEAST_HORIZON = 6, 12, 3, 1e-3
"""In each pass, a horizon that is `_WASTED` times the useful time is cut to `_SPARE` times it."""
_PENALTY, _NEARLY_WITHIN, _NEAR_MISS = 5, 0.02, 0.15
"""The penalty as a multiple of the cost; then the violations up to which a cost is trusted, and is kept."""

Choice = tuple[int, object, bool]
"""The discrete choices: the final piece, the final system, and whether the end is at the earliest time."""


def choice_of(problem: Problem, piece: int, end: float) -> Choice:
    return piece, problem.phases[problem.phase_at(end)].system, end <= problem.earliest


@dataclass(frozen=True, eq=False)
class InitialGuess:
    """One of the screened controls. Its cell is its choice and the set of limits that it violates."""

    merit: float
    """The approximate cost, plus a penalty for limits that are not met."""
    lower_bound: float
    """The same, without the penalty on a violation that the grid's coarseness can explain."""
    floor: float
    """For the best guess of its cell, the least cost in that cell whatever the violations. Otherwise
    infinite.
    """
    expense: float
    """The running cost, beyond that of doing nothing."""
    state: Array
    """The final state."""
    choice: Choice
    steps: tuple[tuple[float, Array], ...]
    """End times, each with the control by phase that holds until then."""

    def open_loop(self, problem: Problem) -> OpenLoop:
        return stepwise(problem, [(end, controls.__getitem__) for end, controls in self.steps])


class Screen:
    """The merit of each pair of control values and each pair of durations. Path limits carry no penalty."""

    def __init__(self, problem: Problem) -> None:
        self._problem, horizon = problem, problem.latest
        sets = [control_set(phase) for phase in problem.phases]
        widest = max(sets, key=lambda own: (len(own.vertices), own.upper.sum()))
        linear = all(equations(phase.system).linear for phase in problem.phases)
        self._controls = np.stack([_trial_controls(own, widest, linear)[0] for own in sets], axis=1)
        self._leading = _trial_controls(widest, widest, linear)[1]
        skip = int(_resting_changes_nothing(problem))
        later = range(skip, len(self._controls))
        self._pairs = np.array([(i, j) for i in range(skip, self._leading) for j in later if i != j])
        self._integrator = BatchIntegrator(without_changes(problem), self._controls)
        with np.errstate(all="ignore"):
            for _ in range(_PASSES):
                useful = self._evaluate(horizon)
                if useful > horizon / _WASTED:
                    break
                horizon = max(_SPARE * useful, _LEAST_HORIZON * horizon)

    def _evaluate(self, horizon: float) -> float:
        """Evaluate the grid, and return the time beyond which work costs more than it could gain."""
        problem, pairs, integrator = self._problem, self._pairs, self._integrator
        self._switch = horizon * _FIRST
        origin = BatchState.at_start(problem, self._leading)
        first = integrator(origin, np.tile(self._switch, (self._leading, 1)), np.arange(self._leading))
        origin = first.select(pairs[:, :1].repeat(len(_FIRST)), np.tile(np.arange(len(_FIRST)), len(pairs)))
        stops = np.minimum(origin.time[:, None] + horizon * _SECOND, problem.latest)
        second = integrator(origin, stops, pairs[:, 1].repeat(len(_FIRST)))
        last = second.select(*np.indices(stops.shape).reshape(2, -1))
        if problem.earliest > 0:
            waits = last.time[:, None] + np.maximum(problem.earliest - last.time, 0)[:, None] * _REST
            waited = integrator(last, waits, np.zeros(stops.size, int), averaged=True)
            last = waited.select(np.arange(stops.size), -1)
        idle = last.cost[0] if np.isfinite(last.cost[0]) else 0.0
        self._stop, self._state, self._expense = stops.ravel(), last.state, last.cost - idle
        terminal, violation, self._violated = integrator.terminal_values(last)
        # Far outside the limits a terminal cost can be anything, so it may not beat the best within them.
        beyond, self._unpenalised = violation - np.nanmin(violation, initial=np.inf), last.cost + terminal
        self._within = within = beyond <= _NEARLY_WITHIN
        cost = last.cost + np.maximum(terminal, np.nanmin(terminal[within], initial=np.inf))
        size = np.fmax(abs(np.nanmin(cost[within], initial=np.inf)), abs(cost[0]) * np.isfinite(cost[0]))
        penalty = _PENALTY * size or 1.0
        self._merit = np.nan_to_num(cost + penalty * violation, nan=np.inf, posinf=np.inf, neginf=np.inf)
        self._lower_bound = cost + penalty * np.maximum(violation - _NEAR_MISS, 0)
        near = beyond <= _NEAR_MISS
        usable = near & np.isfinite(self._merit)
        prospect = (self._unpenalised + penalty * violation * within - self._expense)[usable]
        gain = self._merit[0] - prospect.min(initial=np.inf)
        if not gain > 0 and within.all():
            return horizon
        affordable = (self._expense <= gain) & (near | ~within[0])
        if (working := pairs.min(axis=1) > 0).any():
            affordable &= working.repeat(len(_FIRST) * len(_SECOND))
        return float(self._stop[affordable].max(initial=0.0))

    def starts(self) -> list[InitialGuess]:
        """Return the best guess of each cell, and the local minima in the switching time, best first."""
        problem, merit, order = self._problem, self._merit, np.argsort(self._merit, kind="stable")
        ends, pieces = np.maximum(self._stop, problem.earliest), np.zeros(len(merit), int)
        if problem.changes:
            phase, names = problem.phases[0], (problem.changes[0].quantity,)
            levels = equations(phase.system).end_values(names)(len(merit), 0.0, self._state, phase.values)[1]
            pieces = np.searchsorted([change.level for change in problem.changes], levels[:, 0])
        blocks = self._integrator.block_at(ends)
        cells = np.column_stack([pieces, blocks, ends <= problem.earliest, self._violated])
        numbered = cells @ np.cumprod([1, *(cells.max(axis=0) + 1)])[:-1]
        rows = order[np.unique(numbered[order], return_index=True)[1]].tolist()
        floors = {row: float(np.fmin.reduce(self._unpenalised[numbered == numbered[row]])) for row in rows}
        table = merit.reshape(-1, len(_SECOND))
        profile = np.pad(table.min(axis=1).reshape(-1, len(_FIRST)), ((0, 0), (1, 1)), constant_values=np.inf)
        lowest = np.flatnonzero((profile[:, 1:-1] < profile[:, :-2]) & (profile[:, 1:-1] <= profile[:, 2:]))
        rows += (lowest * len(_SECOND) + table[lowest].argmin(axis=1)).tolist()
        # Ending at once is often a local minimum, and the coarse grid can hide a better one behind it.
        with np.errstate(all="ignore"):
            loss = np.where(self._within & (self._expense > 0), (merit - merit[0]) / self._expense, np.inf)
        single = np.arange(len(merit)) // len(_SECOND) % len(_FIRST) == 0
        rows += (int(np.where(part & ~np.isnan(loss), loss, np.inf).argmin()) for part in (single, ~single))
        usable = [row for row in sorted(set(rows), key=lambda row: (merit[row], row)) if merit[row] < np.inf]
        # The first keeps the path limits, beyond which the equations may mean nothing.
        usable = sorted(usable, key=order[~self._violated[order, -1]][:1].__contains__, reverse=True)
        return [
            self._start(row, int(pieces[row]), float(ends[row]), floors.get(row, np.inf)) for row in usable
        ]

    def _start(self, row: int, piece: int, end: float, floor: float) -> InitialGuess:
        pair, switch = divmod(row // len(_SECOND), len(_FIRST))
        times = (float(self._switch[switch]), float(self._stop[row]), end)
        steps = tuple(zip(times, self._controls[[*self._pairs[pair], 0]], strict=True))
        choice = choice_of(self._problem, piece, end)
        merit, lower_bound, expense = (float(x[row]) for x in (self._merit, self._lower_bound, self._expense))
        return InitialGuess(merit, lower_bound, floor, expense, self._state[row], choice, steps)


def _resting_changes_nothing(problem: Problem) -> bool:
    """Return whether the state stays put at rest. If so, a rest is only worth trying at the end."""
    phase, still = problem.phases[0], True
    for own in problem.phases:
        rates = equations(own.system).rates.one(0.0, problem.initial, control_set(own).rest, own.values)[0]
        still &= not rates.any()
    same = all(own.system is phase.system for own in problem.phases) and equations(phase.system).autonomous
    return still and same and any(len(control_set(own).vertices) > 1 for own in problem.phases)


@lru_cache(maxsize=256)
def _trial_controls(own: ControlSet, widest: ControlSet, linear: bool) -> tuple[Array, int]:
    """Return the values to try, and how many of them may come first.

    Those are rest, the vertices and their mean. The smaller efforts that follow may only come second.
    """
    corners = (widest.vertices - widest.rest) / widest.scale
    moving = corners[np.abs(corners).sum(axis=1) > 0]
    mix = moving.mean(axis=0) if len(moving) > 1 else corners.mean(axis=0)
    parts = () if linear else _DIVISORS if len(corners) > 2 else _SCALAR_DIVISORS
    shares = np.vstack([0 * mix, moving, mix, *(moving / part for part in parts)])
    return own.clip(own.rest + shares * (own.upper - own.lower)), len(moving) + 2
