"""States integrated forward and costates backward on a given grid, independently of any collocation.

The costates start from the transversality condition. They jump at each point constraint by its multiplier
times its gradient, and at a state jump by the chain rule. See Bryson and Ho, "Applied Optimal Control".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from ....basics.kernel import Array, Indices
from ..equations import equations
from ..open_loop import OpenLoop
from ..problem import Limit, Problem, System
from .constraints import Multipliers, PointConstraint, point_constraints
from .steppers import NODES, adjoined, stepper

_RELIABLE = 1e-6
"""A state is reliable if its error is below this share of it."""
_DAMPED = 0.1
"""The weight of an error in a stiff state, which decays instead of adding up. For a costate it is squared."""

Grid = tuple[Indices, Indices, Array]
"""For each row: its arc, its segment within the arc, and its time as a fraction of the arc."""


@dataclass(frozen=True, eq=False)
class RowBlock:
    """Consecutive rows of a path that have one system, with the parameter values of each row."""

    system: System
    rows: slice
    values: Array


class Path:
    """A trajectory, with a row for each time. A segment has both its ends, so times repeat at knots."""

    def __init__(self, problem: Problem, open_loop: OpenLoop, grid: Grid, stiff: bool) -> None:
        self.problem, self.open_loop, self.stiff = problem, open_loop, stiff
        self.arc, self.segment, self.fraction = arc, segment, fraction = grid
        goes_on = np.append((arc[1:] == arc[:-1]) & (segment[1:] == segment[:-1]), False)
        self.segment_ends = np.flatnonzero(~goes_on)
        self.segment_starts = np.append(0, self.segment_ends[:-1] + 1)
        self.width = np.append(fraction[1:] - fraction[:-1], 0.0) * goes_on
        firsts = np.searchsorted(arc, np.arange(len(open_loop) + 1)).tolist()
        self.arc_rows = [slice(*pair) for pair in pairwise(firsts)]
        stages = fraction[:, None] + self.width[:, None] * NODES
        by_arc = zip(open_loop, self.arc_rows, strict=True)
        controls = np.concatenate([own.on_segments(segment[rows], stages[rows]) for own, rows in by_arc])
        start, end = np.array([(own.start, own.end) for own in open_loop])[arc].T
        self.time: Array = np.where(fraction >= 1, end, np.minimum(start + (end - start) * fraction, end))
        self.control: Array = controls[:, 0]
        lengths = (end - start) * self.width
        self._steps = self.time[:, None], lengths[:, None], controls.reshape(len(arc), -1)
        self.blocks = list(self._blocks())
        self._extents: dict[str, float] = {}
        self._forward()
        self.cost = sum(self.costs.values())
        # A cost that nearly cancels is known only as well as the terms that it came from.
        self.cost_scale: float = self.running_size + self._terminal_size + 1e-4 * self.cost_at_zero or 1.0
        self.state_scale = _finite_size(self.state)
        self.costate, self.costate_scale = np.zeros(self.state.shape), self.cost_scale / self.state_scale
        """Zero until `add_costates`."""
        in_cost = self._errors[:, -1] / (self.cost_scale if self.cost_scale < math.inf else 1.0)
        in_state = (self._errors[:, :-1] / self.state_scale).max(axis=1)
        self.error: Array = np.maximum(in_state * (_DAMPED if stiff else 1.0), in_cost)

    def _blocks(self) -> Iterator[RowBlock]:
        problem, open_loop = self.problem, self.open_loop
        systems = [problem.phases[arc.phase].system for arc in open_loop]
        for system, group in groupby(range(len(open_loop)), systems.__getitem__):
            own = list(group)
            rows = slice(self.arc_rows[own[0]].start, self.arc_rows[own[-1]].stop)
            values = np.array([problem.values(*open_loop[index].place) for index in own], float)
            yield RowBlock(system, rows, values[self.arc[rows] - own[0]])

    def _forward(self) -> None:
        now, count = np.array(self.problem.initial, float), len(self.time)
        self.state, self._errors = np.empty((count, len(now))), np.empty((count, len(now) + 1))
        self.costs: dict[str, float] = {}
        self.spent = np.empty(count)
        """The running cost from each row to the next."""
        self.running_size, self.cost_at_zero = 0.0, float(np.abs(costs_at_zero(self.problem)).sum())
        for block in self.blocks:
            eq, rows, values = equations(block.system), block.rows, block.values
            if rows.start and block.system.entry is not None:
                now = eq.entry.one(self.time[rows.start], now, 0.0, values[0])[0]
            forward = stepper(block.system, self.stiff).forward
            after, costs, error = forward(len(values), now, *(part[rows] for part in self._steps), values)
            self.state[rows.start], self.spent[rows] = now, costs.sum(axis=1)
            self.state[rows.start + 1 : rows.stop] = after[:-1]
            error = np.abs(error)
            self._errors[rows, :-1] = error[:, : len(now)]
            self._errors[rows, -1] = error[:, len(now) :].sum(1)
            now, self.running_size = after[-1], self.running_size + float(np.abs(costs).sum())
            amounts = list(zip(eq.running_kinds, costs.sum(axis=0).tolist(), strict=True))
            if rows.stop == count:
                terminal = eq.end_values(()).one(self.time[-1], now, values[-1])[0]
                amounts += zip(eq.terminal_kinds, terminal.tolist(), strict=True)
                self._terminal_size = float(np.abs(terminal).sum())
            for kind, amount in amounts:
                self.costs[kind] = self.costs.get(kind, 0.0) + amount

    def first_overflow(self) -> int | None:
        """Return the first step whose error exceeds all states so far, and its own result if reliable."""
        errors, after = self._errors[:, :-1], np.abs(np.roll(self.state, -1, axis=0))
        reliable = np.where(errors < _RELIABLE * after, after, 0.0)
        sizes = np.maximum.accumulate(np.maximum(np.abs(self.state), reliable).max(axis=1))
        bounded = errors.max(axis=1) <= np.where(sizes > 0, sizes, np.inf)
        return None if bounded.all() else int(bounded.argmin())

    def time_constants(self) -> Array:
        """Return each step's length over the fastest decay time. States are frozen after an overflow."""
        overflow = self.first_overflow()
        last = len(self.time) if overflow is None else overflow
        finite = self.state[np.minimum(np.arange(len(self.time)), last)]
        rates = []
        for own in self.blocks:
            point = self.time[own.rows, None], finite[own.rows], self.control[own.rows], own.values
            rates.append(equations(own.system).stiffness(len(own.values), *point)[0])
        return np.asarray(np.nan_to_num(np.concatenate(rates) * self._steps[1], posinf=0.0)[:, 0])

    def add_costates(self, multipliers: Multipliers) -> None:
        errors, now = np.empty_like(self.state), np.zeros(self.state.shape[1])
        jumps, self.jumps_in_time = self._jumps(multipliers)
        """At each row, ∂/∂t of the terminal cost and of the point constraints times their multipliers."""
        for block in reversed(self.blocks):
            for part in self._adjoined(block, multipliers)[::-1]:
                own = (values[part.rows][::-1] for values in (jumps, self.state, *self._steps))
                backward = stepper(part.system, self.stiff).backward
                before, error = backward(len(part.values), now, *own, part.values[::-1])
                self.costate[part.rows] = before[::-1]
                errors[part.rows] = np.abs(error[::-1])
                now = before[-1]
            if (first := block.rows.start) and block.system.entry is not None:
                entry = equations(block.system).entry
                now = entry.one(self.time[first], self.state[first - 1], now, block.values[0])[1]
        # An error in a state counts for more where the cost is very sensitive to it.
        weight = np.minimum(0.2 * np.abs(self.costate) / self.cost_scale, 1e4 / self.state_scale)
        self.costate_scale = np.maximum(_finite_size(self.costate), 1e-3 * self.costate_scale)
        in_costate = 0.1 * (errors / self.costate_scale).max(axis=1) * (_DAMPED**2 if self.stiff else 1.0)
        in_cost = (weight * self._errors[:, :-1]).sum(axis=1)
        self.error = np.maximum(np.maximum(self.error, in_costate), in_cost)

    def _jumps(self, multipliers: Multipliers) -> tuple[Array, Array]:
        last = len(self.segment_ends) - 1
        in_state = np.zeros_like(self.state)
        in_time = np.zeros(len(self.time))
        by_knot: dict[int, list[tuple[str, float]]] = {last: []}
        for constraint, value in zip(multipliers.constraints, multipliers.values.tolist(), strict=True):
            by_knot.setdefault(constraint.knot, []).append((constraint.limit.quantity, value))
        for knot, own in by_knot.items():
            row = self.segment_ends[knot]
            system, time, state, numbers = self.at(row)
            gradient = equations(system).end_gradient(tuple(name for name, _ in own))
            weights = [float(knot == last), *(value for _, value in own)]
            gradients = gradient.one(time, state, numbers, weights)
            in_time[row], in_state[row] = gradients[0][0], gradients[1]
        return in_state, in_time

    def _adjoined(self, block: RowBlock, multipliers: Multipliers) -> list[RowBlock]:
        """Split `block` by arc, and adjoin the path constraints to the cost where they have a density."""
        if not multipliers.densities:
            return [block]
        parts = []
        for index in range(self.arc[block.rows.start], self.arc[block.rows.stop - 1] + 1):
            arc, rows, system = self.open_loop[index], self.arc_rows[index], block.system
            values = block.values[rows.start - block.rows.start : rows.stop - block.rows.start]
            if index in multipliers.densities:
                lengths, densities = np.diff(arc.edges), multipliers.densities[index]
                flat = densities.reshape(len(densities), -1)
                further = np.column_stack([arc.edges[:-1], lengths + (lengths == 0), flat])
                system = adjoined(system, tuple(limit.quantity for limit in self.problem.path_limits))
                values = np.hstack([values, further[self.segment[rows]]])
            parts.append(RowBlock(system, rows, values))
        return parts

    def segment_rows(self) -> list[tuple[int, int]]:
        """The first and the last row of each segment."""
        return list(zip(self.segment_starts.tolist(), self.segment_ends.tolist(), strict=True))

    def at(self, row: int) -> tuple[System, float, Array, tuple[float, ...]]:
        """Return the system, time, state and parameter values of a row."""
        arc = self.open_loop[self.arc[row]]
        system = self.problem.phases[arc.phase].system
        return system, self.time[row], self.state[row], self.problem.values(*arc.place)

    def quantities(self, names: Sequence[str], blocks: Sequence[RowBlock] = ()) -> Array:
        """Return the named quantities, with shape (rows, names)."""
        parts = []
        for own in blocks or self.blocks:
            kernel = equations(own.system).end_values(tuple(names))
            point = self.time[own.rows, None], self.state[own.rows], own.values
            parts.append(kernel(len(own.values), *point)[1])
        return np.concatenate(parts)

    def size_of(self, limit: Limit) -> float:
        """Return a limit's scale. For a bound of 0, that is its quantity's greatest size on the path."""
        if any(0 < abs(bound) < math.inf for bound in (limit.at_least, limit.at_most)):
            return limit.size()
        if limit.quantity not in self._extents:
            having = [own for own in self.blocks if limit.quantity in own.system.quantities]
            self._extents[limit.quantity] = _finite_size(self.quantities([limit.quantity], having))[0]
        return limit.size(float(self._extents[limit.quantity]))

    def constraint_values(self, constraints: Sequence[PointConstraint]) -> Array:
        """Return the value of each constraint's quantity."""
        values: list[float] = []
        for knot, group in groupby(constraints, lambda constraint: constraint.knot):
            system, time, state, numbers = self.at(self.segment_ends[knot])
            names = tuple(constraint.limit.quantity for constraint in group)
            values += equations(system).end_values(names).one(time, state, numbers)[1].tolist()
        return np.array(values)

    @cached_property
    def point_violation(self) -> float:
        """The worst scaled violation of a point constraint."""
        constraints, worst = point_constraints(self.problem, self.open_loop), 0.0
        for constraint, value in zip(constraints, self.constraint_values(constraints).tolist(), strict=True):
            limit = constraint.limit
            violation = max(limit.at_least - value, value - limit.at_most) / self.size_of(limit)
            worst = max(worst, violation if math.isfinite(value) else math.inf)
        return worst


def costs_at_zero(problem: Problem) -> Array:
    """The terminal costs of ending at time 0."""
    first = problem.phases[0]
    return equations(first.system).end_values(()).one(0.0, problem.initial, first.values)[0]


def _finite_size(values: Array) -> Array:
    sizes = np.abs(values)
    size = sizes.max(axis=0, initial=0.0, where=sizes < np.inf)
    return np.where(size > 0, size, 1.0)
