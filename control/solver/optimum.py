"""Solving a problem, and checking a control of one's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from .certificate.certificate import Certificate, Examination
from .control_set import control_set
from .course import Course, course
from .envelope import lagrangian
from .equations import SOLVING
from .policy import WHOLE, Arc, Policy
from .problem import Problem
from .sampling import cut_at, rephased
from .search.infeasibility import feasible_policies
from .search.refinement import Candidate
from .search.rough_optima import alike
from .search.search import search


@dataclass(frozen=True)
class ControlArc:
    start: float
    end: float
    kind: str
    """`bang`, `singular` or `interior`."""
    phase: int
    corners: tuple[tuple[float, ...], ...] = ()
    """The controls between which the arc moves. A bang arc has one."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best local optimum found. Arrays have a row for each entry of `time`, which repeats at a jump."""

    cost: float
    costs: Mapping[str, float]
    """By kind."""
    final_time: float
    arcs: tuple[ControlArc, ...]
    certificate: Certificate
    prices: Mapping[str, float]
    """The cost saved by one unit more room in `latest`, `earliest` or a limited quantity."""
    tied: bool
    """Whether other controls cost the same."""
    other_optima: tuple[tuple[float, float], ...]
    """Cost and final time of each other local optimum that was found."""
    time: Array
    control: Array
    state: Array
    costate: Array
    switching: Array
    """∂H/∂u."""
    _found: Examination = field(repr=False)

    def follow(self, problem: Problem | None = None, at: ArrayLike = ()) -> Course:
        """This control, time for time, under `problem` or else its own. `at` adds rows at those times."""
        own, policy = self._found.problem, self._found.policy
        policy = cut_at(own, policy, np.asarray(at, float))
        return course(own, policy) if problem is None else course(problem, rephased(problem, policy))

    def nearby_cost(self, problem: Problem) -> float | None:
        """The least cost of a nearby problem, to first order. None if more than numbers differ."""
        with SOLVING:
            return lagrangian(self._found, problem)


def optimise(problem: Problem) -> Optimum:
    """Solve by collocation and check Pontryagin's conditions. Look at `certificate.passed` before use."""
    with SOLVING:
        return summarise(local_optima(problem))


def local_optima(problem: Problem) -> list[Candidate]:
    candidates = search(problem) or search(problem, feasible_policies(problem))
    if not candidates:
        raise NoAnswerError(
            "The optimiser did not converge on a control that meets every limit, though none could be shown "
            "to be out of reach. Loosen the tightest limit a little."
        )
    return candidates


def summarise(candidates: list[Candidate]) -> Optimum:
    best, others = candidates[0], list[Candidate]()
    found, path, problem = best.found, best.found.path, best.found.problem
    for other in candidates[1:]:
        reached = (known.found.path.state[-1] for known in (best, *others))
        if other.settled and not any(alike(problem, other.found.path.state[-1], x, 1e-3) for x in reached):
            others.append(other)
    return Optimum(
        path.cost,
        path.costs,
        found.policy[-1].end,
        tuple(
            ControlArc(arc.start, arc.end, kind, arc.phase, _corners(problem, arc))
            for arc, kind in zip(found.policy, found.kinds, strict=True)
            if arc.length > 0
        ),
        found.certificate,
        _prices(found),
        found.tied or any(other.no_dearer_than(best) for other in others),
        tuple((other.cost, other.found.policy[-1].end) for other in others),
        path.time,
        path.control,
        path.state,
        path.costate,
        found.switching,
        found,
    )


def _corners(problem: Problem, arc: Arc) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, control_set(problem.phases[arc.phase]).corners(arc.face).tolist()))


def _prices(found: Examination) -> dict[str, float]:
    problem, end, last = found.problem, found.policy[-1].end, found.policy[-1].phase
    # Anything less is the residue that an interior-point method leaves on a slack bound.
    noise = 1e-8 * found.path.cost_scale
    slope = found.final_hamiltonian if abs(found.final_hamiltonian) * problem.latest > noise else 0.0
    prices = {"latest": max(-slope, 0.0) if end >= problem.latest else 0.0}
    if problem.earliest > 0:
        prices["earliest"] = max(slope, 0.0) if end <= problem.earliest else 0.0
    for phase, (values, multipliers) in enumerate(zip(found.path.limited, found.multipliers, strict=True)):
        for limit, value, multiplier in zip(problem.limits_at(phase, last), values, multipliers, strict=True):
            slack = min(value - limit.at_least, limit.at_most - value)
            active = slack <= 1e-6 * max(abs(value), 1e-3 * abs(found.path.state).max())
            prices[limit.quantity] = prices.get(limit.quantity, 0.0) + float(abs(multiplier) * active)
    return prices


def certify(
    problem: Problem, time: ArrayLike, control: ArrayLike, multipliers: Mapping[str, float] | None = None
) -> Certificate:
    """Check a control that is linear between points, with a time repeated at a jump.

    `multipliers` belong to the active limits, by quantity: positive at an upper bound, negative at a lower.
    """
    policy = linear_policy(problem, time, control)
    last, given = policy[-1].phase, multipliers or {}
    by_phase = tuple(
        np.array([given.get(limit.quantity, 0.0) for limit in problem.limits_at(phase, last)])
        for phase in range(last + 1)
    )
    with SOLVING:
        return Examination(problem, policy, by_phase).certificate


def linear_policy(problem: Problem, time: ArrayLike, control: ArrayLike) -> Policy:
    times, controls, count = np.asarray(time, float), np.asarray(control, float), len(problem.phases[0].lower)
    if times.ndim != 1 or not times.size or controls.size != times.size * count:
        raise InputError(f"A control needs a row of {count} numbers for each time.")
    if times[0] != 0 or not (np.diff(times) >= 0).all() or not np.isfinite(controls).all():
        raise InputError("A control needs times that start at 0 and never fall, and finite values.")
    if not times[-1] <= problem.phases[-1].end:
        raise InputError("The control goes on after the last phase has ended.")
    controls = controls.reshape(len(times), count)
    pieces: list[Arc] = []
    for row in np.flatnonzero(np.diff(times)):
        start, end = times[row : row + 2].tolist()
        line = Arc(0, start, end, frozenset(), WHOLE, controls[None, row : row + 2])
        for first, last in pairwise([start, *(p.end for p in problem.phases if start < p.end < end), end]):
            phase, values = problem.phase_at(last), line.at(np.array([first, last]))
            face = control_set(problem.phases[phase]).face_of(values)
            pieces.append(Arc(phase, first, last, face, WHOLE, values[None]))
    still = Arc(0, 0.0, 0.0, control_set(problem.phases[0]).face_of(controls[0]), WHOLE, controls[None, :1])
    return _chained(pieces) or (still,)


def _chained(pieces: list[Arc]) -> Policy:
    """Neighbours on one face as the segments of one arc."""
    arcs = []
    for _, neighbours in groupby(pieces, lambda piece: (piece.phase, piece.face)):
        group = list(neighbours)
        edges = np.array([group[0].start, *(piece.end for piece in group)])
        knots, coefficients = (edges - edges[0]) / np.ptp(edges), np.vstack([p.coefficients for p in group])
        arcs.append(replace(group[0], end=group[-1].end, knots=knots, coefficients=coefficients))
    return tuple(arcs)
