"""A curve with change points as a smooth curve, read on a clock that is linear in each piece."""

from dataclasses import dataclass, replace

from ...models.curves.curve import Curve, FamilyCurve, warp
from ...models.curves.rescaled_curve import Rescaled
from ...models.forecast.predictive import Continuation
from ..solver.problem import Change
from .terms import Terms

_CLEAR = 1e-6
_PASSED = 1 + 1e-5
"""A change point this near the start has already come."""


@dataclass(frozen=True)
class Clock:
    """In each piece the reading is offset + pace·effort."""

    smooth: Curve
    points: tuple[float, ...] = ()
    lines: tuple[tuple[float, float], ...] = ((0.0, 1.0),)
    """The offset and pace before the first of `points`, and after each."""

    def between(self, start: float, reach: float) -> "Clock":
        """Without the change points that lie outside these efforts."""
        passed = sum(point <= start * _PASSED for point in self.points)
        points = tuple(point for point in self.points[passed:] if point < reach)
        return Clock(self.smooth, points, self.lines[passed : passed + len(points) + 1])

    def furthest(self, reach: float) -> float:
        return max(offset + pace * reach for offset, pace in self.lines)

    def changes(self, quantity: str, terms: Terms) -> tuple[Change, ...]:
        # The intensity jumps, so a plan that stops on a change point to meet its target keeps well clear.
        # A cap would feel so late a change.
        clear = {"margin": _CLEAR} if terms.max_intensity is not None and terms.max_open is None else {}
        return tuple(
            Change(quantity, x, line, **clear) for x, line in zip(self.points, self.lines[1:], strict=True)
        )


def clock_of(curve: Curve) -> Clock:
    if isinstance(curve, FamilyCurve) and curve.change_points:
        points, factors = curve.change_points, curve.rate_factors
        lines = (
            (float(warp(x, points, factors)) - pace * x, pace)
            for x, pace in zip(points, factors, strict=True)
        )
        return Clock(replace(curve, change_points=(), rate_factors=()), points, ((0.0, 1.0), *lines))
    if isinstance(curve, Rescaled) and (base := clock_of(curve.base)).smooth is not curve.base:
        lines = ((offset / curve.pace, pace) for offset, pace in base.lines)
        return Clock(
            replace(curve, base=base.smooth), tuple(x / curve.pace for x in base.points), tuple(lines)
        )
    # The parts of a mixture are fitted, so their change points lie in the past.
    if isinstance(curve, Continuation) and len(curve.parts) == 1:
        part = clock_of(curve.parts[0]).between(curve.now, float("inf"))
        readings = [offset + pace * curve.now for offset, pace in part.lines]
        lines = (
            (reading - readings[0], pace) for reading, (_, pace) in zip(readings, part.lines, strict=True)
        )
        smooth = replace(curve, parts=(part.smooth,), now=readings[0])
        return Clock(smooth, tuple(x - curve.now for x in part.points), tuple(lines))
    return Clock(curve)
