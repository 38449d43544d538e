"""Radau collocation of a problem on the arcs of a policy, with the arcs' ends as variables."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import control_set
from ..paths.integration import IntegrationError, Path
from ..paths.pins import Multipliers, Pin, due
from ..paths.trace import Margins
from ..policy import ORDER, Policy, used_share
from ..problem import Problem, System
from .boundaries import deputies, hull
from .descent import descend
from .elements import Copies, Element, jump, moment, motion, radau
from .lifting import lifted
from .programme import Leash, Point, Programme
from .scales import LEAST_OUTLAY, state_scale
from .shares import Shares
from .shooting import Mesh, Shot

DEGREE, _ROUGH_DEGREE = 7, 3
"""Odd, because Radau steps of odd degree never overshoot a decay, which an optimiser would exploit."""
_TOLERANCE, _ROUGH_TOLERANCE, _WARM_TOLERANCE = 1e-10, 1e-6, 5e-8
"""Of the saving still to be had. From a neighbour's answer, the last step lands far nearer than that."""
_STATE_TOLERANCE, _ROUGH_STATE_TOLERANCE = 1e-7, 1e-5
"""Of Newton's last step on the states. The error left is about its square."""
_TIE_BREAK = 1e-3
"""The weight, against the running cost, with which a rough solve prefers early effort and an early end."""
_PENALTY = 1e4
"""What breaching a limit by its own size costs an exact solve, as a multiple of the cost."""
_LEEWAY = 6e-7
"""For the hull of a bang arc. That only touches a limit, so once its knots are close they take the price."""
_HEADLONG = 0.5
"""A start is far off if a descent soon saves this share of its cost."""


@dataclass(frozen=True, eq=False)
class Claims:
    """What a collocation says of its policy, for the certificate to check."""

    cost: float
    states: Array
    """At the end of each segment, as are the costates."""
    costates: Array
    multipliers: Multipliers
    transitions: Array
    """How each segment's last state moves with its first."""
    spent: Array
    """The running cost of each segment."""


