"""How a real team fixes: prompt and lingering faults, and a top pace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.numbers import number
from ...basics.serialise import NOT_IN_JSON
from ...history import History
from ..curves.special import Array
from ..fitting.observations import per_period
from .backlog import FixingDraws
from .estimation import Belief, Held, estimate, usual_team
from .evidence import counts_of

_SUSTAINED_PERIODS = 2
_NORMAL_95 = 1.6448536269514722
_PACE_DRIFT, _SHARE_DRIFT = 0.4, 0.5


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

    @property
    def central(self) -> FixingDraws:
        """The fitted team as a single draw."""
        team = (self.rate, self.lingering_share, self.lingering_rate, self.most)
        return FixingDraws(*np.array([*team, self.open - self.lingering, self.lingering])[:, None])

    def draws(self, count: int, seed: int = 0) -> FixingDraws:
        """Teams that the coming weeks may bring: the fit's doubt, and drift. What was given is held."""
        if count < 1 or seed < 0:
            raise InputError(f"Ask for at least 1 draw and a seed of 0 or more, not {count} and {seed}.")
        # A stream of its own, so that the same seed can draw the finds.
        doubt, random = self._doubt, np.random.default_rng([seed, 1])
        place = random.multivariate_normal(doubt.belief.centre, doubt.belief.covariance, count).T
        pace, share, mix = random.standard_normal((3, count))
        place += np.array([_PACE_DRIFT * pace, _SHARE_DRIFT * share, _PACE_DRIFT * pace])
        most = self.most * np.exp(_PACE_DRIFT * pace * (not doubt.most_given))
        lingering = np.clip(self.lingering + doubt.lingering_spread * mix, 0.0, self.open)
        return FixingDraws(*doubt.held.parameters(place), most, self.open - lingering, lingering)


def fit_fixing(
    history: History,
    debugging_clock: Sequence[float] | Array | None = None,
    *,
    earlier: Sequence[History] = (),
    rate: float | None = None,
    lingering_share: float | None = None,
    lingering_rate: float | None = None,
    most: float | None = None,
) -> Fixing:
    """Fit the team's way of fixing. A parameter that is given is held, and `most=math.inf` lifts the cap.

    `debugging_clock` is the cumulative debugging effort at each period's end, by default calendar time.
    """
    clock = _checked_clock(history, debugging_clock)
    _check_given(rate, lingering_share, lingering_rate, most)
    counts, prior = counts_of(history, clock), usual_team(float(clock[-1]))
    held = Held(rate, lingering_share, lingering_rate, math.inf if most is None else most)
    assumptions, warnings, dispersion = [], [], 1.0
    fitted = bool(history.corrected and history.corrected[-1] > 0)
    if fitted:
        if most is None:
            held = replace(held, most=_best_pace(history, clock))
            assumptions.append(
                f"correction.most = {number(held.most)} fixes for each unit of debugging effort: "
                "the best pace that this team has sustained."
            )
        found = estimate(counts, held, prior)
        belief, dispersion = found.belief, found.dispersion
        if not found.converged:
            warnings.append("The fit of the fixes did not converge. Treat the pace of fixing as rough.")
    else:
        centre = prior.centre.copy()
        centre[0] = math.log(math.log(2) / _usual_effort(history, clock))
        belief = Belief(centre, np.diag([0.25, 1.0, 1.0]))
        if not lingering_share:
            held = replace(held, lingering_share=0.0, lingering_rate=lingering_rate or 0.0)
        if rate is None:
            assumptions.append(
                f"correction.rate = {number(held.team(centre).rate)} (default), since no fixes are recorded: "
                "the usual debugging effort would clear half of the open faults in a period."
            )
    team = held.team(belief.centre)
    today, open_now = counts.explain(team), float(counts.open[-1])
    reach = np.array([_NORMAL_95 * math.sqrt(belief.covariance[0, 0]), 0.0, 0.0])
    lower, upper = (held.team(belief.centre + side * reach).rate for side in (-1, 1))
    doubt = _Doubt(held, belief, math.sqrt(dispersion * today.lingering_variance), most is not None)
    notes = tuple(assumptions), tuple(warnings)
    return Fixing(*team, open_now, today.lingering, lower, upper, dispersion, fitted, *notes, doubt)


def _checked_clock(history: History, given: Sequence[float] | Array | None) -> Array:
    clock = np.asarray(history.time if given is None else given, dtype=float)
    if clock.shape != (len(history.time),) or not np.isfinite(clock).all() or (per_period(clock) < 0).any():
        raise InputError("The debugging clock needs one cumulative effort for each period, never falling.")
    if not clock[-1]:
        raise NoAnswerError(f"{history.name} records no debugging effort, so its pace of fixing is unknown.")
    return clock


def _check_given(rate: float | None, share: float | None, slow: float | None, most: float | None) -> None:
    for name, value, allowed, valid in (
        ("rate", rate, "a finite number above 0", rate is None or 0 < rate < math.inf),
        ("lingering_share", share, "from 0 to 1", share is None or 0 <= share <= 1),
        ("lingering_rate", slow, "a finite number of 0 or more", slow is None or 0 <= slow < math.inf),
        ("most", most, "above 0", most is None or most > 0),
    ):
        if not valid:
            raise InputError(f"correction.{name} must be {allowed}, not {value:g}.")


def _usual_effort(history: History, clock: Array) -> float:
    """A period's debugging effort over the last quarter of the history, or over all of it if that is more."""
    end = history.time[-1]
    lately = 4 * (clock[-1] - np.interp(0.75 * end, [0, *history.time], [0, *clock]))
    return float(max(lately, clock[-1]) * history.period / end)


def _best_pace(history: History, clock: Array) -> float:
    """The most fixes for a unit of effort over a few periods running. Little effort counts as the usual."""
    time, fixed = np.array([0, *history.time]), np.array([0, *(history.corrected or ())])
    span = min(_SUSTAINED_PERIODS * history.period, time[-1])
    starts = np.maximum(time - span, 0.0)
    fixes, effort = (series - np.interp(starts, time, series) for series in (fixed, np.append(0.0, clock)))
    return float(np.max(fixes / np.maximum(effort, _usual_effort(history, clock) * span / history.period)))
