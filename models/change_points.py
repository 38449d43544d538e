"""Did the detection rate change, and when?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real

import numpy as np

from ..history import History, InputError
from .catalogue import find_family
from .change_scan import Contest, Rivals, Scan, contest, warped
from .rate_peaks import RateCurve, rate_curve
from .shape_fits import dispersion_of
from .shapes import SMOOTH, shape_of, two_phase
from .tally import Indices, Tally, tally_of

LEVEL = 0.05
MOST_CHANGES = 4
FEWEST_PERIODS, FEWEST_FAULTS = 7, 10
SEARCH_PERIODS = 50
"""Longer histories are merged to this many periods for the test, and changes then placed more finely."""
_PLACING_PERIODS = 1000
_WORTH_A_SECOND_LOOK = 0.3
"""A change can hide another, as the two ends of a campaign do. Below this p-value the search goes on."""


@dataclass(frozen=True)
class ChangePoint:
    time: float
    """The end of the last period before the change, on the history's time axis."""
    lower: float
    upper: float
    """With `lower`, a 95% interval."""
    p_value: float | None
    """None where a pinned change has too little history around it for a test."""
    factor: float
    """The detection rate just after the change over the rate just before."""
    pinned: bool = False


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
    search = _Search(tally, model)
    candidate, warnings = None, []
    if pinned is not None:
        times = checked_times(pinned, tally)
        if model == "two-phase" and len(times) != 1:
            raise InputError("The two-phase model has exactly one change point, t1. Pin one time.")
        points = tuple(search.pinned(time, _without(times, time)) for time in times)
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


def _without(times: Sequence[float], time: float) -> tuple[float, ...]:
    return tuple(sorted(other for other in times if other != time))


class _Search:
    """Changes are added one at a time, and each must then hold its own beside the others."""

    def __init__(self, tally: Tally, model: str | None) -> None:
        self.tally, self.coarse = tally, tally.coarse(SEARCH_PERIODS)
        self.possible = tally.periods >= FEWEST_PERIODS and tally.total[-1] >= FEWEST_FAULTS
        self.two_phase = model == "two-phase"
        self.steady = warped(SMOOTH if model is None or self.two_phase else [shape_of(find_family(model))])
        self.changed: Rivals = (lambda starts: [two_phase(starts)]) if self.two_phase else self.steady
        self.most = 1 if self.two_phase else min(MOST_CHANGES, max(1, (tally.periods - 3) // 5))
        self.scan = cache(self._scan)

    def run(self) -> tuple[tuple[ChangePoint, ...], ChangePoint | None]:
        times: tuple[float, ...] = ()
        level = _WORTH_A_SECOND_LOOK
        while len(times) < self.most and (scan := self.scan(times)) and scan.p_value <= level:
            times = tuple(sorted((*times, scan.time)))
            level = _WORTH_A_SECOND_LOOK if scan.p_value <= LEVEL else LEVEL / 5
        scans = self._confirmed(times)
        points = tuple(self._located(scan) for scan in scans)
        further = self.scan(tuple(scan.time for scan in scans)) if len(scans) < self.most else None
        return points, self._located(further) if further and further.p_value > LEVEL else None

    def _confirmed(self, times: tuple[float, ...]) -> list[Scan]:
        """Move each change to its best place given the others, and drop the weakest until all stand."""
        while times:
            scans = []
            for time in tuple(times):
                if scan := self.scan(_without(times, time)):
                    scans.append(scan)
                    times = tuple(sorted((*scan.known, scan.time)))
            weakest = max(scans, key=lambda scan: scan.p_value)
            if weakest.p_value <= LEVEL:
                return sorted(scans, key=lambda scan: scan.time)
            times = weakest.known if len(times) == 1 else _without(times, weakest.time)
        return []

    def _scan(self, known: tuple[float, ...]) -> Scan | None:
        candidates = self._edges_apart_from(known)
        return Scan(self.coarse, self.steady, self.changed, known, candidates) if candidates.size else None

    def _edges_apart_from(self, known: tuple[float, ...]) -> Indices:
        """One odd period is no change of rate, so each stretch must hold two or three."""
        periods = self.coarse.periods
        taken = np.array([0, periods, *np.searchsorted(self.coarse.time, known)])
        distance = np.abs(np.arange(periods + 1)[:, None] - taken).min(axis=1)
        return np.flatnonzero(distance >= (2 if periods < 20 else 3))

    def _located(self, scan: Scan) -> ChangePoint:
        (lower, upper), time = scan.interval, scan.time
        if self.coarse.periods < self.tally.periods:
            finer = self._finer(scan)
            (fine_lower, fine_upper), time = finer.interval, finer.time
            lower = fine_lower if lower >= finer.times[0] else lower
            upper = fine_upper if upper <= finer.times[-1] else upper
        factor = self.factor(scan.with_change, tuple(sorted((*scan.known, scan.time))), scan.time)
        return ChangePoint(time, lower, upper, scan.p_value, factor)

    def _finer(self, scan: Scan) -> Scan:
        """The winning curve again, with the history's own periods around the change."""
        fine = self.tally.coarse(_PLACING_PERIODS)
        edge = scan.candidates[scan.with_change.winner[1]]
        before, after = self.coarse.time[[edge - 1, edge + 1]]
        near = fine.time[(fine.time > before) & (fine.time < after)]
        tally = self.tally.keeping(np.searchsorted(self.tally.time, [*self.coarse.time, *near]))
        best = scan.with_change.fits.index(scan.with_change.winner[0])
        candidates = np.searchsorted(tally.time, [before, *near, after])
        return replace(
            scan, tally=tally, changed=lambda starts: [self.changed(starts)[best]], candidates=candidates
        )

    def pinned(self, time: float, others: tuple[float, ...]) -> ChangePoint:
        """A time named in advance needs no allowance for a search."""
        edge = int(np.abs(self.tally.time - time).argmin())
        p_value = None
        if self.possible and 0 < edge < self.tally.periods:
            tally = self.tally.keeping(np.append(np.searchsorted(self.tally.time, self.coarse.time), edge))
            candidate = np.searchsorted(tally.time, self.tally.time[[edge]])
            p_value = Scan(tally, self.steady, self.changed, others, candidate).p_value
        return ChangePoint(time, time, time, p_value, 1.0, pinned=True)

    def fitted(self, times: tuple[float, ...]) -> Contest:
        rivals = self.changed if times else self.steady
        return contest(rivals, self.tally.elapsed_at(times)[None], self.tally, self.tally.counts)

    def factor(self, fitted: Contest, times: tuple[float, ...], time: float) -> float:
        fits, row = fitted.winner
        if not self.two_phase:
            return float(np.exp(fits.logs[row, times.index(time) - len(times)]))
        start = self.tally.elapsed_at(times)[None]
        before, after = np.diff(two_phase(start).left(start + np.array([-1e-6, 0, 1e-6]), fits.logs[[row]]))[
            0
        ]
        return float(after / before) if before else float("inf")
