"""The forecast for a typical release, from its recent rate of finding faults alone.

The recent rate is an exponentially weighted moving average. The faults left are then found at times that have
a Lomax (Pareto II) distribution of shape 2. This rule is our own, and is calibrated on real releases.

Clocks here read 1 today, so nothing depends on the user's units.
"""

from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array

HALF_LIFE = 0.06
"""The age at which a period counts half in the recent rate."""


@dataclass(frozen=True)
class Calibration:
    """Constants estimated by `experiments.forecasts.calibrate`. A spread is a standard deviation of a log."""

    life_steady: float = 0.68
    life_falling: float = 0.36
    """With `life_steady`, the mean life of a remaining fault, with and without clear growth.

    It equals the faults left divided by the recent rate.
    """
    above_steady: float = 1.35
    above_falling: float = 1.0
    below: float = 0.55
    """With the two before, the spread of the faults left on either side."""
    rate_spread: float = 0.42
    earlier_factor: float = 0.82
    """The ratio of the faults that really come to those that earlier releases predict."""
    earlier_spread: float = 0.35
    """The spread of the faults left around a single earlier release's prediction."""
    earlier_needed: float = 0.015
    """The total similarity at which earlier releases weigh as much as the typical release."""


CALIBRATION = Calibration()


def recent_rate(edges: Array, totals: Array) -> tuple[float, float]:
    """The exponentially weighted rate of finding faults, and the weighted count that it rests on."""
    middles = (edges[1:] + edges[:-1]) / 2
    weights = 0.5 ** ((middles[-1] - middles) / HALF_LIFE)
    # A pseudo-count of half a fault keeps the rate above 0 after a quiet stretch.
    count = float(np.diff(totals) @ weights) + 0.5
    return count / float(np.diff(edges) @ weights), count


def share_found(further: Array | float, mean_life: float) -> Array:
    """The share of the faults left that is found in a `further` time.

    The rate falls as a power, since real releases have long tails.
    """
    return np.asarray(1 - (1 + further / (2 * mean_life)) ** -2.0)
