"""Detect changes in the rate at which faults are found.

This is the public entry. `change_scan` has the likelihood-ratio test for one change, and `change_searcher`
the stepwise search for several.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ...basics.errors import InputError
from ...history import History
from .change_searcher import FEWEST_FAULTS, FEWEST_PERIODS, MOST_CHANGES, ChangePoint, StepwiseSearch, without
from .grouped_counts import GroupedCounts, grouped_counts
from .rate_peaks import RateCurve, rate_curve
from .shape_fits import dispersion_of
from .shapes import SMOOTH


@dataclass(frozen=True)
class ChangeSearch:
    """The result of `find_change_points`. `time` and `fitted` have one entry for each period."""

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
    """Search for changes in the detection rate, or test given ones.

    Args:
        history: The faults found. Failure times are counted into equal periods.
        clock: `time` or `effort`. The default is effort where it is recorded.
        model: The one curve in which to look, or `two-phase` for that model's t1. By default the best of five
            curves is used, so that S-shaped growth is not taken for a change.
        pinned: Times on the history's axis, which are tested in place of a search.
        window: The window of the rate curve, in periods.

    Returns:
        The changes and the curve that fits best with them. A history that is too short gives no changes, and
            a warning.

    Raises:
        InputError: If the clock, model or window cannot be used, a pinned time is outside the history, or
            `two-phase` is given other than one pinned time.
    """
    data, rates = grouped_counts(history, clock), rate_curve(history, window)
    search = StepwiseSearch(data, model)
    candidate, warnings = None, []
    if pinned is not None:
        times = checked_times(pinned, data)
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
    fits, _ = final.selected
    if not fits.converged.all():
        warnings.append(f"The fit of {fits.shape.name} did not converge, so the factors are rough.")
    return ChangeSearch(
        tuple(replace(point, factor=search.factor(final, times, point.time)) for point in points),
        candidate,
        (model,) if model else tuple(shape.name for shape in SMOOTH),
        fits.shape.name,
        data.clock,
        dispersion_of(data.counts, final.means, final.parameters + len(points)),
        tuple(data.time[1:].tolist()),
        tuple((np.cumsum(final.means) * data.total[-1] / final.means.sum()).tolist()),
        rates,
        tuple(warnings),
    )


def checked_times(pinned: Sequence[float], data: GroupedCounts) -> tuple[float, ...]:
    """The pinned times in order, without repeats. Each must lie inside the history."""
    for time in pinned:
        if not isinstance(time, Real) or not 0 < data.elapsed_at((float(time),))[0] < 1:
            raise InputError(
                f"A change point must lie inside the history, after 0 and before {data.time[-1]:g}, "
                f"not at {time!r}."
            )
    return tuple(sorted(set(map(float, pinned))))
