"""Monte Carlo samples for a plan on one fitted curve: their mean is the curve's, their spread the forecast's.

The model is followed once for each schedule, under its own control problem. Each sample then scales that.
"""

from dataclasses import replace

import numpy as np

from ...basics.kernel import Array
from ...basics.numbers import number
from ...control import follow
from ...models import Outlook
from ...models.forecast.predictive import sample_counts
from ...models.map_estimates.model_fit import ModelFit
from ..solving.posing import exposure, unit_costs
from .fitted_model import FittedModel
from .work import Outcomes, Work

_MOST_SPEED = 2.0
"""No future runs through its faults faster than this many times the usual pace, or as much more slowly."""
_DEPTHS = np.append(0, np.geomspace(1e-4, 80, 200))


def centring(fit: ModelFit, view: Outlook) -> str:
    return (
        f"Expected figures are those of {fit.model}, and their ranges are the forecast's, scaled to that "
        "mean. The split problem plans on the forecast itself, which foresees real releases better. Its mean "
        f"is {number(view.mean_curve.limit)} faults not yet found."
    )


class ScaledSamples:
    """A future has its own number of faults to find, and its own speed of finding them."""

    def __init__(self, fitted: FittedModel, count: int, seed: int) -> None:
        # Schedules are followed past any deadline.
        scenario = fitted.scenario
        self._posed = fitted.pose(replace(scenario, release=replace(scenario.release, latest=None, on=None)))
        futures, self._seed = fitted.outlook.draws(count, seed), seed
        sizes = futures.level / futures.speed
        self._size, self._dispersion = sizes / sizes.mean(), futures.dispersion
        self._speed = np.clip(futures.speed / np.median(futures.speed), 1 / _MOST_SPEED, _MOST_SPEED)
        self._mean_left = self._size @ np.exp(-np.outer(self._speed, _DEPTHS)) / count
        self._out_of_reach, _ = fitted.kind.out_of_reach(self._posed.curve)

    def follow(self, work: Work) -> tuple[Outcomes, Outcomes]:
        controls = np.stack([work.efforts[task.name] for task in self._posed.kind.controls], axis=-1)
        central = np.array(list(map(self._central, work.length, controls))).T[..., None]
        before, open_before, found, open_after, unfound, intensity, fix_cost, other_costs = central
        hidden = np.minimum(self._out_of_reach * (before + found + unfound), unfound)
        reachable = np.maximum(found + unfound - hidden, 1e-300)
        # Each future goes as deep into its faults as leaves the model's count on average.
        depth = np.interp(found / reachable, 1 - self._mean_left, _DEPTHS)
        left = self._size * np.exp(-self._speed * depth)
        pace = self._speed * left
        reliability = np.exp(
            -intensity * pace / pace.mean(axis=1, keepdims=True) * exposure(self._posed.scenario)
        )
        field = unit_costs(self._posed.scenario, 0)["field"]

        def outcomes(new: Array, missed: Array) -> Outcomes:
            known = (open_before + new) / np.maximum(open_before + found, 1e-300)
            cost = other_costs + fix_cost * known + field * (missed + open_after * known)
            return Outcomes(cost, missed + open_after * known, open_after * known, before + new, reliability)

        means = reachable * (self._size - left), reachable * left + hidden * self._size
        random = np.random.default_rng([self._seed, 2])
        return outcomes(*means), outcomes(*(sample_counts(own, self._dispersion, random) for own in means))

    def _central(self, length: Array, efforts: Array) -> list[float]:
        """What the model itself expects of one schedule."""
        real = length > 1e-9 * length.sum()
        course = follow(
            self._posed.problem, np.append(0, length[real].cumsum()), efforts[real] / length[real, None]
        )
        detected, corrected, left, intensity = (
            course.quantity(name)[[0, -1]] for name in ("detected", "corrected", "faults_left", "intensity")
        )
        backlog, costs = detected - corrected, course.costs
        counts = (
            detected[0],
            backlog[0],
            detected[1] - detected[0],
            backlog[1],
            left[1] - backlog[1],
            intensity[1],
        )
        return [*np.maximum(counts, 0.0), costs["fix"], course.cost - costs["fix"] - costs["field"]]
