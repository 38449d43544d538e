"""A rough look at thousands of simple policies, to spread the starts over the basins that matter.

Each policy holds one control for a while, then another, then rests if it is still too soon to end.
"""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from ....basics.kernel import Array, Indices, Kernel
from ..control_set import ControlSet, control_set
from ..equations import equations
from ..policy import Policy, stepwise
from ..problem import Limit, Phase, Problem, System
from ..transcription.collocation import limit_scale

# Lengths as shares of the horizon. They thin out towards 0, and crowd before a deadline.
_FIRST = np.union1d(np.exp(-np.polyval([0.016, 0.2, 0], np.arange(20.0))), [0.0, 0.9, 0.96, 0.99])
_SECOND = np.append(0.0, np.exp(-np.polyval([0.03, 0.45, 0], np.arange(12.0, -1, -1))))
_REST = np.array([0.25, 0.5, 1.0])


@dataclass(frozen=True, eq=False)
class Start:
    merit: float
    """The rough cost, with a penalty for limits that are not met."""
    outlay: float
    """The running cost, beyond that of doing nothing."""
    state: Array
    end: float
    steps: tuple[tuple[float, int], ...]
    """End times, each with the index of the control that holds until then."""

    def policy(self, problem: Problem) -> Policy:
        by_index = np.stack(_controls(problem)[0], axis=1)
        return stepwise(problem, [(end, by_index[index].__getitem__) for end, index in self.steps])


@dataclass(frozen=True, eq=False)
class _Stage:
    """Many policies, each at several times."""

    time: Array
    state: Array
    spent: Array
    terminal: Array
    breach: Array
    past_breach: Array


@lru_cache(maxsize=32)
def _stepper(system: System) -> Kernel:
    """Two half steps of a Rosenbrock method, which stays stable however stiff the equations are."""
    eq, gamma = equations(system), 1 - 0.5**0.5
    states, step = eq.x.numel(), ca.SX.sym("step")
    half = step / 2
    carried, restart, origin = (
        ca.SX.sym("carried", states + 1),
        ca.SX.sym("restart"),
        ca.SX.sym("x", states + 1),
    )
    rates = ca.vertcat(eq.dynamics, ca.sum1(eq.running))
    arguments = [eq.t, eq.x, eq.u, eq.p]
    slope = ca.Function("slope", arguments, [rates])
    linearised = ca.Function("linearised", arguments, [rates, ca.jacobian(rates, eq.x)])
    y = ca.if_else(restart, origin, carried)
    for middle in (eq.t + half / 2, eq.t + 3 * half / 2):
        rate, tangent = linearised(middle, y[:states], eq.u, eq.p)
        matrix = ca.SX.eye(states + 1) - gamma * half * ca.horzcat(tangent, ca.SX(states + 1, 1))
        first = ca.solve(matrix, rate)
        second = ca.solve(matrix, slope(middle, (y + half * first)[:states], eq.u, eq.p) - 2 * first)
        y = y + half * (1.5 * first + 0.5 * second)
    return Kernel([carried, restart, origin, eq.t, step, eq.u, eq.p], [y], chained=True)


def _controls(problem: Problem) -> tuple[list[Array], int]:
    """By phase, the controls to try; and how many of them may come first."""
    sets = [control_set(phase) for phase in problem.phases]
    widest = max(sets, key=lambda own: (len(own.vertices), own.upper.sum()))
    linear = all(equations(phase.system).linear for phase in problem.phases)
    return [_spread(own, widest, linear) for own in sets], len(widest.vertices) + 1


def _resting_changes_nothing(problem: Problem) -> bool:
    """Then a rest is only ever worth trying at the end."""
    phase = problem.phases[0]
    eq = equations(phase.system)
    if len(problem.phases) > 1 or not eq.autonomous or len(control_set(phase).vertices) == 1:
        return False
    return not eq.rates.one(0.0, problem.initial, phase.lower, phase.values)[0].any()


