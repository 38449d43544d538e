"""Did the detection rate change, and when?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ...basics.errors import InputError
from ...history import History
from .change_searcher import FEWEST_FAULTS, FEWEST_PERIODS, MOST_CHANGES, ChangePoint, Searcher, without
from .rate_peaks import RateCurve, rate_curve
from .shape_fits import dispersion_of
from .shapes import SMOOTH
from .tally import Tally, tally_of

__all__ = ["ChangePoint", "ChangeSearch", "checked_times", "find_change_points"]


@dataclass(frozen=True)
class ChangeSearch:
    change_points: tuple[ChangePoint, ...]
    """Those significant at 5%, or those pinned, in order of time."""
    candidate: ChangePoint | None
    """The likeliest further change, which is not significant."""
    searched: tuple[str, ...]
    """The models in which a change was looked for."""
    model: str
    """The curve that fits best with these changes."""
    clock: str
    dispersion: float
    """Variance over mean of the counts around that curve, at least 1."""
    time: tuple[float, ...]
    fitted: tuple[float, ...]
    """That curve's cumulative count at each `time`."""
    rate_curve: RateCurve
    warnings: tuple[str, ...]


def find_change_points(
    history: History,
    *,
    clock: str | None = None,
    model: str | None = None,
    pinned: Sequence[float] | None = None,
    window: int | None = None,
) -> ChangeSearch:
    """Search for changes in the detection rate, or test the `pinned` ones.

    By default five smooth curves compete, so that S-shaped growth is not taken for a change. `model`
    names one curve instead, or `two-phase` for that model's t1. `window` is that of the rate curve.
    """
    tally, rates = tally_of(history, clock), rate_curve(history, window)
    search = Searcher(tally, model)
    candidate, warnings = None, []
    if pinned is not None:
        times = checked_times(pinned, tally)
        if model == "two-phase" and len(times) != 1:
            raise InputError("The two-phase model has exactly one change point, t1. Pin one time.")
        points = tuple(search.pinned(time, without(times, time)) for time in times)
    elif not search.possible:
        points = ()
        warnings.append(
            f"No search for a change was made: it needs {FEWEST_PERIODS} periods and {FEWEST_FAULTS} faults."
        )
    else:
        points, candidate = search.run()
        if len(points) == MOST_CHANGES:
            warnings.append(f"The search stops at {MOST_CHANGES} change points. There may be more.")
    times = tuple(point.time for point in points)
    final = search.fitted(times)
    fits, _ = final.winner
    if not fits.settled.all():
        warnings.append(f"The fit of {fits.shape.name} did not converge, so the factors are rough.")
    return ChangeSearch(
        tuple(replace(point, factor=search.factor(final, times, point.time)) for point in points),
        candidate,
        (model,) if model else tuple(shape.name for shape in SMOOTH),
        fits.shape.name,
        tally.clock,
        dispersion_of(tally.counts, final.means, final.parameters + len(points)),
        tuple(tally.time[1:].tolist()),
        tuple((np.cumsum(final.means) * tally.total[-1] / final.means.sum()).tolist()),
        rates,
        tuple(warnings),
    )


def checked_times(pinned: Sequence[float], tally: Tally) -> tuple[float, ...]:
    for time in pinned:
        if not isinstance(time, Real) or not 0 < tally.elapsed_at((float(time),))[0] < 1:
            raise InputError(
                f"A change point must lie inside the history, after 0 and before {tally.time[-1]:g}, "
                f"not at {time!r}."
            )
    return tuple(sorted(set(map(float, pinned))))
