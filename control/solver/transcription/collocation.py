"""Radau collocation of a problem on the arcs of a policy, with the arcs' ends as variables."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import control_set
from ..equations import equations
from ..paths.integration import Path
from ..paths.pins import Multipliers, Pin, due
from ..policy import ORDER, Arc, Policy, bernstein, used_share
from ..problem import Limit, Problem, System
from .boundaries import Contact, corners_passed, guarded, path_conditions
from .elements import jump, moment, node, radau
from .nlp import OBJECTIVE, Bounds, Point, Programme
from .scales import LEAST_MOTION, LEAST_OUTLAY, state_scale, stiffness

DEGREE, _ROUGH_DEGREE = 7, 3
"""Odd, because Radau steps of odd degree never overshoot a decay, which an optimiser would exploit."""
_TOLERANCE, _ROUGH_TOLERANCE = 1e-10, 1e-6
_TIE_BREAK = 1e-3
"""The weight, against the running cost, with which a rough solve prefers early effort and an early end."""
_ON_BOUND, _NEAR_BOUND = 1e-8, 1e-5
"""Distances of the final time from a bound, as shares of itself."""
_SPARE_SLACK = 0.5
_PRESSING = 1e-5
"""The price of a whole limit, as a share of the cost, that is more than an interior-point method leaves."""
_STIFF = 10
"""A state that relaxes more than this many times in a segment has its defects scaled down to match."""


@dataclass(frozen=True, eq=False)
class Claims:
    """What a collocation says of its policy, for the certificate to check."""

    cost: float
    states: Array
    """At the end of each segment, as are the costates."""
    costates: Array
    multipliers: Multipliers


class Collocation:
    """Built for one policy, and scaled by a path on its arcs. Only numbers may differ between uses.

    With a `penalty` it is rough: of low degree, breaking ties, and free to breach a limit at that price.
    With `guards`, free arcs keep the path limits at their nodes too.
    """

    def __init__(
        self, problem: Problem, policy: Policy, path: Path, penalty: float | None = None, guards: bool = False
    ) -> None:
        self._guarded, self._corners = guards, list(corners_passed(problem, policy))
        self._policy, self._rough, self._span = policy, penalty is not None, policy[-1].end or problem.latest
        self._systems = [problem.phases[arc.phase].system for arc in policy]
        self._owner = np.repeat(np.arange(len(policy)), [len(arc.coefficients) for arc in policy])
        self._state_scale = state_scale(path, self._span)
        self.cost_scale = max(path.running_size, LEAST_OUTLAY * path.cost_scale)
        shape = (max(len(phase.values) for phase in problem.phases), len(policy))
        self.programme = nlp = Programme(
            self.cost_scale, shape, _ROUGH_TOLERANCE if self._rough else _TOLERANCE
        )

        times = np.array([0.0, *(arc.end for arc in policy)])
        self._times, self._lengths = (nlp.variables(v, self._span) for v in (times, np.diff(times)))
        sums = nlp.rows((len(policy),), self._span)
        nlp.linear.add(sums, np.stack([self._times[1:], self._times[:-1], self._lengths]), [[1], [-1], [-1]])
        self.price = (penalty or 0.0) * max(path.cost_scale, path.cost_at_once)
        """Of breaching a limit by its own size."""
        self._add_controls(problem)
        self._add_states(problem, path)
        self._add_limits(problem, path, penalty)

    def _add_controls(self, problem: Problem) -> None:
        nlp, used, spread = self.programme, used_share(problem, self._policy), []
        self._controls, self._sums = list[Indices](), list[Indices]()
        for arc in self._policy:
            admissible = control_set(problem.phases[arc.phase])
            fixed = admissible.is_vertex(arc.face)
            controls = nlp.variables(
                arc.coefficients[:1] if fixed else arc.coefficients, used * admissible.scale
            )
            capped = math.isfinite(admissible.total) and not fixed
            sums = nlp.rows(controls.shape[:2] if capped else (0,), used * admissible.scale.max())
            if capped:
                nlp.linear.add(sums[..., None], controls)
            self._controls.append(controls)
            self._sums.append(sums)
            # A constant is a polynomial whose Bernstein coefficients are all one variable.
            spread.append(
                controls + np.zeros((len(arc.coefficients), 1 if self._rough else ORDER + 1, 1), int)
            )
        self._coefficients = np.concatenate(spread)
        widest = np.max([np.ptp(control_set(phase).vertices, axis=0) for phase in problem.phases], axis=0)
        early = np.array(problem.prefer_early or 0.0) / np.where(widest > 0, used * widest, 1.0)
        own = sum(np.diff(arc.edges**2) / 2 @ np.abs(arc.coefficients).mean(axis=1) for arc in self._policy)
        usual = max(float((own * np.abs(early)).sum()), LEAST_OUTLAY * self._span**2)
        self._lateness_price = _TIE_BREAK * self.cost_scale / usual * early
        if self._rough:
            nlp.linear.add(OBJECTIVE, self._times[-1], _TIE_BREAK * self.cost_scale / self._span)

    def _add_states(self, problem: Problem, path: Path) -> None:
        nlp, owner, scale, count = self.programme, self._owner, self._state_scale, len(self._state_scale)
        nodes, derivative, weights = radau(_ROUGH_DEGREE if self._rough else DEGREE)
        widths = np.concatenate([np.diff(arc.knots) for arc in self._policy])[:, None]
        fractions = np.concatenate([arc.knots[:-1] for arc in self._policy])[:, None] + widths * nodes
        wanted, known = 2 * owner[:, None] + fractions, 2 * path.arc + path.fraction
        guess = np.stack([np.interp(wanted, known, column) for column in path.state.T], axis=-1)
        self._initial, inner = nlp.variables(path.state[0], scale), nlp.variables(guess, scale)
        self._knots, self._links, self._ends = inner[:, -1], np.empty((0, count), int), fractions[:, -1]
        if not self._rough:
            # The multipliers of these links are the costates at the knots.
            self._knots, self._links = nlp.variables(guess[:, -1], scale), nlp.rows(guess[:, -1].shape, scale)
            nlp.linear.add(self._links, np.stack([inner[:, -1], self._knots]), [[[1]], [[-1]]])
        starts = np.vstack([self._initial, self._knots[:-1]])
        for stretch in path.stretches[1:]:
            if stretch.system.entry is not None:
                self._add_jump(int(path.arc[stretch.rows.start]), path.state[stretch.rows.start], starts)
        # Quadrature weights scale the defects, so that their multipliers are of the costates' size.
        steps = widths * np.array([arc.length for arc in self._policy])[owner, None]
        relaxations = stiffness(path, self._rough)[known.searchsorted(wanted[:, 1])] * steps
        defects = nlp.rows(
            inner.shape, (scale * np.maximum(relaxations / _STIFF, 1))[:, None] / weights[:, None]
        )
        nlp.linear.add(
            defects[:, :, None], np.hstack([starts[:, None], inner])[:, None], derivative[:, :, None]
        )
        basis, kinds = bernstein(self._coefficients.shape[1] - 1, nodes), defaultdict(list)
        for segment, index in enumerate(owner.tolist()):
            kinds[self._systems[index], self._policy[index].held].append(segment)
        self._steering: dict[int, Indices] = {}
        self._add_guards(problem, fractions[:, :-1], inner[:, :-1])
        for (system, held), own in kinds.items():
            limits, arcs = [problem.path_limits[index] for index in held], owner[own, None]
            element = node(system, self._rough, tuple(limit.quantity for limit in limits))
            inputs, outputs = nlp.elements(element, arcs.repeat(len(nodes), axis=1))
            nlp.inputs.add(inputs[..., 0], self._lengths[arcs], widths[own])
            self._feed(inputs[..., 1:], arcs, fractions[own], inner[own])
            nlp.inputs.add(inputs[:, :, None, 2 + count :], self._coefficients[own, None], basis[:, :, None])
            nlp.outputs.add(defects[own], outputs[..., :count], -1.0)
            nlp.outputs.add(OBJECTIVE, outputs[..., count], weights)
            if self._rough:
                nlp.outputs.add(OBJECTIVE, outputs[..., count + 1 :], weights[:, None] * self._lateness_price)
            elif held:
                # Each steering derivative vanishes against the basis, so its multiplier is a polynomial too.
                sizes = [x.size() / self._span ** (equations(system).order(x.quantity) - 1) for x in limits]
                rows = nlp.rows((len(own), ORDER + 1, len(held)), sizes)
                nlp.outputs.add(
                    rows[:, None], outputs[:, :, None, count + 1 :], (basis.T * weights).T[..., None]
                )
                self._steering |= {index: rows[arcs[:, 0] == index] for index in set(arcs[:, 0].tolist())}

    def _add_guards(self, problem: Problem, fractions: Array, states: Indices) -> None:
        """A free control could slip past a path limit between the knots, so it holds at the nodes too."""
        self._guards: list[tuple[int, int, Array, Indices]] = []
        for index, which, kept in (
            guarded(problem, self._policy, fractions, self._owner) if self._guarded else ()
        ):
            limit, arcs = problem.path_limits[which], np.full(kept.sum(), index)
            element = moment(self._systems[index], (limit.quantity,), False)
            inputs, outputs = self.programme.elements(element, arcs)
            self._feed(inputs, arcs, fractions[kept], states[kept])
            rows = self.programme.rows(arcs.shape, limit.size())
            self.programme.outputs.add(rows, outputs[:, 1])
            self._guards.append((index, which, fractions[kept], rows))

    def contacts(self, problem: Problem, point: Point) -> list[Contact]:
        """Where a free control presses on a path limit between its knots."""
        found = []
        for index, which, fractions, rows in self._guards:
            limit, values = problem.path_limits[which], point.rows[rows]
            pressed = np.abs(point.row_multipliers[rows]) * limit.size() > _PRESSING * self.cost_scale
            room = np.minimum(limit.at_most - values, values - limit.at_least) / limit.size()
            found += [Contact(index, which, fractions, pressed, room)] * bool(pressed.any())
        return found

    def _feed(self, inputs: Indices, arcs: Indices, fractions: Array | float, states: Indices) -> None:
        """Time and state, into the first of `inputs`."""
        self.programme.inputs.add(inputs[..., 0], self._times[arcs])
        self.programme.inputs.add(inputs[..., 0], self._lengths[arcs], fractions)
        self.programme.inputs.add(inputs[..., 1 : 1 + states.shape[-1]], states)

    def _add_jump(self, index: int, guess: Array, starts: Indices) -> None:
        nlp, segment, arcs = self.programme, self._owner.searchsorted(index), np.array([index])
        inputs, outputs = nlp.elements(jump(self._systems[index]), arcs)
        self._feed(inputs, arcs, 0.0, starts[segment].copy())
        starts[segment] = nlp.variables(guess, self._state_scale)
        rows = nlp.rows(guess.shape, self._state_scale)
        nlp.outputs.add(rows, outputs[0])
        nlp.linear.add(rows, starts[segment].copy(), -1.0)

    def _add_limits(self, problem: Problem, path: Path, penalty: float | None) -> None:
        nlp, count, last = self.programme, len(self._state_scale), len(self._owner) - 1
        self._along, approaches = path_conditions(problem, self._policy, path)
        self._approaches = [approach.limit for approach in approaches]
        ending = path.pinned(due(problem, path.policy)).tolist()
        limits = self._limits(problem)
        values = [*ending, *[0.0] * (len(limits) - len(ending))]
        self._sizes = np.array([limit.size(value) for limit, value in zip(limits, values, strict=True)])
        self._limit_rows = nlp.rows((len(limits),), self._sizes)
        # Each moment is a knot, and whether the control that counts is the one after it.
        moments: dict[tuple[int, bool], list[int]] = defaultdict(list, {(last, False): []})
        places = [(pin.knot, False) for pin in self._pins(problem)] + [
            (a.knot, a.leaving) for a in approaches
        ]
        for index, place in enumerate(places):
            moments[place].append(index)
        kinds: dict[tuple[System, tuple[str, ...], bool], list[tuple[int, bool]]] = defaultdict(list)
        for (knot, after), own in moments.items():
            names = tuple(limits[index].quantity for index in own)
            kinds[self._systems[self._owner[knot]], names, knot == last].append((knot, after))
        for kind, alike in kinds.items():
            knots, after = np.array(alike, int).T
            inputs, outputs = nlp.elements(moment(*kind), self._owner[knots])
            self._feed(inputs, self._owner[knots], self._ends[knots], self._knots[knots])
            nlp.inputs.add(inputs[:, 1 + count :], self._coefficients[knots + after, after - 1])
            nlp.outputs.add(self._limit_rows[np.array([moments[one] for one in alike], int)], outputs[:, 1:])
            nlp.outputs.add(OBJECTIVE, outputs[:, 0], float(kind[2]))
        self._slacks, self._most_slack = np.empty(0, int), np.empty(0)
        if penalty is not None and limits:
            bounds = np.array([(limit.at_least, limit.at_most) for limit in limits])
            which, upper = np.nonzero(np.isfinite(bounds))
            signs = 1.0 - 2 * upper
            breach = np.maximum(signs * (bounds[which, upper] - np.array(values)[which]), 0) * (
                which < len(ending)
            )
            self._slacks = nlp.variables(breach / self._sizes[which], 1 / penalty**0.5)
            # Far beyond a limit the cost may fall faster than any price rises.
            self._most_slack = np.where(
                which < len(ending), 2 * nlp.guess[self._slacks] + _SPARE_SLACK, np.inf
            )
            nlp.linear.add(self._limit_rows[which], self._slacks, signs * self._sizes[which])
            nlp.linear.add(OBJECTIVE, self._slacks, self.price)

    def _pins(self, problem: Problem) -> tuple[Pin, ...]:
        return *due(problem, self._policy), *(pin.under(problem) for pin in self._along)

    def _limits(self, problem: Problem) -> list[Limit]:
        return [*(pin.limit for pin in self._pins(problem)), *self._approaches]

    def solve(self, problem: Problem, barrier: float, kept: float = 0.0) -> Point:
        """Each free arc keeps at least the share `kept` of its length."""
        (parameters, *bounds), end = self.numbers(problem), self._times[-1]
        bounds[0][self._lengths] = [kept * arc.length * bool(arc.order) for arc in self._policy]
        point = self.programme.solve(self.programme.guess, parameters, bounds, barrier)
        # An interior-point method stops well short of a bound that hardly matters.
        bound = min(bounds[0][end], bounds[1][end], key=lambda time: abs(point.variables[end] - time))
        if _ON_BOUND <= abs(point.variables[end] - bound) / self._span < _NEAR_BOUND and not self._rough:
            bounds[0][end] = bounds[1][end] = bound
            fixed = self.programme.solve(point.variables, parameters, bounds, barrier)
            return fixed if fixed.converged else point
        return point

    def step(self, problem: Problem, barrier: float, reach: float) -> Point:
        """A few iterations. Lengths, and controls above their lower bounds, change at most `reach`-fold."""
        (parameters, lower, upper, *rows), guess = self.numbers(problem), self.programme.guess
        lower[self._lengths] = guess[self._lengths] / reach
        for arc, own in zip(self._policy, self._controls, strict=True):
            admissible = control_set(problem.phases[arc.phase])
            above = guess[own] - admissible.lower
            farthest = admissible.lower + above * reach + LEAST_MOTION * admissible.scale
            lower[own] = np.clip(admissible.lower + above / reach, lower[own], upper[own])
            upper[own] = np.clip(farthest, lower[own], upper[own])
        return self.programme.solve(guess, parameters, (lower, upper, *rows), barrier, briefly=True)

    def numbers(self, problem: Problem) -> tuple[Array, ...]:
        """All that sets one problem apart: its parameters, then its bounds."""
        parameters = np.zeros(self.programme.parameter_shape[::-1])
        for row, arc in zip(parameters, self._policy, strict=True):
            values = problem.values(*arc.place)
            row[: len(values)] = values
        return parameters.ravel(), *self._bounds(problem)

    def _bounds(self, problem: Problem) -> Bounds:
        lower, upper = np.full((2, len(self.programme.variable_scale)), [[-np.inf], [np.inf]])
        row_lower, row_upper = np.zeros((2, len(self.programme.row_scale)))
        upper[self._slacks] = self._most_slack
        lower[self._initial] = upper[self._initial] = problem.initial
        lower[self._lengths] = lower[self._slacks] = lower[self._times[0]] = upper[self._times[0]] = 0.0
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
        for row, limit in zip(self._limit_rows.tolist(), self._limits(problem), strict=True):
            row_lower[row], row_upper[row] = limit.at_least, limit.at_most
        for index, face in self._corners:
            # Bounds on both sides would leave the junction's time no room, so one side alone fixes it.
            last, first = self._controls[index][-1, -1], self._controls[index + 1][0, 0]
            lower[last] = upper[last] = control_set(problem.phases[self._policy[index].phase]).corners(face)[
                0
            ]
            free = first[lower[first] < upper[first]]
            lower[free], upper[free] = -np.inf, np.inf
            freed = [
                *self._sums[index].flat[-1:],
                *(r for r in self._sums[index + 1].flat[:1] if row_lower[r] < row_upper[r]),
            ]
            row_lower[freed], row_upper[freed] = -np.inf, np.inf
        for _, which, _, rows in self._guards:
            row_lower[rows] = problem.path_limits[which].at_least
            row_upper[rows] = problem.path_limits[which].at_most
        return lower, upper, row_lower, row_upper

    def breach(self, point: Point) -> float:
        """The worst that a rough solve has paid for, as a share of its limit."""
        return float(point.variables[self._slacks].max(initial=0.0))

    def read(self, problem: Problem, point: Point) -> tuple[Policy, Claims]:
        z, last = point.variables, self._policy[-1].phase
        times = np.maximum.accumulate(z[self._times]).tolist()
        window = min(problem.latest, problem.phases[last].end), max(problem.earliest, problem.start_of(last))
        bound = min(window, key=lambda time: abs(times[-1] - time))
        if abs(times[-1] - bound) < _ON_BOUND * self._span:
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
        pins, prices = self._pins(problem), point.row_multipliers
        boundary = {index: prices[rows] for index, rows in self._steering.items()}
        multipliers = Multipliers(pins, prices[self._limit_rows[: len(pins)]], boundary)
        return tuple(policy), Claims(
            float(point.rows[OBJECTIVE]), z[self._knots], prices[self._links], multipliers
        )