@lru_cache(maxsize=256)
def _spread(own: ControlSet, widest: ControlSet, linear: bool) -> Array:
    """Vertices, a mix of them, and gentler efforts where a middling control can be best."""
    corners = (widest.vertices - widest.lower) / widest.scale
    mix = corners[1:].mean(axis=0) if len(corners) > 2 else corners.mean(axis=0)
    # A lone control is cheap to try at many levels, and its bound may be far above its best value.
    parts = () if linear else (3, 12) if len(corners) > 2 else (3, 10, 40, 200, 1000, 5000)
    gentler = [corners[1:] / part for part in parts]
    return own.clip(own.lower + np.vstack([corners, mix, *gentler]) * (own.upper - own.lower))


def _march(problem: Problem, origin: _Stage, ends: Array, controls: list[Array], chosen: Indices) -> _Stage:
    """From each policy's `origin` through its `ends`, under its `chosen` control."""
    (policies, count), ends = ends.shape, np.minimum(ends, problem.latest)
    starts = np.column_stack([origin.time, ends[:, :-1]])
    now, past = np.column_stack([origin.state, origin.spent]), origin.past_breach
    reached, results = np.zeros((policies, count, now.shape[1])), np.zeros((3, policies, count))
    restart = np.tile(np.arange(count) == 0, policies)[:, None]
    for index, phase in enumerate(problem.phases[: problem.phase_at(ends.max()) + 1]):
        opens, eq = problem.start_of(index), equations(phase.system)
        if problem.jumps_into(index):
            after = eq.entry(policies, opens, now[:, :-1], 0.0, phase.values)[0]
            now[:, :-1] = np.where((origin.time <= opens)[:, None], after, now[:, :-1])
        since, until = (np.clip(times, opens, phase.end).reshape(-1, 1) for times in (starts, ends))
        each = (np.repeat(rows, count, axis=0) for rows in (now, controls[index][chosen]))
        moved = _stepper(phase.system)(
            len(since), 0.0, restart, next(each), since, until - since, next(each), phase.values
        )
        states = moved[0].reshape(reached.shape)
        here = (ends <= phase.end) & ((ends > opens) | (index == 0))
        reached[here], results[2][here] = states[here], np.broadcast_to(past[:, None], here.shape)[here]
        results[:2, here] = _at_end(phase, (*phase.limits, *problem.limits), ends[here], states[here][:, :-1])
        now = states[:, -1].copy()
        if phase.limits:
            breach = _at_end(phase, phase.limits, until.reshape(ends.shape)[:, -1], now[:, :-1])[1]
            past = past + np.where(origin.time <= phase.end, breach, 0.0)
    return _Stage(ends, reached[..., :-1], reached[..., -1], *results)


def _at_end(phase: Phase, limits: tuple[Limit, ...], time: Array, state: Array) -> tuple[Array, Array]:
    kernel = equations(phase.system).end_values(tuple(limit.quantity for limit in limits))
    terminal, values = kernel(len(time), time[:, None], state, phase.values)
    breach = np.zeros(len(time))
    for limit, value in zip(limits, values.T, strict=True):
        excess = np.maximum(np.maximum(limit.at_least - value, value - limit.at_most), 0.0)
        breach += np.log1p(excess / limit_scale(limit, 0.0))
    return terminal.sum(axis=1), breach


def _select(stage: _Stage, rows: Indices, columns: Indices | int) -> _Stage:
    return _Stage(*(values[rows, columns] for values in vars(stage).values()))


