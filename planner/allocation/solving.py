"""From named parts, a budget and a target to a checked allocation."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...control.allocation.optimum import optimise_parts
from ...control.allocation.problem import Part, PartsProblem
from ...models.curves.curve import Curve
from ..scenario.keys import PartSettings, required
from .result import Allocation, PartShare


def part_of(settings: PartSettings, curve: Curve, spent: float) -> Part:
    weight, most = (
        default if own is None else own
        for own, default in ((settings.weight, 1.0), (settings.most, math.inf))
    )
    return Part(curve, spent, weight, settings.least or 0.0, most)


def solved(parts: Mapping[str, Part], budget: float | None, target: float | None, usual: Array) -> Allocation:
    """`usual` has the shares against which the answer is held."""
    if not any(part.weight for part in parts.values()):
        raise InputError("Every part's weight is 0, so no allocation is better than another.", about="parts")
    problem = _posed(tuple(parts.values()), budget, target)
    best = optimise_parts(problem)
    total, shares = float(best.efforts.sum()), []
    for (name, part), effort in zip(parts.items(), best.efforts.tolist(), strict=True):
        finds = float(np.ptp(part.curve.detected([part.spent, part.spent + effort])))
        bound = "least" if effort <= part.least else "most" if effort >= part.most else None
        shares.append(
            PartShare(
                name,
                effort,
                effort / (total or 1),
                finds,
                float(part.left(effort)),
                float(part.yields(effort, total)[1]),
                bound,
            )
        )
    allowed = all(
        part.least * (1 - 1e-9) <= own <= part.most * (1 + 1e-9)
        for part, own in zip(problem.parts, usual * total, strict=True)
    )
    unspent = problem.budget - total if target is None else 0.0
    as_now = (
        np.ptp(part.curve.detected([part.spent, part.spent + own]))
        for part, own in zip(problem.parts, usual * total, strict=True)
    )
    spare = [f"{number(unspent)} of the budget is left over, since no part can use it."]
    return Allocation(
        question="fewest-faults" if target is None else "least-effort",
        parts=tuple(shares),
        effort=total,
        faults_left=problem.left(best.efforts),
        shadow_price=best.price,
        faults_left_as_now=problem.left(usual * total) if allowed else None,
        finds_as_now=float(sum(as_now)),
        certificate=best.certificate,
        convex=best.convex,
        effort_unit="units of effort",
        periods=None,
        testers=None,
        assumptions=(),
        warnings=tuple(spare * (unspent > 1e-6 * problem.budget)),
        _problem=problem,
    )


def _posed(parts: tuple[Part, ...], budget: float | None, target: float | None) -> PartsProblem:
    """Raises `NoAnswerError` if no allocation is feasible."""
    least = math.fsum(part.least for part in parts)
    if budget is not None and least > budget * (1 + 1e-12):
        raise NoAnswerError(
            f"The parts' least efforts add up to {least:g}, which is more than the budget of {budget:g}. "
            f"Lower some parts.NAME.least, or raise team.budget to {least:g}.",
            {"constraint": "team.budget", "limit": budget, "best": least},
        )
    if target is None:
        return PartsProblem(
            parts, required(budget, "team.budget", "the testing effort to share among the parts")
        )
    # Equal further efforts give a budget that meets the target, which sets the scale of the search.
    reach = np.geomspace(1e-9, 1e18, 271)
    enough = np.flatnonzero(
        np.sum(
            [np.minimum.accumulate(part.left(np.minimum(part.least + reach, part.most))) for part in parts],
            axis=0,
        )
        < target
    )
    span = least + len(parts) * float(reach[enough[0] if enough.size else -1])
    if enough.size and (budget is None or budget >= span):
        return PartsProblem(parts, span, target)
    within = PartsProblem(parts, span if budget is None else budget)
    best = within.left(within.most if budget is None else optimise_parts(within).efforts)
    if best > target or not target:
        given = "the parts' bounds" if budget is None else "team.budget"
        raise NoAnswerError(
            f"The scenario is infeasible: release.max_faults_left = {target:g} cannot be met. The best that "
            f"can be reached is {best:.6g} weighted faults, given {given}. Ease one of them.",
            {"constraint": "release.max_faults_left", "limit": target, "best": best},
        )
    return replace(within, target=target)
