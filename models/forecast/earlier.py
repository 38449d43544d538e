"""Forecasting by analogy: what a team's earlier releases went on to find from this release's age.

Each earlier release is aligned at its onset, run at five speeds, and scaled to this release's size. It is
weighted by a Gaussian kernel on its similarity in shape and size. The rule and its constants are our own
heuristics, which `experiments.forecasts.real_releases` measures.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ...basics.serialise import NOT_IN_JSON
from ...history import History
from ...history.time_units import DAYS_IN
from ..changes.grouped_counts import Array, GroupedCounts, Indices
from .typical import CALIBRATION, recent_rate, share_found

_LOG_SPEEDS = np.linspace(-0.5, 0.5, 5)
"""The logarithms of the speeds at which an earlier release is run, since this one may be faster or slower."""
_SPEED_SD = 0.25
_NEARBY = np.linspace(0.9, 1.1, 11)
"""A prediction is averaged over these multiples of the age, since single periods will not repeat."""
_FEWEST_FAULTS = 3
_ONSET_SHARE = 0.1
"""Until the rate exceeds this share of that in its busy middle, a release has not begun."""
_PAST = np.linspace(0, 1, 25)
_STAGES = 6
"""The parts of the past in which two releases' rates are compared."""
_STAGE_SD, _STAGE_DISPERSION = 0.55, 1.5
_SIZE_SD, _ANY_SIZE = 0.45, 0.1
"""A release of much the same size counts about ten times as much as one of any other."""
_SIZE_SHRINKAGE = 0.8
"""How far a small difference in size is shrunk towards none, since it is mostly chance and will not last."""
_RATE_ELASTICITY = 0.3
"""A prediction is scaled by this power of the ratio of the two releases' recent rates."""
_DISCOUNT = 0.75
"""What a release's weight is multiplied by for each newer one. A smaller newer one counts in proportion."""


@dataclass(frozen=True)
class EarlierRelease:
    """An earlier release, as a forecast used it."""

    name: str
    weight: float
    """Its share in the forecast."""
    time: tuple[float, ...] = field(repr=False, metadata=NOT_IN_JSON)
    """On the axis of the history that is forecast, with their onsets matched."""
    detected: tuple[float, ...] = field(repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False)
class Analogues:
    """Row i is one earlier release, run at one speed."""

    release: Indices
    similarity: Array
    further: Array
    """The logarithms of the further faults that each predicts, as (analogues, times ahead)."""


def aligned(history: History, earlier: Sequence[History]) -> tuple[list[EarlierRelease], list[str]]:
    """The releases on the history's time axis, oldest first and without weights, and what was assumed."""
    if all(other.start_date for other in earlier):
        earlier = sorted(earlier, key=lambda other: other.start_date or date.min)
    releases, warnings, own = [], [], _days_per_unit(history)
    onset = _onset(np.array([0.0, *history.time]), _found(history))
    for other in earlier:
        days = _days_per_unit(other)
        warnings += [f"{other.name}: {text}" for text in other.warnings if text not in history.warnings]
        if not (own and days) and other.time_unit != history.time_unit:
            warnings.append(
                f"One {other.time_unit} of {other.name} is taken to be one {history.time_unit} of "
                f"{history.name}. If it is not, head both time columns with their unit, such as 'week'."
            )
        time = np.array([0.0, *other.time]) * (days / own if own and days else 1.0)
        found = _found(other)
        time += onset - _onset(time, found)
        kept = time > 0
        series = (np.append(0.0, part[kept]).tolist() for part in (time, found))
        releases.append(EarlierRelease(other.name, 0.0, *map(tuple, series)))
    return releases, warnings


def _found(history: History) -> Array:
    return np.array([0.0, *(total - history.strays for total in history.detected)])


def _onset(time: Array, found: Array) -> float:
    """The time at which reports began in earnest. In a tracker, a few stray ones often come long before."""
    first, last = np.searchsorted(found, np.array([0.25, 0.75]) * found[-1])
    busy = found[-1] / 2 / max(time[last] - time[max(first - 1, 0)], time[1])
    return float(time[np.argmax((_ONSET_SHARE * busy * time - found)[: max(first, 1)])])


def _days_per_unit(history: History) -> float | None:
    return history.days_per_time_unit or DAYS_IN.get(history.time_unit)


def analogues_of(data: GroupedCounts, releases: Sequence[EarlierRelease], ahead: Array) -> Analogues:
    """Predict from each release at each speed. `ahead` holds further times, divided by the time so far."""
    today = float(data.time[-1])
    own = np.interp(_PAST * today, data.time, data.total)
    chances = np.exp(-((_LOG_SPEEDS / _SPEED_SD) ** 2) / 2)
    rows, similarity, further = [], [], []
    for index, release in enumerate(releases):
        time, found = np.array(release.time), np.array(release.detected)
        newer = sum(min(other.detected[-1] / max(found[-1], 1), 1) for other in releases[index + 1 :])
        for age, chance in zip(today * np.exp(_LOG_SPEEDS), chances / chances.sum(), strict=True):
            past = np.interp(_PAST * age, time, found)
            if time[-1] <= max(age, today) or past[-1] < _FEWEST_FAULTS:
                continue
            on_record = float(share_found(time[-1] / age - 1, CALIBRATION.life_steady))
            starts = age * _NEARBY[:, None]
            later = np.mean(
                _continued(time, found, starts + age * ahead) - _continued(time, found, starts), axis=0
            )
            # A pseudo-count of one fault, so that a release that fell silent does not predict exactly 0.
            later += share_found(ahead, CALIBRATION.life_steady)
            size = own[-1] / past[-1]
            busier = recent_rate(_PAST, own)[0] / recent_rate(_PAST, past)[0] / size
            same_size = np.exp(-((np.log(size) / _SIZE_SD) ** 2) / 2)
            lasting = size ** (1 - _SIZE_SHRINKAGE * same_size / (same_size + _ANY_SIZE))
            rows.append(index)
            similarity.append(
                chance * on_record * _DISCOUNT**newer * (same_size + _ANY_SIZE) * _similarity(own, past)
            )
            further.append(np.log(later * lasting * busier**_RATE_ELASTICITY))
    return Analogues(np.array(rows, np.intp), np.array(similarity), np.reshape(further, (-1, len(ahead))))


def _continued(time: Array, found: Array, at: Array) -> Array:
    """The counts at the times `at`. Beyond its record, a release is extrapolated as a typical one."""
    mean_life = CALIBRATION.life_steady
    left = recent_rate(time / time[-1], found)[0] * mean_life
    return np.asarray(
        np.interp(at, time, found) + left * share_found(np.maximum(at / time[-1] - 1, 0), mean_life)
    )


def _similarity(own: Array, other: Array) -> float:
    """A Gaussian likelihood of one past's log counts, given the other's. A perfect match with many faults has
    1.
    """
    ours, theirs = (np.diff(totals[:: (len(totals) - 1) // _STAGES]) for totals in (own, other))
    size = own[-1] / other[-1]
    least = _STAGE_SD**2 + _STAGE_DISPERSION / (ours + 1)
    variance = least + _STAGE_DISPERSION / (theirs + 1)
    deviance = np.sum(np.log((ours + 1) / (size * theirs + 1)) ** 2 / variance + np.log(variance / least))
    return float(np.exp(-deviance / 2))
