"""Grouped failure data: the faults found in each period, for trend tests, change points and forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import InputError, nearest
from ...basics.kernel import Array as Array, Indices as Indices
from ...history import History

CLOCKS = ("time", "effort")


@dataclass(frozen=True, eq=False)
class GroupedCounts:
    """Period i runs from edge i to edge i + 1, and arrays have one entry for each edge.

    The clock advances in every period.
    """

    clock: str
    time: Array
    """The edges on the history's time axis, starting with 0."""
    reading: Array
    """The edges on the clock."""
    total: Array
    """Faults found by each edge."""

    @property
    def counts(self) -> Array:
        return np.diff(self.total)

    @property
    def periods(self) -> int:
        return len(self.time) - 1

    @property
    def now(self) -> float:
        return float(self.reading[-1])

    @property
    def elapsed(self) -> Array:
        """The edges as shares of the clock so far, which frees every fit from the user's units."""
        return self.reading / self.now

    def elapsed_at(self, times: Sequence[float] | Array) -> Array:
        return np.asarray(np.interp(times, self.time, self.elapsed))

    def keeping(self, edges: Indices) -> "GroupedCounts":
        """Merge periods so that only these edges, the first and the last remain."""
        kept = np.unique(np.concatenate([[0], edges, [self.periods]]).astype(np.intp))
        return replace(self, time=self.time[kept], reading=self.reading[kept], total=self.total[kept])

    def coarse(self, most: int) -> "GroupedCounts":
        """At most `most` periods, each made of equally many of the present ones where possible."""
        step = -(-self.periods // most)
        return self.keeping(np.arange(self.periods, 0, -step))

    @property
    def local_dispersion(self) -> float:
        """Variance over mean of the counts, at least 1.

        This estimate needs no fitted curve: at a steady rate, two neighbouring periods split their sum
        binomially.
        """
        counts, widths = self.counts, np.diff(self.reading)
        pairs, share = counts[1:] + counts[:-1], widths[1:] / (widths[1:] + widths[:-1])
        expected = float(np.sum(pairs * share * (1 - share)))
        return max(1.0, float(np.sum((counts[1:] - pairs * share) ** 2)) / expected) if expected else 1.0


def grouped_counts(history: History, clock: str | None = None) -> GroupedCounts:
    """The history's detections since time 0. Failure times are counted into equal periods."""
    history = history.grouped()
    effort = history.testing_effort or history.effort
    has_effort = effort is not None and effort[-1] > 0
    clock = clock or ("effort" if has_effort else "time")
    if clock not in CLOCKS:
        raise InputError(f"There is no clock '{clock}'. {nearest(clock, CLOCKS)}")
    if clock == "effort" and not has_effort:
        raise InputError(f"{history.name} records no testing effort. Use the time clock.")
    readings = effort if effort and clock == "effort" else history.time
    time, reading, total = (np.array([0.0, *series]) for series in (history.time, readings, history.detected))
    total[1:] -= history.strays
    # No rate can be read from a period without effort, so it joins the next one that has some.
    worked = np.flatnonzero(np.diff(reading) > 1e-9 * reading[-1]) + 1
    return GroupedCounts(clock, time, reading, np.maximum.accumulate(total)).keeping(worked[:-1])
