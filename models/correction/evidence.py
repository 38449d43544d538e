"""What a history says about fixing, and how well given parameters explain it."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import casadi
import numpy as np

from ...history import History
from ..curves.special import Array
from ..fitting.observations import per_period, pooled_ends
from ..maths import larger, smaller
from .backlog import TINY, Kind, useful_effort

_MOST_PERIODS = 160
_BLOCK = 16
"""Histories are padded to a multiple of this many periods, so that few filters have to be built."""


class Team(NamedTuple):
    rate: float
    lingering_share: float
    lingering_rate: float
    most: float


class Explained(NamedTuple):
    expected: Array
    """The fixes expected in each of the evidence's cells, from what was known when its period began."""
    lingering: float
    lingering_variance: float


@dataclass(frozen=True, eq=False)
class Counts:
    """The faults found and fixed in each period that had debugging effort."""

    time: Array
    effort: Array
    found: Array
    fixed: Array

    @cached_property
    def open(self) -> Array:
        return np.maximum(np.cumsum(self.found - self.fixed), 0.0)

    def explain(self, team: Team) -> Explained:
        (prompt, variance), (expected, _) = self.filtered(team)
        return Explained(expected, float(self.open[-1] - prompt[-1]), float(variance[-1]))

    def filtered(self, team: Team) -> tuple[Array, Array]:
        """For each period: the mean and variance of the prompt faults left; the fixes and useful effort."""
        run = _filter(self._padded.shape[1])
        states, outputs = run([0.0, 0.0], self._padded, [*team[:3], 1 / team.most])
        return states.full()[:, : len(self.time)], outputs.full()[:, : len(self.time)]

    @cached_property
    def _padded(self) -> casadi.DM:
        rows = np.array([self.effort, np.append(0.0, self.open[:-1]), self.found, self.fixed])
        return casadi.DM(np.pad(rows, ((0, 0), (0, -len(self.time) % _BLOCK))))


def counts_of(history: History, clock: Array) -> Counts:
    ends = pooled_ends(clock)
    ends = ends[:: -(1 + (len(ends) - 1) // _MOST_PERIODS)][::-1]
    totals = np.array([clock, history.detected, history.corrected or history.detected])
    return Counts(np.array(history.time)[ends], *np.maximum(per_period(totals[:, ends]), 0.0))


@cache
def _filter(periods: int) -> casadi.Function:
    """A Kalman filter for the prompt faults among the open ones, whose total is seen after each period."""
    state, period, team = (casadi.SX.sym("x", size) for size in (2, 4, 4))
    (prompt, variance), (effort, waiting, found, fixed), (rate, share, lingering_rate, slowness) = (
        casadi.vertsplit(symbols) for symbols in (state, period, team)
    )
    quick = Kind(rate, prompt, (1 - share) * found)
    slow = Kind(lingering_rate, larger(waiting - prompt, 0.0), share * found)
    useful = useful_effort((quick, slow), effort, slowness)
    (stays, new_stays), (lingers, new_lingers) = quick.chances(useful), slow.chances(useful)
    joins = (1 - share) * new_stays
    done = 1 - joins - share * new_lingers
    expected = prompt * (1 - stays) + slow.waiting * (1 - lingers) + found * done

    own, gap = prompt * stays * (1 - stays), lingers - stays
    of_fixes = gap**2 * variance + own + slow.waiting * lingers * (1 - lingers) + found * done * (1 - done)
    of_prompt = stays**2 * variance + own + found * joins * (1 - joins)
    shared = stays * gap * variance - own - found * joins * done
    gain = shared / (of_fixes + TINY)
    updated = quick.left(useful) + gain * (fixed - expected)
    after = [smaller(larger(updated, 0.0), larger(waiting + found - fixed, 0.0))]
    after.append(larger(of_prompt - gain * shared, 0.0))
    outputs = [casadi.vertcat(*after), casadi.vertcat(expected, useful)]
    return casadi.Function("period", [state, period, team], outputs, {"cse": True}).mapaccum(periods)
