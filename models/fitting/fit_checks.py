"""The diagnostics of a fit: standard errors, and parameters that are at a bound, diverge or are unidentified.

The standard errors come from the delta method, and are widened for overdispersion. The rules that flag a
parameter are our own heuristics.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array
from .criteria import Criterion
from .newton import Minimum
from .search_space import SearchSpace

_DIVERGING_STEP = 0.05


@dataclass(frozen=True)
class Diagnostics:
    standard_errors: dict[str, float | None]
    at_bound: tuple[str, ...]
    at_infinity: tuple[str, ...]
    unidentified: tuple[str, ...]


def diagnose(
    criterion: Criterion, best: Minimum, values: Array, jacobian: Array, dispersion: float | None
) -> Diagnostics:
    """Diagnose the parameters `values`, given their `jacobian` in ln(scale) and the search coordinates.

    Data that are not counts have no dispersion, and get no standard errors.
    """
    transform = criterion.space.transform
    bounded, diverging = _edges(criterion.space, best)
    errors: dict[str, float | None] = dict.fromkeys(transform.names)
    if best.converged and dispersion is not None:
        free = np.array(
            [axis not in (*bounded, *diverging) for axis in range(transform.dimension)], dtype=bool
        )
        # Relative to the values, whose squares may overflow.
        sizes = np.abs(values) + (values == 0)
        jacobian = jacobian[:, np.concatenate([[True], free])] / sizes[:, None]
        variances = ((jacobian @ criterion.covariance(best.point, best.hessian, free)) * jacobian).sum(axis=1)
        sds = (sizes * np.sqrt(variances * max(dispersion, 1.0))).tolist()
        errors |= {name: sd for name, sd in zip(transform.names, sds, strict=True) if sd > 0}
    at_bound = tuple(dict.fromkeys(bounded.values()))
    at_infinity = _at_infinity(criterion, best, diverging, values) if diverging else ()
    errors |= dict.fromkeys(at_bound + at_infinity)
    scales = dict(zip(transform.names, np.abs(values).tolist(), strict=True))
    # A location may be near 0 and still be well identified, so its error is compared with all parameters.
    for location in (p.name for p in transform.family.parameters if p.low < 0):
        scales[location] = max(scales[name] for name in transform.axis_names)
    vague = tuple(name for name, error in errors.items() if error and error > scales[name])
    return Diagnostics(errors, at_bound, at_infinity, vague)


def _edges(space: SearchSpace, best: Minimum) -> tuple[dict[int, str], list[int]]:
    """The coordinates that put a parameter at a bound of the model, and those that diverge."""
    bounded, diverging = {}, []
    rows = np.array([best.point - space.low, space.high - best.point, best.next_step]).T.tolist()
    for index, (above_low, below_high, step) in enumerate(rows):
        at_end = min(above_low, below_high) <= 1e-12
        if at_end and (name := space.ends[index][below_high < above_low]):
            bounded[index] = name
        elif at_end or abs(step) > _DIVERGING_STEP:
            diverging.append(index)
    return bounded, diverging


def _at_infinity(criterion: Criterion, best: Minimum, diverging: list[int], values: Array) -> tuple[str, ...]:
    """The parameters that change markedly when the diverging coordinates are moved back."""
    space, nearer = criterion.space, best.point.copy()
    for index in diverging:
        place = nearer[index]
        nearer[index] = (
            3 * place if abs(place) < 0.3 else place - math.copysign(min(1.0, abs(place) / 2), place)
        )
    changes = np.abs(space.parameters(nearer, criterion.scale(nearer))[0] - values) > 0.2 * np.abs(values)
    moved = tuple(name for name, changed in zip(space.transform.names, changes, strict=True) if changed)
    return moved or tuple(space.transform.axis_names[index] for index in diverging)


def cautions(flags: Diagnostics, converged: bool, endless: bool) -> list[str]:
    """The flags in words. `endless` says that the curve's total dwarfs the count so far."""
    text = []
    if not converged:
        text.append("The search did not converge. Do not rely on these parameters.")
    if names := ", ".join(flags.at_infinity):
        meaning = (
            "This model sees no end to the faults, so its total means nothing."
            if endless
            else "The curve is a limiting form of the model, and those values are arbitrary."
        )
        text.append(f"No finite optimum: the fit keeps improving towards 0 or infinity in {names}. {meaning}")
    if flags.at_bound:
        text.append(f"At a bound of the model: {', '.join(flags.at_bound)}.")
    if names := ", ".join(flags.unidentified):
        text.append(f"The data cannot identify {names}: the standard error exceeds the value.")
    return text
