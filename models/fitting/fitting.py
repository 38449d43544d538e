"""Fit one NHPP model to a history, by maximum likelihood or least squares.

`criteria` has the objectives, `multistart` the search, and `fit_checks` the standard errors.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.serialise import NOT_IN_JSON
from ...history import History
from ..curves.catalogue import find_family
from ..curves.curve import Curve, FamilyCurve
from ..curves.family import Family
from .criteria import Criterion, PoissonCounts, likelihood
from .fit_checks import cautions, diagnose
from .multistart import search, search_break_point
from .newton import Minimum
from .observations import Clock, Observations, check_choice, observe, per_period

METHODS = ("mle", "lse")


@dataclass(frozen=True)
class Fit:
    """A model fitted to a history. `make_curve(fit.curve.name, fit.parameters, ...)` rebuilds its curve."""

    model: str
    parameters: Mapping[str, float]
    log_likelihood: float
    """Poisson, with its log-factorial terms, whichever the method."""
    aic: float
    bic: float
    sse: float
    """Of the cumulative counts."""
    converged: bool
    """Whether the search can gain no more. See `at_infinity` too."""
    method: str
    series: str
    clock: str
    parameter_count: int
    """The number of identifiable combinations of parameters."""
    standard_errors: Mapping[str, float | None]
    """Widened by the dispersion. None where a parameter is held, at a bound or without a finite optimum."""
    dispersion: float
    """The variance of the counts about the curve, as a multiple of the Poisson variance."""
    at_bound: tuple[str, ...]
    at_infinity: tuple[str, ...]
    """Parameters that run off to 0 or infinity as the fit improves."""
    unidentified: tuple[str, ...]
    """Parameters whose standard error exceeds their value."""
    change_points: tuple[float, ...]
    """Times on the history's axis. The curve has them as readings of its clock."""
    rate_factors: tuple[float, ...]
    warnings: tuple[str, ...]
    curve: Curve = field(repr=False, metadata=NOT_IN_JSON)
    observations: Observations = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    coefficients: Mapping[str, float] = field(default_factory=dict, kw_only=True, hash=False)
    """Each covariate's β, where covariates drive the clock."""
    coefficient_errors: Mapping[str, float] = field(default_factory=dict, kw_only=True, hash=False)

    @property
    def fitted(self) -> Array:
        """The expected cumulative counts at the periods' ends, as (fitted series, periods)."""
        return expected_counts(self.curve, self.observations)


def expected_counts(curve: Curve, data: Observations) -> Array:
    return np.array([getattr(curve, name)(data.readings) for name in data.series])


def fit(
    history: History,
    model: str,
    *,
    method: str = "mle",
    series: str = "detected",
    clock: Clock = None,
    change_points: Sequence[float] = (),
) -> Fit:
    """Fit a model to a history. No starting values are needed.

    Args:
        history: The faults found, and perhaps fixed.
        model: One of `model_names()`.
        method: `mle` for maximum likelihood, or `lse` for least squares on the cumulative counts.
        series: `detected`, `corrected` or `both`. Only a model with a correction process fits both.
        clock: `time`, `effort` or an `EffortCurve`. The default is effort where it is recorded.
        change_points: Times on the history's axis, in rising order. Each gets a fitted rate factor. In
            `two-phase`, a single one sets t1.

    Returns:
        The best fit found. Check its `converged` and `at_infinity`, since neither problem raises an error.

    Raises:
        InputError: If a name is unknown, the history lacks the series or clock, the model cannot fit both
            series, or the change points cannot be used.
        NoAnswerError: If the history has no faults or too few observations, or no starting guess gives a
            finite fit.
    """
    return fit_observations(observe(history, series, clock), model, method, change_points)


def fit_observations(data: Observations, model: str, method: str, change_points: Sequence[float] = ()) -> Fit:
    criterion, best, count = best_point(data, model, method, change_points)
    with np.errstate(all="ignore"):
        return describe_fit(model, method, criterion, best, count, change_points)


