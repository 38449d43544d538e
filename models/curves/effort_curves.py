"""Testing-effort functions: the effort spent by time t, counted from the start of testing.

They are the five that Peng, Li, Zhang and Hu use, whose paper `families.paired` cites.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...basics.errors import InputError, nearest
from ...basics.kernel import Array
from ..maths import Value, exp, power, saturation
from .curve import FamilyCurve
from .families.classic import SHAPE
from .family import Family, Parameter


def _logistic(x: Value, N: Value, A: Value, eta: Value) -> Value:
    """N/(1 + A·e^(−eta·x)), less its value at 0."""
    return N * A / (1 + A) * saturation(eta * x) / (1 + A * exp(-eta * x))


_N = Parameter.scale("N")
_BETA = Parameter.rate("beta")
EFFORT_FAMILIES = {
    family.name: family
    for family in (
        Family("constant", (Parameter.scale("w"),), lambda x, w: w * x, limit=lambda: math.inf),
        Family("exponential", (_N, _BETA), lambda x, N, beta: N * saturation(beta * x)),
        Family(
            "rayleigh",
            (_N, Parameter("beta", _BETA.search, clock_power=-2)),
            lambda x, N, beta: N * saturation(beta * x * x),
        ),
        Family(
            "weibull",
            (_N, _BETA, Parameter("m", SHAPE)),
            lambda x, N, beta, m: N * saturation(beta * power(x, m)),
            from_search=lambda span, beta, m: {"beta": beta / span**m},
            tries=9,
        ),
        Family(
            "logistic",
            (_N, Parameter.number("A", 1.0, 30.0, 1e3), Parameter.rate("eta")),
            _logistic,
            limit=lambda N, A: N * A / (1 + A),
            tries=9,
        ),
    )
}


@dataclass(frozen=True)
class EffortCurve:
    """Effort over time. `make_effort_curve` checks the numbers and builds one.

    The methods take times `t` as a number or an array of any shape, and return an array of that shape.
    """

    name: str
    parameters: Mapping[str, float]

    def cumulative(self, t: ArrayLike) -> Array:
        """W(t), which is 0 at t = 0."""
        return self._curve.detected(t)

    def rate(self, t: ArrayLike) -> Array:
        """dW/dt."""
        return self._curve.intensity(t)

    @property
    def limit(self) -> float:
        """All the effort that will ever be spent. May be infinite."""
        return self._curve.limit

    @property
    def _curve(self) -> FamilyCurve:
        return FamilyCurve(EFFORT_FAMILIES[self.name], self.parameters)


def find_effort_family(name: str) -> Family:
    if name not in EFFORT_FAMILIES:
        raise InputError(f"There is no effort curve '{name}'. {nearest(str(name), EFFORT_FAMILIES)}")
    return EFFORT_FAMILIES[name]


def make_effort_curve(name: str, parameters: Mapping[str, float]) -> EffortCurve:
    """Build an effort curve from its parameters.

    Args:
        name: `constant` (w), `exponential` or `rayleigh` (N, beta), `weibull` (N, beta, m), or `logistic` (N,
            A, eta).
        parameters: A positive value for each of the parameters in those brackets, by name.

    Returns:
        The curve.

    Raises:
        InputError: If the name is unknown, or a parameter is unknown, missing or out of range.
    """
    return EffortCurve(name, find_effort_family(name).checked(parameters))
