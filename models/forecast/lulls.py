"""Whether a lull or a burst will last, as in a tracker, or is mostly chance, as in a dedicated test phase.

The second reading shrinks the recent rate towards the mean rate, by a gamma prior. The two are weighted by
the sparseness of the counts, and by how well each forecast the history's own past (a prequential likelihood).
The rule is our own. `experiments.forecasts.dedicated_phases` scores it.
"""

from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array, Indices
from ..changes.grouped_counts import GroupedCounts
from ..changes.shape_fits import deviances
from .typical import HALF_LIFE


@dataclass(frozen=True)
class PhaseCalibration:
    prior_faults: float = 5.0
    """The mean rate counts for so many independent faults."""
    sparse_below: float = 0.8
    """The independent faults a period at which the two readings have even odds. Test logs are the sparser."""


PHASE_CALIBRATION = PhaseCalibration()
_STEEPNESS, _MOST_ODDS, _CERTAIN = 6, 100, 50


def phase_reading(
    data: GroupedCounts, dispersion: float, origins: Indices, known: PhaseCalibration = PHASE_CALIBRATION
) -> tuple[float, float]:
    """The factor on the recent rate, and the chance that a fall in the rate is only a lull."""
    edges, prior = data.elapsed, known.prior_faults * dispersion
    ages = 1 - (edges[1:] + edges[:-1]) / 2 / edges[origins, None]
    weights = np.where(ages > 0, 0.5 ** (np.abs(ages) / HALF_LIFE), 0.0)
    count, exposure = weights @ data.counts + 0.5, weights @ np.diff(edges)
    mean = (data.total[origins] + 0.5) / edges[origins]
    recent, shrunk = count / exposure, (count + prior) / (exposure + prior / mean)

    def deviance(rates: Array) -> float:
        expected = np.maximum(rates[:-1] * np.diff(edges[origins]), 1e-12)
        return float(deviances(np.diff(data.total[origins]), expected).sum() / dispersion)

    evidence = np.exp(np.clip((deviance(recent) - deviance(shrunk)) / 2, -_CERTAIN, _CERTAIN))
    sparseness = known.sparse_below * dispersion * data.periods / data.total[-1]
    odds = evidence * min(sparseness**_STEEPNESS, _MOST_ODDS)
    chance = float(odds / (1 + odds))
    return float(shrunk[-1] / recent[-1]) ** chance, chance
