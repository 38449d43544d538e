"""How finds respond to testing effort: the elasticity of Amdahl's law, fitted as a parameter of the clock.

It is a MAP estimate by quasi-Poisson likelihood, averaged over a few curves by their QAIC weights (Burnham
and Anderson, "Model Selection and Multimodel Inference"), so that the decline in finds need not have one
shape.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...history import History
from ..changes.grouped_counts import GroupedCounts, grouped_counts
from ..fitting.observations import Observations
from .amdahl import Amdahl
from .clock_fit import Z_90, ParametricClock, fit_with_clock

PRIOR = (0.74, 0.33)
"""The mean and standard deviation of the elasticity. `experiments.forecasts.response` estimates them."""
LEAST = 0.2
"""Below this a skeleton crew would do nearly all the work, which no plan should count on."""
CURVES = ("goel-okumoto", "inflection-s", "weibull")
_VARIED, _FEWEST_PERIODS, _FEWEST_FAULTS = 0.1, 5, 10
"""To show a response, the rate of effort must have a standard deviation of this share of its mean."""


@dataclass(frozen=True)
class Response:
    """The elasticity of finds to testing effort, with its 90% interval. At 1 they are in proportion."""

    estimate: float
    lower: float
    upper: float
    usual: float
    """The effort for each unit of time at which it holds: the mean of the periods that had any."""
    converged: bool = True


class ResponseClock(ParametricClock):
    def __init__(self, data: GroupedCounts, prior: tuple[float, float], dispersion: float) -> None:
        self._efforts, self._lengths = np.diff(data.reading), np.diff(data.time)
        self._prior, self._dispersion = prior, dispersion
        self.usual = data.now / float(data.time[-1])
        self.start, self.low, self.high = np.array([[min(prior[0], 1.0)], [LEAST], [1.0]])

    def advances(self, values: Array) -> Array:
        return np.asarray(Amdahl(values[0], self.usual).work(self._efforts, self._lengths))

    def penalty(self, values: Array) -> float:
        return float(self._dispersion * ((values[0] - self._prior[0]) / self._prior[1]) ** 2 / 2)


def usual_rate(efforts: Array, lengths: Array) -> float:
    return float(efforts.sum() / lengths[efforts > 0].sum())


def worked(total: Array, time: Array, elasticity: float, usual: float | None = None) -> Array:
    """Cumulative work, from the cumulative effort by each time."""
    if elasticity == 1:
        return total
    efforts, lengths = np.diff(total, prepend=0), np.diff(time, prepend=0)
    return np.cumsum(Amdahl(elasticity, usual or usual_rate(efforts, lengths)).work(efforts, lengths))


def with_work(history: History, elasticity: float) -> History:
    """The history with the work that its testing did in place of its efforts."""
    if not 0 < elasticity <= 1:
        raise InputError(f"The elasticity must be above 0 and at most 1, not {elasticity:g}.")
    effort = history.testing_effort or history.effort
    if elasticity == 1 or not (effort and effort[-1] > 0):
        return history
    work = tuple(worked(np.array(effort), np.array(history.time), elasticity).tolist())
    return replace(history, effort=work, testing_effort=None, debugging_effort=None)


def response_cautions(response: Response) -> list[str]:
    said = ["The fit of the testing elasticity did not converge. Treat it as rough."] * (
        not response.converged
    )
    return said + [
        f"Finds hardly follow the recorded effort: the elasticity is at its lower bound of {LEAST}. Check "
        "that the column measures testing, or give response.testing."
    ] * (response.estimate < LEAST + 0.01)


def fit_response(history: History, prior: tuple[float, float] = PRIOR) -> Response | None:
    """None where testing effort is not recorded or hardly varies, or the history is very short."""
    data = _working_periods(history)
    if data is None or data.periods < _FEWEST_PERIODS or data.total[-1] < _FEWEST_FAULTS:
        return None
    rates = np.diff(data.reading) / np.diff(data.time)
    if rates.std() <= _VARIED * rates.mean():
        return None
    counts = Observations(data.time[1:], data.reading[1:], "effort", ("detected",), data.total[None, 1:])
    # The scatter is judged on a fitted clock, since a wrong elasticity would add to it.
    rough = fit_with_clock(counts, ResponseClock(data, prior, data.local_dispersion), CURVES[1])
    dispersion = max(rough.fit.dispersion, 1.0)
    clock = ResponseClock(data, prior, dispersion)
    fits = [fit_with_clock(counts, clock, model) for model in CURVES]
    scores = np.array(
        [
            (clock.penalty(own.values) - own.fit.log_likelihood) / dispersion + own.fit.parameter_count
            for own in fits
        ]
    )
    weights, values = np.exp(scores.min() - scores), np.array([own.values[0] for own in fits])
    estimate = min(float(np.average(values, weights=weights)), 1.0)
    # Where the counts say nothing, the curvature may be lost in rounding, and the prior's spread stands.
    within = np.fmin([dispersion * own.covariance[0, 0] for own in fits], prior[1] ** 2)
    margin = Z_90 * math.sqrt(np.average(within + (values - estimate) ** 2, weights=weights))
    return Response(
        round(estimate, 6),
        max(estimate - margin, LEAST),
        min(estimate + margin, 1.0),
        clock.usual,
        fits[weights.argmax()].fit.converged,
    )


def _working_periods(history: History) -> GroupedCounts | None:
    """The counts with only the time in which anyone tested, since a pause says nothing of the response."""
    history = history.grouped()
    effort = history.testing_effort or history.effort
    if not (effort and effort[-1] > 0):
        return None
    data, lengths = grouped_counts(history, "effort"), np.diff(history.time, prepend=0)
    working = np.cumsum(lengths * (np.diff(effort, prepend=0) > 0))
    return replace(data, time=np.interp(data.time, [0, *history.time], [0, *working]))
