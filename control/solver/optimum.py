"""Solving a problem, and checking a control of one's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from .certificate.certificate import Examination
from .certificate.checks import Certificate
from .control_arcs import ControlArc, control_arcs
from .course import Course, course
from .deadline import OutOfTimeError, limited_to
from .envelope import lagrangian
from .equations import SOLVING
from .paths.pieces import first_level, located, seamless
from .paths.pins import Multipliers, due, span_of
from .paths.sampling import cut_at, linear_policy, rephased
from .problem import Problem
from .search.candidate import Candidate
from .search.infeasibility import feasible_policies
from .search.rough import alike
from .search.search import Search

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
    _found: Examination = field(repr=False)
    path_prices: Mapping[str, Array] = field(default_factory=dict)
    """By path limit, the cost saved by one unit more room from each time on. It falls where it binds."""
    change_times: tuple[float, ...] = ()
    timed_out: bool = False
    """Whether the time limit cut the search short."""

    def follow(self, problem: Problem | None = None, at: ArrayLike = ()) -> Course:
        """This control, time for time, under `problem` or else its own. `at` adds rows at those times."""
        own, policy = self._found.problem, self._found.policy
        policy = cut_at(own, policy, np.asarray(at, float))
        with SOLVING:
            return (
                course(own, policy)
                if problem is None
                else course(seamless(problem), rephased(problem, policy))
            )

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
    start = None if guess is None else linear_policy(problem, *guess)
    with SOLVING, limited_to(time_limit):
        search = Search(checked(problem))
        try:
            search.rest()
            if start:
                search.start_from_guess(start)
            search.screen()
            return summarise(concluded(problem, search))
        except OutOfTimeError:
            if not search.found:
                raise
            return summarise(search.found, timed_out=True)


def checked(problem: Problem) -> Problem:
    if problem.changes and not (level := first_level(problem)) < span_of(problem, 0)[1]:
        raise InputError(
            f"The first Change must lie ahead: '{problem.changes[0].quantity}' starts at {level:g}."
        )
    return problem


def concluded(problem: Problem, search: Search) -> list[Candidate]:
    """The local optima, best first. Where there is none, the limits are tried for the reason."""
    search.finish()
    if not search.found:
        nearest = sorted(search.roughs, key=lambda rough: rough.merit)[:1]
        for hint in [*feasible_policies(problem), *((rough.policy, rough.piece) for rough in nearest)]:
            search.start_from(*hint, grade=1)
        search.finish()
    if not search.found:
        raise NoAnswerError(
            "The optimiser did not converge on a control that meets every limit, though none could be shown "
            "to be out of reach. Loosen the tightest limit a little. In a problem of your own, give a "
            "guess, and keep the equations and their slopes finite."
        )
    if missed := [rough.path.cost for rough in search.roughs if rough.beats(search.found[0])]:
        raise NoAnswerError(
            f"A rough schedule costs {min(missed):.6g}, but the optimiser did not converge on the "
            "optimum near it.",
            {"rough_cost": min(missed)},
        )
    return search.found


def summarise(candidates: list[Candidate], timed_out: bool = False) -> Optimum:
    best, others = candidates[0], list[Candidate]()
    found, path, problem, policy = best.found, best.found.path, best.found.problem, best.found.policy
    for other in candidates[1:]:
        reached = (known.found.path.state[-1] for known in (best, *others))
        if other.settled and not any(
            alike(problem, other.found.path.state[-1], x, SAME_OPTIMUM) for x in reached
        ):
            others.append(other)
    along = zip(
        problem.path_limits, np.abs(found.boundaries.price.T) if found.boundaries else (), strict=True
    )
    return Optimum(
        path.cost,
        path.costs,
        policy[-1].end,
        control_arcs(found),
        found.certificate,
        _prices(found),
        found.tied or any(other.no_dearer_than(best) for other in others),
        tuple((other.cost, other.found.policy[-1].end) for other in others),
        path.time,
        path.control,
        path.state,
        found.costate,
        found.switching,
        found,
        {limit.quantity: prices for limit, prices in along},
        tuple(arc.end for arc, after in pairwise(policy) if arc.piece != after.piece),
        timed_out,
    )


def _prices(found: Examination) -> dict[str, float]:
    problem, end, pins = found.problem, found.policy[-1].end, found.multipliers.pins
    noise = _RESIDUE * found.path.cost_scale
    slope = found.final_hamiltonian if abs(found.final_hamiltonian) * problem.latest > noise else 0.0
    prices = {"latest": max(-slope, 0.0) if end >= problem.latest else 0.0}
    if problem.earliest > 0:
        prices["earliest"] = max(slope, 0.0) if end <= problem.earliest else 0.0
    prices |= {pin.limit.quantity: 0.0 for pin in due(problem, found.policy) if pin.role != "change"}
    for pin, value, multiplier in zip(pins, found.pinned, found.multipliers.values, strict=True):
        room = min(value - pin.limit.at_least, pin.limit.at_most - value)
        if pin.role in ("phase", "end") and room <= _ACTIVE * found.path.size_of(pin.limit):
            prices[pin.limit.quantity] += float(abs(multiplier))
    if found.boundaries:
        for limit, price in zip(
            problem.path_limits, np.abs(found.boundaries.mass.sum(axis=0)).tolist(), strict=True
        ):
            prices[limit.quantity] = prices.get(limit.quantity, 0.0) + price * (
                price * found.path.size_of(limit) > noise
            )
    return prices


def certify(
    problem: Problem, time: ArrayLike, control: ArrayLike, multipliers: Mapping[str, float] | None = None
) -> Certificate:
    """Check a control that is linear between points, with a time repeated at a jump.

    `multipliers` belong to the active limits, by quantity: positive at an upper bound, negative at a lower.
    A path limit is checked, but has none. The costates' jump at a change is the one that keeps H level.
    """
    policy, given = linear_policy(problem, time, control), multipliers or {}
    with SOLVING:
        policy = located(checked(problem), policy)
        pins = due(problem, policy)
        values = np.array([given.get(pin.limit.quantity, 0.0) * (pin.role != "change") for pin in pins])
        found = Examination(problem, policy, Multipliers(pins, values))
        for index, pin in reversed(list(enumerate(pins))):
            if pin.role == "change" and pin.limit.at_least == pin.limit.at_most:
                values[index] = found.levelling_jump(pin)
                found = Examination(problem, policy, Multipliers(pins, values))
        return found.certificate
