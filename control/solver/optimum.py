"""The solver's entry points: `optimise` solves a problem, and `certify` checks a given control."""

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
"""Two optima are one if their final states differ by less than this share of how far they have moved."""
_RESIDUE, _ACTIVE = 1e-8, 1e-6
"""The scaled multiplier that counts as 0, and the scaled slack within which a constraint counts as active."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best local optimum that was found. Look at `certificate.passed` before using it.

    Arrays have n rows, one for each entry of `time`. There are nx states and nu controls.
    """

    cost: float
    """The running cost plus the terminal cost."""
    costs: Mapping[str, float]
    """The same, by kind."""
    final_time: float
    arcs: tuple[ControlArc, ...]
    """The switching structure, in order of time."""
    certificate: Certificate
    prices: Mapping[str, float]
    """Lagrange multipliers: the cost saved per unit by relaxing `latest`, `earliest` or the limits on a
    quantity.
    """
    tied: bool
    """Whether other controls cost the same."""
    other_optima: tuple[tuple[float, float], ...]
    """Cost and final time of each other local optimum that was found."""
    time: Array
    """Shape (n,). It never falls, and repeats at each mesh point, where the other arrays may jump."""
    control: Array
    """Shape (n, nu)."""
    state: Array
    """Shape (n, nx)."""
    costate: Array
    """Shape (n, nx). λ in H = L + λ·f, with path limits adjoined directly."""
    switching: Array
    """Shape (n, nu). The switching functions ∂H/∂u."""
    _found: OptimalityReport = field(repr=False)
    path_prices: Mapping[str, Array] = field(default_factory=dict)
    """For each path limit's quantity, shape (n,): the cost saved per unit by relaxing the limit from each
    time on. It falls where the limit is active.
    """
    change_times: tuple[float, ...] = ()
    """The time of each `Change` that the solution reaches."""
    timed_out: bool = False
    """Whether the time limit cut the search short."""

    def follow(self, problem: Problem | None = None, at: ArrayLike = ()) -> Course:
        """Integrate this control, unchanged as a function of time.

        Args:
            problem: The problem to integrate, by default the one that was solved. It needs the same controls,
                and phases that reach the final time.
            at: Shape (k,). Times that the result must have rows for. Any beyond the final time are ignored.

        Returns:
            The costs and states, and whether the limits hold.

        Raises:
            NoAnswerError: If the equations overflow under this control.
        """
        own, open_loop = self._found.problem, self._found.open_loop
        open_loop = cut_at(own, open_loop, np.asarray(at, float))
        with SOLVING:
            if problem is None:
                return course(own, open_loop)
            return course(without_changes(problem), split_at_phases(problem, open_loop))

    def nearby_cost(self, problem: Problem) -> float | None:
        """Estimate the optimal cost of `problem` to first order, by the envelope theorem, without solving it.

        Returns:
            The estimate, or None if `problem` differs from the one that was solved in more than its numbers.

        Raises:
            NoAnswerError: If its equations overflow under this control.
        """
        with SOLVING:
            return lagrangian(self._found, problem)


def optimise(
    problem: Problem, guess: tuple[ArrayLike, ArrayLike] | None = None, time_limit: float | None = None
) -> Optimum:
    """Solve `problem` by Radau collocation and SQP from many starts, and check Pontryagin's conditions.

    Args:
        problem: The problem to solve.
        guess: Times of shape (k,) and controls of shape (k, nu), as for `certify`. This control is tried
            first, and the search goes on from there.
        time_limit: Seconds after which the best result so far is returned, with `timed_out` set.

    Returns:
        The best local optimum found, even if its certificate fails. Look at `certificate.passed` before use.

    Raises:
        InputError: If `guess` is malformed, `time_limit` is not positive, or the initial state is already at
            or beyond the first `Change`.
        InfeasibleError: If a limit is out of reach.
        NoAnswerError: If the optimiser does not converge, or the time runs out before a feasible control is
            found. `InfeasibleError` is a subclass.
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
    """Return `problem`, or raise `InputError` if its first change does not lie ahead of the initial state."""
    if problem.changes and not (level := first_level(problem)) < piece_levels(problem, 0)[1]:
        raise InputError(
            f"The first Change must lie ahead: '{problem.changes[0].quantity}' starts at {level:g}."
        )
    return problem


def local_optima(problem: Problem, search: Multistart) -> list[Candidate]:
    """Finish the search, and return its optima, best first. If it has none, look for an infeasible limit."""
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
    """Check Pontryagin's necessary conditions for a piecewise linear control.

    The costates' jump at a `Change` is taken to be the one that keeps H continuous.

    Args:
        problem: The problem that the control is meant to solve.
        time: Shape (k,). It starts at 0, never falls, and ends at the final time. Repeat a time for a jump.
        control: Shape (k, nu), or flat. The control at each time.
        multipliers: The Lagrange multipliers of the active limits, by quantity: positive at an upper bound,
            negative at a lower, and 0 by default. A path limit is checked, but takes no multiplier.

    Returns:
        The certificate. It lacks the checks that compare with a collocation.

    Raises:
        InputError: If the shapes do not match, the times are out of order or pass the last phase, a control
            is not finite, or the initial state is already at or beyond the first `Change`.
        NoAnswerError: If the equations overflow under this control.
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
