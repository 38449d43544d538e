"""The objective and constraints of the NLP, which are called its rows.

Row 0 is the objective. Then come the point constraints, the final time, and the Bernstein coefficients that
impose the path constraints between knots.
"""

from collections import defaultdict

import numpy as np

from ....basics.kernel import Array, Indices
from ..open_loop import OpenLoop
from ..paths.constraints import PointConstraint, point_constraints
from ..paths.dense_output import Margins
from ..paths.path import Path
from ..problem import Problem, System
from .elements import Element, MappedElement, point_function
from .path_constraints import hull, representatives
from .shares import Shares

_HULL_SLACK = 6e-7
"""Slack on the Bernstein rows of a bang arc. That only touches a limit, so close knots should take the
multiplier.
"""


class Rows:
    """The rows, as the matrix `mixing` times the outputs of `point_functions`.

    `nodes` has shape (segments, degree + 1). `time_weight` is a cost per unit of final time. Only a coarse
    solve has one, and such a solve imposes the path limits at the knots alone.
    """

    def __init__(
        self,
        problem: Problem,
        open_loop: OpenLoop,
        path: Path,
        shares: Shares,
        nodes: Indices,
        cost_scale: float,
        time_weight: float,
    ) -> None:
        self._arcs, self._shares, self._nodes, self._sizes = open_loop, shares, nodes, [cost_scale]
        self._systems = [problem.phases[arc.phase].system for arc in open_loop]
        self._mixing: list[tuple[Indices, Indices, Array]] = []
        self.width = path.state.shape[1] + 2 + path.control.shape[1]
        """The number of a node's inputs."""
        self.point_functions: list[MappedElement] = []
        self.hulls: dict[int, Indices] = {}
        """By arc, the rows of its Bernstein coefficients."""
        self._add_limits(problem, path, time_weight)
        if problem.path_limits and not time_weight:
            self._add_hulls(problem, path)
        by_output = [own.nodes.repeat(own.size // len(own.nodes)) for own in self.point_functions]
        self.output_nodes = np.concatenate(by_output)
        self.scale, self.mixing = np.array(self._sizes), np.zeros((len(self._sizes), len(self.output_nodes)))
        for rows, columns, weights in self._mixing:
            np.add.at(self.mixing, (rows, columns), weights)
        self.mixing /= self.scale[:, None]

    def mapped(self, element: Element, nodes: Indices) -> MappedElement:
        return MappedElement(element, nodes, self._shares.owner[nodes // self._nodes.shape[1]], self.width)

    def _outputs(self, element: Element, nodes: Indices) -> Indices:
        """Add `element` at `nodes`, and return the indices of its outputs, by node."""
        first = sum(own.size for own in self.point_functions)
        self.point_functions.append(self.mapped(element, nodes.ravel()))
        return first + np.arange(self.point_functions[-1].size).reshape(*nodes.shape, -1)

    def _rows(self, sizes: Array) -> Indices:
        self._sizes += sizes.ravel().tolist()
        return np.arange(len(self._sizes) - sizes.size, len(self._sizes)).reshape(sizes.shape)

    def _add_limits(self, problem: Problem, path: Path, time_weight: float) -> None:
        """Add a row for each point constraint, and one for the final time."""
        nodes, last = self._nodes[:, -1].tolist(), self._nodes.size - 1
        self._representatives = representatives(self._arcs, path).tolist() if problem.path_limits else []
        constraints = self.constraints(problem)
        rows = self._rows(np.array([path.size_of(constraint.limit) for constraint in constraints]))
        self._end_row = int(self._rows(np.array(self._arcs[-1].end or problem.latest)))
        self.point_outputs = np.zeros(len(constraints), int)
        by_node: dict[int, list[int]] = defaultdict(list, {last: []})
        for index, constraint in enumerate(constraints):
            by_node[nodes[constraint.knot]].append(index)
        kinds: dict[tuple[System, tuple[str, ...], bool], list[int]] = defaultdict(list)
        for node, own in by_node.items():
            system = self._systems[self._shares.owner[node // self._nodes.shape[1]]]
            names = tuple(constraints[index].limit.quantity for index in own)
            kinds[system, names, node == last].append(node)
        for kind, group in kinds.items():
            outputs = self._outputs(point_function(*kind), np.array(group))
            self.point_outputs[np.array([by_node[node] for node in group], int)] = outputs[:, : len(kind[1])]
            if kind[2]:
                weights = np.array([1, time_weight, 1])
                self._mixing.append((np.array([0, 0, self._end_row]), outputs[0, [-2, -1, -1]], weights))
        self._mixing.append((rows, self.point_outputs, np.ones(1)))
        self.at_knots = sum(own.size for own in self.point_functions)

    def _add_hulls(self, problem: Problem, path: Path) -> None:
        """Add the rows that keep each arc within the path limits between its knots."""
        limits, (on_ends, _, on_nodes) = problem.path_limits, hull(self._nodes.shape[1] - 1)
        pairs = zip(self.constraints(problem), self.point_outputs.tolist(), strict=True)
        output_of = {(constraint.path_limit, constraint.knot): output for constraint, output in pairs}
        for index in np.flatnonzero(~Margins(path).constant.all(axis=1)).tolist():
            arc, own = self._arcs[index], np.flatnonzero(self._shares.owner == index)
            element = point_function(self._systems[index], tuple(x.quantity for x in limits))
            outputs = self._outputs(element, self._nodes[own])
            rows = self._rows(np.tile([path.size_of(limit) for limit in limits], (len(own), len(on_ends), 1)))
            by_limit, span = list(enumerate(self._representatives)), range(own[0] - 1, own[-1] + 1)
            ends = np.array([[output_of.get((i, knots[k]), -1) for i, knots in by_limit] for k in span])
            if index == 0 or (arc.phase != self._arcs[index - 1].phase and problem.jumps_into(arc.phase)):
                ends[0] = outputs[0, 0]
            both_ends = np.stack([ends[:-1], ends[1:]], axis=1)
            self._mixing.append((rows[:, :, None], both_ends[:, None], on_ends[..., None]))
            self._mixing.append((rows[:, :, None], outputs[:, None, 1:], on_nodes[..., None]))
            self.hulls[index] = rows

    def constraints(self, problem: Problem) -> tuple[PointConstraint, ...]:
        by_limit = enumerate(zip(problem.path_limits, self._representatives, strict=True))
        along = (
            PointConstraint(knot, limit, "path", which)
            for which, (limit, knots) in by_limit
            for knot in sorted({*knots} - {-1})
        )
        return *point_constraints(problem, self._arcs), *along

    def _point_bounds(self, problem: Problem, constraint: PointConstraint) -> tuple[float, float]:
        """Return a constraint's bounds.

        A path limit gets none where the initial state or a terminal limit implies it, since they would be
        degenerate.
        """
        own = constraint.limit
        if constraint.role == "path":
            is_last = constraint.knot == len(self._nodes) - 1
            final = (x for x in problem.limits if x.quantity == own.quantity and is_last)
            implied = any(own.at_least <= x.at_least and x.at_most <= own.at_most for x in final)
            if constraint.knot == self._representatives[constraint.path_limit][-1] or implied:
                return -np.inf, np.inf
        return own.at_least, own.at_most

    def bounds(self, problem: Problem) -> Array:
        """Return the lower and upper bounds of the scaled rows after the objective."""
        bounds = np.zeros((len(self.scale), 2))
        opens, closes = self._shares.window(problem)
        # The shares already keep the end within its phase, and a second bound would be degenerate.
        binding = problem.start_of(self._arcs[-1].phase) < opens < closes
        pairs = [self._point_bounds(problem, constraint) for constraint in self.constraints(problem)]
        bounds[1 : self._end_row + 1] = [*pairs, (opens if binding else -np.inf, np.inf)]
        for index, rows in self.hulls.items():
            slack = _HULL_SLACK * (not self._arcs[index].order) * self.scale[rows, None] * [-1, 1]
            bounds[rows] = slack + [(limit.at_least, limit.at_most) for limit in problem.path_limits]
        return np.asarray(bounds[1:].T / self.scale[1:])
