"""A stepwise search for several change points: forward selection, then backward elimination.

Each step is a likelihood-ratio scan of `change_scan`. The levels at which changes enter and leave are our
own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..curves.catalogue import find_family
from .change_scan import Candidates, LikelihoodRatioScan, ModelSelection, select_model, warped
from .grouped_counts import Array, GroupedCounts
from .shapes import SMOOTH, shape_of, two_phase

LEVEL = 0.05
MOST_CHANGES = 4
FEWEST_PERIODS, FEWEST_FAULTS = 7, 10
SEARCH_PERIODS = 50
"""Longer histories are merged to this many periods for the test, and changes then placed more finely."""
_PLACING_PERIODS = 1000
_ENTRY_LEVEL = 0.3
"""Forward selection goes on below this p-value, since one change can mask another, as the two ends of a test
campaign do.
"""


@dataclass(frozen=True)
class ChangePoint:
    """A change in the detection rate, with its confidence interval and its test."""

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


class StepwiseSearch:
    """Adds changes one at a time, and keeps those that are significant given the others."""

    def __init__(self, data: GroupedCounts, model: str | None) -> None:
        self.data, self.coarse = data, data.coarse(SEARCH_PERIODS)
        self.possible = data.periods >= FEWEST_PERIODS and data.total[-1] >= FEWEST_FAULTS
        self.two_phase = model == "two-phase"
        self.null = warped(SMOOTH if model is None or self.two_phase else [shape_of(find_family(model))])
        self.alternative: Candidates = (lambda starts: [two_phase(starts)]) if self.two_phase else self.null
        self.most = 1 if self.two_phase else min(MOST_CHANGES, max(1, (data.periods - 3) // 5))
        self.scan, self.refine = cache(self._scan), cache(self._refine)

    def run(self) -> tuple[tuple[ChangePoint, ...], ChangePoint | None]:
        """The significant changes, and the likeliest further one."""
        times: tuple[float, ...] = ()
        level = _ENTRY_LEVEL
        while len(times) < self.most and (scan := self.scan(times)) and scan.p_value <= level:
            times = tuple(sorted((*times, self.refine(scan))))
            level = _ENTRY_LEVEL if scan.p_value <= LEVEL else LEVEL / 5
        scans = self._eliminate(times)
        further = self.scan(tuple(map(self.refine, scans))) if len(scans) < self.most else None
        candidate = self._located(further) if further and further.p_value > LEVEL else None
        return tuple(map(self._located, scans)), candidate

    def _eliminate(self, times: tuple[float, ...]) -> list[LikelihoodRatioScan]:
        """Move each change to its best time given the others. Drop the weakest until all are significant."""
        scans = []
        for time in tuple(times):
            times = without(times, time)
            if scan := self.scan(times):
                scans.append(scan)
                times = tuple(sorted((*times, self.refine(scan))))
        weakest = max(scans, key=lambda scan: scan.p_value, default=None)
        if weakest and weakest.p_value > LEVEL:
            return self._eliminate(without(times, self.refine(weakest)))
        return sorted(scans, key=lambda scan: scan.time)

    def _scan(self, known: tuple[float, ...]) -> LikelihoodRatioScan | None:
        """The scan for one more change, or None if there is no room for one.

        One outlying period is no change of rate, so each segment must hold two or three periods.
        """
        edges = np.arange(self.coarse.periods + 1)
        taken = np.round([0, edges[-1], *np.interp(known, self.coarse.time, edges)])
        free = np.abs(edges[:, None] - taken).min(axis=1) >= (2 if self.coarse.periods < 20 else 3)
        if not free.any():
            return None
        return LikelihoodRatioScan(self.coarse, self.null, self.alternative, known, self.coarse.time[free])

    def _refine(self, scan: LikelihoodRatioScan) -> float:
        """Place a change within its period. If it were held at an edge, the lack of fit could pass for a
        second change.
        """
        before, after = self._neighbours(scan)
        times = np.interp(np.linspace(-0.75, 0.75, 13), [-1, 0, 1], [before, scan.time, after])
        return self._rescan(scan, self.coarse, times).time

    def _located(self, scan: LikelihoodRatioScan) -> ChangePoint:
        """The change that a scan found, placed on the history's own periods if those were merged."""
        (lower, upper), time = scan.interval, scan.time
        if self.coarse.periods < self.data.periods:
            before, after = self._neighbours(scan)
            fine = self.data.coarse(_PLACING_PERIODS).time
            times = np.array([before, *fine[(fine > before) & (fine < after)], after])
            finer = self._rescan(scan, self._coarse_with(times), times)
            (fine_lower, fine_upper), time = finer.interval, finer.time
            lower = fine_lower if lower >= before else lower
            upper = fine_upper if upper <= after else upper
        factor = self.factor(scan.change_fit, tuple(sorted((*scan.known, scan.time))), scan.time)
        return ChangePoint(time, lower, upper, scan.p_value, factor)

    def _neighbours(self, scan: LikelihoodRatioScan) -> Array:
        edge = int(np.searchsorted(self.coarse.time, scan.time))
        return self.coarse.time[[edge - 1, edge + 1]]

    def _rescan(self, scan: LikelihoodRatioScan, data: GroupedCounts, times: Array) -> LikelihoodRatioScan:
        """Scan the selected curve alone, at other times."""
        best = scan.change_fit.fits.index(scan.change_fit.selected[0])
        return replace(scan, data=data, alternative=lambda at: [self.alternative(at)[best]], times=times)

    def _coarse_with(self, times: Array) -> GroupedCounts:
        return self.data.keeping(np.searchsorted(self.data.time, [*self.coarse.time, *times]))

    def pinned(self, time: float, others: tuple[float, ...]) -> ChangePoint:
        """Test a change at a time given in advance. Its p-value needs no correction for a search."""
        times = np.array([time])
        scan = LikelihoodRatioScan(self._coarse_with(times), self.null, self.alternative, others, times)
        testable = self.possible and self.data.periods >= FEWEST_PERIODS + 2 * len(others)
        return ChangePoint(time, time, time, scan.p_value if testable else None, 1.0, pinned=True)

    def fitted(self, times: tuple[float, ...]) -> ModelSelection:
        models = self.alternative if times else self.null
        return select_model(models, self.data.elapsed_at(times)[None], self.data, self.data.counts)

    def factor(self, fitted: ModelSelection, times: tuple[float, ...], time: float) -> float:
        """The fitted detection rate just after `time`, divided by the rate just before."""
        fits, row = fitted.selected
        if not self.two_phase:
            return float(np.exp(fits.logs[row, times.index(time) - len(times)]))
        start = self.data.elapsed_at(times)[None]
        left = two_phase(start).left(start + np.array([-1e-6, 0, 1e-6]), fits.logs[[row]])
        before, after = np.diff(left)[0]
        return float(after / before) if before else float("inf")
