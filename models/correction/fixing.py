"""How a real team fixes: prompt and lingering faults, and a top pace."""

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
from .estimation import Belief, Estimate, Held, estimate
from .evidence import evidence_of
from .pace import best_pace, checked_clock, usual_effort
from .priors import informed, telling, unrecorded_team, usual_team

MEMORY = 0.7
"""In mean ages of the faults found: how long it takes a period's weight to fall by e."""
_RATE_SKEW = 0.25
"""Half a lognormal's, since a backlog responds less than in proportion to a rate."""
_NORMAL_95 = 1.6448536269514722
DRIFT = 0.6
"""How far a team moves from its past: the standard deviation of its log pace and log odds to linger."""


@dataclass(frozen=True, eq=False)
class _Doubt:
    held: Held
    belief: Belief
    lingering_spread: float
    most_given: bool


@dataclass(frozen=True)
class Fixing:
    """The rates and `most` are per unit of debugging effort. Without a top pace, `most` is infinite."""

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
    _doubt: _Doubt = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    dismissed_share: float = 0.0
    """Of the bugs that leave the backlog, those closed without a fix. They come on top of the fixes."""

    @property
    def central(self) -> FixingDraws:
        """The fitted team as a single draw."""
        team = (self.rate, self.lingering_share, self.lingering_rate, self.most)
        today = (self.open - self.lingering, self.lingering, self.dismissed_share)
        return FixingDraws(*np.array([*team, *today])[:, None])

    def draws(self, count: int, seed: int = 0) -> FixingDraws:
        """Teams that the coming weeks may bring: the fit's doubt, and drift. What was given is held."""
        if count < 1 or seed < 0:
            raise InputError(f"Ask for at least 1 draw and a seed of 0 or more, not {count} and {seed}.")
        # A stream of its own, so that the same seed can draw the finds.
        doubt, random = self._doubt, np.random.default_rng([seed, 1])
        place = random.multivariate_normal(doubt.belief.centre, doubt.belief.covariance, count).T
        pace, share, mix = random.standard_normal((3, count))
        place += DRIFT * np.array([pace, share, pace])
        # Undo the skew of logs and log odds, so that the draws' mean backlog is near the fitted team's.
        variances = doubt.belief.covariance.diagonal() + DRIFT**2
        place += (variances * [_RATE_SKEW, self.lingering_share - 0.5, -_RATE_SKEW])[:, None]
        most = self.most * np.exp(DRIFT * pace * (not doubt.most_given))
        lingering = np.clip(self.lingering + doubt.lingering_spread * mix, 0.0, self.open)
        today = (self.open - lingering, lingering, np.full(count, self.dismissed_share))
        return FixingDraws(*doubt.held.parameters(place), most, *today)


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
    """Fit the team's way of fixing. A parameter that is given is held, and `most=math.inf` lifts the cap.

    `debugging_clock` is the cumulative debugging effort at each period's end, by default calendar time.
    `earlier` holds the project's earlier releases, oldest first, by default `history.earlier`.
    """
    clock = checked_clock(history, history.time if debugging_clock is None else debugging_clock)
    if not clock[-1]:
        raise NoAnswerError(f"{history.name} records no debugging effort, so its pace of fixing is unknown.")
    _check_given(rate, lingering_share, lingering_rate, most, dismissed_share)
    share = dismissed_share_of(history, MEMORY) if dismissed_share is None else dismissed_share
    closures, history = closures_of(history, share > 0), closures_of(history, False)
    # Effort closes 1/(1 − share) bugs for each that it fixes, so on this clock the rates are those of fixes.
    evidence, effort = evidence_of(closures, clock / (1 - share)), usual_effort(history, clock)
    fitted = bool(history.corrected and history.corrected[-1] > 0)
    given = Held(rate, lingering_share, lingering_rate, most or math.inf)
    if fitted:
        held = replace(given, most=most or best_pace(history, clock))
        releases = (
            telling(earlier or history.earlier) if None in (rate, lingering_share, lingering_rate) else []
        )
        prior = informed(usual_team(evidence), releases, history, float(clock[-1]) / history.time[-1])
        found = estimate(evidence, held, prior, MEMORY)
        assumptions = words.fit_assumptions(history, given, held.most * effort, held.most, releases)
    else:
        none_linger = replace(given, lingering_share=0.0, lingering_rate=lingering_rate or 0.0)
        held = given if lingering_share else none_linger
        found = Estimate(unrecorded_team(evidence, effort), 1.0, True)
        assumptions = words.defaults(given, held.team(found.belief.centre))
    belief, team = found.belief, held.team(found.belief.centre)
    today = evidence.explain(team)
    warnings = list(words.misfits(history, clock, evidence, today.expected, found)) if fitted else []
    if rate is None:
        warnings += words.thin_evidence(history, evidence)
    reach = np.array([_NORMAL_95 * math.sqrt(belief.covariance[0, 0]), 0.0, 0.0])
    return Fixing(
        *team,
        open=float(evidence.open[-1]),
        lingering=min(max(today.lingering, 0.0), float(evidence.open[-1])),
        rate_lower=held.team(belief.centre - reach).rate,
        rate_upper=held.team(belief.centre + reach).rate,
        dispersion=found.dispersion,
        fitted=fitted,
        assumptions=(*assumptions, *words.dismissals(share if dismissed_share is None else 0.0)),
        warnings=tuple(warnings),
        _doubt=_Doubt(held, belief, math.sqrt(found.dispersion * today.lingering_variance), most is not None),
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
