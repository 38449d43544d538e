"""Radau collocation of a problem on the arcs of a policy, with the arcs' ends as variables."""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import casadi as ca
import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import control_set
from ..equations import equations
from ..integration import Path
from ..policy import Arc, Policy, bernstein, used_share
from ..problem import Limit, Problem, System
from .nlp import OBJECTIVE, Bounds, Element, Point, Programme

TIE_BREAK = 1e-3
"""The weight, against the running cost, with which a coarse solve prefers early effort and an early end."""


@dataclass(frozen=True, eq=False)
class Claims:
    """What a collocation says of its policy, for the certificate to check."""

    cost: float
    states: Array
    """At the end of each segment, as are the costates."""
    costates: Array
    multipliers: tuple[Array, ...]
    """By phase and limit: positive at an upper bound, negative at a lower."""


@cache
def _radau(degree: int) -> tuple[Array, Array, Array]:
    """Nodes, the derivative at them of the polynomial through 0 and them, and quadrature weights."""
    points = np.array([0.0, *ca.collocation_points(degree, "radau")])
    # The barycentric form keeps full precision, which `casadi.collocation_coeff` loses at high degrees.
    apart = points[:, None] - points + np.eye(degree + 1)
    derivative = apart.prod(axis=1)[:, None] / apart.prod(axis=1) / apart
    derivative -= np.diag(derivative.sum(axis=1))
    return points[1:], derivative[1:], np.linalg.inv(derivative[1:, 1:])[-1].astype(float)


@lru_cache(maxsize=64)
def _node(system: System, timed: bool) -> Element:
    eq, step = equations(system), ca.SX.sym("step")
    rates = ca.vertcat(eq.dynamics, ca.sum1(eq.running), eq.t * eq.u if timed else ca.SX(0, 1))
    return Element(ca.vertcat(step, eq.t, eq.x, eq.u), eq.p, step * rates)


@lru_cache(maxsize=64)
def _end(system: System, names: tuple[str, ...]) -> Element:
    eq = equations(system)
    return Element(ca.vertcat(eq.t, eq.x), eq.p, ca.vertcat(ca.sum1(eq.terminal), eq.quantities(names)))


@lru_cache(maxsize=32)
def _jump(system: System) -> Element:
    return Element(ca.vertcat(system.time, system.state), system.parameters, system.entry)


def limit_scale(limit: Limit, value: float) -> float:
    bounds = [abs(bound) for bound in (limit.at_least, limit.at_most) if math.isfinite(bound)]
    return max(bounds, default=0.0) or max(abs(value), 1.0)