class Screen:
    """Merits by pair of controls, length of the first, and length of the second."""

    def __init__(self, problem: Problem) -> None:
        self._problem, horizon = problem, problem.latest
        with np.errstate(all="ignore"):
            for _ in range(6):
                useful = self._look(horizon)
                if useful > horizon / 12:
                    break
                horizon = max(3 * useful, 1e-3 * horizon)

    def _look(self, horizon: float) -> float:
        """Try the policies, and return the time beyond which work costs more than it could gain."""
        problem = self._problem
        (controls, leading), skip = _controls(problem), int(_resting_changes_nothing(problem))
        pairs = np.array(
            [(i, j) for i in range(skip, leading) for j in range(skip, len(controls[0])) if i != j]
        )
        zeros = np.zeros(leading)
        origin = _Stage(zeros, np.tile(problem.initial, (leading, 1)), zeros, zeros, zeros, zeros)
        first = _march(problem, origin, np.tile(horizon * _FIRST, (leading, 1)), controls, np.arange(leading))
        origin = _select(
            first, np.repeat(pairs[:, 0], len(_FIRST)), np.tile(np.arange(len(_FIRST)), len(pairs))
        )
        ends = np.minimum(origin.time[:, None] + horizon * _SECOND, problem.latest)
        last = _march(problem, origin, ends, controls, np.repeat(pairs[:, 1], len(_FIRST)))
        if problem.earliest > 0:
            origin = _select(last, *np.indices(ends.shape).reshape(2, -1))
            waits = origin.time[:, None] + np.maximum(problem.earliest - origin.time, 0)[:, None] * _REST
            last = _select(
                _march(problem, origin, waits, controls, np.zeros(ends.size, int)), np.arange(ends.size), -1
            )
        shape = (len(pairs), len(_FIRST), len(_SECOND))
        self._pairs, self._switch, self._stop = pairs, horizon * _FIRST, ends.reshape(shape)
        self._state, self._spent = last.state.reshape(*shape, -1), last.spent.reshape(shape)
        terminal, breach = last.terminal.reshape(shape), (last.breach + last.past_breach).reshape(shape)
        # Far beyond its limits a problem can promise anything, so no policy there is believed to end better.
        self._within = within = breach <= np.nanmin(breach, initial=np.inf) + 0.02
        cost = self._spent + np.maximum(terminal, np.nanmin(terminal[within], initial=np.inf))
        weight = 5 * max(abs(np.nanmin(cost[within], initial=np.inf)), abs(cost[0, 0, 0])) or 1.0
        merit = cost + weight * breach
        self._merit = np.nan_to_num(merit, nan=np.inf, posinf=np.inf, neginf=np.inf)
        prospect = (self._merit - self._spent)[within & np.isfinite(self._merit)]
        if not prospect.size:
            return 0.0
        gain = self._merit[0, 0, 0] - self.resting_outlay - prospect.min()
        if not gain > 0 and within.all():
            return horizon
        affordable = self._spent - self.resting_outlay <= gain
        affordable &= within | ~within[0, 0, 0]
        if (working := pairs.min(axis=1) > 0).any():
            affordable &= working[:, None, None]
        return float(self._stop[affordable].max(initial=0.0))

    @property
    def resting_outlay(self) -> float:
        return float(self._spent[0, 0, 0])

    def starts(self) -> list[Start]:
        """The local minima over the length of the first control, and the most gainful ones; best first."""
        second = np.asarray(self._merit.argmin(axis=2))
        profile = np.pad(self._merit.min(axis=2), ((0, 0), (1, 1)), constant_values=np.inf)
        lowest = (profile[:, 1:-1] < profile[:, :-2]) & (profile[:, 1:-1] <= profile[:, 2:])
        places = [(int(pair), int(first), int(second[pair, first])) for pair, first in np.argwhere(lowest)]
        # Ending at once is often a local minimum, and the rough grid can hide a better one behind it.
        with np.errstate(all="ignore"):
            outlay = self._spent - self.resting_outlay
            loss = np.where(
                self._within & (outlay > 0), (self._merit - self._merit[0, 0, 0]) / outlay, np.inf
            )
        for lengths in (slice(0, 1), slice(1, None)):
            own = np.nan_to_num(loss[:, lengths], nan=np.inf, posinf=np.inf)
            if np.isfinite(own.min()):
                pair, first, last = np.unravel_index(own.argmin(), own.shape)
                places.append((int(pair), int(first) + lengths.start, int(last)))
        return sorted((self._start(place) for place in places), key=lambda start: start.merit)

    def _start(self, place: tuple[int, int, int]) -> Start:
        (first, second), stop = self._pairs[place[0]].tolist(), float(self._stop[place])
        end = max(stop, self._problem.earliest)
        steps = ((float(self._switch[place[1]]), first), (stop, second), (end, 0))
        outlay = float(self._spent[place]) - self.resting_outlay
        return Start(float(self._merit[place]), outlay, self._state[place], end, steps)
