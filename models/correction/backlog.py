"""How the open faults move under a team with a top pace. For q prompt and s lingering ones:

q′ = (1 − p)·m′ − rate·v·q·σ
s′ = p·m′ − lingering_rate·v·s·σ
σ = 1/√(1 + ((rate·q + lingering_rate·s)/most)²)

Where a share d of the closures are dismissals, v is the debugging effort divided by 1 − d.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError
from ...basics.kernel import Array
from ..maths import Value, larger, saturation, smaller, sqrt

TINY = 1e-12
_NEWTON_STEPS = 3
_MOST_SUBSTEPS = 4
_EXPOSURE_PER_SUBSTEP = 0.5


@dataclass(frozen=True, eq=False)
class FixingDraws:
    """Plausible teams, one entry for each: their parameters, and the faults open today."""

    rate: Array
    lingering_share: Array
    lingering_rate: Array
    most: Array
    prompt: Array
    lingering: Array
    dismissed_share: Array | float = 0.0

    def open_after(self, found: ArrayLike, effort: ArrayLike) -> tuple[Array, Array]:
        """The prompt and the lingering faults expected to be open after each step, as (draws, steps).

        `found` and `effort` are each step's new faults and debugging effort, not running totals, and are
        spread evenly through it. Each is (steps,) or (draws, steps). A single team serves any number of rows.
        """
        found, effort = _steps(found, effort, len(self.rate))
        effort = effort / np.reshape(1 - self.dismissed_share, (-1, 1))
        prompt, lingering, slowness = self.prompt, self.lingering, 1 / self.most
        after = np.empty((2, *found.shape))
        for step, (new, work) in enumerate(zip(found.T, effort.T, strict=True)):
            # Without a top pace the equations are linear, and one step is exact.
            exposure = float(np.mean(self.rate * work)) if slowness.any() else 0.0
            parts = min(max(math.ceil(exposure / _EXPOSURE_PER_SUBSTEP), 1), _MOST_SUBSTEPS)
            for _ in range(parts):
                kinds = (
                    Kind(self.rate, prompt, (1 - self.lingering_share) * new / parts),
                    Kind(self.lingering_rate, lingering, self.lingering_share * new / parts),
                )
                useful = useful_effort(kinds, work / parts, slowness) if exposure else work / parts
                prompt, lingering = (kind.left(useful) for kind in kinds)
            after[:, :, step] = prompt, lingering
        return after[0], after[1]


@dataclass(frozen=True, eq=False)
class Kind:
    """The prompt or the lingering faults in one step, as NumPy values or CasADi symbols."""

    rate: Value
    waiting: Value
    arriving: Value

    def chances(self, effort: Value) -> tuple[Value, Value]:
        """That a waiting fault is still open after this much useful effort, and that an arriving one is."""
        exposure = self.rate * effort + TINY
        fixed = saturation(exposure)
        return 1 - fixed, fixed / exposure

    def left(self, effort: Value) -> Value:
        old, new = self.chances(effort)
        return self.waiting * old + self.arriving * new


def useful_effort(kinds: tuple[Kind, Kind], effort: Value, slowness: Value) -> Value:
    """∫σ·v dt over a step, where `slowness` is 1/most.

    By σ's definition it is one side of a right triangle, with fixes/most the other and `effort` the longest.
    """
    demand = sum(kind.rate * (kind.waiting + kind.arriving / 2) for kind in kinds)
    useful = least = effort / sqrt(1 + (demand * slowness) ** 2)
    for _ in range(_NEWTON_STEPS):
        fixes, gain = 0.0, 0.0  # gain is the derivative of fixes by ln(useful)
        for kind in kinds:
            old, new = kind.chances(useful)
            fixes = fixes + kind.waiting * (1 - old) + kind.arriving * (1 - new)
            gain = gain + kind.waiting * old * kind.rate * useful + kind.arriving * (new - old)
        needed = sqrt(useful**2 + (fixes * slowness) ** 2)
        slope = larger(useful**2 + fixes * gain * slowness**2, TINY**20)
        useful = smaller(larger(useful * (1 + (effort - needed) * needed / slope), least), effort)
    return useful


def _steps(found: ArrayLike, effort: ArrayLike, teams: int) -> tuple[Array, Array]:
    try:
        rows = np.atleast_2d(np.asarray(found, dtype=float), np.asarray(effort, dtype=float))
        found, effort, _ = np.broadcast_arrays(*rows, np.empty((teams, 1)))
    except ValueError:
        raise InputError(
            f"The finds and the debugging effort each need a number for every step, in one row or {teams}."
        ) from None
    # Differences of running totals can fall below 0 by rounding.
    if found.ndim != 2 or not all((np.isfinite(row) & (row > -1e-6)).all() for row in rows):
        raise InputError("Each step's finds and debugging effort must be a finite number of 0 or more.")
    return np.maximum(found, 0.0), np.maximum(effort, 0.0)
