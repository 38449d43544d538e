"""Fast, low-accuracy integration of a whole batch of piecewise constant controls, for the screening.

It takes fixed steps of the L-stable Rosenbrock method ROS2, from Verwer, Spee, Blom and Hundsdorfer, "A
second-order Rosenbrock method applied to photochemical dispersion problems".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import casadi as ca
import numpy as np

from ....basics.kernel import Array, Indices, Kernel, Mask
from ..equations import equations
from ..problem import Expression, Limit, Problem, System

_MAX_GROWTH = 2
"""A member of the batch is abandoned if a state grows by more than e to this power within half a step."""


@dataclass(frozen=True, eq=False)
class BatchState:
    """The state of a batch. Arrays have an entry for each member, or for each member and time."""

    time: Array
    state: Array
    cost: Array
    """The running cost so far."""
    violation: Array
    """The summed violation of the limits of the phases that have ended."""
    path_violated: Mask
    """Whether a path limit has been violated at the end of some step."""

    @staticmethod
    def at_start(problem: Problem, count: int) -> "BatchState":
        time, cost, violation = np.zeros((3, count))
        return BatchState(time, np.tile(problem.initial, (count, 1)), cost, violation, np.zeros(count, bool))

    def select(self, rows: Indices, columns: Indices | int) -> "BatchState":
        return BatchState(*(values[rows, columns] for values in vars(self).values()))


def _factorised(matrix: Expression) -> Callable[[Expression], Expression]:
    """Return a solver by LU factorisation without pivoting, which suits a matrix near the identity.

    CasADi's own takes a QR factorisation for each right-hand side, at several times the cost.
    """
    factors, size = ca.SX(matrix), matrix.size1()
    for row in range(size - 1):
        rest = slice(row + 1, size)
        factors[rest, row] /= factors[row, row]
        factors[rest, rest] -= ca.mtimes(factors[rest, row], factors[row, rest])
    lower, upper = ca.tril(factors, False) + ca.SX.eye(size), ca.triu(factors)
    return lambda right: ca.solve(upper, ca.solve(lower, right))


@lru_cache(maxsize=32)
def _stepper(system: System) -> Kernel:
    """Compile two half steps of ROS2, which stays stable however stiff the equations are."""
    eq, gamma = equations(system), 1 - 0.5**0.5
    states, step, restart = eq.x.numel(), ca.SX.sym("step"), ca.SX.sym("restart")
    carried, origin, half = ca.SX.sym("carried", states + 1), ca.SX.sym("origin", states + 1), step / 2
    rates, arguments = ca.vertcat(eq.dynamics, ca.sum1(eq.running)), [eq.t, eq.x, eq.u, eq.p]
    rhs = ca.Function("rhs", arguments, [rates])
    linearised = ca.Function("linearised", arguments, [rates, ca.jacobian(rates, eq.x)])
    y = ca.if_else(restart, origin, carried)
    for middle in (eq.t + half / 2, eq.t + 3 * half / 2):
        rate, jacobian = linearised(middle, y[:states], eq.u, eq.p)
        matrix = ca.SX.eye(states + 1) - gamma * half * ca.horzcat(jacobian, ca.SX(states + 1, 1))
        solve = _factorised(matrix)
        first = solve(rate)
        second = solve(rhs(middle, (y + half * first)[:states], eq.u, eq.p) - 2 * first)
        # A state that grows manyfold within a step cannot be integrated, and would give a meaningless cost.
        unstable = ca.mmax(ca.diag(jacobian[:states, :])) * half > _MAX_GROWTH
        y = ca.if_else(unstable, math.nan, y + half * (1.5 * first + 0.5 * second))
    return Kernel([carried, restart, origin, eq.t, step, eq.u, eq.p], [ca.cse(y)], chained=True)


class BatchIntegrator:
    """Integrates under a table of constant `controls`, of shape (choices, phases, controls)."""

    def __init__(self, problem: Problem, controls: Array) -> None:
        self._problem, self._controls, phases = problem, controls, problem.phases
        self._edges = np.array([0.0, *(phase.end for phase in phases)])
        pairs = enumerate(pairwise(phases), 1)
        cuts = [i for i, (before, phase) in pairs if before.limits or phase.system is not before.system]
        self._blocks = [range(a, b) for a, b in zip([0, *cuts], [*cuts, len(phases)], strict=True)]
        """Runs of phases that share a system, and have no limits between them."""

    def block_at(self, times: Array) -> Indices:
        return np.searchsorted([self._edges[block.stop] for block in self._blocks[:-1]], times)

    def __call__(
        self, origin: BatchState, ends: Array, chosen: Indices, averaged: bool = False
    ) -> BatchState:
        """Integrate each member from its `origin` through its row of `ends`, under its `chosen` control.

        If `averaged`, all share one choice, and a step uses its mean over the phases that the step spans.
        """
        starts = np.column_stack([origin.time, ends[:, :-1]])
        now = np.column_stack([origin.state, origin.cost])
        reached, violations = np.zeros((*ends.shape, now.shape[1])), np.zeros(ends.shape)
        past = origin.violation
        owner, beyond = self.block_at(ends), np.zeros(ends.shape, bool)
        for index, block in enumerate(self._blocks[: owner.max() + 1]):
            phase, (opens, closes) = self._problem.phases[block[-1]], self._edges[[block.start, block.stop]]
            if self._problem.jumps_into(block.start):
                entry = equations(phase.system).entry
                values = self._values(block, np.full(len(now), block.start))
                entering = origin.time <= opens
                now[entering, :-1] = entry(len(now), opens, now[:, :-1], 0.0, values)[0][entering]
            advance = self._averaged_steps if averaged else self._exact_steps
            states = advance(block, now, starts.clip(opens, closes), ends.clip(opens, closes), chosen)
            here, now = owner == index, states[:, -1].copy()
            reached[here], violations[here] = states[here], np.broadcast_to(past[:, None], here.shape)[here]
            if limits := self._problem.path_limits:
                beyond[here] = self._at_end(block, limits, ends[here], states[here][:, :-1])[1].any(axis=1)
            if phase.limits:
                violation = self._at_end(block, phase.limits, ends[:, -1].clip(opens, closes), now[:, :-1])[1]
                past = past + np.where(origin.time <= closes, violation.sum(axis=1), 0.0)
        path_violated = np.logical_or.accumulate(beyond, axis=1) | origin.path_violated[:, None]
        return BatchState(ends, reached[..., :-1], reached[..., -1], violations, path_violated)

    def _exact_steps(self, block: range, now: Array, since: Array, until: Array, chosen: Indices) -> Array:
        """Integrate through one block. Steps are split where phases end, and empty ones are skipped."""
        inner, leads = self._edges[block.start + 1 : block.stop], np.arange(since.size) % since.shape[1] == 0
        first, last = inner.searchsorted(since.ravel(), "right"), inner.searchsorted(until.ravel())
        counts = np.where((until > since).ravel(), last - first + 1, leads)
        step = np.arange(since.size).repeat(counts)
        further, member = np.arange(len(step)) - (np.cumsum(counts) - counts)[step], step // since.shape[1]
        phase = block.start + first[step] + further
        start = np.maximum(since.flat[step], self._edges[phase])
        end = np.minimum(until.flat[step], self._edges[phase + 1])
        restart = leads[step] & (further == 0)
        columns = restart[:, None], now[member], start[:, None], (end - start)[:, None]
        kernel = _stepper(self._problem.phases[block.start].system)
        controls = self._controls[chosen[member], phase]
        moved = kernel(len(step), 0.0, *columns, controls, self._values(block, phase))
        return np.reshape(moved[0][np.cumsum(counts) - 1], (*since.shape, -1))

    def _averaged_steps(self, block: range, now: Array, since: Array, until: Array, chosen: Indices) -> Array:
        edges, count = np.minimum(self._edges, self._problem.latest), since.shape[1]
        reached, moving = now[:, None].repeat(count, axis=1), until[:, -1] > since[:, 0]
        now, since, until = now[moving], since[moving], until[moving]
        sums = np.cumsum(self._controls[chosen[0]] * np.diff(edges)[:, None], axis=0)
        start, end = since.reshape(-1, 1), until.reshape(-1, 1)
        spans = np.hstack([start, end])
        integral = np.hstack([np.diff(np.interp(spans, edges, [0, *own])) for own in sums.T])
        control = integral / np.where(end > start, end - start, 1.0)
        phase = block.start + self._edges[block.start + 1 : block.stop].searchsorted(end[:, 0])
        columns = (np.arange(since.size)[:, None] % count == 0, now.repeat(count, axis=0), start, end - start)
        kernel = _stepper(self._problem.phases[block.start].system)
        moved = kernel(since.size, 0.0, *columns, control, self._values(block, phase))[0]
        reached[moving] = moved.reshape(-1, *reached.shape[1:])
        return reached

    def _values(self, block: range, phases: Indices) -> Array:
        table = np.array([self._problem.phases[index].values for index in block], float)
        return np.asarray(table[0] if (table == table[0]).all() else table[phases - block.start])

    def terminal_values(self, batch: BatchState) -> tuple[Array, Array, Mask]:
        """Return the terminal cost, the summed violations, and which of the problem's limits are violated."""
        limits, owner = self._problem.limits, self.block_at(batch.time)
        terminal = np.zeros(len(owner))
        violation = batch.violation.copy()
        violated = np.zeros((len(owner), len(limits)), bool)
        for index, block in enumerate(self._blocks):
            here, both = owner == index, (*limits, *self._problem.phases[block[-1]].limits)
            terminal[here], each = self._at_end(block, both, batch.time[here], batch.state[here])
            violation[here], violated[here] = violation[here] + each.sum(axis=1), each[:, : len(limits)] > 0
        return terminal, violation, np.column_stack([violated, batch.path_violated])

    def _at_end(
        self, block: range, limits: tuple[Limit, ...], time: Array, state: Array
    ) -> tuple[Array, Array]:
        names = tuple(limit.quantity for limit in limits)
        kernel = equations(self._problem.phases[block.start].system).end_values(names)
        phases = block.start + self._edges[block.start + 1 : block.stop].searchsorted(time)
        terminal, values = kernel(len(time), time[:, None], state, self._values(block, phases))
        at_first = kernel.one(0.0, self._problem.initial, self._problem.phases[block.start].values)[1]
        median = np.sort(np.abs(values), axis=0)[len(values) // 2] if len(values) else at_first
        typical = np.where(at_first == 0, median, at_first)
        table = [(x.at_least, x.at_most, x.size(own)) for x, own in zip(limits, typical, strict=True)]
        lowest, highest, sizes = np.array(table).reshape(-1, 3).T
        excess = np.maximum(np.maximum(lowest - values, values - highest), 0.0)
        return terminal.sum(axis=1), np.log1p(excess / sizes)
