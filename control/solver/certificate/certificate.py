"""Pontryagin's necessary conditions, checked on states and costates integrated afresh from the controls."""

import math
from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..equations import equations
from ..integration import Path, integrate
from ..policy import Policy
from ..problem import Problem
from ..transcription.collocation import Claims, limit_scale
from .hamiltonian import Points, Survey, survey

CHECKS = {
    "admissible": (1e-7, "The controls, the final time and the limited quantities keep their bounds."),
    "state": (1e-6, "The collocation's states match those integrated afresh."),
    "cost": (1e-8, "The collocation's cost matches that integrated afresh."),
    "costate": (1e-5, "The collocation's costates match those integrated backward."),
    "hamiltonian_gap": (1e-4, "No admissible control gives a lower Hamiltonian."),
    "switching_sign": (1e-3, "Where a control is at a bound, its switching function holds it there."),
    "switching_size": (1e-3, "On singular and interior arcs the switching function vanishes."),
    "legendre_clebsch": (1e-6, "Singular arcs have the Legendre-Clebsch sign of a minimum."),
    "transversality": (1e-5, "The final costates are the slopes of the terminal cost and active limits."),
    "multipliers": (1e-7, "Only an active limit has a multiplier, and it has the right sign."),
    "phase_jump": (1e-5, "The costates jump between phases as the jump of the states requires."),
    "final_time": (1e-5, "Ending a little sooner or later, where allowed, would cost no less."),
}
"""Each check's tolerance and meaning. A gap enters the cost squared: 1e-4 is about 1e-8 of cost."""

ACCURACY_CHECKS = ("state", "cost", "costate", "transversality", "phase_jump", "admissible", "multipliers")
"""Those that a collocation can fail for no other reason than a coarse mesh."""

_TIE = 1e-7


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    """The scaled violation."""
    tolerance: float
    passed: bool
    meaning: str


@dataclass(frozen=True)
class Certificate:
    """Necessary conditions only: a pass does not prove a global optimum."""

    passed: bool
    checks: tuple[Check, ...]

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(check.name for check in self.checks if not check.passed)


