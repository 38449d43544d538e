"""One forecast from three opinions: the history's own curves, real releases at large, and earlier ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..changes.tally import Array, Tally
from ..changes.trend import LEVEL
from .earlier import EarlierRelease, Precedents, precedents_of
from .forecasters import Panel
from .futures import Doubt, continuation_of
from .smooth_curve import READINGS
from .typical import CALIBRATION, Calibration, recent_rate, share_found

_EVEN_DOUBT = 0.63
"""The curves get half the weight where they know the logarithm of the faults left this well."""
_DISAGREEMENT = 0.6
"""The share of the variance among opinions that is doubt. The rest is their own noise."""
_CARRIED = 1.5
"""In a typical release a higher rate also lasts longer: the faults left go with this power of it."""
_NEXT_TO_NONE = 1e-9


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the pool needs of a history. Counts are logarithms of further faults at `READINGS`."""

    curves: Array
    curves_spread: float
    rate: float
    rate_variance: float
    """Of the recent rate's logarithm, from the noise of the counts."""
    falling: float
    """From 0 without a sign of growth to 1 where it is beyond doubt."""
    precedents: Precedents
    dispersion: float


@dataclass(frozen=True, eq=False)
class Pool:
    further: Array
    """The central count of further faults at `READINGS`."""
    doubt: Doubt
    curves_weight: float
    precedent_weights: Array


def gather(
    tally: Tally, panel: Panel, p_value: float, since: float, earlier: Sequence[EarlierRelease]
) -> Evidence:
    """`p_value` is that of a falling rate. Periods that end by the time `since` are not recent."""
    dispersion, first = panel.records[0].dispersion, np.searchsorted(tally.time[1:], since, side="right")
    rate, count = recent_rate(tally.elapsed[first:], tally.total[first:])
    curves = continuation_of(panel).detected(tally.now * READINGS)
    ahead = READINGS * tally.now / recent_pace(tally) / tally.time[-1]
    return Evidence(
        np.log(np.maximum(curves, _NEXT_TO_NONE * share_found(READINGS, 1.0))),
        panel.spread,
        rate,
        min(dispersion / count, 1.0) / 2,
        1 / (1 + (p_value / LEVEL) ** 2),
        precedents_of(tally, earlier, ahead),
        dispersion,
    )


def recent_pace(tally: Tally) -> float:
    """The clock's pace over the last quarter of the history."""
    if tally.clock == "time":
        return 1.0
    since = 0.75 * tally.time[-1]
    return float((tally.now - np.interp(since, tally.time, tally.reading)) / (tally.time[-1] - since))


def pool(evidence: Evidence, known: Calibration = CALIBRATION) -> Pool:
    """A weighted geometric mean. Curves count as far as they are sure, and precedents as they are alike."""
    falling, precedents = evidence.falling, evidence.precedents
    reach = known.reach_steady ** (1 - falling) * known.reach_falling**falling
    above = known.above_steady * (1 - falling) + known.above_falling * falling

    curves = 1 / (1 + (evidence.curves_spread / _EVEN_DOUBT) ** 4)
    weights = (1 - curves) * precedents.likeness / (precedents.likeness.sum() + known.earlier_needed)
    earlier = float(weights.sum())
    typical = max(1 - curves - earlier, 0.0)
    usual = np.log(evidence.rate * reach * share_found(READINGS, reach))
    foretold = precedents.further + math.log(known.earlier_factor)
    further = curves * evidence.curves + weights @ foretold + typical * usual

    shared = curves * evidence.curves_spread**2
    if earlier:
        # Each release is one opinion, at whatever speeds it is run.
        each = np.bincount(precedents.release, weights)
        left = np.bincount(precedents.release, weights * foretold[:, -1])[each > 0] / each[each > 0]
        opinions, shares = np.append(left, usual[-1]), np.append(each[each > 0], typical)
        shared += _DISAGREEMENT * shares @ (opinions - np.average(opinions, weights=shares)) ** 2
        shared += known.earlier_spread**2 * (each @ each) / earlier
    doubt = Doubt(
        rate=math.sqrt((1 - curves) * known.rate_spread**2 + evidence.rate_variance),
        carried=_CARRIED * typical,
        below=math.sqrt(shared + typical * known.below**2),
        above=math.sqrt(shared + typical * above**2),
        dispersion=evidence.dispersion,
    )
    return Pool(np.exp(further), doubt, curves, weights)
