"""The result of this folder's fits, and the two ways to make one: without priors, or as a MAP estimate.

A MAP estimate minimises the quasi-Poisson deviance plus the penalty of log-normal priors (see
`changes.shape_fits`). Models are selected by an information criterion like Akaike's, with our own penalty of
4 for each parameter.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...basics.serialise import NOT_IN_JSON
from ...history import History
from ..changes.change_scan import PARAMETER_PENALTY
from ..changes.shape_fits import ShapeFits, dispersion_of, fit_shapes
from ..changes.shapes import Shape
from ..curves.catalogue import find_family
from ..curves.curve import FamilyCurve
from ..fitting.fitting import Fit, fit

WITH_PRIORS, GIVEN = "priors", "given"
REMAINING_LOG_SD = 1.0
"""The prior's standard deviation of ln(faults still to be found). Its centre is the forecast."""
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class ModelFit:
    """A curve of the catalogue, with finite parameters."""

    model: str
    parameters: Mapping[str, float]
    method: str
    """`mle`, `lse`, `priors` (the likelihood with weak priors), or `given` where nothing was fitted."""
    change_points: tuple[float, ...] = ()
    """Readings of the curve's clock."""
    rate_factors: tuple[float, ...] = ()
    assumptions: tuple[str, ...] = field(default=(), metadata=NOT_IN_JSON)
    warnings: tuple[str, ...] = field(default=(), metadata=NOT_IN_JSON)

    @property
    def curve(self) -> FamilyCurve:
        return FamilyCurve(find_family(self.model), self.parameters, self.change_points, self.rate_factors)


def finite_fit(
    history: History, model: str, method: str, series: str = "detected", change_points: Sequence[float] = ()
) -> Fit | None:
    """The fit without priors. None if it diverges, or if the history is too short for it."""
    try:
        found = fit(history, model, method=method, series=series, change_points=change_points)
    except NoAnswerError:
        return None
    return found if found.converged and not found.at_infinity else None


def replaced_warning(model: str, method: str) -> str:
    return f"By {method}, {model} has no finite fit that suits this history, so weak priors were added."


def best_map_fit(shapes: Sequence[Shape], edges: Array, counts: Array, guess: float) -> ShapeFits:
    """Fit each shape, and select the one with the least penalised deviance.

    `guess` serves for a first round of fits, from which the dispersion is estimated. So the worse
    the shapes fit, the more the priors weigh.
    """
    dispersion = min(
        dispersion_of(counts, own.means[0], own.logs.shape[1] + 1)
        for own in _map_fits(shapes, edges, counts, guess)
    )
    fits = _map_fits(shapes, edges, counts, dispersion)
    return min(fits, key=lambda own: own.objective[0] + PARAMETER_PENALTY * own.logs.shape[1])


def _map_fits(shapes: Sequence[Shape], edges: Array, counts: Array, dispersion: float) -> list[ShapeFits]:
    weights = np.ones((1, len(counts)))
    with np.errstate(all="ignore"):
        fits = [fit_shapes(shape, edges[None], counts, weights, dispersion, _TOLERANCE) for shape in shapes]
    if not (good := [own for own in fits if own.converged[0] and np.isfinite(own.objective + own.scale)[0]]):
        raise NoAnswerError(
            f"The fit of {shapes[0].name} did not converge on this history. Plan it as the split problem, "
            "or give all the model's parameters under [model]."
        )
    return good


def log_remaining_ratio(to_find: float, found: float) -> float:
    """ln(faults still to be found / faults found). Half a fault stands in for none."""
    return math.log(max(to_find, 0.5) / found)


def remaining_assumption(to_find: float) -> str:
    return (
        "Weak priors keep the fit finite. The main one centres the faults still to be found on the "
        f"forecast's central {number(to_find)}, within a factor of {math.exp(2 * REMAINING_LOG_SD):.0f}."
    )


def in_units(model: str, unitless: Mapping[str, float], faults: float, span: float) -> dict[str, float]:
    """Convert the parameters of a normalised curve to those for `faults` faults and a clock that reads
    `span`.
    """
    return {
        own.name: float(unitless.get(own.name, 1.0) * faults**own.faults * span**own.clock_power)
        for own in find_family(model).parameters
    }


def labelled_warnings(found: Fit) -> Iterator[str]:
    return (f"{found.model}: {warning}" for warning in found.warnings)
