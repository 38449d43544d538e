"""The search for several change points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..curves.catalogue import find_family
from .change_scan import Contest, Rivals, Scan, contest, warped
from .shapes import SMOOTH, shape_of, two_phase
from .tally import Array, Tally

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


def without(times: Sequence[float], time: float) -> tuple[float, ...]:
    return tuple(sorted(other for other in times if other != time))


class Searcher:
    """Changes are added one at a time, and each must then hold its own beside the others."""

    def __init__(self, tally: Tally, model: str | None) -> None:
        self.tally, self.coarse = tally, tally.coarse(SEARCH_PERIODS)
        self.possible = tally.periods >= FEWEST_PERIODS and tally.total[-1] >= FEWEST_FAULTS
        self.two_phase = model == "two-phase"
        self.steady = warped(SMOOTH if model is None or self.two_phase else [shape_of(find_family(model))])
        self.changed: Rivals = (lambda starts: [two_phase(starts)]) if self.two_phase else self.steady
        self.most = 1 if self.two_phase else min(MOST_CHANGES, max(1, (tally.periods - 3) // 5))
        self.scan, self.exact = cache(self._scan), cache(self._exact)

    def run(self) -> tuple[tuple[ChangePoint, ...], ChangePoint | None]:
        """The significant changes, and the likeliest further one."""
        times: tuple[float, ...] = ()
        level = _WORTH_A_SECOND_LOOK
        while len(times) < self.most and (scan := self.scan(times)) and scan.p_value <= level:
            times = tuple(sorted((*times, self.exact(scan))))
            level = _WORTH_A_SECOND_LOOK if scan.p_value <= LEVEL else LEVEL / 5
        scans = self._confirmed(times)
        further = self.scan(tuple(map(self.exact, scans))) if len(scans) < self.most else None
        candidate = self._located(further) if further and further.p_value > LEVEL else None
        return tuple(map(self._located, scans)), candidate

    def _confirmed(self, times: tuple[float, ...]) -> list[Scan]:
        """Move each change to its best place given the others, and drop the weakest until all stand."""
        scans = []
        for time in tuple(times):
            times = without(times, time)
            if scan := self.scan(times):
                scans.append(scan)
                times = tuple(sorted((*times, self.exact(scan))))
        weakest = max(scans, key=lambda scan: scan.p_value, default=None)
        if weakest and weakest.p_value > LEVEL:
            return self._confirmed(without(times, self.exact(weakest)))
        return sorted(scans, key=lambda scan: scan.time)

    def _scan(self, known: tuple[float, ...]) -> Scan | None:
        """One odd period is no change of rate, so each stretch must hold two or three."""
        edges = np.arange(self.coarse.periods + 1)
        taken = np.round([0, edges[-1], *np.interp(known, self.coarse.time, edges)])
        free = np.abs(edges[:, None] - taken).min(axis=1) >= (2 if self.coarse.periods < 20 else 3)
        return (
            Scan(self.coarse, self.steady, self.changed, known, self.coarse.time[free])
            if free.any()
            else None
        )

    def _exact(self, scan: Scan) -> float:
        """A change may fall within a period. Held at its edge, the misfit would pass for a second change."""
        before, after = self._neighbours(scan)
        times = np.interp(np.linspace(-0.75, 0.75, 13), [-1, 0, 1], [before, scan.time, after])
        return self._again(scan, self.coarse, times).time

    def _located(self, scan: Scan) -> ChangePoint:
        (lower, upper), time = scan.interval, scan.time
        if self.coarse.periods < self.tally.periods:
            before, after = self._neighbours(scan)
            fine = self.tally.coarse(_PLACING_PERIODS).time
            times = np.array([before, *fine[(fine > before) & (fine < after)], after])
            finer = self._again(scan, self._coarse_with(times), times)
            (fine_lower, fine_upper), time = finer.interval, finer.time
            lower = fine_lower if lower >= before else lower
            upper = fine_upper if upper <= after else upper
        factor = self.factor(scan.with_change, tuple(sorted((*scan.known, scan.time))), scan.time)
        return ChangePoint(time, lower, upper, scan.p_value, factor)

    def _neighbours(self, scan: Scan) -> Array:
        edge = int(np.searchsorted(self.coarse.time, scan.time))
        return self.coarse.time[[edge - 1, edge + 1]]

    def _again(self, scan: Scan, tally: Tally, times: Array) -> Scan:
        """The scan's winning curve alone, at other times."""
        best = scan.with_change.fits.index(scan.with_change.winner[0])
        return replace(scan, tally=tally, changed=lambda starts: [self.changed(starts)[best]], times=times)

    def _coarse_with(self, times: Array) -> Tally:
        return self.tally.keeping(np.searchsorted(self.tally.time, [*self.coarse.time, *times]))

    def pinned(self, time: float, others: tuple[float, ...]) -> ChangePoint:
        """A time named in advance needs no allowance for a search."""
        times = np.array([time])
        scan = Scan(self._coarse_with(times), self.steady, self.changed, others, times)
        testable = self.possible and self.tally.periods >= FEWEST_PERIODS + 2 * len(others)
        return ChangePoint(time, time, time, scan.p_value if testable else None, 1.0, pinned=True)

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
