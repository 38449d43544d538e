"""Plots of a staffing answer: one row of panels for each queue."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....models.queues.queue_simulation import Band
from ...staffing.result import QueueStaffing, Staffing
from .canvas import BLUE, GREEN, GREY, ORANGE, VERMILION, literal, new_figure

MOST_ROWS = 8


def plot_trade_off(result: Staffing) -> Figure:
    """Waiting time, backlog and fixes against the number of debuggers."""
    return _by_queue(result, _draw_trade_off, 3, "debuggers")


def plot_timeline(result: Staffing) -> Figure:
    """Counts, waiting and utilisation over time, at the chosen staffing."""
    return _by_queue(result, _draw_timeline, 4, "time (periods)")


def _by_queue(
    result: Staffing, draw: Callable[[QueueStaffing, list[Axes]], None], columns: int, across: str
) -> Figure:
    busiest = sorted(result.queues, key=lambda queue: -queue.simulation.found.mean)[:MOST_ROWS]
    queues = [queue for queue in result.queues if any(queue is each for each in busiest)]
    figure, panels = new_figure(len(queues), columns, height=0.9 + 2.3 * len(queues))
    figure.set_figwidth(3.1 * columns)
    for row, queue in enumerate(queues):
        own = panels[row * columns : (row + 1) * columns]
        draw(queue, own)
        own[0].set_title(literal(f"{queue.name[:30]}, staffed by {queue.debuggers}"), loc="left", fontsize=11)
        for axes in own:
            axes.set_xlabel(across)
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=4, frameon=False)
    if len(queues) < len(result.queues):
        figure.suptitle(f"The {len(queues)} busiest of {len(result.queues)} queues")
    return figure


def _draw_trade_off(queue: QueueStaffing, panels: list[Axes]) -> None:
    sizes = [level.debuggers for level in queue.trade_off]
    figures = (
        ("waiting_time", "mean wait (periods)", queue.target.max_wait),
        ("backlog", "backlog at deadline (reports)", queue.target.max_backlog),
        ("fixed", "fixed by deadline (faults)", None),
    )
    for axes, (name, label, limit) in zip(panels, figures, strict=True):
        points = [getattr(level, name) for level in queue.trade_off]
        errors = [[each.mean - each.lower for each in points], [each.upper - each.mean for each in points]]
        means = [each.mean for each in points]
        axes.errorbar(sizes, means, errors, color=BLUE, marker="o", ms=4, label="simulated, 95% interval")
        axes.axvline(queue.debuggers, color=GREY, linestyle=":", label="chosen")
        if limit is not None:
            axes.axhline(limit, color=VERMILION, linestyle="-.", label="target")
        if limit and max(means) > 20 * limit:
            axes.set_yscale("symlog", linthresh=limit)
            axes.yaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set_ylabel(label)
    formula = [level.formula_fixed for level in queue.trade_off]
    panels[2].plot(sizes, formula, color=ORANGE, linestyle="--", marker="s", ms=4, label="formula")
    for axes in panels:
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])


def _draw_timeline(queue: QueueStaffing, panels: list[Axes]) -> None:
    timeline, (counts, queueing, waits, busy) = queue.simulation.timeline, panels
    time = timeline.time
    _band(counts, time, timeline.found, BLUE, "found (bands are 95% intervals)")
    _band(counts, time, timeline.fixed, ORANGE, "fixed")
    counts.plot(time, queue.formula.found, color=BLUE, linestyle="--", label="found by formula")
    counts.plot(time, queue.formula.fixed, color=ORANGE, linestyle=":", label="fixed by formula")
    _band(queueing, time, timeline.backlog, VERMILION, "backlog")
    _band(queueing, time, timeline.waiting, GREEN, "waiting for a debugger", "-.")
    _band(waits, time, timeline.waiting_time, GREY)
    _band(busy, time, timeline.utilisation, GREY)
    labels = "faults so far", "open reports", "wait on joining (periods)", "utilisation (share of time)"
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        axes.set_ylim(0, 1.03 if axes is busy else None)


def _band(
    axes: Axes, time: Sequence[float], band: Band, colour: str, label: str = "", style: str = "-"
) -> None:
    axes.fill_between(time, band.lower, band.upper, color=colour, alpha=0.25, linewidth=0)
    axes.plot(time, band.mean, color=colour, linestyle=style, label=label)
