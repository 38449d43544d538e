"""Fit the model of prompt and lingering faults to a history, and sample its parameters.

`backlog` has the model, `priors` the priors and `estimation` the fit. Samples come from the Laplace
approximation of the posterior, widened for the drift of a team over time. The drift and its correction for
skew are our own heuristics: `experiments.forecasts.fixes` measures them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.serialise import NOT_IN_JSON
from ...history import History
from . import fixing_words as words
from .backlog import FixingDraws
from .closures import closures_of, dismissed_share_of
from .estimation import Gaussian, HeldParameters, LaplaceFit, laplace_fit
from .fix_counts import fix_counts
from .pace import best_pace, checked_clock, usual_effort
from .priors import default_prior, informative, prior_without_fixes, updated_prior

MEMORY = 0.7
"""The time in which a period's weight falls by a factor of e, in mean ages of the faults found."""
_RATE_SKEW = 0.25
"""Half the usual log-normal correction of 1/2, since a backlog responds less than in proportion to a rate."""
_NORMAL_95 = 1.6448536269514722
DRIFT = 0.6
"""The standard deviation of the coming change in a team's log pace, and in its log odds of lingering."""


@dataclass(frozen=True, eq=False)
class _Uncertainty:
    """What `Fixing.draws` samples from."""

    held: HeldParameters
    posterior: Gaussian
    lingering_sd: float
    most_given: bool


