"""Combine three forecasts: the history's own ensemble, a typical release, and the team's earlier releases.

The central forecast is their weighted geometric mean. That is the median of a logarithmic opinion pool of
log-normal forecasts with equal spreads (Genest and Zidek, "Combining Probability Distributions: A Critique
and an Annotated Bibliography"). The weights and the predictive spread are our own heuristics, calibrated by
`experiments.forecasts.calibrate`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..changes.grouped_counts import Array, GroupedCounts
from ..changes.trend import LEVEL
from .earlier import Analogues, EarlierRelease, analogues_of
from .ensemble import Ensemble, rolling_origins
from .lulls import PHASE_CALIBRATION, PhaseCalibration, phase_reading
from .predictive import PredictiveSpread, continuation_of
from .smooth_curve import READINGS
from .typical import CALIBRATION, Calibration, recent_rate, share_found

_HALF_WEIGHT_SD = 0.63
"""The ensemble gets half the weight where its standard deviation of ln(faults left) is this."""
_DISAGREEMENT = 0.6
"""The share of the variance between forecasts that enters the predictive spread. The rest is their own noise.
"""
_ELASTICITY = 1.5
"""In a typical release a higher rate also lasts longer: the faults left go with this power of it."""
_MIN_COUNT = 1e-9


@dataclass(frozen=True, eq=False)
class PoolInputs:
    """What `pool` needs of a history. `curves` is the ensemble's ln(further faults) at `READINGS`."""

    curves: Array
    curves_sd: float
    rate: float
    rate_variance: float
    """Of the recent rate's logarithm, from the noise of the counts."""
    falling: float
    """The evidence of growth, from 0 for none to 1 for certainty."""
    analogues: Analogues
    dispersion: float


@dataclass(frozen=True, eq=False)
class PooledForecast:
    further: Array
    """The central count of further faults at `READINGS`."""
    spread: PredictiveSpread
    curves_weight: float
    analogue_weights: Array


def pool_inputs(
    data: GroupedCounts, ensemble: Ensemble, p_value: float, since: float, earlier: Sequence[EarlierRelease]
) -> PoolInputs:
    """`p_value` is that of a falling rate. Periods that end by the time `since` are not recent."""
    dispersion, first = ensemble.runs[0].dispersion, np.searchsorted(data.time[1:], since, side="right")
    rate, count = recent_rate(data.elapsed[first:], data.total[first:])
    curves = continuation_of(ensemble).detected(data.now * READINGS)
    ahead = READINGS * data.now / recent_pace(data) / data.time[-1]
    return PoolInputs(
        np.log(np.maximum(curves, _MIN_COUNT * share_found(READINGS, 1.0))),
        ensemble.spread,
        rate,
        min(dispersion / count, 1.0) / 2,
        1 / (1 + (p_value / LEVEL) ** 2),
        analogues_of(data, earlier, ahead),
        dispersion,
    )


def with_lulls(
    inputs: PoolInputs, data: GroupedCounts, known: PhaseCalibration = PHASE_CALIBRATION
) -> PoolInputs:
    """Allow for a dedicated test phase, in which the recent rate says less of what is to come."""
    factor, lull = phase_reading(data, inputs.dispersion, rolling_origins(data), known)
    # The shrunk rate rests on more faults, so it is less noisy.
    variance = 1 / (1 / inputs.rate_variance + 2 * lull * known.prior_faults)
    return replace(
        inputs, rate=factor * inputs.rate, rate_variance=variance, falling=(1 - lull) * inputs.falling
    )


def recent_pace(data: GroupedCounts) -> float:
    """The clock's pace over the last quarter of the history."""
    if data.clock == "time":
        return 1.0
    since = 0.75 * data.time[-1]
    return float((data.now - np.interp(since, data.time, data.reading)) / (data.time[-1] - since))


def pool(inputs: PoolInputs, known: Calibration = CALIBRATION) -> PooledForecast:
    """Pool the forecasts. The ensemble's weight grows with its precision, and an analogue's with its
    similarity.
    """
    falling, analogues = inputs.falling, inputs.analogues
    mean_life = known.life_steady ** (1 - falling) * known.life_falling**falling
    above = known.above_steady * (1 - falling) + known.above_falling * falling

    curves = 1 / (1 + (inputs.curves_sd / _HALF_WEIGHT_SD) ** 4)
    weights = (1 - curves) * analogues.similarity / (analogues.similarity.sum() + known.earlier_needed)
    earlier = float(weights.sum())
    typical = max(1 - curves - earlier, 0.0)
    usual = np.log(inputs.rate * mean_life * share_found(READINGS, mean_life))
    predicted = analogues.further + math.log(known.earlier_factor)
    further = curves * inputs.curves + weights @ predicted + typical * usual

    shared = curves * inputs.curves_sd**2
    if earlier:
        # Each release is one opinion, at whatever speeds it is run.
        each = np.bincount(analogues.release, weights)
        left = np.bincount(analogues.release, weights * predicted[:, -1])[each > 0] / each[each > 0]
        opinions, shares = np.append(left, usual[-1]), np.append(each[each > 0], typical)
        shared += _DISAGREEMENT * shares @ (opinions - np.average(opinions, weights=shares)) ** 2
        shared += known.earlier_spread**2 * (each @ each) / earlier
    spread = PredictiveSpread(
        rate=math.sqrt((1 - curves) * known.rate_spread**2 + inputs.rate_variance),
        elasticity=_ELASTICITY * typical,
        below=math.sqrt(shared + typical * known.below**2),
        above=math.sqrt(shared + typical * above**2),
        dispersion=inputs.dispersion,
    )
    return PooledForecast(np.exp(further), spread, curves, weights)
