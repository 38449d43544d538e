"""What real releases go on to do, given how fast they were lately finding faults.

Clocks here read 1 today, so nothing depends on the user's units.
"""

from dataclasses import dataclass

import numpy as np

from ..changes.tally import Array

HALF_LIFE = 0.06
"""The age at which a period counts half in the recent rate."""


@dataclass(frozen=True)
class Calibration:
    """From real releases: see `experiments.forecasts.calibrate`. A spread is a logarithm's deviation."""

    reach_steady: float = 0.68
    reach_falling: float = 0.36
    """With `reach_steady`, the faults left over the recent rate, without and with clear growth."""
    above_steady: float = 1.35
    above_falling: float = 1.0
    below: float = 0.55
    """With the two before, the spread of the faults left on either side."""
    rate_spread: float = 0.42
    earlier_factor: float = 0.82
    """The faults that come, over those that earlier releases foretell."""
    earlier_spread: float = 0.35
    """What a single earlier release leaves open about the faults left."""
    earlier_needed: float = 0.015
    """The likeness at which earlier releases count as much as typical ones."""


CALIBRATION = Calibration()


def recent_rate(edges: Array, totals: Array) -> tuple[float, float]:
    """The rate of late, and the weighted count that it rests on."""
    middles = (edges[1:] + edges[:-1]) / 2
    weights = 0.5 ** ((middles[-1] - middles) / HALF_LIFE)
    # Half a fault keeps a quiet stretch from ruling out all later ones.
    count = float(np.diff(totals) @ weights) + 0.5
    return count / float(np.diff(edges) @ weights), count


def share_found(further: Array | float, reach: float) -> Array:
    """Of the faults left. The rate falls as a power, since real releases have long tails."""
    return np.asarray(1 - (1 + further / (2 * reach)) ** -2.0)
