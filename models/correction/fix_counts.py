"""A history's fixes, and their one-step-ahead predictions under given parameters.

Only the total of the prompt and lingering faults is observed. From counts, a Kalman filter estimates the
split (Kalman, "A New Approach to Linear Filtering and Prediction Problems"). Its noise variances are the
binomial ones, and its state is clipped to what is possible. Where each bug's dates are known, the bugs form a
life table, and Bayes's rule gives an open bug's chance of being a lingering one.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import casadi
import numpy as np

from ...basics.kernel import Array, Indices, Kernel
from ...history import History
from ..fitting.observations import per_period, pooled_ends
from ..maths import Value, larger, smaller
from .backlog import TINY, Compartment, effective_effort

_MOST_PERIODS = 128
"""The periods of a longer history are pooled."""
_AGE_CLASSES = (1,)
"""The ages, in periods, at which a new class begins. Real bugs slow down by degrees, so with finer classes
the middle-aged ones would set the lingering rate, and too many fixes would be forecast."""


class FixingParameters(NamedTuple):
    rate: float
    lingering_share: float
    lingering_rate: float
    most: float


class Prediction(NamedTuple):
    expected: Array
    """The fixes expected in each cell, from what was known when its period began."""
    lingering: float
    """The expected number of lingering faults among those open at the end."""
    lingering_variance: float


@dataclass(frozen=True, eq=False)
class FixCounts:
    """The faults found and fixed in each period that had debugging effort. A period is one cell."""

    time: Array
    effort: Array
    found: Array
    fixed: Array

    @property
    def cells(self) -> tuple[Indices, Array]:
        """Each cell's period and fixes."""
        return np.arange(len(self.time)), self.fixed

    @cached_property
    def open(self) -> Array:
        return np.maximum(np.cumsum(self.found - self.fixed), 0.0)

    def mean_age(self, lengths: Array) -> float:
        """The mean age of all faults found, given each period's length.

        Unlike the history's whole length, it is not inflated by a quiet start.
        """
        ages = lengths.sum() - lengths.cumsum() + lengths / 2
        return float(np.average(ages, weights=self.found + TINY))

    def predict(self, team: FixingParameters) -> Prediction:
        (prompt, variance), (expected, _) = self._filtered(team)
        return Prediction(expected, float(self.open[-1] - prompt[-1]), float(variance[-1]))

    def _filtered(self, team: FixingParameters) -> tuple[Array, Array]:
        """Run the filter. Return the prompt faults' mean and variance, and the fixes and effective effort.

        Each of the two arrays is (2, periods).
        """
        run, periods = self._filter
        states, outputs = run(len(periods), [0.0, 0.0], periods, [*team[:3], 1 / team.most])
        return states.T, outputs.T

    @cached_property
    def _filter(self) -> tuple[Kernel, Array]:
        periods = np.column_stack([self.effort, np.append(0.0, self.open[:-1]), self.found, self.fixed])
        return Kernel(*_filter_step(), chained=True), periods


@dataclass(frozen=True, eq=False)
class Cohorts(FixCounts):
    """A life table of bugs whose own dates are known. A cell is an age class in a period.

    A bug that is still open is right-censored: it is at risk in every period up to the last.
    """

    opened: Indices
    during: Indices
    at_risk: Array
    fixes: Array
    """With `at_risk`, for each pair of the period in which bugs were `opened` and one `during` their life."""
    open_since: Array
    """When each bug that is still open was opened."""

    @property
    def cells(self) -> tuple[Indices, Array]:
        return self._cells[0], sums(self._cells[1], self.fixes)

    def predict(self, team: FixingParameters) -> Prediction:
        effective = self._filtered(team)[1][1]
        share, opened, during = team.lingering_share, self.opened, self.during
        stays, new_stays = Compartment(team.rate, 0, 0).chances(effective)
        lingers, new_lingers = Compartment(team.lingering_rate, 0, 0).chances(effective)
        clock = (team.rate - team.lingering_rate) * np.append(0.0, effective.cumsum())
        by_age = np.log(new_lingers / new_stays)[opened] + clock[during] - clock[opened + 1]
        old = stays[during] + _lingering_chance(share, by_age) * (lingers - stays)[during]
        new = (1 - share) * new_stays + share * new_lingers
        expected = self.at_risk * (1 - np.where(opened == during, new[during], old))
        today = _lingering_chance(
            share, clock[-1] - np.interp(self.open_since, np.append(0.0, self.time), clock)
        )
        return Prediction(sums(self._cells[1], expected), float(today.sum()), float(today @ (1 - today)))

    @cached_property
    def _cells(self) -> tuple[Indices, Indices]:
        """Each cell's period, and each pair's cell."""
        classes = len(_AGE_CLASSES) + 1
        keys = self.during * classes + np.digitize(self.during - self.opened, _AGE_CLASSES)
        cells, of_pair = np.unique(keys, return_inverse=True)
        return cells // classes, of_pair


