"""A curve in other units."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from .curve import Curve


@dataclass(frozen=True)
class Rescaled(Curve):
    """The curve gain · base(pace · x)."""

    base: Curve
    gain: float
    pace: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.base.name)
        object.__setattr__(self, "parameters", {})

    def detected(self, x: ArrayLike) -> Array:
        return self.gain * self.base.detected(np.multiply(self.pace, x))

    def intensity(self, x: ArrayLike) -> Array:
        return self.gain * self.pace * self.base.intensity(np.multiply(self.pace, x))

    def content(self, x: ArrayLike) -> Array:
        return self.gain * self.base.content(np.multiply(self.pace, x))

    @property
    def limit(self) -> float:
        return self.gain * self.base.limit

    @property
    def values(self) -> tuple[float, ...]:
        return (self.gain, self.pace, *self.base.values)

    @property
    def shape(self) -> Hashable:
        return "rescaled", self.base.shape

    def expression(self, series: str, x: Any, values: Any) -> Any | None:
        inner = self.base.expression(series, values[1] * x, values[2:])
        return None if inner is None else values[0] * inner
