import casadi as ca
import numpy as np
import pytest

from effortplan.control.solver.paths.steppers import block_solver


@pytest.mark.parametrize("seed", range(20))
def test_solving_by_blocks_agrees_with_numpy(seed):
    rng, size = np.random.default_rng(seed), 1 + seed % 7
    matrix = rng.normal(size=(size, size)) * (rng.uniform(size=(size, size)) < 0.3) + 5 * np.eye(size)
    right = rng.normal(size=size)
    found = ca.evalf(block_solver(ca.SX(ca.sparsify(ca.DM(matrix))))(ca.SX(right))).full().ravel()
    assert found == pytest.approx(np.linalg.solve(matrix, right), abs=1e-12)


def test_a_huge_row_of_costs_leaves_the_states_exact():
    matrix = np.array([[1.0, 0, 0, 0], [-30, 41, 7, 0], [-3, 2, 5, 0], [-1e9, 3e9, 1e9, 1]])
    right = np.array([0.1, 2, 3, 1e9])
    found = ca.evalf(block_solver(ca.SX(ca.sparsify(ca.DM(matrix))))(ca.SX(right))).full().ravel()
    assert found[:3] == pytest.approx(np.linalg.solve(matrix[:3, :3], right[:3]), rel=1e-12)
