"""Peng's detection and correction models, restarted today from the observed backlog.

The models are those of `curves.families.paired`. The restart is our own derivation.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from ..curves.curve import Curve, FamilyCurve
from ..maths import saturation
from .paired_fit import mean_lag


@dataclass(frozen=True)
class PairedFromToday(Curve):
    """The further faults found and fixed, as functions of further effort.

    The models are linear in the fault content. So the rest of a curve is the difference of two curves: one
    that starts with today's content, and one without fault introduction that holds the faults found so far.
    """

    content_now: FamilyCurve
    found_so_far: FamilyCurve
    open: float
    wait: float
    """The mean effort until a fault that is open today is fixed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.content_now.name)
        object.__setattr__(self, "parameters", {})

    def detected(self, x: ArrayLike) -> Array:
        return self.content_now.detected(x) - self.found_so_far.detected(x)

    def intensity(self, x: ArrayLike) -> Array:
        return self.content_now.intensity(x) - self.found_so_far.intensity(x)

    def content(self, x: ArrayLike) -> Array:
        return self.content_now.content(x) - self.found_so_far.limit

    def corrected(self, x: ArrayLike) -> Array:
        old = self.open * saturation(np.divide(x, self.wait))
        return np.asarray(old + self.content_now.corrected(x) - self.found_so_far.corrected(x))

    @property
    def limit(self) -> float:
        return self.content_now.limit - self.found_so_far.limit

    @property
    def has_correction(self) -> bool:
        return True

    @property
    def values(self) -> tuple[float, ...]:
        return (self.open, self.wait, *self.content_now.values, *self.found_so_far.values)

    @property
    def shape(self) -> Hashable:
        return "paired from today", self.content_now.shape

    def expression(self, series: str, x: Any, values: Any) -> Any | None:
        middle = 2 + len(self.content_now.values)
        whole = self.content_now.expression(series, x, values[2:middle])
        if whole is None:
            return None
        further = whole - self.found_so_far.expression(series, x, values[middle:])
        return further + values[0] * saturation(x / values[1]) if series == "corrected" else further


def paired_from_today(curve: FamilyCurve, now: float, backlog: float) -> PairedFromToday:
    """Restart `curve` at the effort `now`, with `backlog` faults open."""
    own = curve.parameters
    perfect = {name: 0.0 for name in ("alpha", "s") if name in own}
    # What remains of a gamma lag that is already running has this mean. It is exact for the exponential.
    wait = mean_lag(own) * ((1 + 1 / own["c"]) / 2 if "mu" in own else 1.0)
    return PairedFromToday(
        replace(curve, parameters={**own, "a": float(curve.content(now))}),
        replace(curve, parameters={**own, "a": float(curve.detected(now)), **perfect}),
        backlog,
        wait,
    )
