"""A two-compartment fluid model of the open faults, with a saturating rate of fixing. It is our own.

For q prompt and s lingering faults:

    q′ = (1 − p)·m′ − rate·v·q·σ
    s′ = p·m′ − lingering_rate·v·s·σ
    σ = 1/√(1 + ((rate·q + lingering_rate·s)/most)²)

Where a share d of the closures are dismissals, v is the debugging effort divided by 1 − d. The equations are
linear in the effective effort ∫σ·v dt. So each step finds that effort by Newton's method, and then applies
the exponential solution.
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
    """Monte Carlo samples of the parameters of `Fixing`, and of the faults open today.

    Each array is (draws,). `prompt` and `lingering` are the open faults of the two kinds. `Fixing.draws` and
    `Fixing.central` make these.
    """

    rate: Array
    lingering_share: Array
    lingering_rate: Array
    most: Array
    prompt: Array
    lingering: Array
    dismissed_share: Array | float = 0.0

    def open_after(self, found: ArrayLike, effort: ArrayLike) -> tuple[Array, Array]:
        """Compute the faults expected to be open after each step.

        Args:
            found: Each step's new faults, as (steps,) or (draws, steps). They are not running totals, and are
                spread evenly through the step. A single draw serves any number of rows.
            effort: Each step's debugging effort, in the same way.

        Returns:
            The prompt and the lingering faults, each as (draws, steps).

        Raises:
            InputError: If the shapes do not match, or a number is negative or not finite.
        """
        found, effort = _steps(found, effort, len(self.rate))
        effort = effort / np.reshape(1 - self.dismissed_share, (-1, 1))
        prompt, lingering, inverse_most = self.prompt, self.lingering, 1 / self.most
        after = np.empty((2, *found.shape))
        for step, (new, work) in enumerate(zip(found.T, effort.T, strict=True)):
            # Without a top pace the equations are linear, and one step is exact.
            exposure = float(np.mean(self.rate * work)) if inverse_most.any() else 0.0
            parts = min(max(math.ceil(exposure / _EXPOSURE_PER_SUBSTEP), 1), _MOST_SUBSTEPS)
            for _ in range(parts):
                groups = (
                    Compartment(self.rate, prompt, (1 - self.lingering_share) * new / parts),
                    Compartment(self.lingering_rate, lingering, self.lingering_share * new / parts),
                )
                effective = effective_effort(groups, work / parts, inverse_most) if exposure else work / parts
                prompt, lingering = (group.left(effective) for group in groups)
            after[:, :, step] = prompt, lingering
        return after[0], after[1]


@dataclass(frozen=True, eq=False)
class Compartment:
    """The prompt or the lingering faults in one step, as NumPy values or CasADi symbols."""

    rate: Value
    waiting: Value
    arriving: Value

    def chances(self, effort: Value) -> tuple[Value, Value]:
        """The chances that a waiting and an arriving fault are still open after this effective effort."""
        exposure = self.rate * effort + TINY
        fixed = saturation(exposure)
        return 1 - fixed, fixed / exposure

    def left(self, effort: Value) -> Value:
        old, new = self.chances(effort)
        return self.waiting * old + self.arriving * new


def effective_effort(groups: tuple[Compartment, Compartment], effort: Value, inverse_most: Value) -> Value:
    """Solve for ∫σ·v dt over a step, by Newton's method. `inverse_most` is 1/most.

    With σ constant over the step, its definition gives effective² + (fixes/most)² = effort².
    """
    demand = sum(group.rate * (group.waiting + group.arriving / 2) for group in groups)
    effective = least = effort / sqrt(1 + (demand * inverse_most) ** 2)
    for _ in range(_NEWTON_STEPS):
        fixes, gain = 0.0, 0.0  # gain is the derivative of fixes by ln(useful)
        for group in groups:
            old, new = group.chances(effective)
            fixes = fixes + group.waiting * (1 - old) + group.arriving * (1 - new)
            gain = gain + group.waiting * old * group.rate * effective + group.arriving * (new - old)
        needed = sqrt(effective**2 + (fixes * inverse_most) ** 2)
        derivative = larger(effective**2 + fixes * gain * inverse_most**2, TINY**20)
        effective = smaller(larger(effective * (1 + (effort - needed) * needed / derivative), least), effort)
    return effective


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
