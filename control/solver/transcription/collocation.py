"""Direct transcription by Radau collocation, on given arcs whose ends are variables.

On each segment the state is a polynomial that meets the dynamics at the Radau IIA points. The adjoints of
those equations give the costate estimates. See Biegler, "Nonlinear Programming: Concepts, Algorithms, and
Applications to Chemical Processes".
"""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..open_loop import ORDER, OpenLoop, used_share
from ..paths.constraints import Multipliers
from ..paths.integration import IntegrationError
from ..paths.path import Path
from ..problem import Problem
from .elements import MappedElement, dynamics_element, jump, radau
from .full_space import solve_full_space
from .iterate import Iterate, Mesh
from .nlp import NLP, IterationLimits, NLPSolution
from .path_constraints import hull
from .rows import Rows
from .scales import LEAST_RUNNING_COST, state_scale
from .shares import Shares
from .sqp import solve_sqp

DEGREE, _COARSE_DEGREE = 7, 3
"""The degrees are odd, because such Radau steps never overshoot a decay, which an optimiser would exploit."""
_TOLERANCE, _COARSE_TOLERANCE, _WARM_TOLERANCE = 1e-10, 1e-6, 5e-8
"""Tolerances on the remaining reduction. From a warm start, the last step lands far nearer than its
tolerance.
"""
_STATE_TOLERANCE, _COARSE_STATE_TOLERANCE = 1e-7, 1e-5
"""Tolerances on Newton's last step in the states. The error left is about its square."""
_TIE_BREAK = 1e-3
"""The weight, against the running cost, with which a coarse solve prefers early effort and an early end."""
_PENALTY = 1e4
"""What violating a limit by its own size costs an accurate solve, as a multiple of the cost."""
_LARGE_DROP = 0.5
"""The initial guess was far off if SQP soon saves this share of its cost."""


@dataclass(frozen=True, eq=False)
class NLPEstimates:
    """The collocation's own cost, states, costates and multipliers, for the certificate to check."""

    cost: float
    states: Array
    """Shape (segments, states), at the end of each segment. So are the costates."""
    costates: Array
    multipliers: Multipliers
    transitions: Array
    """The state transition matrix of each segment."""
    spent: Array
    """The running cost of each segment."""


