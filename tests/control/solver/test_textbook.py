"""Problems with path limits, changes and thin layers, against their known answers."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from effortplan.control import (
    Change,
    InfeasibleError,
    Limit,
    Phase,
    Problem,
    System,
    certify,
    follow,
    optimise,
)
from effortplan.control.solver import deadline
from effortplan.control.solver.certificate.certificate import OptimalityReport
from effortplan.control.solver.continuation import WarmSolver
from effortplan.control.solver.open_loop import WHOLE, Arc, constant_arc
from effortplan.control.solver.paths.constraints import Multipliers, point_constraints
from effortplan.control.solver.search.multistart import Multistart
from effortplan.history import InputError, NoAnswerError
from experiments.benchmarks import textbook

X, Y, U, P = (ca.SX.sym(name) for name in "xyup")
GEARED = System(X, U, P * U, U**2 / 2, quantities={"x": X, "p": P}, parameters=P)
# The same push goes twice as far beyond 1, so it is best to push steadily at 1 throughout.
TWO_GEARS = Problem(
    (Phase(GEARED, (0,), (4,), values=(1,)),),
    (0,),
    2,
    2,
    (Limit("x", 3, 3),),
    changes=(Change("x", 1, (2,)),),
)


def trapezium(sign, limit=1.0):
    """Enclose the most area, at a slope of at most 1 and a height of at most `limit`."""
    system = System(X, U, U, -sign * X, quantities={"x": X})
    along = Limit("x", at_most=limit) if sign > 0 else Limit("x", at_least=-limit)
    return Problem((Phase(system, (-1,), (1,)),), (0,), 3, 3, (Limit("x", 0, 0),), path_limits=(along,))


@pytest.mark.parametrize("limit", [0.05, 0.06, 1 / 9, 0.2, 0.3])
def test_bryson_denham(limit):
    best = optimise(textbook.bryson_denham(limit))
    assert best.certificate.passed
    assert best.cost == pytest.approx(textbook.bryson_denham_cost(limit), rel=1e-7)
    slope = (textbook.bryson_denham_cost(limit - 1e-6) - textbook.bryson_denham_cost(limit + 1e-6)) / 2e-6
    assert best.path_prices["place"][0] == pytest.approx(slope, rel=1e-3, abs=1e-6)
    boundary = [time for arc in best.arcs if arc.kind == "boundary" for time in (arc.start, arc.end)]
    assert boundary == pytest.approx([3 * limit, 1 - 3 * limit] if limit < 1 / 6 else [], abs=1e-3)


def test_goddards_rocket():
    best = optimise(textbook.goddard())
    assert best.certificate.passed
    assert -best.cost == pytest.approx(textbook.GODDARD_HEIGHT, abs=1e-7)
    assert [arc.kind for arc in best.arcs] == ["bang", "singular", "bang"]


def test_a_rocket_is_launched_though_the_screen_sees_nonsense_beyond_its_fuel():
    loose = replace(textbook.goddard(), latest=2, limits=(Limit("mass", 0.6),), path_limits=())
    assert -optimise(loose).cost == pytest.approx(textbook.GODDARD_HEIGHT, abs=1e-7)


@pytest.mark.parametrize("end", [25, 10_000])
def test_the_hypersensitive_problem(end):
    best = optimise(textbook.hypersensitive(end))
    assert best.certificate.passed
    assert best.cost == pytest.approx(textbook.hypersensitive_cost(), rel=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_of_the_first_order_on_either_side(sign):
    best = optimise(trapezium(sign))
    assert best.certificate.passed
    assert [(arc.kind, round(arc.end, 6)) for arc in best.arcs] == [("bang", 1), ("boundary", 2), ("bang", 3)]
    assert best.path_prices["x"] == pytest.approx(np.clip(2 - best.time, 0, 1), abs=1e-6)
    assert best.nearby_cost(trapezium(sign, 1.001)) == pytest.approx(-2.001, abs=1e-6)


def test_a_path_limit_out_of_reach_is_named():
    system = System(X, U, U, U**2, quantities={"x": X})
    with pytest.raises(InfeasibleError) as caught:
        optimise(Problem((Phase(system, (1,), (2,)),), (0,), 3, 3, path_limits=(Limit("x", at_most=2),)))
    assert caught.value.best == pytest.approx(3, rel=1e-4)


def test_a_peak_between_the_given_points_breaks_a_path_limit():
    unhindered = {"time": [0, 1], "control": [-2, -2], "multipliers": {"speed": 2}}
    assert certify(textbook.bryson_denham(0.2501), **unhindered).passed
    assert certify(textbook.bryson_denham(0.2499), **unhindered).failures == ("path_limits",)
    assert not follow(textbook.bryson_denham(0.2499), [0, 1], [-2]).limits_held


@pytest.mark.parametrize(("target", "failures"), [(1.5, ()), (0.5, ("path_multipliers",))])
def test_clinging_to_a_limit_fails_unless_the_cost_presses_on_it(target, failures):
    system = System(X, U, U, (X - target) ** 2 + U**2, quantities={"x": X})
    problem = Problem((Phase(system, (-1,), (1,)),), (1,), 1, 1, path_limits=(Limit("x", at_most=1),))
    along = (Arc(0, 0.0, 1.0, frozenset(), WHOLE, np.zeros((1, 4, 1)), active=(0,)),)
    prices = Multipliers(densities={0: np.full((1, 3, 1), 2 * (target - 1))})
    assert OptimalityReport(problem, along, prices).certificate.failures == failures


def test_a_boundary_arc_that_is_off_its_limit_fails_its_junctions_alone():
    report = optimise(trapezium(1))._found
    assert OptimalityReport(
        trapezium(1, 1.01), report.open_loop, report.multipliers
    ).certificate.failures == ("junctions",)


def test_the_costate_jumps_at_a_change():
    best = optimise(TWO_GEARS)
    assert best.certificate.passed
    assert (best.cost, *best.change_times) == pytest.approx((1, 1), abs=1e-7)
    assert best.costate[[0, -1], 0] == pytest.approx([-1, -0.5], abs=1e-5)
    assert follow(TWO_GEARS, [0, 2], [1]).state[-1] == pytest.approx([3], abs=1e-7)
    assert certify(TWO_GEARS, [0, 2], [1, 1], {"x": -0.5}).passed


def test_a_change_at_the_wrong_time_fails_the_jump_alone():
    """Each piece is at its best for its own length, so only the step in H shows the fault."""
    slow, quick = (
        constant_arc(TWO_GEARS, 0, *span, np.array([u])) for *span, u in ((0, 1.25, 0.8), (1.25, 2, 4 / 3))
    )
    open_loop = slow, replace(quick, piece=1)
    multipliers = Multipliers(point_constraints(TWO_GEARS, open_loop), np.array([2 / 3 - 0.8, -2 / 3]))
    assert OptimalityReport(TWO_GEARS, open_loop, multipliers).certificate.failures == ("phase_jump",)


def test_more_equalities_than_variables_end_in_an_answer():
    system = System(ca.vertcat(X, Y), U, ca.vertcat(U, X), U, quantities={"x": X, "y": Y})
    fixed = Problem((Phase(system, (1,), (1,)),), (0, 0), 2, 2, (Limit("x", 2, 2), Limit("y", 2, 2)))
    assert optimise(fixed).cost == pytest.approx(2)
    with pytest.raises(InfeasibleError):
        optimise(replace(fixed, limits=(Limit("x", 2, 2), Limit("y", 3, 3))))


def test_equations_that_blow_up_under_every_control_have_no_answer():
    with pytest.raises(NoAnswerError):
        optimise(Problem((Phase(System(X, U, X**2 + U, U**2), (1,), (2,)),), (1,), 5, 5))


def test_a_guess_reaches_a_well_that_the_search_misses():
    well = System(X, U, U, U**2, terminal_cost=-3 * ca.exp(-(((X - 0.6543) / 1e-4) ** 2)))
    problem = Problem((Phase(well, (0,), (1,)),), (0,), 1, 1)
    assert optimise(problem, guess=([0, 2], [0.65425] * 2)).cost == pytest.approx(0.6543**2 - 3, rel=1e-6)


def test_a_time_limit_returns_the_best_so_far_or_says_that_there_is_none(monkeypatch):
    screen, now = Multistart.screen, [0.0]

    def late(search):
        now[0] = 100.0
        screen(search)

    monkeypatch.setattr(deadline.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Multistart, "screen", late)
    problem = Problem((Phase(System(X, U, U, (X - 1) ** 2), (0,), (1,)),), (0,), 2, 2)
    cut_short = optimise(problem, time_limit=1)
    assert (cut_short.timed_out, cut_short.certificate.passed, cut_short.cost) == (
        True,
        False,
        pytest.approx(2),
    )
    now[0] = 0.0
    with pytest.raises(NoAnswerError, match="time limit"):
        optimise(TWO_GEARS, time_limit=1)
    assert not optimise(problem, time_limit=1).timed_out


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"changes": (Change("x", 2, (2,)), Change("x", 1, (2,)))}, {}, "rising levels"),
        ({"changes": (Change("x", 1, (2, 3)),)}, {}, "at most 1"),
        ({"changes": (Change("p", 1, (2,)),)}, {}, "depend neither"),
        ({"changes": (Change("x", -1, (2,)),)}, {}, "must lie ahead"),
        ({"path_limits": (Limit("x", 1, 1),)}, {}, "at_least < at_most"),
        ({"path_limits": (Limit("z", 1),)}, {}, "no quantity 'z'"),
        ({}, {"time_limit": 0}, "positive number"),
        ({}, {"guess": ([0, 1], [1])}, "for each time"),
    ],
)
def test_mistakes_in_changes_limits_and_options_are_explained(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        optimise(replace(TWO_GEARS, **changes), **options)


def test_a_warm_solver_follows_a_change_as_its_level_moves():
    solver = WarmSolver()
    for level in np.linspace(1, 1.5, 6).tolist():
        best = solver.optimise(replace(TWO_GEARS, changes=(Change("x", level, (2,)),)))
        assert best.certificate.passed
        assert best.cost == pytest.approx((level + (3 - level) / 2) ** 2 / 4, rel=1e-7)


@pytest.mark.parametrize(
    ("edges", "controls", "cause"),
    [([0, 1], [1, 1], "between each two edges"), ([1, 2], [1], "rise from 0"), ([0, 9], [1], "last phase")],
)
def test_a_malformed_stepwise_control_is_refused(edges, controls, cause):
    with pytest.raises(InputError, match=cause):
        follow(Problem((Phase(GEARED, (0,), (4,), values=(1,), end=2),), (0,), 2), edges, controls)