class Examination:
    """The certificate of a policy, with the evidence from which a solver can mend a failure."""

    def __init__(
        self,
        problem: Problem,
        policy: Policy,
        multipliers: tuple[Array, ...],
        claims: Claims | None = None,
        like: Path | None = None,
    ) -> None:
        self.problem, self.policy, self.multipliers, self.claims = problem, policy, multipliers, claims
        self.path = path = integrate(problem, policy, multipliers, like)
        # A fault too small to move the cost is no fault.
        negligible = 1e-3 * sum(map(abs, path.costs.values())) + 1e-6 * path.cost_scale
        self._floor = negligible / (policy[-1].end or problem.latest or 1.0)
        self.gap, self.sign, self.size = np.zeros((3, len(path.time)))
        """Scaled violations at each point of the path."""
        self.best_control, self.switching = np.zeros((2, *path.control.shape))
        self.kinds: list[str] = []
        self.tied = False
        self.final_hamiltonian = 0.0
        """The rate at which the cost changes with the final time."""
        self.better_ending: tuple[int, Array] | None = None
        """The phase and control with which going on would cost less."""
        self._legendre_clebsch = 0.0
        with np.errstate(all="ignore"):
            for phase, rows in enumerate(path.phase_rows):
                self._examine_phase(phase, rows)
            self.values = self._agreement() | {
                "admissible": self._trespass(),
                "hamiltonian_gap": float(self.gap.max()),
                "switching_sign": float(self.sign.max()),
                "switching_size": float(self.size.max()),
                "legendre_clebsch": self._legendre_clebsch,
                "multipliers": self._slack_multipliers(),
                "final_time": self._final_time(),
            }
        checks = tuple(
            Check(name, self.values[name], tolerance, self.values[name] <= tolerance, meaning)
            for name, (tolerance, meaning) in CHECKS.items()
            if name in self.values
        )
        self.certificate = Certificate(all(check.passed for check in checks), checks)

    def _examine_phase(self, phase: int, rows: slice) -> None:
        path = self.path
        own = (values[rows] for values in (path.time, path.state, path.costate, path.control))
        points = Points(self.problem.phases[phase], *own)
        self._ending = found = survey(points)
        self.best_control[rows], self.switching[rows] = found.best_control, found.switching
        admissible, scale, owners = control_set(points.phase), found.size + self._floor, path.arc[rows]
        gap, descent = (found.value - found.least) / scale, found.towards / -scale[:, None]
        for index in range(owners[0], owners[-1] + 1):
            arc, (first, stop) = self.policy[index], owners.searchsorted([index, index + 1]).tolist()
            part, whole = slice(first, stop), slice(rows.start + first, rows.start + stop)
            within, kind = admissible.holds(arc.face), "bang"
            if arc.length > 0:
                leaving = descent[part][:, ~within]
                self.gap[whole], self.sign[whole] = gap[part], leaving.max(axis=1, initial=0.0)
                if not admissible.is_vertex(arc.face):
                    self.size[whole] = descent[part][:, within].max(axis=1, initial=0.0)
                    corners = admissible.vertices[within]
                    kind = self._examine_free_arc(points.pick(part), corners, scale[part], arc.length)
                elif leaving.size:
                    if not equations(points.phase.system).linear:
                        trials = np.tile(admissible.vertices[~within], (stop - first, 1, 1))
                        leaving = (points.pick(part).hamiltonians(trials) - found.value[part, None]) / scale[
                            part, None
                        ]
                    self.tied |= bool(np.abs(leaving).max(axis=0).min() < _TIE)
            self.kinds.append(kind)

    def _examine_free_arc(self, points: Points, corners: Array, scale: Array, length: float) -> str:
        """An arc is singular if H has no curvature along some edge of its face."""
        eq, kind = equations(points.phase.system), "interior"
        arguments = (*points.arguments, points.control)
        curvature = eq.curvature(len(points), *arguments)[0]
        for direction in corners[1:] - corners[0]:
            if np.max(np.abs(curvature @ np.outer(direction, direction).ravel()) / scale) < 1e-12:
                convexity = (
                    eq.legendre_clebsch(len(points), *arguments, direction)[0][:, 0] * length**2 / scale
                )
                self._legendre_clebsch = float(np.max([self._legendre_clebsch, -convexity.min()]))
                self.tied |= bool(np.abs(convexity).max() < _TIE)
                kind = "singular"
        return kind

    def _agreement(self) -> dict[str, float]:
        """Distances from what the collocation claims."""
        path, claims = self.path, self.claims
        if claims is None:
            return {}
        ends = path.segment_ends
        apart = (np.abs(claims.costates - path.costate[ends]) / path.costate_scale).max(axis=1)
        boundaries = np.searchsorted(ends, [rows.stop - 1 for rows in path.phase_rows])
        return {
            "state": float((np.abs(claims.states - path.state[ends]) / path.state_scale).max()),
            "cost": abs(claims.cost - path.cost) / path.cost_scale,
            "costate": float(apart[:-1].max(initial=0.0)),
            "phase_jump": float(apart[boundaries[:-1]].max(initial=0.0)),
            "transversality": float(apart[-1]),
        }

    def _trespass(self) -> float:
        problem, end = self.problem, self.policy[-1].end
        worst = max(problem.earliest - end, end - problem.latest, 0.0) / (problem.latest or 1.0)
        for arc in self.policy:
            worst = max(worst, control_set(problem.phases[arc.phase]).excess(arc.coefficients))
        return max(worst, overstep(problem, self.path))

    def _slack_multipliers(self) -> float:
        worst, last = 0.0, self.policy[-1].phase
        for phase, (values, multipliers) in enumerate(zip(self.path.limited, self.multipliers, strict=True)):
            limits = self.problem.limits_at(phase, last)
            for limit, value, multiplier in zip(limits, values, multipliers, strict=True):
                slack = limit.at_most - value if multiplier > 0 else value - limit.at_least
                worst = max(worst, abs(multiplier) * min(slack, limit_scale(limit, value)))
        return worst / self.path.cost_scale

    def _final_time(self) -> float:
        problem, last, end = self.problem, self.policy[-1].phase, self.policy[-1].end
        _, explicit = self._end_slopes(last, self.path.state[-1])
        self.final_hamiltonian = float(self._ending.value[-1] + explicit)
        sooner = self.final_hamiltonian / (self._ending.size[-1] + abs(explicit) + self._floor)
        first = max(problem.earliest, problem.start_of(last) * problem.limits_jump(last))
        worst = max(float(sooner), 0.0) if end > first else 0.0
        if end >= problem.latest:
            return worst
        following, found = problem.phase_at(math.nextafter(end, math.inf)), self._ending
        if following != last:
            found, explicit = self._survey_entry(following)
        later = -float((found.least[-1] + explicit) / (found.size[-1] + abs(explicit) + self._floor))
        if later > 0:
            self.better_ending = following, found.best_control[-1]
        if end == 0:
            self.final_hamiltonian = float(found.least[-1] + explicit)
        return max(worst, later)

    def _survey_entry(self, following: int) -> tuple[Survey, float]:
        """H just inside the phase that a later end would enter."""
        phase, end, state = self.problem.phases[following], self.policy[-1].end, self.path.state[-1]
        if self.problem.jumps_into(following):
            state = equations(phase.system).entry.one(end, state, 0.0, phase.values)[0]
        costate, explicit = self._end_slopes(following, state)
        rest = control_set(phase).lower
        return survey(Points(phase, np.array([end]), state[None], costate[None], rest[None])), explicit

    def _end_slopes(self, index: int, state: Array) -> tuple[Array, float]:
        """Slopes in state and time of the terminal cost and limits, were the end in phase `index`."""
        phase, last = self.problem.phases[index], self.policy[-1].phase
        limits = self.problem.limits_at(last, last) if index == last else self.problem.limits
        weights = [1.0, *self.multipliers[last][len(self.multipliers[last]) - len(limits) :]]
        gradient = equations(phase.system).end_gradient(tuple(limit.quantity for limit in limits))
        in_time, in_state = gradient.one(self.policy[-1].end, state, phase.values, weights)
        return in_state, float(in_time[0])


def overstep(problem: Problem, path: Path) -> float:
    """The worst scaled breach of a limit."""
    worst = 0.0
    for phase, values in enumerate(path.limited):
        for limit, value in zip(
            problem.limits_at(phase, len(path.limited) - 1), values.tolist(), strict=True
        ):
            breach = max(limit.at_least - value, value - limit.at_most) / limit_scale(limit, value)
            worst = max(worst, breach if math.isfinite(value) else math.inf)
    return worst


def no_multipliers(problem: Problem, last: int) -> tuple[Array, ...]:
    return tuple(np.zeros(len(problem.limits_at(phase, last))) for phase in range(last + 1))
