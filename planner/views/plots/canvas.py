"""Charts drawn by Matplotlib. Nothing here touches pyplot's global state."""

import io
import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .chart import FILLS, HUES, LINES, Chart, Picture, Scale, Series

# Okabe and Ito's palette, which colour-blind readers can tell apart. Pair colours with line styles.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#555555"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, GREY)
LINE_STYLES = ("-", "--", "-.", ":")

_SHADES = dict(zip(HUES, COLOURS, strict=True), ink="black")
_HATCHES = {"orange": "//", "green": ".."}
"""They tell fills apart in black and white."""
# Hollow shapes of different sizes stay visible where they coincide.
_PENS: dict[str, dict[str, Any]] = {
    **{name: {"ls": dashes} for name, dashes in zip(LINES, LINE_STYLES, strict=True)},
    "dots": {"ls": "", "marker": "o"},
    **{
        name: {"ls": "", "marker": shape, "ms": size, "mew": 1.5, "mfc": "none", "clip_on": False}
        for name, shape, size in (
            *(("square", "s", 6), ("triangle", "^", 7), ("diamond", "D", 7)),
            *(("cross", "x", 5), ("ring", "o", 14)),
        )
    },
}
_MOST_LARGE_DOTS, _LEGEND_LETTERS, _AXIS_LETTERS = 60, 26, 80
_MARGIN = 0.015
"""Beside the x axis, so that a mark at either end shows whole."""


def new_figure(rows: int = 1, columns: int = 1, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def png(picture: Picture | Figure) -> bytes:
    figure, buffer = draw(picture) if isinstance(picture, Picture) else picture, io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # savefig would draw the figure twice, the first time only to lay it out.
        figure.set_dpi(130)
        FigureCanvasAgg(figure).print_png(buffer)  # type: ignore[no-untyped-call]
    return buffer.getvalue()


def draw(picture: Picture) -> Figure:
    """A lone column has a legend beside each chart. Several columns share one."""
    rows, entries = -(-len(picture.charts) // picture.columns), dict[str, Any]()
    figure, panels = new_figure(rows, picture.columns, 0.7 + rows * picture.row_height)
    figure.set_figwidth(max(9, 3.1 * picture.columns))
    for spare in panels[len(picture.charts) :]:
        spare.set_axis_off()
    for axes, chart in zip(panels, picture.charts, strict=False):
        _draw_chart(axes, chart)
        own = {name: handle for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)}
        entries |= own
        if own and picture.columns == 1:
            names = [textwrap.fill(name, _LEGEND_LETTERS) for name in own]
            axes.legend(own.values(), names, loc=2, bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    if picture.columns > 1:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=5, frameon=False)
    if picture.title:
        figure.suptitle(_literal(picture.title))
    return figure


def _draw_chart(axes: Axes, chart: Chart) -> None:
    for series in chart.series:
        _draw_series(axes, series)
    for line, dashes, markers in ((axes.axvline, "--", chart.markers), (axes.axhline, "-.", chart.levels)):
        for one in markers:
            colour, name = _SHADES[one.colour], _literal(one.meaning or one.label)
            if one.span:
                axes.axvspan(*one.span, color=colour, alpha=0.13, lw=0, label=name)
            if one.at is not None:
                line(one.at, color=colour, ls=dashes if name else "-", lw=1.5 if name else 0.8, label=name)
    if chart.y.log_beyond:
        axes.set_yscale("symlog", linthresh=chart.y.log_beyond)
    _mark(axes.xaxis, chart.x)
    _mark(axes.yaxis, chart.y)
    first, last = axes.set_xlim(*chart.x.span)
    axes.set_xlim(first - _MARGIN * (last - first), last + _MARGIN * (last - first))
    axes.set_ylim(*((0, 1.06 * chart.top) if chart.y.span == (0, None) else chart.y.span))
    if chart.x.text and sum(len(chart.x.text(tick)) for tick in chart.x.ticks) > _AXIS_LETTERS:
        for label in axes.get_xticklabels():
            label.set(rotation=25, ha="right", rotation_mode="anchor")
    axes.set_title(_literal(chart.title), loc="left", fontsize=11)
    axes.text(0.5, 0.5, chart.note, ha="center", transform=axes.transAxes)


def _draw_series(axes: Axes, series: Series) -> None:
    x, y, colour = series.middles, np.array(series.y, float), _SHADES[series.colour]
    name = _literal(series.name)
    fill: dict[str, Any] = {"fc": colour, "hatch": _HATCHES.get(series.colour), "ec": "white", "lw": 0}
    if series.style in FILLS:
        axes.fill_between(
            *series.outline(), alpha=0.4 if series.colour == "grey" else 0.85, label=name, **fill
        )
    elif series.style == "sideways":
        axes.barh(y, x, 0.4, label=name, **fill)
    elif series.style == "boxes":
        axes.boxplot(y.T, positions=x, medianprops={"color": colour, "lw": 2}, flierprops={"markersize": 4})
    else:
        # A line of no length would not show.
        dot = "o" if series.marked or len(set(x)) == 1 else ""
        pen: dict[str, Any] = {
            "marker": dot,
            "ms": 4 if len(x) <= _MOST_LARGE_DOTS else 2,
            **_PENS[series.style],
        }
        axes.plot(x, y, color=colour, lw=1 if series.is_detail else 1.6, label=name, **pen)
    if series.band and series.marked:
        axes.vlines(x, *series.band, color=colour)
    elif series.band:
        axes.fill_between(x, *series.band, color=colour, alpha=0.2, lw=0, label=series.band_name)


def _mark(axis: Axis, scale: Scale) -> None:
    axis.set_label_text(_literal(scale.label))
    if scale.whole:
        axis.set_major_locator(MaxNLocator(4, integer=True))
    if scale.ticks:
        axis.set_ticks(scale.ticks)
    if text := scale.text:
        axis.set_major_formatter(lambda place, _: _literal(text(place)))


def _literal(text: str) -> str:
    """Matplotlib would otherwise read a user's text as mathematics between dollar signs."""
    return text.replace("$", r"\$")