class Collocation:
    """Built for one policy, and scaled by its path. It serves any problem that differs only in numbers."""

    def __init__(self, problem: Problem, policy: Policy, path: Path, degree: int, break_ties: bool) -> None:
        self._policy, self._degree, self._break_ties = policy, degree, break_ties
        self._last = policy[-1].phase
        self._span = policy[-1].end or problem.latest
        self._used = used_share(problem, policy)
        self._state_scale = _state_scale(problem, path, self._span)
        self._cost_scale = max(path.running_size, 0.01 * path.cost_scale)
        sizes = [len(phase.values) for phase in problem.phases[: self._last + 1]]
        self._parameters = [slice(sum(sizes[:i]), sum(sizes[: i + 1])) for i in range(len(sizes))]
        self.programme = nlp = Programme(self._cost_scale, sum(sizes), 1e-7 if break_ties else 1e-10)
        self._guesses: list[tuple[Indices, Array]] = []
        self._controls: list[Indices] = []
        self._sums: list[Indices] = []
        self._knots: list[Indices] = []
        self._links: list[Indices] = []
        self._limits: list[Indices] = []

        times = np.array([0.0, *(arc.end for arc in policy)])
        self._times, self._lengths = (self._variables(v, self._span) for v in (times, np.diff(times)))
        sums = nlp.rows((len(policy),), self._span)
        for columns, sign in ((self._times[1:], 1.0), (self._times[:-1], -1.0), (self._lengths, -1.0)):
            nlp.linear.add(sums, columns, sign)
        self._initial = state = self._variables(path.state[0], self._state_scale)
        for index, arc in enumerate(policy):
            state = self._add_arc(problem, index, path, state)
            if arc is policy[-1] or policy[index + 1].phase != arc.phase:
                state = self._end_phase(problem, arc.phase, path, self._times[index + 1], state)
        if break_ties:
            nlp.linear.add(OBJECTIVE, self._times[-1], TIE_BREAK * self._cost_scale / self._span)
        self.guess = np.empty(len(nlp.variable_scale))
        for columns, values in self._guesses:
            self.guess[columns] = values

    def solve(self, problem: Problem, barrier: float) -> Point:
        parameters, bounds, end = self._parameter_values(problem), self._bounds(problem), self._times[-1]
        point = self.programme.solve(self.guess, parameters, bounds, barrier)
        # An interior-point method stops well short of a bound that hardly matters.
        bound = min(bounds[0][end], bounds[1][end], key=lambda time: abs(point.variables[end] - time))
        if 1e-8 <= abs(point.variables[end] - bound) / self._span < 1e-5 and not self._break_ties:
            bounds[0][end] = bounds[1][end] = bound
            return self.programme.solve(point.variables, parameters, bounds, barrier)
        return point

    def numbers(self, problem: Problem) -> tuple[Array, ...]:
        """All that sets one problem apart: its parameters, then its bounds."""
        return self._parameter_values(problem), *self._bounds(problem)

    def _parameter_values(self, problem: Problem) -> Array:
        return np.array(
            [value for phase in problem.phases[: self._last + 1] for value in phase.values], float
        )

    def _bounds(self, problem: Problem) -> Bounds:
        lower, upper = np.full((2, len(self.guess)), [[-np.inf], [np.inf]])
        row_lower, row_upper = np.zeros((2, len(self.programme.row_scale)))
        lower[self._initial] = upper[self._initial] = problem.initial
        lower[self._lengths] = lower[self._times[0]] = upper[self._times[0]] = 0.0
        for index, arc in enumerate(self._policy):
            phase, controls, sums = problem.phases[arc.phase], self._controls[index], self._sums[index]
            lower[controls], upper[controls], row_lower[sums], row_upper[sums] = control_set(phase).bounds(
                arc.face
            )
            if arc is self._policy[-1]:
                # The lengths already keep the end within its phase, and a second bound would be degenerate.
                binding = problem.earliest > problem.start_of(arc.phase)
                lower[self._times[-1]] = problem.earliest if binding else -np.inf
                upper[self._times[-1]] = min(problem.latest, phase.end)
            elif self._policy[index + 1].phase != arc.phase:
                lower[self._times[index + 1]] = upper[self._times[index + 1]] = phase.end
        for index, rows in enumerate(self._limits):
            for row, limit in zip(rows, problem.limits_at(index, self._last), strict=True):
                row_lower[row], row_upper[row] = limit.at_least, limit.at_most
        return lower, upper, row_lower, row_upper

    def read(self, problem: Problem, point: Point) -> tuple[Policy, Claims]:
        z = point.variables
        times = np.maximum.accumulate(z[self._times]).tolist()
        last = problem.phases[self._last]
        window = min(problem.latest, last.end), max(problem.earliest, problem.start_of(self._last))
        bound = min(window, key=lambda time: abs(times[-1] - time))
        if abs(times[-1] - bound) < 1e-8 * self._span:
            times[-1] = bound
        policy: list[Arc] = []
        for arc, end, controls in zip(self._policy, times[1:], self._controls, strict=True):
            phase, start = problem.phases[arc.phase], policy[-1].end if policy else 0.0
            if controls.size > len(phase.lower):
                coefficients = control_set(phase).clip(z[controls])
            else:
                coefficients = z[controls].repeat(len(arc.coefficients), axis=0)
            policy.append(
                replace(arc, start=start, end=min(end, phase.end, times[-1]), coefficients=coefficients)
            )
        return tuple(policy), Claims(
            float(point.rows[OBJECTIVE]),
            z[np.concatenate(self._knots)],
            point.row_multipliers[np.concatenate(self._links)],
            tuple(point.row_multipliers[rows] for rows in self._limits),
        )

    def _variables(self, guess: Array, scale: Array | float) -> Indices:
        columns = self.programme.variables(guess.shape, scale)
        self._guesses.append((columns, guess))
        return columns

    def _add_arc(self, problem: Problem, index: int, path: Path, state: Indices) -> Indices:
        nlp, arc, states = self.programme, self._policy[index], len(state)
        nodes, derivative, weights = _radau(self._degree)
        widths = np.diff(arc.knots)[:, None]
        fractions = arc.knots[:-1, None] + widths * nodes
        own = path.arc == index
        guess = np.stack([np.interp(fractions, path.fraction[own], x) for x in path.state[own].T], axis=-1)
        inner, knots = (self._variables(values, self._state_scale) for values in (guess, guess[:, -1]))

        element = _node(problem.phases[arc.phase].system, self._break_ties)
        inputs, outputs = (
            part.reshape(*fractions.shape, -1)
            for part in nlp.elements(element, fractions.size, self._parameters[arc.phase])
        )
        nlp.inputs.add(inputs[..., 0], self._lengths[index], widths)
        nlp.inputs.add(inputs[..., 1], self._times[index])
        nlp.inputs.add(inputs[..., 1], self._lengths[index], fractions)
        nlp.inputs.add(inputs[..., 2 : 2 + states], inner)
        self._add_controls(problem, arc, inputs[..., 2 + states :], outputs[..., states + 1 :])

        # Quadrature weights scale the defects, so that their multipliers are of the costates' size.
        defects = nlp.rows(inner.shape, self._state_scale / weights[:, None])
        points = np.concatenate([np.vstack([state, knots[:-1]])[:, None], inner], axis=1)
        nlp.linear.add(defects[:, :, None], points[:, None], derivative[:, :, None])
        nlp.outputs.add(defects, outputs[..., :states], -1.0)
        nlp.outputs.add(OBJECTIVE, outputs[..., states], weights)
        # The multipliers of these links are the costates at the knots.
        links = nlp.rows(knots.shape, self._state_scale)
        nlp.linear.add(links, inner[:, -1])
        nlp.linear.add(links, knots, -1.0)
        self._knots.append(knots)
        self._links.append(links)
        return np.asarray(knots[-1])

    def _add_controls(self, problem: Problem, arc: Arc, inputs: Indices, lateness: Indices) -> None:
        nlp, admissible = self.programme, control_set(problem.phases[arc.phase])
        nodes, _, weights = _radau(self._degree)
        fixed = admissible.is_vertex(arc.face)
        controls = self._variables(
            arc.coefficients[:1] if fixed else arc.coefficients, self._used * admissible.scale
        )
        nlp.inputs.add(inputs[:, :, None], controls[:, None], bernstein(arc.order, nodes)[:, :, None])
        capped = math.isfinite(admissible.total) and not fixed
        sums = nlp.rows(controls.shape[:2] if capped else (0,), self._used * admissible.scale.max())
        if capped:
            nlp.linear.add(sums[..., None], controls)
        if self._break_ties and problem.prefer_early:
            widest = np.max([control_set(phase).upper - phase.lower for phase in problem.phases], axis=0)
            price = (
                TIE_BREAK * self._cost_scale / self._span**2 / np.where(widest > 0, self._used * widest, 1.0)
            )
            nlp.outputs.add(OBJECTIVE, lateness, weights[:, None] * price * problem.prefer_early)
        self._controls.append(controls)
        self._sums.append(sums)

    def _end_phase(self, problem: Problem, phase: int, path: Path, time: Indices, state: Indices) -> Indices:
        """Add the phase's limits and what follows it. Returns the state with which the next phase starts."""
        nlp, limits = self.programme, problem.limits_at(phase, self._last)
        scales = [limit_scale(*pair) for pair in zip(limits, path.limited[phase], strict=True)]
        self._limits.append(nlp.rows((len(limits),), scales))
        if limits or phase == self._last:
            element = _end(problem.phases[phase].system, tuple(limit.quantity for limit in limits))
            inputs, outputs = nlp.elements(element, 1, self._parameters[phase])
            nlp.inputs.add(inputs[0], np.append(time, state))
            nlp.outputs.add(self._limits[-1], outputs[0, 1:])
            nlp.outputs.add(OBJECTIVE, outputs[0, 0], float(phase == self._last))
        if phase == self._last or not problem.jumps_into(phase + 1):
            return state
        inputs, outputs = nlp.elements(
            _jump(problem.phases[phase + 1].system), 1, self._parameters[phase + 1]
        )
        after = self._variables(path.state[path.phase_rows[phase + 1].start], self._state_scale)
        rows = nlp.rows(after.shape, self._state_scale)
        nlp.inputs.add(inputs[0], np.append(time, state))
        nlp.outputs.add(rows, outputs[0])
        nlp.linear.add(rows, after, -1.0)
        return after


def _state_scale(problem: Problem, path: Path, span: float) -> Array:
    """A state that the path leaves at 0 is scaled by how far another control could move it."""
    phase = problem.phases[len(path.phase_rows) - 1]
    vertices = control_set(phase).vertices
    rates = equations(phase.system).rates(len(vertices), span, path.state[-1], vertices, phase.values)[0]
    scale = np.fmax(np.abs(path.state).max(axis=0), 1e-3 * span * np.abs(rates).max(axis=0))
    return np.where(scale > 0, scale, 1.0)
