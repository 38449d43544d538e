"""Cost and reliability as functions of the release time, when the effort over time is given.

Faults are detected by a non-homogeneous Poisson process (NHPP), whose mean value function m is the growth
curve. The chance of a mission without a failure is therefore exp(−expected failures in it). The cost model is
that of Peng, Li, Zhang and Hu, "Testing effort dependent software reliability model for imperfect debugging
process considering both detection and correction", plus a cost of delay.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...basics.errors import InputError
from ...models import Curve, EffortCurve

Floats = NDArray[np.float64]

FIRST_INSTANT = 1e-15
MOST_FAULTS = 1e30
"""A greater count is taken as infinite, since exponential curves are capped further on to avoid overflow."""
_BRIEF_MISSION = 1e-5
"""Below this fraction of the time, m(T + mission) − m(T) would lose its digits."""


@dataclass(frozen=True)
class ReleaseProblem:
    """The cost C(T) = fix·r(T) + field·(m(life) − r(T)) + testing·W(T) + delay·T, and a reliability target.

    m and r count the faults detected and corrected, and W is the cumulative effort. Each method takes a time
    or an array of times, and returns that shape.

    Raises:
        InputError: If a number is out of range, or the field cost would be infinite.
    """

    curve: Curve
    effort: EffortCurve | None = None
    """None means W = t."""
    fix: float = 0.0
    field: float = 0.0
    testing: float = 0.0
    delay: float = 0.0
    target: float | None = None
    """The least acceptable chance of a mission without a failure."""
    mission: float = 1.0
    rule: str = "frozen"
    """`frozen` holds the failure intensity of the release time; under `growing` it goes on changing."""
    earliest: float = 0.0
    latest: float = math.inf
    life: float = math.inf
    found_before: float = 0.0
    fixed_before: float = 0.0
    """With `found_before`, added to the curve's counts. These fixes are already paid for."""

    def __post_init__(self) -> None:
        for name in ("fix", "field", "testing", "delay", "earliest"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a finite number, 0 or more, not {getattr(self, name):g}.")
        if self.rule not in ("frozen", "growing") or not 0 < self.mission < math.inf:
            raise InputError("rule must be 'frozen' or 'growing', and mission a number above 0.")
        if self.target is not None and not 0 < self.target < 1:
            raise InputError(f"The reliability target must be above 0 and below 1, not {self.target:g}.")
        for name in ("latest", "life"):
            if not self.earliest <= getattr(self, name):
                raise InputError(
                    f"release.earliest ({self.earliest:g}) is after release.{name} ({getattr(self, name):g})."
                )
        if self.field and not math.isfinite(self.lifetime_faults):
            advice = "Give release.life" if math.isinf(self.life) else "Shorten release.life"
            raise InputError(
                f"With these parameters {self.curve.name} finds faults without limit, so their field cost "
                f"is infinite. {advice}, the time from the start of testing until the product is retired."
            )

    @cached_property
    def lifetime_faults(self) -> float:
        """m(life). If the life is infinite, this is the limit of m under this effort curve."""
        all_effort = self.effort.limit if self.effort else math.inf
        effort = float(self.spent(self.life)) if math.isfinite(self.life) else all_effort
        faults = float(self.curve.detected(effort)) if math.isfinite(effort) else self.curve.limit
        return self.found_before + faults if faults < MOST_FAULTS else math.inf

    def spent(self, time: ArrayLike) -> Floats:
        """The cumulative effort W(t)."""
        return self.effort.cumulative(time) if self.effort else np.asarray(time, dtype=float)

    def detected(self, time: ArrayLike) -> Floats:
        return self.found_before + self.curve.detected(self.spent(time))

    def corrected(self, time: ArrayLike) -> Floats:
        return self.fixed_before + self.curve.corrected(self.spent(time))

    def intensity(self, time: ArrayLike) -> Floats:
        """dm/dt. At 0 it is the limit from the right, where one factor may be infinite and the other 0."""
        times = np.maximum(time, FIRST_INSTANT)
        return self.curve.intensity(self.spent(times)) * (self.effort.rate(times) if self.effort else 1.0)

    def cost(self, time: ArrayLike) -> Floats:
        times = np.asarray(time, dtype=float)
        total = self.testing * self.spent(times) + self.delay * times
        if self.fix or self.field:
            corrected = self.corrected(times)
            total = total + self.fix * (corrected - self.fixed_before)
            if self.field:
                total = total + self.field * np.maximum(self.lifetime_faults - corrected, 0.0)
        return np.asarray(total)

    def failures(self, time: ArrayLike) -> Floats:
        """Expected failures in a mission that starts at this time."""
        times = np.asarray(time, dtype=float)
        if self.rule == "frozen":
            return self.intensity(times) * self.mission
        whole = np.maximum(self.detected(times + self.mission) - self.detected(times), 0.0)
        brief = self.intensity(times + self.mission / 2) * self.mission
        return np.where(self.mission < _BRIEF_MISSION * times, brief, whole)

    def reliability(self, time: ArrayLike) -> Floats:
        return np.exp(-self.failures(time))
