"""Plots of a staffing answer: one row of charts for each queue."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ....models.queues.queue_simulation import Band
from ...staffing.result import QueueStaffing, Staffing
from .chart import FREE, Chart, Marker, Picture, Scale, Series

MOST_ROWS = 8
_MOST_TICKS = 8


def plot_trade_off(result: Staffing) -> Picture:
    """Waiting time, backlog and fixes against the number of debuggers."""
    return _by_queue(result, _trade_off)


def plot_timeline(result: Staffing) -> Picture:
    """Counts, waiting and utilisation over time, at the chosen staffing."""
    return _by_queue(result, _timeline)


def _by_queue(result: Staffing, row_of: Callable[[QueueStaffing], Iterator[Chart]]) -> Picture:
    busiest = sorted(result.queues, key=lambda queue: -queue.simulation.found.mean)[:MOST_ROWS]
    charts: list[Chart] = []
    for queue in result.queues:
        if any(queue is each for each in busiest):
            first, *others = row_of(queue)
            charts += replace(first, title=f"{queue.name[:30]}, staffed by {queue.debuggers}"), *others
    title = f"The {len(busiest)} busiest of {len(result.queues)} queues" * (len(result.queues) > MOST_ROWS)
    return Picture(charts, title, len(charts) // len(busiest), 2.4)


def _trade_off(queue: QueueStaffing) -> Iterator[Chart]:
    sizes = [level.debuggers for level in queue.trade_off]
    x = Scale(
        "debuggers", FREE, range(min(sizes), max(sizes) + 1, 1 + (max(sizes) - min(sizes)) // _MOST_TICKS)
    )
    fixed = [level.formula_fixed for level in queue.trade_off]
    formula = Series("formula", "dashes", "orange", sizes, fixed, marked=True)
    for name, label, limit, others in (
        ("waiting_time", "mean wait (periods)", queue.target.max_wait, []),
        ("backlog", "backlog at deadline (reports)", queue.target.max_backlog, []),
        ("fixed", "fixed by deadline (faults)", None, [formula]),
    ):
        points = (getattr(level, name) for level in queue.trade_off)
        mean, lower, upper = np.transpose([(one.mean, one.lower, one.upper) for one in points])
        simulated = Series(
            "simulated, 95% interval", "line", "blue", sizes, mean, (lower, upper), marked=True
        )
        y = Scale(label, text="{:g}".format, log_beyond=limit if limit and mean.max() > 20 * limit else None)
        target = [] if limit is None else [Marker(limit, "target", "red")]
        yield Chart("", x, y, [simulated, *others], [Marker(queue.debuggers, "chosen", "grey")], target)


def _timeline(queue: QueueStaffing) -> Iterator[Chart]:
    timeline, x = queue.simulation.timeline, Scale("time (periods)", FREE)

    def banded(band: Band, colour: str, name: str = "", style: str = "line") -> Series:
        return Series(name, style, colour, timeline.time, band.mean, (band.lower, band.upper))

    counts = [
        banded(timeline.found, "blue", "found (bands are 95% intervals)"),
        banded(timeline.fixed, "orange", "fixed"),
        Series("found by formula", "dashes", "blue", timeline.time, queue.formula.found),
        Series("fixed by formula", "dotted", "orange", timeline.time, queue.formula.fixed),
    ]
    waiting = banded(timeline.waiting, "green", "waiting for a debugger", "dash-dot")
    yield Chart("", x, Scale("faults so far"), counts)
    yield Chart("", x, Scale("open reports"), [banded(timeline.backlog, "red", "backlog"), waiting])
    yield Chart("", x, Scale("wait on joining (periods)"), [banded(timeline.waiting_time, "grey")])
    yield Chart(
        "", x, Scale("utilisation (share of time)", (0, 1.03)), [banded(timeline.utilisation, "grey")]
    )
