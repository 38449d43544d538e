"""How far a fit's parameters can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from ..curves.special import Array
from .criteria import Criterion
from .newton import Minimum
from .search_space import SearchSpace

_STILL_MOVING = 0.05


@dataclass(frozen=True)
class Estimates:
    standard_errors: dict[str, float | None]
    at_bound: tuple[str, ...]
    at_infinity: tuple[str, ...]
    unidentified: tuple[str, ...]


def estimate(
    criterion: Criterion, best: Minimum, values: Array, slopes: Array, dispersion: float | None
) -> Estimates:
    """Judge the parameters `values`, given their `slopes` in the scale's logarithm and in the coordinates.

    Data that are not counts have no dispersion, and get no standard errors.
    """
    chart = criterion.space.chart
    bounded, escaping = _edges(criterion.space, best)
    errors: dict[str, float | None] = dict.fromkeys(chart.names)
    if best.converged and dispersion is not None:
        free = np.array([index not in (*bounded, *escaping) for index in range(chart.dimension)], dtype=bool)
        # Relative to the values, whose squares may overflow.
        sizes = np.abs(values) + (values == 0)
        slopes = slopes[:, np.concatenate([[True], free])] / sizes[:, None]
        variances = ((slopes @ criterion.covariance(best.point, best.hessian, free)) * slopes).sum(axis=1)
        spreads = (sizes * np.sqrt(variances * max(dispersion, 1.0))).tolist()
        errors |= {name: spread for name, spread in zip(chart.names, spreads, strict=True) if spread > 0}
    at_bound = tuple(dict.fromkeys(bounded.values()))
    at_infinity = _running_off(criterion, best, escaping, values) if escaping else ()
    errors |= dict.fromkeys(at_bound + at_infinity)
    yardsticks = dict(zip(chart.names, np.abs(values).tolist(), strict=True))
    # A location may be near 0 without being vague, so it is judged against the shape's other parameters too.
    for location in (p.name for p in chart.family.parameters if p.low < 0):
        yardsticks[location] = max(yardsticks[name] for name in chart.axis_names)
    vague = tuple(name for name, error in errors.items() if error and error > yardsticks[name])
    return Estimates(errors, at_bound, at_infinity, vague)


def _edges(space: SearchSpace, best: Minimum) -> tuple[dict[int, str], list[int]]:
    """The coordinates that put a parameter at a bound, and those that would leave any finite search."""
    bounded, escaping = {}, []
    rows = np.array([best.point - space.low, space.high - best.point, best.next_step]).T.tolist()
    for index, (above_low, below_high, step) in enumerate(rows):
        at_end = min(above_low, below_high) <= 1e-12
        if at_end and (name := space.ends[index][below_high < above_low]):
            bounded[index] = name
        elif at_end or abs(step) > _STILL_MOVING:
            escaping.append(index)
    return bounded, escaping


def _running_off(criterion: Criterion, best: Minimum, escaping: list[int], values: Array) -> tuple[str, ...]:
    """The parameters that change markedly when the escaping coordinates are pulled back."""
    space, nearer = criterion.space, best.point.copy()
    for index in escaping:
        place = nearer[index]
        nearer[index] = (
            3 * place if abs(place) < 0.3 else place - math.copysign(min(1.0, abs(place) / 2), place)
        )
    changes = np.abs(space.parameters(nearer, criterion.scale(nearer))[0] - values) > 0.2 * np.abs(values)
    moved = tuple(name for name, changed in zip(space.chart.names, changes, strict=True) if changed)
    return moved or tuple(space.chart.axis_names[index] for index in escaping)


def cautions(estimates: Estimates, converged: bool, endless: bool) -> list[str]:
    """The flags in words. `endless` says that the curve's total dwarfs the count so far."""
    said = []
    if not converged:
        said.append("The search did not converge. Do not rely on these parameters.")
    if names := ", ".join(estimates.at_infinity):
        meaning = (
            "This model sees no end to the faults, so its total means nothing."
            if endless
            else "The curve is a limiting form of the model, and those values are arbitrary."
        )
        said.append(f"No finite optimum: the fit keeps improving towards 0 or infinity in {names}. {meaning}")
    if estimates.at_bound:
        said.append(f"At a bound of the model: {', '.join(estimates.at_bound)}.")
    if names := ", ".join(estimates.unidentified):
        said.append(f"The data cannot identify {names}: the standard error exceeds the value.")
    return said
