"""States forward and costates backward under a given policy, apart from any collocation.

The method is Dormand and Prince's 5(4) pair, with steps divided until its error estimates are met.
A library's integrator would have to restart at each of a control's many corners, which a sweep cannot afford.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import casadi as ca
import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array, Indices, Kernel
from .equations import equations
from .policy import Policy
from .problem import Problem, System

TOLERANCE = 1e-9
"""Of the fourth-order estimate for one step. The fifth-order result is good to a few times 1e-10 overall."""
MAX_STEPS = 200_000

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1])
_TABLEAU = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)


class IntegrationError(NoAnswerError):
    """The equations blow up, or are too stiff, under this policy."""


@dataclass(frozen=True, eq=False)
class Path:
    """One row for each point in time. A segment has both its ends, so that times repeat at its knots."""

    arc: Indices
    segment: Indices
    fraction: Array
    time: Array
    control: Array
    state: Array
    costate: Array
    """Zero unless multipliers were given."""
    segment_ends: Indices
    phase_rows: tuple[slice, ...]
    costs: dict[str, float]
    running_size: float
    cost_scale: float
    state_scale: Array
    costate_scale: Array
    limited: tuple[Array, ...]
    """By phase, the quantities that its limits bound."""

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


@lru_cache(maxsize=32)
def _steppers(system: System) -> tuple[Kernel, Kernel]:
    eq = equations(system)
    step, controls = ca.SX.sym("step"), ca.SX.sym("controls", eq.u.numel(), len(_NODES))
    slope = ca.Function("slope", [eq.t, eq.x, eq.u, eq.p], [ca.vertcat(eq.dynamics, eq.running)])
    states = eq.x.numel()
    slopes = [slope(eq.t, eq.x, controls[:, 0], eq.p)]
    for row in _TABLEAU:
        change, node = step * ca.mtimes(ca.horzcat(*slopes), ca.DM(row)), min(len(row), len(_NODES) - 1)
        slopes.append(slope(eq.t + _NODES[node] * step, eq.x + change[:states], controls[:, node], eq.p))
    error = step * ca.mtimes(ca.horzcat(*slopes), ca.DM(_ERROR))
    rest = [eq.t, step, ca.vec(controls), eq.p]
    forward = Kernel([eq.x, *rest], [eq.x + change[:states], change[states:], error], chained=True)
    # The adjoint of a step is a step of the same order, backward, along the costate equation.
    weights = ca.vertcat(eq.costate, ca.DM.ones(eq.running.numel()))
    moved, missed = (ca.gradient(ca.dot(weights, part), eq.x) for part in (change, error))
    return forward, Kernel([eq.costate, eq.x, *rest], [eq.costate + moved, missed], chained=True)


def integrate(
    problem: Problem, policy: Policy, multipliers: tuple[Array, ...] | None = None, like: Path | None = None
) -> Path:
    """With `multipliers`, by phase and limit, the costates are integrated too.

    `like` is the path of a policy with the same knots, whose steps are tried first.
    """
    arc, segment, fraction = (like.arc, like.segment, like.fraction) if like else _first_grid(policy)
    with np.errstate(all="ignore"):
        while len(arc) <= MAX_STEPS:
            path, width, error = _sweep(problem, policy, multipliers, arc, segment, fraction)
            if error.max() <= TOLERANCE and math.isfinite(path.cost):
                return path
            error = np.nan_to_num(error / TOLERANCE, nan=np.inf, posinf=np.inf)
            too_wide = (error > 1) & (width > 1e-14)
            if not too_wide.any():
                if np.isfinite(path.cost) and np.isfinite(error).all():
                    return path
                break
            parts = np.where(too_wide, np.minimum(np.ceil(1.1 * error**0.2), 8), 1).astype(np.intp)
            within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
            fraction = np.repeat(fraction, parts) + within * np.repeat(width / parts, parts)
            arc, segment = np.repeat(arc, parts), np.repeat(segment, parts)
    raise IntegrationError(
        "The equations cannot be integrated: they overflow, or their rates differ too widely from the time "
        "allowed. Check the units of the rates and of the latest time."
    )


def costs_at_once(problem: Problem) -> Array:
    """The terminal costs of ending at time 0."""
    first = problem.phases[0]
    return equations(first.system).end_values(()).one(0.0, problem.initial, first.values)[0]


def _first_grid(policy: Policy) -> tuple[Indices, Indices, Array]:
    arcs, segments, fractions = [], [], []
    for index, arc in enumerate(policy):
        count = len(arc.knots) - 1
        steps = 1 if arc.length == 0 else 12 if arc.order else max(3, 48 // (count * len(policy)))
        points = arc.knots[:-1, None] + np.diff(arc.knots)[:, None] * (np.arange(steps + 1) / steps)
        arcs.append(np.full(points.size, index))
        segments.append(np.repeat(np.arange(count), steps + 1))
        fractions.append(points.ravel())
    return np.concatenate(arcs), np.concatenate(segments), np.concatenate(fractions)


def _sweep(
    problem: Problem,
    policy: Policy,
    multipliers: tuple[Array, ...] | None,
    arc: Indices,
    segment: Indices,
    fraction: Array,
) -> tuple[Path, Array, Array]:
    """The path on one grid, with each step's width and scaled error."""
    goes_on = (arc[1:] == arc[:-1]) & (segment[1:] == segment[:-1])
    width = np.concatenate([(fraction[1:] - fraction[:-1]) * goes_on, [0.0]])
    edges = np.searchsorted(arc, np.arange(len(policy) + 1))
    stages = fraction[:, None] + width[:, None] * _NODES
    controls = np.concatenate(
        [a.on_segments(segment[i:j], stages[i:j]) for a, i, j in zip(policy, edges, edges[1:], strict=False)]
    )
    start, end = np.array([(a.start, a.end) for a in policy])[arc].T
    time = np.where(fraction >= 1, end, np.minimum(start + (end - start) * fraction, end))
    steps = (time[:, None], ((end - start) * width)[:, None], controls.reshape(len(arc), -1))
    cuts = edges[np.searchsorted([a.phase for a in policy], np.arange(policy[-1].phase + 2))]
    rows = tuple(slice(i, j) for i, j in pairwise(cuts))

    state, costs, running_size, limited, errors = _forward(problem, rows, steps)
    # A cost that nearly cancels is known only as well as the terms that it came from.
    cost_scale = sum(map(abs, costs.values())) + 1e-4 * float(np.abs(costs_at_once(problem)).sum()) or 1.0
    state_scale = _finite_size(state)
    error = np.maximum(
        (errors[:, :-1] / state_scale).max(axis=1),
        errors[:, -1] / (cost_scale if cost_scale < math.inf else 1.0),
    )
    costate, costate_scale = np.zeros(state.shape), cost_scale / state_scale
    if multipliers is not None and error.max() < 1e3 * TOLERANCE:
        costate, costate_errors = _backward(problem, rows, steps, state, multipliers)
        # An error in a state counts for more where the cost is very sensitive to it.
        weight = np.minimum(0.2 * np.abs(costate) / cost_scale, 1e4 / state_scale)
        error = np.maximum(error, (weight * errors[:, :-1]).sum(axis=1))
        costate_scale = np.maximum(_finite_size(costate), 1e-3 * costate_scale)
        error = np.maximum(error, 0.1 * (costate_errors / costate_scale).max(axis=1))
    ends = np.concatenate([~goes_on, [True]]).nonzero()[0]
    scales = (cost_scale, state_scale, costate_scale)
    grid = (arc, segment, fraction, time, controls[:, 0])
    return Path(*grid, state, costate, ends, rows, costs, running_size, *scales, limited), width, error


