"""Starts for the NLP, one of which lies beside the global optimum.

A Lagrangian relaxation prices effort, and lets each part choose alone (Everett, "Generalized Lagrange
Multiplier Method for Solving Problems of Optimum Allocation of Resources"). With concave curves that is the
optimum. An S-shaped part leaves a duality gap. The gap then rules out most efforts of most parts by their
reduced costs, and dynamic programming searches the rest.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...basics.kernel import Array, Mask
from .problem import PartsProblem

_SHARES = np.union1d(np.linspace(0, 1, 401), np.geomspace(1e-12, 1, 801))
"""Where each part's range is sampled. The geometric points serve a part that is small beside the budget."""
_FEWEST_CELLS, _MOST_CELLS, _MOST_SUMS = 500, 8000, 2e8
_BISECTIONS, _PRICE_RANGE = 64, 700.0


@dataclass(frozen=True, eq=False)
class Relaxation:
    price: float
    """Of a unit of effort, in weighted faults."""
    start: Array
    """The parts' choices at that price, moved so that they just meet the constraint."""
    efforts: Array
    left: Array
    """With `efforts`, each part's range in samples, as (parts, samples)."""

    def bound(self, price: float) -> float:
        """The least that faults left + price · effort can be."""
        return float((self.left + price * self.efforts).min(axis=1).sum())

    @property
    def reduced_costs(self) -> Array:
        """How much worse each effort is for its part than the part's own choice."""
        priced = self.left + self.price * self.efforts
        return np.asarray(priced - priced.min(axis=1, keepdims=True))


def relax(problem: PartsProblem) -> Relaxation:
    """Find the price at which the parts' own choices just keep the budget, or just reach the target."""
    least, rows = problem.least[:, None], np.arange(len(problem.parts))
    efforts = least + (problem.most[:, None] - least) * _SHARES
    left = np.array([part.left(own) for part, own in zip(problem.parts, efforts, strict=True)])

    def choices(log_price: float) -> tuple[Array, float]:
        """Their efforts, and how far they go beyond the budget or the target."""
        best = (left + math.exp(log_price) * efforts).argmin(axis=1)
        chosen = efforts[rows, best]
        return chosen, (
            chosen.sum() - problem.budget
            if problem.target is None
            else problem.target - left[rows, best].sum()
        )

    cheap, dear = -_PRICE_RANGE, _PRICE_RANGE / 2
    for _ in range(_BISECTIONS):
        middle = (cheap + dear) / 2
        cheap, dear = (middle, dear) if choices(middle)[1] > 0 else (cheap, middle)
    (more, over), (less, under) = choices(cheap), choices(dear)
    start = less + (more - less) * (min(max(under / (under - over), 0), 1) if over > under else 0)
    return Relaxation(math.exp(dear), start, efforts, left)


def programmed(problem: PartsProblem, relaxed: Relaxation, gap: float, budget: float) -> Array:
    """The best allocation of at most `budget` on a grid, with no reduced cost above `gap`."""
    ranges = [
        _ranges(efforts, costs <= gap)
        for efforts, costs in zip(relaxed.efforts, relaxed.reduced_costs, strict=True)
    ]
    lowest = np.array([own[0][0] for own in ranges])
    room = min(budget - lowest.sum(), sum(own[-1][1] for own in ranges) - lowest.sum())
    if room <= 0:
        return lowest
    breadth = sum(min(end - start, room) for own in ranges for start, end in own) / room
    cells = int(np.clip(math.sqrt(_MOST_SUMS / max(breadth, 1)), _FEWEST_CELLS, _MOST_CELLS))
    grid = np.linspace(0, room, cells + 1)
    # The least cost of the parts so far, for each number of cells that they take.
    best, stages = np.append(0.0, np.full(cells, np.inf)), []
    for part, own, first in zip(problem.parts, ranges, lowest, strict=True):
        efforts = np.minimum(first + grid, own[-1][1])
        wanted = np.any(
            [(start - grid[1] < first + grid) & (first + grid < end + grid[1]) for start, end in own], axis=0
        )
        # What an upper bound leaves of the last cell is credited, since the other parts will use it.
        costs = part.left(efforts) - relaxed.price * (first + grid - efforts)
        stages.append((best, np.where(wanted, costs, np.inf), efforts))
        before, best = best, np.full(cells + 1, np.inf)
        for cell in np.flatnonzero(wanted).tolist():
            np.minimum(best[cell:], before[: cells + 1 - cell] + costs[cell], out=best[cell:])
    reached = best <= (-np.inf if problem.target is None else problem.target)
    total, chosen = int(reached.argmax() if reached.any() else best.argmin()), []
    for before, costs, efforts in reversed(stages):
        cell = int((before[total::-1] + costs[: total + 1]).argmin())
        total -= cell
        chosen.append(efforts[cell])
    return np.array(chosen[::-1])


def _ranges(efforts: Array, kept: Mask) -> list[tuple[float, float]]:
    """Each run of kept samples, out to the samples on either side."""
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).tolist()
    return [
        (efforts[max(start - 1, 0)], efforts[min(end, len(kept) - 1)])
        for start, end in list(pairwise(edges))[::2]
    ]
