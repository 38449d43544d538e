"""The same NLP in the full space, with the states as variables too, solved by IPOPT.

Over a long horizon a slight change of control can move the states so far that reduced-space SQP takes only
tiny steps. The full space does not have that ill-conditioning. IPOPT is slower and may leave the basin, so
its answer is only a new initial guess for SQP. Its interior-point method is in Wächter and Biegler, "On the
implementation of an interior-point filter line-search algorithm for large-scale nonlinear programming".
"""

from typing import Any

import casadi as ca
import numpy as np

from ....basics.kernel import Array
from ..deadline import seconds_left
from .elements import radau
from .iterate import Iterate, Mesh, scheme
from .nlp import NLP

_BARRIER, _LONGEST = 1e-7, 1e6
"""A first barrier parameter so low that IPOPT stays near its start, and the seconds that mean no limit."""
_QUIET = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "calc_lam_p": False}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 60,
    "mu_init": _BARRIER,
    "bound_push": 100 * _BARRIER,
    "slack_bound_push": 100 * _BARRIER,
    "bound_mult_init_method": "mu-based",
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
}


def _sparse(matrix: Array) -> Any:
    rows, columns = np.nonzero(matrix)
    return ca.DM.triplet(rows.tolist(), columns.tolist(), ca.DM(matrix[rows, columns]), *matrix.shape)


def solve_full_space(mesh: Mesh, nlp: NLP, iterate: Iterate) -> tuple[Array, Array] | None:
    """Return the shares and states at which IPOPT converges from `iterate`, or None if it does not."""
    (count, points, n), group, scale = iterate.states.shape, mesh.shares.group, mesh.state_scale
    sizes, sums = mesh.shares.extent, (np.arange(group[-1] + 1)[:, None] == group).astype(float)
    if np.count_nonzero(nlp.lower == nlp.upper) > len(group) - len(sums):
        # With more equalities than variables IPOPT can take the whole process down.
        return None
    z, x = ca.MX.sym("shares", len(group)), ca.MX.sym("states", n, count * points)
    direct = scheme(mesh.degree, mesh.powers, n, mesh.controls)[1]
    given = direct[:, n:, n:] @ mesh.shares.expand(np.diag(sizes))[:, None]
    states = ca.mtimes(ca.diag(scale), x)
    others = ca.mtimes(_sparse(given.reshape(-1, len(group))), z)
    nodes = ca.vertcat(states, ca.reshape(others, -1, count * points))

    dynamics = ca.horzcat(*(own.symbolic(nodes) for own in mesh.dynamics))
    end_states = states[:, points - 1 :: points]
    for mapped in mesh.jumps:
        end_states[:, int(mapped.nodes[0]) // points] = mapped.symbolic(nodes)
    continuity = states[:, ::points] - ca.horzcat(iterate.states[0, 0], end_states)[:, :count]
    defects = ca.mtimes(states, ca.kron(ca.DM.eye(count), radau(mesh.degree)[1].T)) - dynamics[:n, :]
    rows = ca.mtimes(_sparse(mesh.mixing), ca.veccat(*(own.symbolic(nodes) for own in mesh.point_functions)))
    equalities = ca.veccat(
        ca.mtimes(ca.diag(1 / scale), continuity),
        ca.mtimes(ca.diag(1 / scale), defects) * ca.DM(np.tile(radau(mesh.degree)[2], (n, count))),
        ca.mtimes(_sparse(sums), z) - sums @ (iterate.shares / sizes),
    )
    cost = rows[0] + ca.mtimes(dynamics[n, :], np.tile(mesh.weights, count))
    options = _IPOPT | {"tol": nlp.tolerance, "max_wall_time": min(seconds_left(), _LONGEST)}
    statement = {"x": ca.veccat(z, x), "f": cost, "g": ca.densify(ca.vertcat(rows[1:], equalities))}
    solver = ca.nlpsol("lifted", "ipopt", statement, _QUIET | {"ipopt": options})
    found = solver(
        x0=np.append(iterate.shares / sizes, iterate.states / scale),
        lbx=np.append(np.zeros(len(group)), np.full(x.numel(), -np.inf)),
        lbg=np.append(nlp.lower, np.zeros(equalities.numel())),
        ubg=np.append(nlp.upper, np.zeros(equalities.numel())),
    )["x"].full()[:, 0]
    if solver.stats()["return_status"] in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):
        # IPOPT catches a Ctrl-C, and would otherwise pass it off as a failed solve.
        raise KeyboardInterrupt
    shares, reached = np.split(found, [len(group)])
    return (
        (shares * sizes, reached.reshape(iterate.states.shape) * scale) if solver.stats()["success"] else None
    )
