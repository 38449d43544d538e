"""The default forecast of the faults to come, which `fit` reports and `plan` plans on.

It searches for change points, tests for growth, fits the ensemble, and pools that with other releases
(`pooling`). Prediction intervals are quantiles of a Monte Carlo mixture of negative binomial counts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.serialise import NOT_IN_JSON
from ...history import History
from ..changes.change_points import find_change_points
from ..changes.change_searcher import ChangePoint
from ..changes.grouped_counts import Array, GroupedCounts, grouped_counts
from ..changes.trend import Trend, trend_test
from ..clocks.response import Response, fit_response, response_cautions, with_work
from ..correction.fixing import Fixing, fit_fixing
from ..curves.curve import Curve
from ..fitting.fitting import fit
from .earlier import EarlierRelease, aligned
from .ensemble import fit_ensemble
from .fixes import fixes_after
from .forecast_words import Member, cautions, describe, earlier_cautions, members_of
from .pooling import PoolInputs, pool, pool_inputs, recent_pace, with_lulls
from .predictive import Continuation, CurveSamples, PredictiveSpread, count_quantiles
from .smooth_curve import READINGS, smooth_curve

TAILS = (0.05, 0.95)
_DRAWS = 2000


@dataclass(frozen=True)
class Forecast:
    """Faults found by `time`, those so far included, with a 90% prediction interval.

    The faults fixed and open then are for a team that goes on as before, and None without fixes on record.
    """

    time: float
    detected: float
    lower: float
    upper: float
    corrected: float | None = None
    corrected_lower: float | None = None
    corrected_upper: float | None = None
    open: float | None = None
    open_lower: float | None = None
    open_upper: float | None = None
    dismissed: float | None = None
    """Of `detected`, those that will have been closed without a fix from today on. They are not open."""


@dataclass(frozen=True)
class PastFit:
    """The one curve that describes the past best, with the change points. Counts are cumulative."""

    model: str
    rmse: float
    r_squared: float | None
    time: tuple[float, ...] = field(repr=False)
    fitted: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class Outlook:
    """The result of `outlook`: the growth verdict, and the predictive distribution of the faults to come."""

    clock: str
    time: float
    """The end of the history, on its time axis."""
    now: float
    """The clock's reading then."""
    detected: float
    pace: float
    """Units of the clock for each unit of future time, as `at` assumes."""
    growth: bool
    evidence: str
    trend: Trend
    change_points: tuple[ChangePoint, ...]
    members: tuple[Member, ...]
    description: str
    past: PastFit
    dispersion: float
    """Variance over mean of a period's count."""
    faults_left: tuple[float, float, float] | None
    """Central, lower and upper, at 90%. None without growth, or where a pinned model has no limit."""
    warnings: tuple[str, ...]
    curve: Curve = field(repr=False, metadata=NOT_IN_JSON)
    """Its `detected(x)` is the central count of further faults after x further units of the clock."""
    _doubt: PredictiveSpread = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    earlier: tuple[EarlierRelease, ...] = ()
    _history: History | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)
    """With the earlier releases that were used."""
    _evidence: PoolInputs | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)
    response: Response | None = None
    """Where it is fitted, the clock counts work: a unit is what a unit of effort does at the usual rate."""

    def at(self, time: float) -> Forecast:
        """Return the forecast for one `time` on the history's axis. It raises the errors of `along`."""
        return self.along([time])[0]

    def along(self, times: Sequence[float], *, fixes: bool = True) -> tuple[Forecast, ...]:
        """Forecast for several times at once.

        Args:
            times: Times on the history's axis, from its end on.
            fixes: Whether to forecast the fixed and open faults too. Leaving them out is quicker.

        Returns:
            One forecast for each time, in the same order.

        Raises:
            InputError: If a time is before the history's end, or is not finite.
            NoAnswerError: If the curve gives no finite count at a time.
        """
        finds, history = tuple(map(self._finds_at, times)), self._history
        if not (fixes and finds and history and history.corrected and self.fixing):
            return finds
        further, fixed = np.array(times, dtype=float) - self.time, history.corrected[-1]
        ahead = fixes_after(further, self.fixing, self._samples, history.period, self.pace)
        return tuple(
            replace(
                found,
                corrected=fixed + float(ahead.fixed[row]),
                corrected_lower=fixed + float(ahead.fixed_lower[row]),
                corrected_upper=min(fixed + float(ahead.fixed_upper[row]), found.upper),
                open=float(ahead.open[row]),
                open_lower=float(ahead.open_lower[row]),
                open_upper=float(ahead.open_upper[row]),
                dismissed=float(np.asarray(ahead.dismissed)[row]),
            )
            for row, found in enumerate(finds)
        )

    def draws(self, count: int, seed: int = 0) -> CurveSamples:
        """Sample curves around `curve`, from the predictive distribution that gives the intervals.

        Args:
            count: The number of Monte Carlo samples.
            seed: The seed of the random numbers.

        Returns:
            The samples. Their `detected(x)` and `intensity(x)` are (count, len(x)), and `limit` is (count,).

        Raises:
            InputError: If `count` is below 1 or `seed` is negative.
        """
        if count < 1 or seed < 0:
            raise InputError(f"Ask for at least 1 draw and a seed of 0 or more, not {count} and {seed}.")
        return self._doubt.sample(self.curve, count, seed)

    @cached_property
    def mean_curve(self) -> Curve:
        """The curve to plan on: the mean of the Monte Carlo samples, counted from today like `curve`."""
        mean = self._samples.mean(self.now * READINGS)
        return smooth_curve("mean of the futures", mean, self.now)

    @cached_property
    def fixing(self) -> Fixing | None:
        """How the team has been fixing, for each unit of time. None without fixes on record."""
        history = self._history
        if not (history and history.corrected and history.corrected[-1]):
            return None
        return fit_fixing(history, earlier=history.earlier)

    @cached_property
    def _samples(self) -> CurveSamples:
        return self.draws(_DRAWS)

    def _finds_at(self, time: float) -> Forecast:
        if not self.time <= time < math.inf:
            raise InputError(
                f"A forecast must be for a finite time from the history's end, {self.time:g}, on, not for "
                f"{time:g}. To forecast a part of the history, cut it with --until."
            )
        further = [self.pace * (time - self.time)]
        expected = float(self.curve.detected(further)[0])
        means = self._samples.detected(further)[:, 0]
        if not (math.isfinite(expected) and np.isfinite(means).all()):
            raise NoAnswerError(f"{self.curve.name} gives no finite count at {time:g}. Choose a nearer time.")
        central, lower, upper = (
            self.detected + count for count in _with_interval(expected, means, self.dispersion)
        )
        return Forecast(float(time), central, lower, upper)


