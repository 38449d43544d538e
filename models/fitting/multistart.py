"""The search for a fit's best optimum, from the family's own starting guesses."""

import math
from collections.abc import Sequence

import numpy as np

from ..curves.family import Family
from ..curves.special import Array
from .criteria import Criterion, Squares, likelihood
from .newton import Minimum, minimise
from .observations import Observations
from .search_space import SearchSpace

_SCOUTING_STEPS = 20
_FINALISTS = 3
_BREAK_POINTS_TRIED = 24


def search(
    family: Family, data: Observations, method: str, change_points: Sequence[float] = (), at: float = 0.0
) -> tuple[Criterion, Minimum]:
    space = SearchSpace(family, data.span, data.total, change_points, at)
    build = likelihood if method == "mle" else Squares
    criterion = build(space, data)
    return criterion, best_minimum(criterion, None if data.thinned is data else build(space, data.thinned))


def best_minimum(criterion: Criterion, rough: Criterion | None = None) -> Minimum:
    """Scout from the most promising starts, on `rough` data if given, then follow the best to their end."""
    space, guide = criterion.space, rough or criterion
    starts, tries = space.starts(), space.chart.family.tries + 2 * len(space.change_points)
    if len(starts) > tries:
        starts = starts[guide.screen(starts).argsort()]

    def follow(chosen: Array) -> list[Minimum]:
        scouts = _leaders(_descend(guide, list(chosen), steps=_SCOUTING_STEPS))
        found = [s for s in scouts if s.converged] + _descend(
            guide, [s.point for s in scouts if not s.converged]
        )
        return _descend(criterion, [leader.point for leader in _leaders(found)]) if rough else found

    found = follow(starts[:tries])
    if not min(found, key=_rank).converged:
        found += follow(starts[tries : tries + _FINALISTS])
    return min(found, key=_rank)


def _descend(criterion: Criterion, starts: list[Array], **limits: int) -> list[Minimum]:
    def each(points: Array, _: object) -> list[Array]:
        return [np.array(part) for part in zip(*map(criterion, points), strict=True)]

    space = criterion.space
    return minimise(each, np.array(starts), space.low, space.high, **limits) if starts else []


def _rank(minimum: Minimum) -> float:
    return minimum.value - 1e-4 * minimum.converged


def _leaders(found: list[Minimum]) -> list[Minimum]:
    """The best few, counting once those that have come to the same place."""
    leaders: list[Minimum] = []
    for minimum in sorted(found, key=_rank):
        if not any(abs(minimum.value - leader.value) < 1e-3 for leader in leaders):
            leaders.append(minimum)
    return leaders[:_FINALISTS]


def search_break_point(
    family: Family, data: Observations, method: str, candidates: Sequence[float]
) -> tuple[Criterion, Minimum]:
    """Try every candidate, or of many an even spread and then ever closer neighbours of the best."""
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
