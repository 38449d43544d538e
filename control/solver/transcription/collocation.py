"""Radau collocation of a problem on the arcs of a policy, with the arcs' ends as variables."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..paths.integration import IntegrationError
from ..paths.path import Path
from ..paths.pins import Multipliers
from ..policy import ORDER, Policy, used_share
from ..problem import Problem
from .boundaries import hull
from .descent import descend
from .elements import Copies, jump, motion, radau
from .lifting import lifted
from .programme import Leash, Point, Programme
from .rows import Rows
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
        systems = [problem.phases[arc.phase].system for arc in policy]
        degree, powers = (_ROUGH_DEGREE, 1) if self._rough else (DEGREE, ORDER + 1)
        self._shares = shares = Shares(problem, policy, powers)
        self.cost_scale = max(path.running_size, LEAST_OUTLAY * path.cost_scale)
        self._headlong = _HEADLONG * path.cost_scale / self.cost_scale
        self.price = (penalty or _PENALTY) * max(path.cost_scale, path.cost_at_once)
        """Of breaching a limit by its own size."""
        self._lateness_prices = self._rough * self._tie_break(problem)
        knots = np.concatenate([arc.knots[:-1] for arc in policy])
        fractions = knots[:, None] + shares.widths[:, None] * radau(degree)[0]
        nodes = np.arange(fractions.size).reshape(fractions.shape)
        wanted, known = 2 * shares.owner[:, None] + fractions, 2 * path.arc + path.fraction
        self._states = np.stack([np.interp(wanted, known, column) for column in path.state.T], axis=-1)
        haste = self._rough * _TIE_BREAK * self.cost_scale / self._span
        self._rows = rows = Rows(problem, policy, path, shares, nodes, self.cost_scale, haste)
        runs = groupby(range(len(nodes)), lambda segment: systems[shares.owner[segment]])
        motions = [rows.copies(motion(system), nodes[list(own), 1:].ravel()) for system, own in runs]
        entered = (
            int(path.arc[own.rows.start]) for own in path.stretches[1:] if own.system.entry is not None
        )
        jumps = [
            Copies(
                jump(systems[arc]),
                nodes[[shares.owner.searchsorted(arc) - 1], -1],
                np.array([arc]),
                rows.width,
            )
            for arc in entered
        ]
        sizes = degree, powers, path.control.shape[1], state_scale(path, self._span), self.cost_scale
        self._mesh = Mesh(shares, *sizes, motions, jumps, rows.moments, rows.mixing, rows.moment_nodes)

    def _tie_break(self, problem: Problem) -> Array:
        """The price of each control, by unit of time and of lateness."""
        widest = np.max([np.ptp(control_set(phase).vertices, axis=0) for phase in problem.phases], axis=0)
        used = used_share(problem, self._policy)
        early = np.array(problem.prefer_early or 0.0) / np.where(widest > 0, used * widest, 1.0)
        own = sum(np.diff(arc.edges**2) / 2 @ np.abs(arc.coefficients).mean(axis=1) for arc in self._policy)
        usual = max(float((own * np.abs(early)).sum()), LEAST_OUTLAY * self._span**2)
        return np.asarray(_TIE_BREAK * self.cost_scale / usual * early)

    def _programme(self, problem: Problem) -> Programme:
        mesh, late, initial = self._mesh, self._lateness_prices.tolist(), np.array(problem.initial, float)
        self._shares.pose(problem)
        numbers = [problem.values(*arc.place) for arc in self._policy]
        for copies in (*mesh.moments, *mesh.jumps):
            copies.renumber(numbers)
        for copies in mesh.motions:
            copies.renumber([(*late, *own) for own in numbers])
        floor, ceiling = self._rows.bounds(problem)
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
        policy, pins = self._shares.policy(problem, point.shot.shares), self._rows.pins(problem)
        prices = np.append(1.0, point.multipliers) * self.cost_scale / self._rows.scale
        densities = {
            index: hull(DEGREE)[1].T @ prices[rows]
            for index, rows in self._rows.hulls.items()
            if prices[rows].any()
        }
        states, on_outputs = point.shot.states[:, -1], self.cost_scale * point.slope.on_outputs
        on_outputs[self._rows.at_knots :] = 0.0
        costates = (
            point.shot.pulls(on_outputs)[:, -1, : states.shape[1]] + self.cost_scale * point.slope.handed_back
        )
        multipliers = Multipliers(pins, on_outputs[self._rows.pin_outputs], densities)
        return policy, Claims(
            float(point.shot.rows[0]) * self.cost_scale,
            states,
            costates,
            multipliers,
            point.shot.transitions,
            point.shot.spent * self.cost_scale,
        )
