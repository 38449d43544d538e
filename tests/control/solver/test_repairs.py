"""From arcs that are wrong in one way, the repair for that way leads to the known optimum."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from effortplan.control import Change, Limit, Phase, Problem, System
from effortplan.control.solver.certificate.certificate import OptimalityReport
from effortplan.control.solver.certificate.residuals import residuals
from effortplan.control.solver.open_loop import constant_arc
from effortplan.control.solver.paths.constraints import Multipliers, point_constraints
from effortplan.control.solver.search import meshing, refinement
from effortplan.control.solver.search.arcs import new_arc
from effortplan.control.solver.search.candidate import unoptimised
from effortplan.control.solver.search.refinement import refine, repair
from effortplan.control.solver.search.repairs import repairs

X, U, P = (ca.SX.sym(name) for name in "xup")


def arcs(problem, *steps):
    """From the end, control, piece and active limits of each."""
    open_loop, start = [], 0.0
    for end, control, piece, active in steps:
        arc = constant_arc(problem, problem.phase_at(end), start, end, np.array([float(control)]))
        open_loop.append(new_arc(problem, replace(arc, piece=piece, active=active), arc.at))
        start = end
    return tuple(open_loop)


@pytest.mark.parametrize("edge", [0.7, 1.3])
def test_a_change_moves_across_the_end_of_a_phase(edge):
    geared = System(X, U, P * U, U**2 / 2, quantities={"x": X}, parameters=P)
    phases = tuple(Phase(geared, (0,), (4,), values=(1,), end=end) for end in (edge, 2))
    problem = Problem(phases, (0,), 2, 2, (Limit("x", 3, 3),), changes=(Change("x", 1, (2,)),))
    best = refine(problem, arcs(problem, (edge, 1 / edge, 0, ()), (2, 1 / (2 - edge), 1, ())))
    assert best.accepted
    assert best.cost == pytest.approx(1, rel=1e-7)


def test_a_singular_arc_that_maximises_becomes_a_switch():
    problem = Problem((Phase(System(X, U, U, -(X**2)), (-1,), (1,)),), (0,), 1, 1)
    stuck = unoptimised(problem, arcs(problem, (1, 0, 0, ())))
    assert [arc.order for arc in next(repairs(stuck.report))] == [0, 0]
    assert repair(problem, stuck).cost < stuck.cost - 0.08


def test_a_boundary_arc_that_starts_off_its_limit_reaches_it_first():
    system = System(X, U, U, -X, quantities={"x": X})
    problem = Problem((Phase(system, (-1,), (1,)),), (0.9,), 1, 1, path_limits=(Limit("x", at_most=1),))
    best = refine(problem, arcs(problem, (1, 0, 0, (0,))))
    assert best.accepted
    assert best.cost == pytest.approx(-0.995, rel=1e-8)


def test_a_change_moves_across_a_pause():
    geared = System(X, U, P * U, U**2 / 2, quantities={"x": X}, parameters=P)
    phases = tuple(
        Phase(geared, (0,), (most,), values=(1,), end=end) for end, most in ((0.7, 4), (1.7, 0), (3, 4))
    )
    problem = Problem(phases, (0,), 3, 3, (Limit("x", 3, 3),), changes=(Change("x", 1, (2,)),))
    best = refine(problem, arcs(problem, (0.7, 1 / 0.7, 0, ()), (1.7, 0, 1, ()), (3, 1 / 1.3, 1, ())))
    assert best.accepted
    assert best.cost == pytest.approx(1, rel=1e-7)


def test_a_rest_that_costs_nothing_ends_at_the_earliest_time():
    system = System(X, U, U, terminal_cost=-X, quantities={"x": X})
    problem = Problem((Phase(system, (0,), (1,)),), (0,), 5, 2, (Limit("x", at_most=1),))
    best = refine(problem, arcs(problem, (1, 1, 0, ()), (4, 0, 0, ())))
    assert (best.cost, best.report.open_loop[-1].end) == pytest.approx((-1, 2))


def test_a_guess_under_which_the_equations_blow_up_leads_nowhere():
    problem = Problem((Phase(System(X, U, X**2 * U, -U), (0,), (1,)),), (1,), 5, 5)
    assert refine(problem, arcs(problem, (5, 0.9, 0, ()))) is None


def test_repairs_end_where_nothing_can_be_solved_or_cut(monkeypatch):
    problem = Problem((Phase(System(X, U, U, (X - 1) ** 2 + U**2), (-1,), (1,)),), (0,), 1, 1)
    stuck = unoptimised(problem, arcs(problem, (1, 0.5, 0, ())))
    assert repair(problem, stuck).accepted
    monkeypatch.setattr(meshing, "_MOST_SEGMENTS", 1)
    assert meshing.refined_mesh(stuck.report, residuals(stuck.report)) is stuck.report.open_loop
    monkeypatch.setattr(refinement, "_solved", lambda *_: None)
    assert repair(problem, stuck) is stuck


@pytest.mark.parametrize("work_before", [0.7, 1.3])
def test_a_change_on_the_wrong_side_of_a_pause_fails_the_jump_alone(work_before):
    geared = System(X, U, P * U, U**2 / 2, quantities={"x": X}, parameters=P)
    spans = ((work_before, 4), (work_before + 1, 0), (3, 4))
    phases = tuple(Phase(geared, (0,), (most,), values=(1,), end=end) for end, most in spans)
    problem = Problem(phases, (0,), 3, 3, (Limit("x", 3, 3),), changes=(Change("x", 1, (2,)),))
    slow, quick = 1 / work_before, 1 / (2 - work_before)
    open_loop = arcs(
        problem, (work_before, slow, 0, ()), (work_before + 1, 0, int(slow > 1), ()), (3, quick, 1, ())
    )
    multipliers = Multipliers(point_constraints(problem, open_loop), np.array([quick / 2 - slow, -quick / 2]))
    assert OptimalityReport(problem, open_loop, multipliers).certificate.failures == ("phase_jump",)