def outlook(
    history: History,
    *,
    clock: str | None = None,
    model: str | None = None,
    change_points: Sequence[float] | None = None,
    earlier: Sequence[History] = (),
    method: str = "mle",
    elasticity: float | None = None,
) -> Outlook:
    """Look for change points, test for growth, and forecast.

    Args:
        history: The faults found, and perhaps fixed.
        clock: `time` or `effort`. The default is effort where it is recorded.
        model: One model of the catalogue, which replaces the pooled forecast.
        change_points: Times of known changes on the history's axis. () turns the search off.
        earlier: The team's earlier releases, finished or not. The default is `history.earlier`.
        method: `mle` or `lse`, for the fit of `model`.
        elasticity: Of finds to testing effort, above 0 and at most 1. By default it is fitted where the
            effort varies, and is 1 for a named `model`.

    Returns:
        The forecast. Without growth it has a warning, and no `faults_left`.

    Raises:
        InputError: If the clock, model, method, elasticity or a change point cannot be used.
        NoAnswerError: If the history has no faults, or `model` cannot be fitted to it.
    """
    data = grouped_counts(history, clock)
    if not data.total[-1]:
        raise NoAnswerError(
            f"{history.name} has no faults yet, so there is nothing to forecast from. Go on testing.",
            {"growth": False},
        )
    response = fit_response(history) if (data.clock, model, elasticity) == ("effort", None, None) else None
    elasticity = response.estimate if response else 1.0 if elasticity is None else elasticity
    recorded, history = history, with_work(history, elasticity)
    data = grouped_counts(history, data.clock)
    phases = model if model == "two-phase" and (change_points is None or len(change_points)) else None
    search = find_change_points(history, clock=data.clock, model=phases, pinned=change_points)
    times = tuple(point.time for point in search.change_points)
    trend = trend_test(history, clock=data.clock, change_points=times)

    # A burst looks like a lasting change that is about to exhaust the faults, so a change that was
    # only found gets half the weight.
    readings = [times, ()] if times and change_points is None else [times]
    dispersion = min(data.local_dispersion, search.dispersion)
    ensemble = fit_ensemble(data, dispersion, [data.elapsed_at(changes) for changes in readings])
    recorded = replace(recorded, earlier=tuple(earlier)) if earlier else recorded
    releases, assumed = aligned(recorded, recorded.earlier)
    since = max(times, default=0.0) if change_points else 0.0
    inputs = pool_inputs(data, ensemble, trend.p_value, since, releases if model is None else ())
    # An export is known to be a tracker's, and the rate before a known change says nothing of today's.
    pooled = pool(inputs if history.ledger or since else with_lulls(inputs, data))
    weights = np.bincount(inputs.analogues.release, pooled.analogue_weights, len(releases)).tolist()
    releases = [replace(own, weight=float(weight)) for own, weight in zip(releases, weights, strict=True)]
    central = smooth_curve("pooled forecast", pooled.further, data.now)
    curve: Curve = central
    spread, members = pooled.spread, members_of(ensemble, pooled)
    past, notes = _past(data, search.model, np.array(search.fitted)), [*search.warnings, *assumed]
    notes += earlier_cautions(releases, pooled, trend, data.time[-1], pinned=model is not None)
    notes += response_cautions(response) if response else []
    if model is not None:
        pinned = fit(history, model, method=method, clock=data.clock, change_points=times)
        curve = Continuation((pinned.curve,), (1.0,), data.now)
        members = (Member(model, 1.0, None, bool(times)),)
        past = _past(data, model, pinned.curve.detected(data.reading[1:]))
        notes += [
            *(f"{model}: {warning}" for warning in pinned.warnings),
            *_disagreement(curve, spread.sample(central, _DRAWS, 0), data),
        ]
    elif not all(run.fits.converged[-1] for run in ensemble.runs):
        notes.append("A fit behind the forecast did not converge. Treat the forecast as rough.")

    faults_left = None
    if trend.growth and math.isfinite(curve.limit):
        faults_left = _with_interval(curve.limit, spread.sample(curve, _DRAWS, 0).limit, dispersion)
    return Outlook(
        clock=data.clock,
        time=float(data.time[-1]),
        now=data.now,
        detected=float(data.total[-1]) + history.strays,
        pace=recent_pace(data),
        growth=trend.growth,
        evidence=trend.evidence,
        trend=trend,
        change_points=search.change_points,
        members=members,
        description=describe(members, releases, data.clock, pinned=model is not None),
        past=replace(past, fitted=tuple(count + history.strays for count in past.fitted)),
        dispersion=dispersion,
        faults_left=faults_left,
        warnings=(*cautions(data, trend, search.change_points, faults_left, history.strays), *notes),
        curve=curve,
        _doubt=spread,
        earlier=tuple(releases),
        _history=recorded,
        _evidence=inputs,
        response=response,
    )


def _with_interval(expected: float, means: Array, dispersion: float) -> tuple[float, float, float]:
    lower, upper = count_quantiles(means, dispersion, TAILS)
    return expected, min(lower, expected), max(upper, expected)


def _past(data: GroupedCounts, model: str, fitted: Array) -> PastFit:
    observed = data.total[1:]
    error, spread = float(np.mean((fitted - observed) ** 2)), float(np.var(observed))
    r_squared = 1 - error / spread if spread else None
    return PastFit(model, math.sqrt(error), r_squared, tuple(data.time[1:].tolist()), tuple(fitted.tolist()))


def _disagreement(pinned: Curve, default: CurveSamples, data: GroupedCounts) -> list[str]:
    """A warning if a pinned model's forecast lies outside the default forecast's 90% interval."""
    further = [data.now / 2]
    means = default.detected(further)
    lower, upper = np.quantile(means, TAILS)
    expected = float(pinned.detected(further)[0])
    if lower - 1 <= expected <= upper + 1:
        return []
    return [
        f"{pinned.name} expects {expected:,.0f} more faults from half as much testing again, but the default "
        f"forecast is {lower:,.0f} to {upper:,.0f}. Consider not pinning it."
    ]
