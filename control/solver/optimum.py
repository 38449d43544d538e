"""Solving a problem, and checking a control of one's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from .certificate.certificate import OptimalityReport
from .certificate.checks import Certificate
from .control_arcs import ControlArc, control_arcs
from .course import Course, course
from .deadline import OutOfTimeError, limited_to
from .envelope import lagrangian
from .equations import SOLVING
from .paths.constraints import Multipliers, piece_levels, point_constraints
from .paths.pieces import first_level, split_at_changes, without_changes
from .paths.sampling import cut_at, piecewise_linear, split_at_phases
from .problem import Problem
from .search.candidate import Candidate
from .search.coarse import similar
from .search.infeasibility import feasible_guesses
from .search.multistart import Multistart

SAME_OPTIMUM = 1e-3
"""The distance between final states, as a share of how far they have moved."""
_RESIDUE, _ACTIVE = 1e-8, 1e-6
"""What a solve leaves as the price of a slack bound, and as the room at an active one."""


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
    _found: OptimalityReport = field(repr=False)
    path_prices: Mapping[str, Array] = field(default_factory=dict)
    """By path limit, the cost saved by one unit more room from each time on. It falls where it binds."""
    change_times: tuple[float, ...] = ()
    timed_out: bool = False
    """Whether the time limit cut the search short."""

    def follow(self, problem: Problem | None = None, at: ArrayLike = ()) -> Course:
        """This control, time for time, under `problem` or else its own. `at` adds rows at those times."""
        own, open_loop = self._found.problem, self._found.open_loop
        open_loop = cut_at(own, open_loop, np.asarray(at, float))
        with SOLVING:
            if problem is None:
                return course(own, open_loop)
            return course(without_changes(problem), split_at_phases(problem, open_loop))

    def nearby_cost(self, problem: Problem) -> float | None:
        """The least cost of a nearby problem, to first order. None if more than numbers differ."""
        with SOLVING:
            return lagrangian(self._found, problem)


def optimise(
    problem: Problem, guess: tuple[ArrayLike, ArrayLike] | None = None, time_limit: float | None = None
) -> Optimum:
    """Solve by collocation and check Pontryagin's conditions. Look at `certificate.passed` before use.

    `guess` is times and controls, as for `certify`. It is tried first, and the search goes on from there.
    After `time_limit` seconds the best so far is returned, if there is any.
    """
    start = None if guess is None else piecewise_linear(problem, *guess)
    with SOLVING, limited_to(time_limit):
        search = Multistart(checked(problem))
        try:
            search.add_minimum_effort()
            if start:
                search.start_from_guess(start)
            search.screen()
            return summarise(local_optima(problem, search))
        except OutOfTimeError:
            if not search.optima:
                raise
            return summarise(search.optima, timed_out=True)


def checked(problem: Problem) -> Problem:
    if problem.changes and not (level := first_level(problem)) < piece_levels(problem, 0)[1]:
        raise InputError(
            f"The first Change must lie ahead: '{problem.changes[0].quantity}' starts at {level:g}."
        )
    return problem


def local_optima(problem: Problem, search: Multistart) -> list[Candidate]:
    """The local optima, best first. Where there is none, the limits are tried for the reason."""
    search.finish()
    if not search.optima:
        nearest = sorted(search.coarse_optima, key=lambda coarse: coarse.merit)[:1]
        for guess in [*feasible_guesses(problem), *((coarse.open_loop, coarse.piece) for coarse in nearest)]:
            search.start_from(*guess, grade=1)
        search.finish()
    if not search.optima:
        raise NoAnswerError(
            "The optimiser did not converge on a control that meets every limit, though none could be shown "
            "to be out of reach. Loosen the tightest limit a little. In a problem of your own, give a "
            "guess, and keep the equations and their slopes finite."
        )
    if missed := [coarse.path.cost for coarse in search.coarse_optima if coarse.beats(search.optima[0])]:
        raise NoAnswerError(
            f"A rough schedule costs {min(missed):.6g}, but the optimiser did not converge on the "
            "optimum near it.",
            {"rough_cost": min(missed)},
        )
    return search.optima


def summarise(candidates: list[Candidate], timed_out: bool = False) -> Optimum:
    best, others = candidates[0], list[Candidate]()
    report = best.report
    path, problem, open_loop = report.path, report.problem, report.open_loop
    for other in candidates[1:]:
        reached = (known.report.path.state[-1] for known in (best, *others))
        state = other.report.path.state[-1]
        if other.accepted and not any(similar(problem, state, x, SAME_OPTIMUM) for x in reached):
            others.append(other)
    cumulative = np.abs(report.measure.cumulative.T) if report.measure else ()
    by_limit = zip(problem.path_limits, cumulative, strict=True)
    return Optimum(
        path.cost,
        path.costs,
        open_loop[-1].end,
        control_arcs(report),
        report.certificate,
        _prices(report),
        report.tied or any(other.costs_no_more_than(best) for other in others),
        tuple((other.cost, other.report.open_loop[-1].end) for other in others),
        path.time,
        path.control,
        path.state,
        report.costate,
        report.switching,
        report,
        {limit.quantity: prices for limit, prices in by_limit},
        tuple(arc.end for arc, after in pairwise(open_loop) if arc.piece != after.piece),
        timed_out,
    )


def _prices(report: OptimalityReport) -> dict[str, float]:
    problem, end, constraints = report.problem, report.open_loop[-1].end, report.multipliers.constraints
    noise = _RESIDUE * report.path.cost_scale
    derivative = report.final_hamiltonian if abs(report.final_hamiltonian) * problem.latest > noise else 0.0
    prices = {"latest": max(-derivative, 0.0) if end >= problem.latest else 0.0}
    if problem.earliest > 0:
        prices["earliest"] = max(derivative, 0.0) if end <= problem.earliest else 0.0
    imposed = point_constraints(problem, report.open_loop)
    prices |= {one.limit.quantity: 0.0 for one in imposed if one.role != "change"}
    values, multipliers = report.constraint_values, report.multipliers.values
    for constraint, value, multiplier in zip(constraints, values, multipliers, strict=True):
        room = min(value - constraint.limit.at_least, constraint.limit.at_most - value)
        if constraint.role in ("phase", "end") and room <= _ACTIVE * report.path.size_of(constraint.limit):
            prices[constraint.limit.quantity] += float(abs(multiplier))
    if report.measure:
        totals = np.abs(report.measure.mass.sum(axis=0)).tolist()
        for limit, total in zip(problem.path_limits, totals, strict=True):
            significant = total * report.path.size_of(limit) > noise
            prices[limit.quantity] = prices.get(limit.quantity, 0.0) + total * significant
    return prices


def certify(
    problem: Problem, time: ArrayLike, control: ArrayLike, multipliers: Mapping[str, float] | None = None
) -> Certificate:
    """Check a control that is linear between points, with a time repeated at a jump.

    `multipliers` belong to the active limits, by quantity: positive at an upper bound, negative at a lower.
    A path limit is checked, but has none. The costates' jump at a change is the one that keeps H level.
    """
    open_loop, given = piecewise_linear(problem, time, control), multipliers or {}
    with SOLVING:
        open_loop = split_at_changes(checked(problem), open_loop)
        constraints = point_constraints(problem, open_loop)
        values = np.array([given.get(c.limit.quantity, 0.0) * (c.role != "change") for c in constraints])
        report = OptimalityReport(problem, open_loop, Multipliers(constraints, values))
        for index, constraint in reversed(list(enumerate(constraints))):
            if constraint.role == "change" and constraint.limit.at_least == constraint.limit.at_most:
                values[index] = report.continuity_multiplier(constraint)
                report = OptimalityReport(problem, open_loop, Multipliers(constraints, values))
        return report.certificate
