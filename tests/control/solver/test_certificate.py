"""Each check must fail on a solution that is wrong in the way it looks for."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scenarios import EXPECTED, case

from effortplan.control import Phase, Problem, System, certify, optimise
from effortplan.control.solver.certificate.certificate import OptimalityReport
from effortplan.control.solver.open_loop import stepwise
from effortplan.control.solver.paths.constraints import Multipliers
from effortplan.control.solver.search.coarse import coarse_optimum
from effortplan.history import InputError
from effortplan.planner import load_scenario
from effortplan.planner.solving.posing import pose

TEST, DEBUG = (20, 0), (0, 20)
SWITCH, END = EXPECTED["split-constant"]["switch_times"][0], EXPECTED["split-constant"]["release_time"]


def problem(name, **changes):
    return pose(load_scenario(case(name, **changes))).problem


def two_arcs(posed, first, switch, second, end, **multipliers):
    return certify(posed, [0, switch, switch, end], [first, first, second, second], multipliers)


def test_the_true_optimum_passes_from_its_controls_alone():
    assert two_arcs(problem("split-constant"), TEST, SWITCH, DEBUG, END).passed


@pytest.mark.parametrize("shift", [-0.5, -0.05, 0.05, 0.5])
def test_a_shifted_switch_fails(shift):
    assert {"hamiltonian_gap", "switching_sign"} <= {
        *two_arcs(problem("split-constant"), TEST, SWITCH + shift, DEBUG, END).failures
    }


def test_the_reversed_order_fails():
    assert "switching_sign" in two_arcs(problem("split-constant"), DEBUG, END - SWITCH, TEST, END).failures


def test_an_even_split_fails():
    assert {"hamiltonian_gap", "switching_size"} <= {
        *certify(problem("split-constant"), [0, END], [(10, 10)] * 2).failures
    }


@pytest.mark.parametrize("end", [25.7, 25.8])
def test_the_best_control_for_a_wrong_final_time_fails_on_that_alone(end):
    switch = optimise(problem("split-constant", release={"earliest": end, "latest": end})).arcs[0].end
    assert two_arcs(problem("split-constant"), TEST, switch, DEBUG, end).failures == ("final_time",)


def test_releasing_at_once_fails_while_open_faults_are_worth_fixing():
    assert certify(problem("split-midway"), [0], [(0, 0)]).failures == ("final_time",)


def test_a_pass_does_not_prove_a_global_optimum():
    posed = problem("split-s-shaped")
    assert certify(posed, [0], [(0, 0)]).passed
    assert optimise(posed).other_optima == ((180_000, 0),)


def test_broken_bounds_fail():
    assert "admissible" in two_arcs(problem("split-deadline"), TEST, SWITCH, DEBUG, END).failures
    assert "admissible" in two_arcs(problem("split-constant"), (20, 1), SWITCH, DEBUG, END).failures
    assert two_arcs(problem("split-constant", team={"budget": 400}), TEST, SWITCH, DEBUG, END).failures == (
        "admissible",
    )


def test_multipliers_must_be_right_and_belong_to_active_limits():
    tight = problem("split-constant", team={"budget": 400})
    best = optimise(tight)
    course, price = (TEST, best.arcs[0].end, DEBUG, best.final_time), best.prices["effort"]
    assert two_arcs(tight, *course, effort=price).passed
    assert "final_time" in two_arcs(tight, *course, effort=0.9 * price).failures
    assert "multipliers" in two_arcs(tight, *course, effort=-price).failures
    assert two_arcs(problem("split-constant", team={"budget": 450}), *course, effort=price).failures == (
        "multipliers",
    )


def test_the_local_minimum_of_plain_collocation_fails():
    posed = problem("two-phase-quadratic")
    start = stepwise(posed, [(7, lambda _: np.array([0.5])), (19, lambda _: np.array([1.0]))])
    trapped = coarse_optimum(posed, start, 0, grade=2)
    assert 1.005 < trapped.path.cost / EXPECTED["two-phase-quadratic"]["cost"] < 1.02
    report = OptimalityReport(posed, trapped.open_loop, Multipliers())
    assert "hamiltonian_gap" in report.certificate.failures


def test_a_maximising_singular_arc_fails_legendre_clebsch():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")

    def resting_at_zero(cost):
        posed = Problem((Phase(System(x, u, u, cost), (-1,), (1,)),), (0,), latest=1, earliest=1)
        return certify(posed, [0, 1], [0, 0]).failures

    assert resting_at_zero(x**2) == ()
    assert resting_at_zero(-(x**2)) == ("legendre_clebsch",)


@pytest.mark.parametrize("check", ["cost", "state", "costate", "transversality", "phase_jump"])
def test_false_estimates_of_the_collocation_fail(check):
    report = optimise(problem("two-phase-quadratic"))._found
    estimates, costates = report.estimates, report.estimates.costates.copy()
    if check == "phase_jump":
        # The paper's costate: continuous at t1, as if a2 were given.
        row = np.searchsorted(report.path.segment_ends, report.path.blocks[0].rows.stop - 1)
        costates[row] = report.path.costate[report.path.blocks[1].rows.start]
    elif check in ("costate", "transversality"):
        costates[0 if check == "costate" else -1] *= 1.001
    wrong = replace(
        estimates,
        cost=estimates.cost * (1 + 1e-6 * (check == "cost")),
        states=estimates.states * (1 + 1e-4 * (check == "state")),
        costates=costates,
    )
    assert (
        check
        in OptimalityReport(report.problem, report.open_loop, report.multipliers, wrong).certificate.failures
    )
    assert report.certificate.passed


@pytest.mark.parametrize(
    ("time", "control"), [([1, 2], [TEST] * 2), ([0, 2, 1], [TEST] * 3), ([0, 1], [TEST])]
)
def test_a_malformed_control_is_refused(time, control):
    with pytest.raises(InputError):
        certify(problem("split-constant"), time, control)