def _finite_size(values: Array) -> Array:
    sizes = np.abs(values)
    size = sizes.max(axis=0, initial=0.0, where=sizes < np.inf)
    return np.where(size > 0, size, 1.0)


def _forward(
    problem: Problem, rows: tuple[slice, ...], steps: tuple[Array, ...]
) -> tuple[Array, dict[str, float], float, tuple[Array, ...], Array]:
    now = np.array(problem.initial, float)
    state, errors = np.empty((len(steps[0]), len(now))), np.empty((len(steps[0]), len(now) + 1))
    costs: dict[str, float] = {}
    running_size, limited = 0.0, []
    for index, (phase, part) in enumerate(zip(problem.phases, rows, strict=False)):
        eq, own = equations(phase.system), [values[part] for values in steps]
        if problem.jumps_into(index):
            now = eq.entry.one(own[0][0], now, 0.0, phase.values)[0]
        after, spent, error = _steppers(phase.system)[0](len(own[0]), now, *own, phase.values)
        state[part.start], state[part.start + 1 : part.stop] = now, after[:-1]
        errors[part, :-1], errors[part, -1] = (
            np.abs(error[:, : len(now)]),
            np.abs(error[:, len(now) :]).sum(1),
        )
        now, running_size = after[-1], running_size + float(np.abs(spent).sum())
        names = tuple(limit.quantity for limit in problem.limits_at(index, len(rows) - 1))
        terminal, quantities = eq.end_values(names).one(own[0][-1], now, phase.values)
        limited.append(quantities)
        amounts = list(zip(eq.running_kinds, spent.sum(axis=0), strict=True))
        if index == len(rows) - 1:
            amounts += zip(eq.terminal_kinds, terminal, strict=True)
        for kind, amount in amounts:
            costs[kind] = costs.get(kind, 0.0) + float(amount)
    return state, costs, running_size, tuple(limited), errors


def _backward(
    problem: Problem,
    rows: tuple[slice, ...],
    steps: tuple[Array, ...],
    state: Array,
    multipliers: tuple[Array, ...],
) -> tuple[Array, Array]:
    costate, errors = np.empty_like(state), np.empty_like(state)
    now, last = np.zeros(state.shape[1]), len(rows) - 1
    for index in range(last, -1, -1):
        phase, part = problem.phases[index], rows[index]
        eq, own = equations(phase.system), [values[part][::-1] for values in (state, *steps)]
        names = tuple(limit.quantity for limit in problem.limits_at(index, last))
        weights = [float(index == last), *multipliers[index]]
        now = now + eq.end_gradient(names).one(own[1][0], own[0][0], phase.values, weights)[1]
        before, error = _steppers(phase.system)[1](len(own[0]), now, *own, phase.values)
        costate[part], errors[part], now = before[::-1], np.abs(error[::-1]), before[-1]
        if problem.jumps_into(index):
            now = eq.entry.one(own[1][-1], state[part.start - 1], now, phase.values)[1]
    return costate, errors