class Collocation:
    """Built for one policy, and scaled by a path on its arcs. Only numbers may differ between uses.

    With a `penalty` it is rough: of low degree, breaking ties, and free to breach a limit at that price.
    """

    def __init__(self, problem: Problem, policy: Policy, path: Path, penalty: float | None = None) -> None:
        self._policy, self._rough, self._span = policy, penalty is not None, policy[-1].end or problem.latest
        self._systems = [problem.phases[arc.phase].system for arc in policy]
        degree, powers = (_ROUGH_DEGREE, 1) if self._rough else (DEGREE, ORDER + 1)
        self._shares = shares = Shares(problem, policy, powers)
        self.cost_scale = max(path.running_size, LEAST_OUTLAY * path.cost_scale)
        self._headlong = _HEADLONG * path.cost_scale / self.cost_scale
        self.price = (penalty or _PENALTY) * max(path.cost_scale, path.cost_at_once)
        """Of breaching a limit by its own size."""
        self._lateness_prices = self._rough * self._tie_break(problem)
        knots = np.concatenate([arc.knots[:-1] for arc in policy])
        self._fractions = knots[:, None] + shares.widths[:, None] * radau(degree)[0]
        self._nodes = nodes = np.arange(self._fractions.size).reshape(self._fractions.shape)
        wanted, known = 2 * shares.owner[:, None] + self._fractions, 2 * path.arc + path.fraction
        self._states = np.stack([np.interp(wanted, known, column) for column in path.state.T], axis=-1)
        self._width = path.state.shape[1] + 2 + path.control.shape[1]

        self._sizes = [self.cost_scale]
        """Of each row. The first is the objective."""
        self._moments: list[Copies] = []
        self._mixing: list[tuple[Indices, Indices, Array]] = []
        self._add_limits(problem, path)
        self._add_hulls(problem, path)
        outputs = np.concatenate([own.nodes.repeat(own.size // len(own.nodes)) for own in self._moments])
        mixing = np.zeros((len(self._sizes), len(outputs)))
        for rows, columns, weights in self._mixing:
            np.add.at(mixing, (rows, columns), weights)
        self._row_scale = np.array(self._sizes)
        runs = groupby(range(len(nodes)), lambda segment: self._systems[shares.owner[segment]])
        motions = [self._copies(motion(system), nodes[list(own), 1:].ravel()) for system, own in runs]
        entered = (
            int(path.arc[own.rows.start]) for own in path.stretches[1:] if own.system.entry is not None
        )
        jumps = [
            Copies(
                jump(self._systems[arc]),
                nodes[[shares.owner.searchsorted(arc) - 1], -1],
                np.array([arc]),
                self._width,
            )
            for arc in entered
        ]
        scale, mixing = state_scale(path, self._span), mixing / self._row_scale[:, None]
        self._mesh = Mesh(
            shares,
            degree,
            powers,
            path.control.shape[1],
            scale,
            self.cost_scale,
            motions,
            jumps,
            self._moments,
            mixing,
            outputs,
        )

    def _tie_break(self, problem: Problem) -> Array:
        """The price of each control, by unit of time and of lateness."""
        widest = np.max([np.ptp(control_set(phase).vertices, axis=0) for phase in problem.phases], axis=0)
        used = used_share(problem, self._policy)
        early = np.array(problem.prefer_early or 0.0) / np.where(widest > 0, used * widest, 1.0)
        own = sum(np.diff(arc.edges**2) / 2 @ np.abs(arc.coefficients).mean(axis=1) for arc in self._policy)
        usual = max(float((own * np.abs(early)).sum()), LEAST_OUTLAY * self._span**2)
        return np.asarray(_TIE_BREAK * self.cost_scale / usual * early)

    def _copies(self, element: Element, nodes: Indices) -> Copies:
        return Copies(element, nodes, self._shares.owner[nodes // self._nodes.shape[1]], self._width)

    def _outputs(self, element: Element, nodes: Indices) -> Indices:
        """Those of more copies of `element`, by node."""
        first = sum(own.size for own in self._moments)
        self._moments.append(self._copies(element, nodes.ravel()))
        return first + np.arange(self._moments[-1].size).reshape(*nodes.shape, -1)

    def _rows(self, sizes: Array) -> Indices:
        self._sizes += sizes.ravel().tolist()
        return np.arange(len(self._sizes) - sizes.size, len(self._sizes)).reshape(sizes.shape)

    def _add_limits(self, problem: Problem, path: Path) -> None:
        """A row for each pin, and one for the final time."""
        nodes, last = self._nodes[:, -1].tolist(), self._nodes.size - 1
        self._deputies = deputies(self._policy, path).tolist() if problem.path_limits else []
        pins = self._pins(problem)
        rows = self._rows(np.array([path.size_of(pin.limit) for pin in pins]))
        self._end_row, self._pin_outputs = int(self._rows(np.array(self._span))), np.zeros(len(pins), int)
        moments: dict[int, list[int]] = defaultdict(list, {last: []})
        for index, pin in enumerate(pins):
            moments[nodes[pin.knot]].append(index)
        kinds: dict[tuple[System, tuple[str, ...], bool], list[int]] = defaultdict(list)
        for node, own in moments.items():
            system = self._systems[self._shares.owner[node // self._nodes.shape[1]]]
            kinds[system, tuple(pins[index].limit.quantity for index in own), node == last].append(node)
        for kind, alike in kinds.items():
            outputs = self._outputs(moment(*kind), np.array(alike))
            self._pin_outputs[np.array([moments[node] for node in alike], int)] = outputs[:, : len(kind[1])]
            if kind[2]:
                haste = self._rough * _TIE_BREAK * self.cost_scale / self._span
                self._mixing.append(
                    (np.array([0, 0, self._end_row]), outputs[0, [-2, -1, -1]], np.array([1, haste, 1]))
                )
        self._mixing.append((rows, self._pin_outputs, np.ones(1)))
        self._at_knots = sum(own.size for own in self._moments)

    def _add_hulls(self, problem: Problem, path: Path) -> None:
        """Rows that keep each arc within the path limits between its knots."""
        self._hulls: dict[int, Indices] = {}
        limits, (on_ends, _, on_nodes) = problem.path_limits, hull(DEGREE)
        pinned = {
            (pin.path_limit, pin.knot): output
            for pin, output in zip(self._pins(problem), self._pin_outputs.tolist(), strict=True)
        }
        for index in (
            np.flatnonzero(~Margins(path).still.all(axis=1)).tolist() if limits and not self._rough else ()
        ):
            arc, own = self._policy[index], np.flatnonzero(self._shares.owner == index)
            outputs = self._outputs(
                moment(self._systems[index], tuple(x.quantity for x in limits)), self._nodes[own]
            )
            rows = self._rows(np.tile([path.size_of(limit) for limit in limits], (len(own), len(on_ends), 1)))
            ends = np.array(
                [
                    [pinned.get((which, knots[k]), -1) for which, knots in enumerate(self._deputies)]
                    for k in range(own[0] - 1, own[-1] + 1)
                ]
            )
            if index == 0 or (arc.phase != self._policy[index - 1].phase and problem.jumps_into(arc.phase)):
                ends[0] = outputs[0, 0]
            self._mixing.append(
                (rows[:, :, None], np.stack([ends[:-1], ends[1:]], axis=1)[:, None], on_ends[..., None])
            )
            self._mixing.append((rows[:, :, None], outputs[:, None, 1:], on_nodes[..., None]))
            self._hulls[index] = rows

    def _pins(self, problem: Problem) -> tuple[Pin, ...]:
        along = (
            Pin(knot, limit, "path", which)
            for which, (limit, knots) in enumerate(zip(problem.path_limits, self._deputies, strict=True))
            for knot in sorted({*knots} - {-1})
        )
        return *due(problem, self._policy), *along

    def _bounds(self, problem: Problem, pin: Pin) -> tuple[float, float]:
        """No bounds for a path limit that the start or a final limit settles: they would be degenerate."""
        own = pin.limit
        if pin.role == "path":
            final = (
                x for x in problem.limits if x.quantity == own.quantity and pin.knot == len(self._nodes) - 1
            )
            if pin.knot == self._deputies[pin.path_limit][-1] or any(
                own.at_least <= x.at_least and x.at_most <= own.at_most for x in final
            ):
                return -np.inf, np.inf
        return own.at_least, own.at_most

    def _programme(self, problem: Problem) -> Programme:
        mesh, late, initial = self._mesh, self._lateness_prices.tolist(), np.array(problem.initial, float)
        self._shares.pose(problem)
        numbers = [problem.values(*arc.place) for arc in self._policy]
        for copies in (*mesh.moments, *mesh.jumps):
            copies.renumber(numbers)
        for copies in mesh.motions:
            copies.renumber([(*late, *own) for own in numbers])
        bounds = np.zeros((len(self._row_scale), 2))
        opens, closes = self._shares.window(problem)
        # The shares already keep the end within its phase, and a second bound would be degenerate.
        binding = problem.start_of(self._policy[-1].phase) < opens < closes
        pairs = [self._bounds(problem, pin) for pin in self._pins(problem)]
        bounds[1 : self._end_row + 1] = [*pairs, (opens if binding else -np.inf, np.inf)]
        for index, rows in self._hulls.items():
            leeway = _LEEWAY * (not self._policy[index].order) * self._row_scale[rows, None] * [-1, 1]
            bounds[rows] = leeway + [(limit.at_least, limit.at_most) for limit in problem.path_limits]
        floor, ceiling = bounds[1:].T / self._row_scale[1:]
        accuracy = _ROUGH_STATE_TOLERANCE if self._rough else _STATE_TOLERANCE
        return Programme(
            self._shares,
            lambda shares, states: Shot(mesh, initial, shares, states, accuracy),
            floor,
            ceiling,
            self.price / self.cost_scale,
            _ROUGH_TOLERANCE if self._rough else _TOLERANCE,
        )

    def solve(
        self, problem: Problem, guess: tuple[Array, Array, Array] | None = None, leash: Leash | None = None
    ) -> Point:
        """From a `guess` of shares, states and multipliers, or else from the policy."""
        programme = replace(self._programme(problem), leash=leash or Leash())
        programme = replace(programme, tolerance=_WARM_TOLERANCE) if guess else programme
        shares, states, multipliers = guess or (
            self._shares.first,
            self._states,
            np.zeros(len(programme.floor)),
        )
        with np.errstate(all="ignore"):
            shot = programme.shoot(self._shares.fitted(shares), states)
            if not shot.solved:
                raise IntegrationError("The collocation equations have no solution near this control.")
            headlong = shot.rows[0] - self._headlong
            point = descend(programme, shot, multipliers, headlong)
            if point.converged or point.shot.rows[0] >= headlong:
                return point
            if offer := lifted(self._mesh, programme, point.shot):
                shot = programme.shoot(self._shares.fitted(offer[0]), offer[1])
                if shot.solved and programme.merit(shot) < programme.merit(point.shot):
                    return descend(programme, shot, 0 * multipliers)
            return descend(programme, point.shot, point.multipliers)

    def read(self, problem: Problem, point: Point) -> tuple[Policy, Claims]:
        policy, pins = self._shares.policy(problem, point.shot.shares), self._pins(problem)
        prices = np.append(1.0, point.multipliers) * self.cost_scale / self._row_scale
        densities = {
            index: hull(DEGREE)[1].T @ prices[rows]
            for index, rows in self._hulls.items()
            if prices[rows].any()
        }
        states, on_outputs = point.shot.states[:, -1], self.cost_scale * point.slope.on_outputs
        on_outputs[self._at_knots :] = 0.0
        costates = (
            point.shot.pulls(on_outputs)[:, -1, : states.shape[1]] + self.cost_scale * point.slope.handed_back
        )
        multipliers = Multipliers(pins, on_outputs[self._pin_outputs], densities)
        return policy, Claims(
            float(point.shot.rows[0]) * self.cost_scale,
            states,
            costates,
            multipliers,
            point.shot.transitions,
            point.shot.spent * self.cost_scale,
        )
