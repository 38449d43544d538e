"""Monte Carlo samples for the `split` problem: seeded draws of the detection curve and of the team's fixing.

The costs are the control problem's own expressions, evaluated at each step's mean rates.
"""

from dataclasses import replace

import numpy as np

from ...basics.kernel import Array
from ...control.problems.split import FaultClass, running_costs, terminal_costs
from ...control.problems.terms import total_cost
from ...models import Curve, Fixing
from ...models.correction.backlog import FixingDraws, open_by_class
from ...models.forecast.predictive import sample_counts
from ..solving.classes import fault_classes
from ..solving.posing import exposure, responses_of, unit_costs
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
        self._classes = classes = fault_classes(scenario, view.detected)
        waiting = [own.share * view.detected - own.corrected for own in classes]
        self._open, teams = sum(waiting), fixing.draws(count, seed)
        doubt = (teams.lingering - teams.lingering.mean()) / (self._open or 1)
        self.teams = [
            _class_draws(
                teams, fixing, own, faults, np.clip(own.lingering + doubt * faults, 0, max(faults, 0))
            )
            for own, faults in zip(classes, waiting, strict=True)
        ]

    def follow(self, work: Work) -> tuple[Outcomes, Outcomes]:
        scenario, prices, futures = self._scenario, unit_costs(self._scenario), self.futures
        testing, debugging = work.efforts["testing"], work.efforts["debugging"]
        searched, mended = (
            own.work(effort, np.maximum(work.length, _TINY))
            for own, effort in zip(responses_of(scenario), (testing, debugging), strict=True)
        )
        clock = np.pad(searched, ((0, 0), (1, 0))).cumsum(axis=1)
        found = np.maximum.accumulate(futures.detected(clock.ravel()).reshape(-1, *clock.shape), axis=2)
        found = found.swapaxes(0, 1)
        by_class = self._open_after(np.diff(found), mended)
        prompt, lingering = by_class.sum(axis=0)
        # The mean weight of a fault that is not yet found, of a prompt one and of a lingering one.
        weights = np.array([own.weight for own in self._classes])
        unknown = weights @ [own.share for own in self._classes]
        quick, slow = np.tensordot(weights, by_class[..., -1], 1) / np.maximum(
            by_class[..., -1].sum(axis=0), _TINY
        )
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
            cost = spent + total_cost(
                prices, terminal_costs(unknown * unfound + quick * prompt, slow * lingering)
            )
            known = prompt + lingering
            return Outcomes(cost, unfound + known, known, self._detected + new, reliability)

        means = found, self._content(tested) - found, prompt[..., -1], lingering[..., -1]
        return outcomes(*means), outcomes(*self._scattered(*means))

    def _open_after(self, found: Array, debugging: Array) -> Array:
        """By class, its prompt and lingering faults, each by schedule, future and step."""
        schedules, count, steps = found.shape
        teams = [
            FixingDraws(**{key: np.tile(one, schedules) for key, one in vars(own).items()})
            for own in self.teams
        ]
        if not self._firm_pace:
            totals = found.sum(axis=2)
            busy = totals / np.maximum(totals.mean(axis=1, keepdims=True), 1e-12)
            teams[0] = replace(teams[0], most=teams[0].most * np.maximum(busy, 1).ravel())
        shares = [own.share for own in self._classes]
        left = open_by_class(
            teams, shares, found.reshape(-1, steps), np.maximum(debugging, 0).repeat(count, axis=0)
        )
        return np.reshape(left, (-1, 2, *found.shape))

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


def _class_draws(
    teams: FixingDraws, fixing: Fixing, own: FaultClass, waiting: float, lingering: Array
) -> FixingDraws:
    """In each sample a class's rates and odds of lingering depart from its own as the whole team's do."""
    usual, slow = fixing.lingering_share, fixing.lingering_rate
    lingers = own.lingering_share * teams.lingering_share * (1 - usual)
    either = lingers + (1 - own.lingering_share) * (1 - teams.lingering_share) * usual
    return replace(
        teams,
        rate=teams.rate * (own.rate / fixing.rate),
        lingering_share=np.where(either > 0, lingers / np.maximum(either, _TINY), own.lingering_share),
        lingering_rate=own.lingering_rate
        * (teams.lingering_rate / slow if slow else np.ones_like(lingering)),
        prompt=waiting - lingering,
        lingering=lingering,
    )