@dataclass(frozen=True)
class Fixing:
    """The result of `fit_fixing`: a team's parameters, and the faults that are `open` today.

    The rates and `most` are per unit of debugging effort. Without a top pace, `most` is infinite.
    """

    rate: float
    lingering_share: float
    lingering_rate: float
    most: float
    open: float
    lingering: float
    """The open faults that linger."""
    rate_lower: float
    rate_upper: float
    """With `rate_lower`, a 90% interval."""
    dispersion: float
    """Variance over mean of a period's fixes."""
    fitted: bool
    """False where the history has no fixes to learn from."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    _doubt: _Uncertainty = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    dismissed_share: float = 0.0
    """Of the bugs that leave the backlog, those closed without a fix. They come on top of the fixes."""

    @property
    def central(self) -> FixingDraws:
        """The point estimate as a single draw, whose arrays are (1,)."""
        team = (self.rate, self.lingering_share, self.lingering_rate, self.most)
        today = (self.open - self.lingering, self.lingering, self.dismissed_share)
        return FixingDraws(*np.array([*team, *today])[:, None])

    def draws(self, count: int, seed: int = 0) -> FixingDraws:
        """Sample the parameters of the coming weeks, from the posterior plus drift. Given ones are held.

        Args:
            count: The number of samples.
            seed: The seed of the random numbers.

        Returns:
            The samples, whose arrays are (count,).

        Raises:
            InputError: If `count` is below 1 or `seed` is negative.
        """
        if count < 1 or seed < 0:
            raise InputError(f"Ask for at least 1 draw and a seed of 0 or more, not {count} and {seed}.")
        # A separate random stream, so that the finds can be sampled with the same seed.
        posterior, random = self._doubt.posterior, np.random.default_rng([seed, 1])
        point = random.multivariate_normal(posterior.mean, posterior.covariance, count).T
        pace, share, mix = random.standard_normal((3, count))
        point += DRIFT * np.array([pace, share, pace])
        # Undo the skew of logs and log odds, so that the draws' mean backlog is near the fitted team's.
        variances = posterior.covariance.diagonal() + DRIFT**2
        point += (variances * [_RATE_SKEW, self.lingering_share - 0.5, -_RATE_SKEW])[:, None]
        most = self.most * np.exp(DRIFT * pace * (not self._doubt.most_given))
        lingering = np.clip(self.lingering + self._doubt.lingering_sd * mix, 0.0, self.open)
        today = (self.open - lingering, lingering, np.full(count, self.dismissed_share))
        return FixingDraws(*self._doubt.held.parameters(point), most, *today)


def fit_fixing(
    history: History,
    debugging_clock: Sequence[float] | Array | None = None,
    *,
    earlier: Sequence[History] = (),
    rate: float | None = None,
    lingering_share: float | None = None,
    lingering_rate: float | None = None,
    most: float | None = None,
    dismissed_share: float | None = None,
) -> Fixing:
    """Estimate how a team fixes faults. A parameter that is given is held at that value.

    Args:
        history: The faults found and fixed. Without fixes, the result has default values.
        debugging_clock: The cumulative debugging effort at each period's end, as (periods,). The default is
            calendar time.
        earlier: The project's earlier releases, oldest first, which inform the prior. The default is
            `history.earlier`.
        rate: The rate at which a prompt fault is fixed, per unit of effort.
        lingering_share: The share of new faults that linger.
        lingering_rate: The rate at which a lingering fault is fixed.
        most: The most fixes for a unit of effort. `math.inf` lifts the cap.
        dismissed_share: The share of the closures that are not fixes.

    Returns:
        The MAP estimate, with its assumptions and warnings.

    Raises:
        InputError: If a given parameter is out of range, or the clock has the wrong length, falls or is not
            finite.
        NoAnswerError: If the clock shows no debugging effort at all.
    """
    clock = checked_clock(history, history.time if debugging_clock is None else debugging_clock)
    if not clock[-1]:
        raise NoAnswerError(f"{history.name} records no debugging effort, so its pace of fixing is unknown.")
    _check_given(rate, lingering_share, lingering_rate, most, dismissed_share)
    share = dismissed_share_of(history, MEMORY) if dismissed_share is None else dismissed_share
    closures, history = closures_of(history, share > 0), closures_of(history, False)
    # Effort closes 1/(1 − share) bugs for each that it fixes, so on this clock the rates are those of fixes.
    data, effort = fix_counts(closures, clock / (1 - share)), usual_effort(history, clock)
    fitted = bool(history.corrected and history.corrected[-1] > 0)
    given = HeldParameters(rate, lingering_share, lingering_rate, most or math.inf)
    if fitted:
        held = replace(given, most=most or best_pace(history, clock))
        any_free = None in (rate, lingering_share, lingering_rate)
        releases = informative(earlier or history.earlier) if any_free else []
        prior = updated_prior(default_prior(data), releases, history, float(clock[-1]) / history.time[-1])
        found = laplace_fit(data, held, prior, MEMORY)
        assumptions = words.fit_assumptions(history, given, held.most * effort, held.most, releases)
    else:
        none_linger = replace(given, lingering_share=0.0, lingering_rate=lingering_rate or 0.0)
        held = given if lingering_share else none_linger
        found = LaplaceFit(prior_without_fixes(data, effort), 1.0, True)
        assumptions = words.defaults(given, held.team(found.posterior.mean))
    posterior, team = found.posterior, held.team(found.posterior.mean)
    today = data.predict(team)
    warnings = list(words.lack_of_fit(history, clock, data, today.expected, found)) if fitted else []
    if rate is None:
        warnings += words.sparse_data(history, data)
    margin = np.array([_NORMAL_95 * math.sqrt(posterior.covariance[0, 0]), 0.0, 0.0])
    lingering_sd = math.sqrt(found.dispersion * today.lingering_variance)
    return Fixing(
        *team,
        open=float(data.open[-1]),
        lingering=min(max(today.lingering, 0.0), float(data.open[-1])),
        rate_lower=held.team(posterior.mean - margin).rate,
        rate_upper=held.team(posterior.mean + margin).rate,
        dispersion=found.dispersion,
        fitted=fitted,
        assumptions=(*assumptions, *words.dismissals(share if dismissed_share is None else 0.0)),
        warnings=tuple(warnings),
        _doubt=_Uncertainty(held, posterior, lingering_sd, most is not None),
        dismissed_share=share,
    )


def _check_given(
    rate: float | None, share: float | None, slow: float | None, most: float | None, dismissed: float | None
) -> None:
    for name, value, allowed, valid in (
        ("rate", rate, "a finite number above 0", rate is None or 0 < rate < math.inf),
        ("lingering_share", share, "from 0 to 1", share is None or 0 <= share <= 1),
        ("lingering_rate", slow, "a finite number of 0 or more", slow is None or 0 <= slow < math.inf),
        ("most", most, "above 0", most is None or most > 0),
        ("dismissed_share", dismissed, "0 or more, and below 1", dismissed is None or 0 <= dismissed < 1),
    ):
        if not valid:
            raise InputError(f"correction.{name} must be {allowed}, not {value:g}.")
