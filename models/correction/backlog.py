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
from collections.abc import Sequence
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
        prompt, lingering = open_by_class([self], [1.0], *_steps(found, effort, len(self.rate)))[0]
        return prompt, lingering


def open_by_class(
    classes: Sequence[FixingDraws], shares: Sequence[float], found: Array, effort: Array
) -> Array:
    """The prompt and the lingering faults after each step, as (classes, 2, draws, steps).

    Each class takes its share of `found`. They have one team, whose `most` and `dismissed_share` are those of
    the first. `found` and `effort` are (draws, steps).
    """
    effort, inverse_most = effort / np.reshape(1 - classes[0].dismissed_share, (-1, 1)), 1 / classes[0].most
    rates = [rate for own in classes for rate in (own.rate, own.lingering_rate)]
    inflows = [
        share * part
        for own, share in zip(classes, shares, strict=True)
        for part in (1 - own.lingering_share, own.lingering_share)
    ]
    waiting = [faults for own in classes for faults in (own.prompt, own.lingering)]
    after = np.empty((len(rates), *found.shape))
    for step, (new, work) in enumerate(zip(found.T, effort.T, strict=True)):
        # Without a top pace the equations are linear, and one step is exact.
        exposure = max(float(np.mean(own.rate * work)) for own in classes) if inverse_most.any() else 0.0
        parts = min(max(math.ceil(exposure / _EXPOSURE_PER_SUBSTEP), 1), _MOST_SUBSTEPS)
        for _ in range(parts):
            groups = list(map(Compartment, rates, waiting, (inflow * new / parts for inflow in inflows)))
            effective = effective_effort(groups, work / parts, inverse_most) if exposure else work / parts
            waiting = [group.left(effective) for group in groups]
        after[:, :, step] = waiting
    return after.reshape(-1, 2, *found.shape)


def saturated(effort: Value, demand: Value, inverse_most: Value) -> Value:
    """σ·v. `demand` is the sum of each rate times its open faults. The control problem uses this too."""
    return effort / sqrt(1 + (demand * inverse_most) ** 2)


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


def effective_effort(groups: Sequence[Compartment], effort: Value, inverse_most: Value) -> Value:
    """Solve for ∫σ·v dt over a step, by Newton's method. `inverse_most` is 1/most.

    With σ constant over the step, its definition gives effective² + (fixes/most)² = effort².
    """
    demand = sum(group.rate * (group.waiting + group.arriving / 2) for group in groups)
    effective = least = saturated(effort, demand, inverse_most)
    for _ in range(_NEWTON_STEPS):
        fixes, gain = 0.0, 0.0  # gain is the derivative of fixes by ln(effective)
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
