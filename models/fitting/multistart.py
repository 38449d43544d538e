"""A multistart search for a fit's global minimum, from the family's own starting guesses.

The guesses are ranked by a rough value. The best get a short run of Newton's method, and the best distinct
results are run to convergence. This schedule is our own heuristic, and does not guarantee the global minimum.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...basics.kernel import Array
from ..curves.family import Family
from .criteria import Criterion, LeastSquares, likelihood
from .newton import Minimum, minimise
from .observations import Observations
from .search_space import SearchSpace

_SHORT_RUN_STEPS = 20
_FULL_RUNS = 3
_BREAK_POINTS_TRIED = 24


def search(
    family: Family, data: Observations, method: str, change_points: Sequence[float] = (), at: float = 0.0
) -> tuple[Criterion, Minimum]:
    space = SearchSpace(family, data.span, data.total, change_points, at)
    build = likelihood if method == "mle" else LeastSquares
    criterion = build(space, data)
    return criterion, best_minimum(criterion, None if data.thinned is data else build(space, data.thinned))


def best_minimum(criterion: Criterion, rough: Criterion | None = None) -> Minimum:
    """Find the least minimum of `criterion`. If a cheaper, `rough` one is given, the early runs use that."""
    space, cheap = criterion.space, rough or criterion
    starts, tries = space.starts(), space.transform.family.tries + 2 * len(space.change_points)
    if len(starts) > tries:
        starts = starts[cheap.screen(starts).argsort()]

    def follow(chosen: Array) -> list[Minimum]:
        short = _best_distinct(_descend(cheap, list(chosen), steps=_SHORT_RUN_STEPS))
        found = [s for s in short if s.converged] + _descend(
            cheap, [s.point for s in short if not s.converged]
        )
        return _descend(criterion, [run.point for run in _best_distinct(found)]) if rough else found

    found = follow(starts[:tries])
    if not min(found, key=_rank).converged:
        found += follow(starts[tries : tries + _FULL_RUNS])
    return min(found, key=_rank)


def _descend(criterion: Criterion, starts: list[Array], **limits: int) -> list[Minimum]:
    def each(points: Array, _: object) -> list[Array]:
        return [np.array(part) for part in zip(*map(criterion, points), strict=True)]

    space = criterion.space
    return minimise(each, np.array(starts), space.low, space.high, **limits) if starts else []


def _rank(minimum: Minimum) -> float:
    return minimum.value - 1e-4 * minimum.converged


def _best_distinct(found: list[Minimum]) -> list[Minimum]:
    """The best few minima. Those with nearly the same value count as one."""
    kept: list[Minimum] = []
    for minimum in sorted(found, key=_rank):
        if not any(abs(minimum.value - run.value) < 1e-3 for run in kept):
            kept.append(minimum)
    return kept[:_FULL_RUNS]


def search_break_point(
    family: Family, data: Observations, method: str, candidates: Sequence[float]
) -> tuple[Criterion, Minimum]:
    """Profile the fit over the break point. Many candidates are searched on a grid, then ever closer to the
    best.
    """
    stride = math.ceil(len(candidates) / _BREAK_POINTS_TRIED)
    tried: dict[int, tuple[Criterion, Minimum]] = {}
    wanted = list(range(0, len(candidates), stride))
    while True:
        tried |= {i: search(family, data, method, at=candidates[i]) for i in wanted if i not in tried}
        best = min(tried, key=lambda index: _rank(tried[index][1]))
        if stride == 1:
            return tried[best]
        stride = math.ceil(stride / 2)
        wanted = np.clip([best - stride, best + stride], 0, len(candidates) - 1).tolist()