def best_point(
    data: Observations, model: str, method: str, change_points: Sequence[float], clock_parameters: int = 0
) -> tuple[Criterion, Minimum, int]:
    """The objective, its least minimum, and the number of parameters."""
    check_choice("method", method, METHODS)
    family = _family_for(model, data)
    readings = _readings_of(change_points, data)
    if family.break_point and len(readings) > 1:
        raise InputError(
            f"{model} has one change point, {family.break_point}, but {len(readings)} were given."
        )
    count = len(family.searched) + bool(family.scale) + clock_parameters
    count += not readings if family.break_point else len(readings)
    if (available := data.size if method == "mle" else data.counts.size) < count:
        raise NoAnswerError(
            f"{model} has {count} parameters, but the history has only {available} observation(s). "
            "Choose a simpler model, or record more periods."
        )

    with np.errstate(all="ignore"):
        if family.break_point:
            criterion, best = search_break_point(family, data, method, readings or _break_points(model, data))
        else:
            criterion, best = search(family, data, method, readings)
    if not math.isfinite(best.value):
        raise NoAnswerError(
            f"{model} gives this history no chance from any starting guess. Try another model."
        )
    return criterion, best, count


def _family_for(model: str, data: Observations) -> Family:
    family = find_family(model)
    if len(data.series) > 1 and family.corrected is None:
        raise InputError(
            f"{model} has no correction process, so it cannot fit both series. "
            "Fit one series, or choose one of peng-1 to peng-4 or li-pham."
        )
    return (family.detected_alone or family) if data.series == ("detected",) else family


def _readings_of(change_points: Sequence[float], data: Observations) -> list[float]:
    if not len(change_points):
        return []
    readings: list[float] = data.reading_at(change_points).tolist()
    if not all(early < late for early, late in pairwise((0.0, *readings, data.span))):
        raise InputError(
            f"Change points must rise, between 0 and {data.time[-1]:g}, with some {data.clock} before and "
            f"after each. These do not: {', '.join(f'{time:g}' for time in change_points)}."
        )
    return readings


def _break_points(model: str, data: Observations) -> list[float]:
    """Ends of periods that leave each phase enough periods for its own parameters."""
    ends: list[float] = data.readings[data.ends][2:-2].tolist()
    if not ends:
        raise NoAnswerError(f"{model} needs at least five periods. Choose a simpler model.")
    return ends


def _dispersion(fitted: Array, data: Observations, count: int) -> float:
    """Pearson's statistic divided by its degrees of freedom."""
    # The floor keeps one stray fault in a quiet period from deciding the result.
    expected = per_period(fitted[:, data.ends])
    pearson = float(((data.counts - expected) ** 2 / np.maximum(expected, 0.2)).sum())
    return pearson / (expected.size - count) if expected.size > count else 1.0


def describe_fit(
    model: str, method: str, criterion: Criterion, best: Minimum, count: int, times: Sequence[float]
) -> Fit:
    space, data, transform = criterion.space, criterion.data, criterion.space.transform
    scale = criterion.scale(best.point)
    values, jacobian = space.parameters(best.point, scale)
    if not np.isfinite(values).all():
        raise NoAnswerError(f"The parameters of {model} overflow on this history. Try another model.")
    named = dict(zip(transform.names, values.tolist(), strict=True))
    # Rounding can leave a parameter a hair outside its range.
    parameters = {p.name: min(max(named[p.name], p.low), p.high) for p in transform.family.parameters}
    factors = tuple(named[name] for name in transform.factor_names)
    curve = FamilyCurve(transform.family, parameters, space.change_points, factors)
    fitted = expected_counts(curve, data)
    dispersion = _dispersion(fitted, data, count)
    poisson = criterion if isinstance(criterion, PoissonCounts) else likelihood(space, data)
    log_likelihood = poisson.log_likelihood(best.point, scale)
    if math.isnan(log_likelihood):
        log_likelihood = -math.inf
    flags = diagnose(criterion, best, values, jacobian, dispersion)
    endless = bool(flags.at_infinity) and curve.limit > 100 * data.total
    return Fit(
        model=model,
        parameters=parameters,
        log_likelihood=log_likelihood,
        aic=2 * count - 2 * log_likelihood,
        bic=count * math.log(data.size) - 2 * log_likelihood,
        sse=float(((fitted - data.cumulative) ** 2).sum()),
        converged=best.converged,
        method=method,
        series="both" if len(data.series) > 1 else data.series[0],
        clock=data.clock,
        parameter_count=count,
        standard_errors=flags.standard_errors,
        dispersion=dispersion,
        at_bound=flags.at_bound,
        at_infinity=flags.at_infinity,
        unidentified=flags.unidentified,
        change_points=tuple(map(float, times)),
        rate_factors=factors,
        warnings=(
            *cautions(flags, best.converged, endless),
            *filter(None, [transform.family.note]),
            *data.warnings,
        ),
        curve=curve,
        observations=data,
    )
