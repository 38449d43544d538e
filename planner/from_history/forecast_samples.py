"""Monte Carlo samples for the `split` problem: seeded draws of the detection curve and of the team's fixing.

The costs are the control problem's own expressions, evaluated at each step's mean rates.
"""

from dataclasses import replace

import numpy as np

from ...basics.kernel import Array
from ...control.problems.split import running_costs, terminal_costs
from ...control.problems.terms import total_cost
from ...models import Curve
from ...models.correction.backlog import FixingDraws
from ...models.forecast.predictive import sample_counts
from ..solving.posing import exposure, unit_costs
from .fitted_model import FittedModel
from .work import Outcomes, Work

_TINY = 1e-100
"""Stands in for the length of an empty step."""


class ForecastSamples:
    def __init__(self, curve: Curve, fitted: FittedModel, count: int, seed: int) -> None:
        """`curve` is the central forecast by testing effort, or the scenario's own, which is the mean."""
        view, fixing, scenario = fitted.outlook, fitted.fixing, fitted.origin.completed(fitted.scenario)
        assert fixing
        # Real teams outdo their best pace when finds surge, so unless it is given it rises in busy samples.
        self._firm_pace = fitted.given.correction.most is not None
        self._scenario, self._detected, self._seed = scenario, view.detected, seed
        self.futures = replace(view.draws(count, seed), curve=curve)
        if fitted.has_own_curve:
            level = self.futures.level / self.futures.level.mean()
            speed = self.futures.speed * np.mean(level / self.futures.speed)
            self.futures = replace(self.futures, level=level, speed=speed)
        teams, start = fixing.draws(count, seed), scenario.start
        self._open = view.detected - (start.corrected or 0.0)
        doubt = teams.lingering - teams.lingering.mean()
        lingering = np.clip((start.lingering or 0.0) + doubt, 0, self._open)
        self.teams = replace(teams, prompt=self._open - lingering, lingering=lingering)

    def follow(self, work: Work) -> tuple[Outcomes, Outcomes]:
        scenario, prices, futures = self._scenario, unit_costs(self._scenario), self.futures
        testing, debugging = work.efforts["testing"], work.efforts["debugging"]
        clock = np.pad(testing, ((0, 0), (1, 0))).cumsum(axis=1)
        found = np.maximum.accumulate(futures.detected(clock.ravel()).reshape(-1, *clock.shape), axis=2)
        found = found.swapaxes(0, 1)
        prompt, lingering = self._open_after(np.diff(found), debugging)
        backlog = np.pad(prompt + lingering, ((0, 0), (0, 0), (1, 0)), constant_values=self._open)
        fixes = np.diff(found - backlog) * (1 - (scenario.correction.dismissed_share or 0.0))
        length, busy = work.length[:, None], (debugging / np.maximum(work.capacity, _TINY))[:, None]
        rates = (own / np.maximum(length, _TINY) for own in (testing[:, None], debugging[:, None], fixes))
        strain = busy**2 if scenario.costs.law == "quadratic" else 1.0
        running = running_costs(*rates, (backlog[..., 1:] + backlog[..., :-1]) / 2, strain)  # type: ignore[call-arg]
        spent, tested, found = (
            (length * total_cost(prices, running)).sum(axis=2),
            clock[:, -1],
            found[..., -1],
        )
        reliability = np.exp(-futures.intensity(tested).T * exposure(self._scenario))

        def outcomes(new: Array, unfound: Array, prompt: Array, lingering: Array) -> Outcomes:
            cost = spent + total_cost(prices, terminal_costs(unfound + prompt, lingering))
            known = prompt + lingering
            return Outcomes(cost, unfound + known, known, self._detected + new, reliability)

        means = found, self._content(tested) - found, prompt[..., -1], lingering[..., -1]
        return outcomes(*means), outcomes(*self._scattered(*means))

    def _open_after(self, found: Array, debugging: Array) -> Array:
        """Prompt and lingering faults, each by schedule, future and step."""
        schedules, count, steps = found.shape
        teams = FixingDraws(**{key: np.tile(own, schedules) for key, own in vars(self.teams).items()})
        if not self._firm_pace:
            totals = found.sum(axis=2)
            busy = totals / np.maximum(totals.mean(axis=1, keepdims=True), 1e-12)
            teams = replace(teams, most=teams.most * np.maximum(busy, 1).ravel())
        left = teams.open_after(found.reshape(-1, steps), debugging.repeat(count, axis=0))
        return np.reshape(left, (2, *found.shape))

    def _scattered(self, found: Array, unfound: Array, prompt: Array, lingering: Array) -> list[Array]:
        """Each fault that is open today, or is found, stays open by its own chance."""
        random, dispersion = np.random.default_rng([self._seed, 2]), self.futures.dispersion
        new, left = sample_counts(found, dispersion, random), sample_counts(unfound, dispersion, random)
        at_risk, known = np.maximum(self._open + found, 1e-12), np.maximum(prompt + lingering, 1e-12)
        chance, faults = np.minimum(known / at_risk, 1.0), self._open + new
        still_open = random.binomial(faults.astype(np.int64), chance) + faults % 1 * chance
        return [new, left, still_open * prompt / known, still_open * lingering / known]

    def _content(self, tested: Array) -> Array:
        """The further faults that count towards the field."""
        life, futures = self._scenario.release.life_effort, self.futures
        if life is not None:
            return np.asarray(futures.detected([life]).T)
        return np.asarray(
            futures.level / futures.speed * futures.curve.content(np.outer(tested, futures.speed))
        )
