"""The allocation as a nonlinear programme in CasADi, solved by IPOPT from a start beside the optimum."""

import casadi as ca
import numpy as np

from ...basics.kernel import Array
from ..problems.clock import clock_of
from ..problems.symbolic_curve import symbolic
from ..problems.terms import NUDGE
from .problem import RESOLUTION, PartsProblem

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "error_on_fail": False,
    "calc_lam_p": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-12,
        "max_iter": 150,
        # So low a barrier keeps IPOPT in the basin of its start.
        "mu_init": 1e-9,
        "bound_push": 1e-9,
        "bound_frac": 1e-9,
        "slack_bound_push": 1e-9,
        "bound_mult_init_method": "mu-based",
        "bound_relax_factor": 0.0,
        "nlp_scaling_method": "none",
    },
}


class PartsNLP:
    """A curve is smooth only between its change points, so each part keeps to the piece that it starts in."""

    def __init__(self, problem: PartsProblem) -> None:
        self._problem, self._clocks = problem, [clock_of(part.curve) for part in problem.parts]
        size = len(problem.parts)
        shares, lines, units = ca.SX.sym("shares", size), ca.SX.sym("lines", 2, size), ca.SX.sym("units", 2)
        left = 0.0
        for place, (part, clock, most) in enumerate(
            zip(problem.parts, self._clocks, problem.most, strict=True)
        ):
            reading = lines[0, place] + lines[1, place] * (part.spent + units[0] * shares[place])
            curve = symbolic(clock.smooth, clock.furthest(part.spent + most), ("detected", "content"))
            content, detected = (
                curve.series(name, reading, ca.SX(ca.DM(clock.smooth.values)), NUDGE * units[0])
                for name in ("content", "detected")
            )
            left += part.weight * (content - detected)
        spent = ca.sum1(shares)
        objective, limited = (left / units[1], spent) if problem.target is None else (spent, left / units[1])
        posed = {"x": shares, "p": ca.vertcat(units, ca.vec(lines)), "f": objective, "g": limited}
        self._solver = ca.nlpsol("parts", "ipopt", posed, _OPTIONS)

    def solve(self, start: Array, price: float) -> tuple[Array, float, str]:
        """The efforts, the price of a unit of effort in weighted faults, and IPOPT's status.

        `price` is an estimate, by which the problem is scaled.
        """
        problem, lower, upper, lines = self._problem, self._problem.least, self._problem.most, list[float]()
        for place, (part, clock) in enumerate(zip(problem.parts, self._clocks, strict=True)):
            edges = np.array([-np.inf, *clock.points, np.inf]) - part.spent
            piece = int(edges.searchsorted(start[place], "right")) - 1
            # Its own bound, and not the budget's, so that the budget's multiplier is unique.
            lower[place], upper[place] = max(part.least, edges[piece]), min(part.most, edges[piece + 1])
            lines += clock.lines[piece]
        effort = float(start.sum()) or problem.budget
        faults = max(price * effort, 1e-6 * problem.left(start), 1e-100)
        limit = problem.budget / effort if problem.target is None else problem.target / faults
        found = self._solver(
            x0=start / effort, p=[effort, faults, *lines], lbx=lower / effort, ubx=upper / effort, ubg=limit
        )
        efforts, pushes = effort * found["x"].full().ravel(), found["lam_x"].full().ravel()
        # An interior-point method stops just short of the bounds that hold it.
        for bound, push in ((lower, -pushes), (upper, pushes)):
            efforts = np.where(
                np.abs(efforts - bound) / effort < np.minimum(push, RESOLUTION), bound, efforts
            )
        multiplier = float(found["lam_g"])
        scaled = multiplier if problem.target is None else 1 / max(multiplier, 1e-300)
        return efforts, scaled * faults / effort, self._solver.stats()["return_status"]
