"""The best allocation among parts, and its check against the Karush-Kuhn-Tucker (KKT) conditions."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array
from ..solver.certificate.checks import Certificate, certificate_of
from ..solver.equations import SOLVING
from .nlp import PartsNLP
from .problem import PartsProblem
from .search import Relaxation, programmed, relax

KKT_CHECKS = {
    "feasibility": (1e-8, "Each effort keeps its bounds, and the budget or target is met."),
    "stationarity": (
        1e-5,
        "No part that could take more yields above the price, and none that could give yields below it.",
    ),
    "complementarity": (1e-7, "Effort has a price only if the budget or target binds."),
}
_NO_GAP, _NEGLIGIBLE, _SLIGHT, _MOST_CROSSINGS = 1e-9, 1e-6, 1e-3, 5


@dataclass(frozen=True, eq=False)
class PartsOptimum:
    efforts: Array
    price: float
    """The weighted faults that one more unit of effort would save."""
    certificate: Certificate
    solver_status: str
    convex: bool = True
    """Whether the Lagrangian bound alone shows that it is global. If not, dynamic programming was used."""


def optimise_parts(problem: PartsProblem) -> PartsOptimum:
    """The problem must be feasible. Raises `NoAnswerError` if the best allocation found fails the check."""
    if (problem.most <= problem.least).all() or problem.left(problem.least) <= (problem.target or -math.inf):
        return _without_choice(problem)
    with SOLVING:
        nlp, relaxed = PartsNLP(problem), relax(problem)
        best = _refined(problem, nlp, relaxed.start, relaxed.price)
        if not (best.certificate.passed and _is_unbeaten(problem, relaxed, best)):
            other = _refined(problem, nlp, _beyond(problem, relaxed, best), relaxed.price)
            best = replace(min(best, other, key=lambda own: _rank(problem, own)), convex=False)
    if not best.certificate.passed:
        raise NoAnswerError(
            f"The best allocation found fails the KKT check on {', '.join(best.certificate.failures)} "
            f"(IPOPT: {best.solver_status}), so it is not shown to be optimal. Slightly different numbers "
            "may solve.",
            {"certificate": best.certificate},
        )
    return best


def _is_unbeaten(problem: PartsProblem, relaxed: Relaxation, found: PartsOptimum) -> bool:
    """Everett's theorem: if no part alone would choose otherwise at the price, the optimum is global."""
    priced = problem.left(found.efforts) + found.price * float(found.efforts.sum())
    return priced <= relaxed.bound(found.price) * (1 + _NO_GAP)


def _beyond(problem: PartsProblem, relaxed: Relaxation, found: PartsOptimum) -> Array:
    """The best start among the allocations that might beat this one."""
    left, budget = problem.left(found.efforts), problem.budget
    if problem.target is not None:
        left, budget = problem.target, min(float(found.efforts.sum()), budget)
    if "feasibility" in found.certificate.failures:
        return programmed(problem, relaxed, math.inf, problem.budget)
    # The reduced costs of any better allocation add up to less than this gap.
    gap = left + relaxed.price * budget - relaxed.bound(relaxed.price)
    return programmed(problem, relaxed, max(gap, 0), budget)


def _rank(problem: PartsProblem, found: PartsOptimum) -> tuple[bool, float]:
    """A better allocation that fails the check must not give way to a worse one that passes."""
    infeasible = "feasibility" in found.certificate.failures
    return infeasible, problem.objective(found.efforts) * (1 + _NEGLIGIBLE * (not found.certificate.passed))


def _without_choice(problem: PartsProblem) -> PartsOptimum:
    efforts = problem.least
    takers = [part.most > part.least for part in problem.parts]
    price = float(problem.yields(efforts)[1, takers].max(initial=0.0))
    return PartsOptimum(efforts, price, check_kkt(problem, efforts, price), "not needed")


def _refined(problem: PartsProblem, nlp: PartsNLP, start: Array, price: float) -> PartsOptimum:
    """A part that stops at a change point goes on into the next piece, if it would gain there."""
    for _ in range(_MOST_CROSSINGS):
        efforts, price, status = nlp.solve(start, price)
        certificate = check_kkt(problem, efforts, price)
        if certificate.passed:
            break
        below, above = problem.yields(efforts)
        step = _NEGLIGIBLE * efforts * np.where(above > price, 1, -1.0 * (below < price))
        start = np.clip(efforts + step, problem.least, problem.most)
    return PartsOptimum(efforts, price, certificate, status)


def check_kkt(problem: PartsProblem, efforts: Array, price: float) -> Certificate:
    """From the curves' own values and slopes, apart from the NLP."""
    least, most = problem.least, np.array([part.most for part in problem.parts])
    below, above = problem.yields(efforts)
    spent, left, at_first = float(efforts.sum()), problem.left(efforts), problem.left(least)
    effort, faults = spent or 1.0, max(_NEGLIGIBLE * at_first, left, 1e-100)
    # Where nearly all the faults are found, the yields are lost in rounding, so the scale has a floor.
    scale = max(price, _SLIGHT * at_first / effort, 1e-300)
    if problem.target is None:
        slack = (problem.budget - spent) / (problem.budget or 1.0)
        unused = slack * price / scale
    else:
        slack = (problem.target - left) / faults
        unused = slack * (efforts > least).any()
    outside = max(np.max(least - efforts), np.max(efforts - most)) / effort
    gain = np.append((above - price)[efforts < most], (price - below)[efforts > least]).max(initial=0.0)
    values = {
        "feasibility": max(outside, -slack, 0.0),
        "stationarity": gain / scale,
        "complementarity": max(unused, 0.0),
    }
    return certificate_of({name: float(value) for name, value in values.items()}, KKT_CHECKS)
