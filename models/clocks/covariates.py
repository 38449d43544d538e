"""Recorded activities that drive a curve's clock: in each period it advances by exp(β·x).

With `goel-okumoto` this is the discrete Cox proportional hazards model with a geometric hazard, from
Nagaraju, Jayasinghe and Fiondella, "Optimal test activity allocation for covariate software reliability and
security models". Subsets are compared by QAIC, which is AIC for overdispersed counts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...history import History
from ..fitting.fitting import Fit, fit_observations
from ..fitting.observations import Observations, per_period
from .clock_fit import Z_90, ParametricClock, fit_with_clock

Columns = Mapping[str, Sequence[float]]
"""By name, a value for each period."""

MOST_COVARIATES = 6
CLOCK = "covariates"
_WIDEST, _FARTHEST_ZERO, _AS_GOOD = 12.0, 30.0, 2.0
"""The most that ln(pace) may change across a covariate's range, and between its mean and 0."""


@dataclass(frozen=True)
class Effect:
    """One covariate's coefficient β, with its 90% interval."""

    name: str
    estimate: float
    lower: float
    upper: float
    finds: float
    """The further faults from one more unit of it in the next period, if that is an average one."""
    finds_lower: float
    finds_upper: float


@dataclass(frozen=True)
class Subset:
    covariates: tuple[str, ...]
    log_likelihood: float
    aic: float
    qaic: float
    converged: bool


@dataclass(frozen=True)
class Covariates:
    """What the covariates say under one model. These are associations, and need not be causes."""

    model: str
    effects: tuple[Effect, ...]
    subsets: tuple[Subset, ...]
    """The best first, by `qaic`."""
    supported: tuple[str, ...]
    """The smallest subset whose `qaic` is within 2 of the best."""


class CovariateClock(ParametricClock):
    """Its parameters are each β times the covariate's range."""

    def __init__(self, data: Observations, covariates: Columns) -> None:
        self.exposure = per_period(data.readings)
        self.table = np.array([own[: len(data.time)] for own in covariates.values()], float).T
        self.ranges, self.origin = np.ptp(self.table, axis=0), self.table.mean(axis=0)
        self.start = np.zeros(len(covariates))
        self.low, self.high = self.start - _WIDEST, self.start + _WIDEST
        self.ranges[self.ranges == 0] = 1.0

    def advances(self, values: Array) -> Array:
        return np.asarray(self.exposure * np.exp((self.table - self.origin) @ (values / self.ranges)))

    def settle(self, values: Array) -> None:
        """The search counts each covariate from its mean, and the published clock from 0."""
        if abs(self.origin @ (values / self.ranges)) < _FARTHEST_ZERO:
            self.origin = 0 * self.origin


def covariates_of(history: History, names: Sequence[str]) -> Columns:
    """Raises `InputError` if one is missing, or if their effects could not be told apart."""
    known = {"effort": tuple(np.diff(history.effort, prepend=0))} if history.effort else {}
    known |= history.covariates
    for name in (names := [names] if isinstance(names, str) else names):
        if name not in known:
            raise InputError(
                f"{history.name} was read without the covariate '{name}'. Read its table with that column.",
                about="--covariate",
            )
    covariates = {name: known[name] for name in names}
    if len(covariates) > MOST_COVARIATES:
        raise InputError(
            f"Give at most {MOST_COVARIATES} covariates, not {len(covariates)}.", about="--covariate"
        )
    kept: list[Array] = []
    for name, values in covariates.items():
        if not np.ptp(values):
            raise InputError(
                f"'{name}' is the same in every period, so it shows no effect.", about="--covariate"
            )
        kept.append(np.subtract(values, np.mean(values)) / np.std(values))
        if np.linalg.matrix_rank(kept, 1e-6) < len(kept):
            raise InputError(
                f"'{name}' follows from the covariates before it, so their effects cannot be told apart. "
                "Leave one out.",
                about="--covariate",
            )
    return covariates


def fit_covariates(
    data: Observations, model: str, covariates: Columns, change_points: Sequence[float] = ()
) -> Fit:
    """The coefficients and their standard errors join the fit's own. Covariates may outlast `data`."""
    if not covariates:
        return fit_observations(replace(data, failure_times=None), model, "mle", change_points)
    clock = CovariateClock(data, covariates)
    # Many curves contain this one, and must not fit worse.
    guess = fit_with_clock(data, CovariateClock(data, covariates), "goel-okumoto", change_points).values
    found = fit_with_clock(replace(data, clock=CLOCK), clock, model, change_points, guess)
    said = ["The covariates lie far from 0, so the curve's clock counts each from its mean."] * bool(
        clock.origin.any()
    )
    bounded = [
        name for name, value in zip(covariates, found.values, strict=True) if abs(value) >= _WIDEST - 1e-6
    ]
    said += [f"The effect of {', '.join(bounded)} has no finite optimum, so its size means nothing."] * bool(
        bounded
    )
    errors = np.sqrt(np.diag(found.covariance) * max(found.fit.dispersion, 1.0)) / clock.ranges
    return replace(
        found.fit,
        coefficients=dict(zip(covariates, (found.values / clock.ranges).tolist(), strict=True)),
        coefficient_errors=dict(zip(covariates, errors.tolist(), strict=True)),
        warnings=(*found.fit.warnings, *said),
    )


def readings_of(fit: Fit, data: Observations, covariates: Columns) -> Array:
    """A fit's clock through all of `data`, of which it may have seen only the start."""
    logs = np.array([*fit.coefficients.values()]) @ [covariates[name] for name in fit.coefficients]
    readings = np.cumsum(per_period(data.readings) * np.exp(logs - logs.mean()))
    return np.asarray(readings * fit.observations.span / readings[len(fit.observations.time) - 1])


def weigh_covariates(data: Observations, full: Fit, covariates: Columns) -> Covariates:
    """`full` is the fit on all of them."""
    subsets, dispersion = [], max(full.dispersion, 1.0)
    for size in range(len(covariates) + 1):
        for names in combinations(covariates, size):
            chosen = {name: covariates[name] for name in names}
            try:
                own = (
                    full
                    if size == len(covariates)
                    else fit_covariates(data, full.model, chosen, full.change_points)
                )
            except NoAnswerError:
                continue
            qaic = 2 * own.parameter_count - 2 * own.log_likelihood / dispersion
            subsets.append(Subset(names, own.log_likelihood, own.aic, qaic, own.converged))
    least = min(own.qaic for own in subsets)
    supported = min(
        (own for own in subsets if own.qaic <= least + _AS_GOOD),
        key=lambda own: (len(own.covariates), own.qaic),
    )
    ranked = tuple(sorted(subsets, key=lambda own: own.qaic))
    return Covariates(
        full.model, tuple(_effect(full, name) for name in covariates), ranked, supported.covariates
    )


def _effect(fit: Fit, name: str) -> Effect:
    series, readings = getattr(fit.curve, fit.observations.series[0]), fit.observations.readings
    advances = per_period(readings)
    # The geometric mean is the advance of a period with each covariate at its mean.
    step = np.exp(np.log(advances[advances > 0]).mean())
    betas = fit.coefficients[name] + Z_90 * fit.coefficient_errors[name] * np.array([0, -1, 1])
    finds = series(readings[-1] + step * np.exp(np.minimum(betas, _FARTHEST_ZERO))) - series(
        readings[-1] + step
    )
    return Effect(name, *betas.tolist(), *finds.tolist())
