"""A check of Pontryagin's minimum principle on states and costates that are integrated from the controls.

It tests that the control minimises H, the signs of the switching functions, the generalised Legendre-Clebsch
condition, complementarity, and the conditions at jumps and at a free final time. See Bryson and Ho, "Applied
Optimal Control". These conditions are necessary, not sufficient. Their scaling and tolerances are our own.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..equations import equations
from ..open_loop import OpenLoop
from ..paths.constraints import Multipliers, PointConstraint
from ..paths.dense_output import DenseOutput
from ..paths.integration import integrate
from ..paths.path import Path
from ..problem import Problem
from ..transcription.collocation import NLPEstimates
from .changes import step_at_change
from .checks import CHECKS, certificate_of
from .hamiltonian import HamiltonianMinimum, Points, minimise_at, minimise_hamiltonian
from .measure import MultiplierMeasure

_TIE, _FLAT = 1e-7, 1e-12
"""The scaled difference in H, and the scaled curvature of H, that count as 0."""
_OF_COSTS, _OF_SCALE = 1e-3, 1e-6
"""Terms of H that would add up to less than these shares of the cost do not set its scale."""
_COMPLEMENTARITY_WEIGHT = CHECKS["junctions"][0] / CHECKS["path_limits"][0]
_STEP_WEIGHT = 0.01
"""A jump in H at a change is a derivative of the cost, so it is held to the tolerance of a switching
function.
"""


class OptimalityReport:
    """The certificate of an open-loop control, with the residuals from which the search repairs a failure.

    `estimates` are the collocation's own results, to compare with. `like` is a path whose steps to try first.
    """

    def __init__(
        self,
        problem: Problem,
        open_loop: OpenLoop,
        multipliers: Multipliers,
        estimates: NLPEstimates | None = None,
        like: Path | None = None,
    ) -> None:
        self.problem, self.open_loop = problem, open_loop
        self.multipliers, self.estimates = multipliers, estimates
        self.path = path = integrate(problem, open_loop, multipliers, like)
        negligible = _OF_COSTS * sum(map(abs, path.costs.values())) + _OF_SCALE * path.cost_scale
        self._floor = negligible / (open_loop[-1].end or problem.latest or 1.0)
        self.gap, self.sign, self.size, self.step, self.sign_error = np.zeros((5, len(path.time)))
        """Scaled residuals at each row of the path: H above its minimum; a descent direction that leaves the
        arc's face; one within the face; a jump in H at a junction; and a measure of the wrong sign.
        """
        self._value, self.scale = np.zeros((2, len(path.time)))
        """H and its scale, at each row."""
        self.best_control, self.switching = np.zeros((2, *path.control.shape))
        self.kinds = ["bang"] * len(open_loop)
        self.nonconvex_arcs: set[int] = set()
        """The singular arcs that fail the strict Legendre-Clebsch condition, so that bang arcs would do as
        well.
        """
        self.tied = False
        self.final_hamiltonian = 0.0
        """The derivative of the cost with respect to the final time."""
        self.better_ending: tuple[int, Array] | None = None
        """The phase and control with which going on would cost less."""
        self.change_gradients: dict[int, float] = {}
        """By the arc that a change ends, the scaled derivative of the cost in the change's time."""
        self.constraint_values, self._legendre_clebsch = path.constraint_values(multipliers.constraints), 0.0
        with np.errstate(all="ignore"):
            self.measure = MultiplierMeasure(path, multipliers) if problem.path_limits else None
            self.costate = path.costate
            groups = defaultdict(list)
            for index, arc in enumerate(open_loop):
                groups[problem.phases[arc.phase].system, control_set(problem.phases[arc.phase])].append(index)
            for arcs in groups.values():
                self._check_arcs(arcs)
            self.values = {
                "admissible": self._violation(),
                "hamiltonian_gap": float(self.gap.max()),
                "switching_sign": float(self.sign.max()),
                "switching_size": float(self.size.max()),
                "legendre_clebsch": self._legendre_clebsch,
                "multipliers": self._complementarity(),
                "phase_jump": _STEP_WEIGHT * self._changes(),
                "final_time": self._final_time(),
            }
            self.values |= self._agreement(estimates) if estimates else {}
            self.values |= self._path_checks(self.measure) if self.measure else {}
            self.loss = float(np.trapezoid(self.gap * self.scale, path.time))
            """The integral of H above its minimum: a first-order estimate of what a better control could
            save.
            """
        self.certificate = certificate_of(self.values)

    def _check_arcs(self, arcs: list[int]) -> None:
        """Check the minimum condition on arcs that share one system and one admissible set."""
        path, problem, open_loop = self.path, self.problem, self.open_loop
        spans = [path.arc_rows[index] for index in arcs]
        counts = [span.stop - span.start for span in spans]
        rows = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        by_arc = np.array([problem.values(*open_loop[index].place) for index in arcs], float)
        values = by_arc.repeat(counts, axis=0)
        own = path.time[rows], path.state[rows], self.costate[rows], path.control[rows]
        points = Points(problem.phases[open_loop[arcs[0]].phase], *own, values)
        minimum, admissible = minimise_hamiltonian(points), control_set(points.phase)
        self.best_control[rows], self.switching[rows] = minimum.best_control, minimum.switching
        self._value[rows], self.scale[rows] = minimum.value, (scale := minimum.size + self._floor)
        gap, descent, stop = (minimum.value - minimum.least) / scale, minimum.directional / -scale[:, None], 0
        for index, span, count in zip(arcs, spans, counts, strict=True):
            arc, part, stop = open_loop[index], slice(stop, stop + count), stop + count
            if arc.length == 0:
                continue
            within = admissible.vertices_on(arc.face)
            leaving = descent[part][:, ~within]
            self.gap[span], self.sign[span] = gap[part], leaving.max(axis=1, initial=0.0)
            if not admissible.is_vertex(arc.face):
                self._check_free_arc(index, points.pick(part), descent[part][:, within])
            elif leaving.size:
                if not equations(points.phase.system).linear:
                    trials = np.tile(admissible.vertices[~within], (count, 1, 1))
                    at_vertices = points.pick(part).hamiltonians(trials)
                    leaving = (at_vertices - minimum.value[part, None]) / scale[part, None]
                self.tied |= bool(np.abs(leaving).max(axis=0).min() < _TIE * arc.length / open_loop[-1].end)

    def _check_free_arc(self, index: int, points: Points, descent: Array) -> None:
        """Check stationarity on a free arc. It is singular if H has no curvature along some edge."""
        arc, rows, eq = self.open_loop[index], self.path.arc_rows[index], equations(points.phase.system)
        corners, scale = control_set(points.phase).corners(arc.face), self.scale[rows]
        arguments, count = (*points.arguments, points.control), corners.shape[1]
        unscaled = eq.control_hessian(len(points), *arguments)[0].reshape(-1, count, count)
        hessian = unscaled / scale[:, None, None]
        # A gradient counts only as far as H stays near its own size, or a loose bound would magnify it.
        directions = corners - points.control[:, None]
        curvatures = ((directions @ hessian) * directions).sum(axis=2)
        # A short segment can do less harm, so its terms of H are negligible sooner.
        mean_length = self.open_loop[-1].end / len(self.path.segment_ends)
        shortness = mean_length / np.diff(arc.edges)[self.path.segment[rows]]
        wider = (1 + np.maximum(shortness - 1, 0) * self._floor / scale)[:, None]
        scaled = descent / wider / np.sqrt(np.maximum(curvatures / wider, 1.0))
        self.size[rows] = scaled.max(axis=1, initial=0.0)
        tie = _TIE * (arc.length / self.open_loop[-1].end) ** 2
        clear = ~self.measure.on_boundary[rows] if self.measure else np.ones(len(scale), bool)
        self.kinds[index] = "interior"
        for direction in corners[1:] - corners[0] if clear.any() else ():
            if np.abs(hessian @ direction @ direction).max() < _FLAT:
                condition = eq.legendre_clebsch(len(points), *arguments, direction)[0][clear, 0]
                convexity = condition * arc.length**2 / scale[clear]
                self._legendre_clebsch = float(np.max([self._legendre_clebsch, -convexity.min()]))
                self.tied |= bool(np.abs(convexity).max() < tie and clear.all())
                self.kinds[index] = "singular"
                if convexity.mean() < tie and clear.all():
                    self.nonconvex_arcs.add(index)

    def _agreement(self, estimates: NLPEstimates) -> dict[str, float]:
        """Return the scaled differences between the collocation's estimates and the integrated path."""
        path, open_loop, ends = self.path, self.open_loop, self.path.segment_ends
        apart = (np.abs(estimates.costates - path.costate[ends]) / path.costate_scale).max(axis=1)
        jumping = np.zeros(len(path.time), bool)
        for arc, after, rows in zip(open_loop, open_loop[1:], path.arc_rows, strict=False):
            entering = after.phase != arc.phase and self.problem.jumps_into(after.phase)
            jumping[rows.stop - 1] = entering or after.piece != arc.piece
        return {
            "state": float((np.abs(estimates.states - path.state[ends]) / path.state_scale).max()),
            "cost": abs(estimates.cost - path.cost) / path.cost_scale,
            "costate": float(apart[~jumping[ends]][:-1].max(initial=0.0)),
            "phase_jump": float(apart[jumping[ends]].max(initial=self.values["phase_jump"])),
            "transversality": float(apart[-1]),
        }

    def _violation(self) -> float:
        """Return the worst scaled violation of a bound, a point constraint or a change's monotonicity."""
        problem, path, end = self.problem, self.path, self.open_loop[-1].end
        worst = max(problem.earliest - end, end - problem.latest, 0.0) / (problem.latest or 1.0)
        for arc in self.open_loop:
            worst = max(worst, control_set(problem.phases[arc.phase]).excess(arc.coefficients))
        if problem.changes:
            levels = path.quantities([problem.changes[0].quantity])[:, 0]
            fall = (np.maximum.accumulate(levels) - levels).max()
            worst = max(worst, float(fall / (np.abs(levels).max() or 1.0)))
        return max(worst, path.point_violation)

    def _complementarity(self) -> float:
        worst = 0.0
        constraints, multipliers = self.multipliers.constraints, self.multipliers.values
        for constraint, value, multiplier in zip(
            constraints, self.constraint_values, multipliers, strict=True
        ):
            if constraint.role == "path":
                continue
            slack = constraint.limit.at_most - value if multiplier > 0 else value - constraint.limit.at_least
            worst = max(worst, abs(multiplier) * min(slack, self.path.size_of(constraint.limit)))
        return float(worst / self.path.cost_scale)

    def _path_checks(self, measure: MultiplierMeasure) -> dict[str, float]:
        path, open_loop = self.path, self.open_loop
        for row in path.segment_ends[:-1].tolist():
            before, after = open_loop[path.arc[row]], open_loop[path.arc[row + 1]]
            # A constraint of higher order is met tangentially, which keeps H continuous anyway.
            has_atom = measure.mass[row, measure.margins.first_order].any()
            if has_atom and before.place == after.place and before.length and after.length:
                step = self._value[row] + path.jumps_in_time[row] - self._value[row + 1]
                self.step[row] = abs(step) / self.scale[row : row + 2].max()
        self.sign_error = measure.sign_error(self.scale)
        complementarity = _COMPLEMENTARITY_WEIGHT * measure.complementarity.sum()
        return {
            "path_limits": max(float(measure.margins.peak.max()), 0.0),
            "path_multipliers": float(self.sign_error.max()),
            "junctions": float(np.max([self.step.max(), complementarity])),
        }

    def _changes(self) -> float:
        """Check that H is continuous at each change. At a phase's end, moving it either way must not pay."""
        for index, (arc, after) in enumerate(pairwise(self.open_loop)):
            if arc.piece != after.piece:
                row = self.path.arc_rows[index].stop - 1
                sooner, later = (step_at_change(self.path, row, way, self._floor) for way in (-1, 1))
                self.change_gradients[index] = max(max(sooner, 0.0), min(later, 0.0), key=abs)
        return max(map(abs, self.change_gradients.values()), default=0.0)

    def continuity_multiplier(self, constraint: PointConstraint) -> float:
        """Return what must be added to a change's multiplier to make H continuous across it."""
        row = self.path.segment_ends[constraint.knot]
        rate = DenseOutput(self.path, (constraint.limit.quantity,)).rates[row, 0]
        return float((self._value[row + 1] - self._value[row]) / rate) if rate > 0 else 0.0

    def _final_time(self) -> float:
        """Check transversality in the final time: neither an earlier nor a later end may pay."""
        problem, path, last = self.problem, self.path, self.open_loop[-1]
        # A path that ends on a change can only end sooner by moving the change too.
        on_change = last.length == 0 and len(self.open_loop) > 1 and self.open_loop[-2].piece != last.piece
        row, explicit = path.arc_rows[-1].start - 1 if on_change else -1, float(path.jumps_in_time[-1])
        self.final_hamiltonian = float(self._value[row] + explicit)
        first = max(problem.earliest, problem.start_of(last.phase) * problem.limits_jump(last.phase))
        worst = (
            max(self.final_hamiltonian / (self.scale[row] + abs(explicit)), 0.0) if last.end > first else 0.0
        )
        if last.end >= problem.latest:
            return float(worst)
        following = problem.phase_after(last.end)
        if following == last.phase and last.length > 0:
            least, scale = self._value[-1] - self.gap[-1] * self.scale[-1], self.scale[-1]
            control = self.best_control[-1]
        else:
            minimum, explicit = self.ending_in(following)
            least, scale, control = minimum.least[0], minimum.size[0] + self._floor, minimum.best_control[0]
        later = -float((least + explicit) / (scale + abs(explicit)))
        if later > 0:
            self.better_ending = following, control
        if last.end == 0:
            self.final_hamiltonian = float(least + explicit)
        return float(np.max([worst, later]))

    def ending_in(self, index: int) -> tuple[HamiltonianMinimum, float]:
        """For an end just inside phase `index`, return H's minimum and ∂/∂t of the terminal Lagrangian."""
        problem, last, state = self.problem, self.open_loop[-1], self.path.state[-1]
        eq, values = equations(problem.phases[index].system), problem.values(index, last.piece)
        if index == last.phase + 1 and problem.jumps_into(index):
            state = eq.entry.one(last.end, state, 0.0, values)[0]
        knot = len(self.path.segment_ends) - 1
        pairs = zip(self.multipliers.constraints, self.multipliers.values, strict=True)
        kept = ((c, v) for c, v in pairs if c.knot == knot and (c.role != "phase" or index == last.phase))
        own = [(c.limit.quantity, v) for c, v in kept]
        gradient = eq.end_gradient(tuple(name for name, _ in own))
        in_time, costate = gradient.one(last.end, state, values, [1.0, *(value for _, value in own)])
        return minimise_at(problem, (index, last.piece), last.end, state, costate), float(in_time[0])