class Collocation:
    """The NLP for the arcs and knots of one control, scaled by a path on them.

    Only a problem's numbers may differ between uses. With a `penalty` it is coarse: it has a low degree,
    breaks ties, and may violate a limit at that penalty.
    """

    def __init__(
        self, problem: Problem, open_loop: OpenLoop, path: Path, penalty: float | None = None
    ) -> None:
        self._arcs, self._coarse = open_loop, penalty is not None
        self._span = open_loop[-1].end or problem.latest
        systems = [problem.phases[arc.phase].system for arc in open_loop]
        degree, powers = (_COARSE_DEGREE, 1) if self._coarse else (DEGREE, ORDER + 1)
        self._shares = shares = Shares(problem, open_loop, powers)
        self.cost_scale = max(path.running_size, LEAST_RUNNING_COST * path.cost_scale)
        self._large_drop = _LARGE_DROP * path.cost_scale / self.cost_scale
        self.penalty = (penalty or _PENALTY) * max(path.cost_scale, path.cost_at_zero)
        """The cost of violating a limit by its own size."""
        self._lateness_weights = self._coarse * self._tie_break(problem)
        knots = np.concatenate([arc.knots[:-1] for arc in open_loop])
        fractions = knots[:, None] + shares.widths[:, None] * radau(degree)[0]
        nodes = np.arange(fractions.size).reshape(fractions.shape)
        wanted, known = 2 * shares.owner[:, None] + fractions, 2 * path.arc + path.fraction
        self._states = np.stack([np.interp(wanted, known, column) for column in path.state.T], axis=-1)
        time_weight = self._coarse * _TIE_BREAK * self.cost_scale / self._span
        self._rows = rows = Rows(problem, open_loop, path, shares, nodes, self.cost_scale, time_weight)
        runs = groupby(range(len(nodes)), lambda segment: systems[shares.owner[segment]])
        dynamics = [
            rows.mapped(dynamics_element(system), nodes[list(own), 1:].ravel()) for system, own in runs
        ]
        entered = (int(path.arc[own.rows.start]) for own in path.blocks[1:] if own.system.entry is not None)
        befores = ((arc, nodes[[shares.owner.searchsorted(arc) - 1], -1]) for arc in entered)
        jumps = [
            MappedElement(jump(systems[arc]), node, np.array([arc]), rows.width) for arc, node in befores
        ]
        sizes = degree, powers, path.control.shape[1], state_scale(path, self._span), self.cost_scale
        outputs = rows.point_functions, rows.mixing, rows.output_nodes
        self._mesh = Mesh(shares, *sizes, dynamics, jumps, *outputs)

    def _tie_break(self, problem: Problem) -> Array:
        """Return the weight w of each control in the tie-breaking running cost t·w·u."""
        widest = np.max([np.ptp(control_set(phase).vertices, axis=0) for phase in problem.phases], axis=0)
        used = used_share(problem, self._arcs)
        early = np.array(problem.prefer_early or 0.0) / np.where(widest > 0, used * widest, 1.0)
        own = sum(np.diff(arc.edges**2) / 2 @ np.abs(arc.coefficients).mean(axis=1) for arc in self._arcs)
        usual = max(float((own * np.abs(early)).sum()), LEAST_RUNNING_COST * self._span**2)
        return np.asarray(_TIE_BREAK * self.cost_scale / usual * early)

    def _nlp(self, problem: Problem) -> NLP:
        mesh, late, initial = self._mesh, self._lateness_weights.tolist(), np.array(problem.initial, float)
        self._shares.pose(problem)
        numbers = [problem.values(*arc.place) for arc in self._arcs]
        for mapped in (*mesh.point_functions, *mesh.jumps):
            mapped.set_parameters(numbers)
        for mapped in mesh.dynamics:
            mapped.set_parameters([(*late, *own) for own in numbers])
        lower, upper = self._rows.bounds(problem)
        accuracy = _COARSE_STATE_TOLERANCE if self._coarse else _STATE_TOLERANCE
        return NLP(
            self._shares,
            lambda shares, states: Iterate(mesh, initial, shares, states, accuracy),
            lower,
            upper,
            self.penalty / self.cost_scale,
            _COARSE_TOLERANCE if self._coarse else _TOLERANCE,
        )

    def solve(
        self,
        problem: Problem,
        guess: tuple[Array, Array, Array] | None = None,
        stopping: IterationLimits | None = None,
    ) -> NLPSolution:
        """Run SQP from a `guess` of shares, states and multipliers, or else from the control itself.

        If the cost falls a long way without converging, IPOPT is asked for a better point to go on from.
        """
        nlp = replace(self._nlp(problem), stopping=stopping or IterationLimits())
        nlp = replace(nlp, tolerance=_WARM_TOLERANCE) if guess else nlp
        shares, states, multipliers = guess or (self._shares.first, self._states, np.zeros(len(nlp.lower)))
        with np.errstate(all="ignore"):
            iterate = nlp.evaluate(self._shares.fitted(shares), states)
            if not iterate.solved:
                raise IntegrationError("The collocation equations have no solution near this control.")
            restart_below = iterate.rows[0] - self._large_drop
            solution = solve_sqp(nlp, iterate, multipliers, restart_below)
            if solution.converged or solution.iterate.rows[0] >= restart_below:
                return solution
            if restart := solve_full_space(self._mesh, nlp, solution.iterate):
                iterate = nlp.evaluate(self._shares.fitted(restart[0]), restart[1])
                if iterate.solved and nlp.merit(iterate) < nlp.merit(solution.iterate):
                    return solve_sqp(nlp, iterate, 0 * multipliers)
            return solve_sqp(nlp, solution.iterate, solution.multipliers)

    def read(self, problem: Problem, solution: NLPSolution) -> tuple[OpenLoop, NLPEstimates]:
        """Return the control of a solution, and its estimates in the problem's own units."""
        iterate = solution.iterate
        open_loop = self._shares.open_loop(problem, iterate.shares)
        constraints = self._rows.constraints(problem)
        duals = np.append(1.0, solution.multipliers) * self.cost_scale / self._rows.scale
        hulls = self._rows.hulls.items()
        densities = {index: hull(DEGREE)[1].T @ duals[rows] for index, rows in hulls if duals[rows].any()}
        states, on_outputs = iterate.states[:, -1], self.cost_scale * solution.gradient.on_outputs
        on_outputs[self._rows.at_knots :] = 0.0
        jumps = iterate.node_gradients(on_outputs)[:, -1, : states.shape[1]]
        costates = jumps + self.cost_scale * solution.gradient.costates
        multipliers = Multipliers(constraints, on_outputs[self._rows.point_outputs], densities)
        cost, spent = float(iterate.rows[0]) * self.cost_scale, iterate.spent * self.cost_scale
        return open_loop, NLPEstimates(cost, states, costates, multipliers, iterate.transitions, spent)
