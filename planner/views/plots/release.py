"""Cost and reliability against the release time."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ....basics.numbers import number
from ...studies.release_timing import ReleaseTiming
from ..text.release import named_policies
from .canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, new_figure

# Hollow markers of different sizes stay visible where two policies agree.
_MARKERS = {"reliability": (GREEN, "^", 7), "cost": (ORANGE, "s", 7), "mixed": (PURPLE, "o", 14)}


def plot_release(result: ReleaseTiming) -> Figure:
    figure, (costs, chances) = new_figure(rows=2, height=5.8)
    time = result.curves.time
    for axes, figure_name in ((costs, "cost"), (chances, "reliability")):
        axes.plot(time, getattr(result.curves, figure_name), color=BLUE)
        for policy, point in named_policies(result):
            colour, marker, size = _MARKERS[policy]
            label = f"{policy} policy, {number(point.time, 4)}"
            height = getattr(point, figure_name)
            axes.plot(
                point.time,
                height,
                marker,
                color=colour,
                ms=size,
                mew=2,
                mfc="none",
                label=label,
                clip_on=False,
            )
        barred = [(0.0, result.earliest), (time[-1] if result.latest is None else result.latest, time[-1])]
        for index, (start, end) in enumerate(span for span in barred if span[0] < span[1]):
            axes.axvspan(
                start, end, color=GREY, alpha=0.15, linewidth=0, label="" if index else "not allowed"
            )
        axes.set_xlim(0, time[-1])
    if result.target is not None:
        chances.axhline(result.target, color=VERMILION, linestyle="--", label=f"target, {result.target}")
    costs.set_ylabel("total cost (money units)")
    costs.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
    chances.set_ylabel(f"reliability\n(mission {number(result.mission, 6)}, {result.rule} rule)")
    chances.set_ylim(0, 1.03)
    chances.set_xlabel("release time (periods)")
    figure.legend(*chances.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