def fix_counts(history: History, clock: Array) -> FixCounts:
    """The history's fixes on the debugging `clock`: as `Cohorts` if each bug's dates are known."""
    ends = pooled_ends(clock)
    ends = ends[:: -(1 + (len(ends) - 1) // _MOST_PERIODS)][::-1]
    time, size = np.array(history.time)[ends], len(ends)
    totals = np.array([clock, history.detected, history.corrected or history.detected])
    effort, found, fixed = np.maximum(per_period(totals[:, ends]), 0.0)
    opened, closed = history.opened_at, history.fixed_at
    if not opened or not closed or np.isfinite(closed).sum() != totals[2, -1]:
        return FixCounts(time, effort, found, fixed)
    # NaN sorts last, so the open bugs fall in a column of their own after the last period.
    table = np.zeros((size, size + 1))
    np.add.at(table, (time.searchsorted(opened), time.searchsorted(closed)), 1)
    at_risk = np.triu(table[:, ::-1].cumsum(axis=1)[:, :0:-1])
    cohort, during = pairs = np.nonzero(at_risk)
    counts = time, effort, table.sum(axis=1), table.sum(axis=0)[:-1]
    return Cohorts(*counts, cohort, during, at_risk[pairs], table[pairs], np.array(opened)[np.isnan(closed)])


def sums(groups: Indices, values: Array, size: int = 0) -> Array:
    return np.asarray(np.bincount(groups, values, size), dtype=float)


def _lingering_chance(share: float, log_ratio: Array) -> Array:
    """Bayes's rule for an open bug whose wait is e^log_ratio times as likely if it is a lingering one."""
    with np.errstate(divide="ignore"):
        return np.asarray((1 + np.tanh((np.log(share) - np.log1p(-share) + log_ratio) / 2)) / 2)


@cache
def _filter_step() -> tuple[list[Value], list[Value]]:
    """A Kalman filter for the prompt faults among the open ones, whose total is seen after each period."""
    state, period, team = (casadi.SX.sym("x", size) for size in (2, 4, 4))
    (prompt, variance), (effort, waiting, found, fixed), (rate, share, lingering_rate, inverse_most) = (
        casadi.vertsplit(symbols) for symbols in (state, period, team)
    )
    quick = Compartment(rate, prompt, (1 - share) * found)
    slow = Compartment(lingering_rate, larger(waiting - prompt, 0.0), share * found)
    effective = effective_effort((quick, slow), effort, inverse_most)
    (stays, new_stays), (lingers, new_lingers) = quick.chances(effective), slow.chances(effective)
    joins = (1 - share) * new_stays
    done = 1 - joins - share * new_lingers
    expected = prompt * (1 - stays) + slow.waiting * (1 - lingers) + found * done

    own, gap = prompt * stays * (1 - stays), lingers - stays
    of_fixes = gap**2 * variance + own + slow.waiting * lingers * (1 - lingers) + found * done * (1 - done)
    of_prompt = stays**2 * variance + own + found * joins * (1 - joins)
    shared = stays * gap * variance - own - found * joins * done
    gain = shared / (of_fixes + TINY)
    updated = quick.left(effective) + gain * (fixed - expected)
    after = [smaller(larger(updated, 0.0), larger(waiting + found - fixed, 0.0))]
    after.append(larger(of_prompt - gain * shared, 0.0))
    return [state, period, team], casadi.cse([casadi.vertcat(*after), casadi.vertcat(expected, effective)])
