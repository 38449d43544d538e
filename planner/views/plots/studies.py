"""Sweeps, the tornado chart, and the chance of meeting the targets."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...planning.risk import Risk
from ...studies.sensitivities import Sensitivity, swing
from ...studies.sweeping import Sweep, SweepRow
from .canvas import BLUE, COLOURS, GREY, ORANGE, VERMILION, new_figure
from .time_axis import TimeAxis

_MARKERS = "osD^vP*"
_LABELS = {"cost": "cost", "release_time": "release time (periods)"}


def plot_sweep(result: Sweep) -> Figure:
    """Lines over one key, or heat maps over the first two. Further keys stay at their middle values."""
    values = {key: sorted({row.values[key] for row in result.rows}) for key in result.keys}
    moving = [key for key in result.keys if len(values[key]) > 1][:2] or [result.keys[0]]
    held = {key: own[len(own) // 2] for key, own in values.items() if key not in moving and own}
    rows = [row for row in result.rows if all(row.values[key] == value for key, value in held.items())]
    figure = _lines(rows, moving[0]) if len(moving) == 1 else _heat_maps(rows, *moving)
    if held:
        figure.suptitle("At " + ", ".join(f"{key} = {value:g}" for key, value in held.items()))
    return figure


def _structure(row: SweepRow) -> str:
    return textwrap.fill(row.structure or row.status, 34)


def _lines(rows: Sequence[SweepRow], key: str) -> Figure:
    figure, panels = new_figure(3, height=7.5)
    rows = sorted(rows, key=lambda row: row.values[key])
    x, kinds = np.array([row.values[key] for row in rows]), np.array([_structure(row) for row in rows])
    for axes, name in zip(panels, _LABELS, strict=False):
        y = np.array([getattr(row, name) for row in rows], float)
        # A line across a change of structure would hide a jump.
        for part in np.split(np.arange(len(rows)), np.flatnonzero(kinds[1:] != kinds[:-1]) + 1):
            axes.plot(x[part], y[part], ".-" if len(rows) < 80 or len(part) < 2 else "-", color=BLUE)
        axes.set_ylabel(_LABELS[name])
        axes.sharex(panels[2])
    for index, kind in enumerate(dict.fromkeys(kinds)):
        own = x[kinds == kind]
        panels[2].plot(own, [kind] * len(own), _MARKERS[index % 7], color=COLOURS[index % 7], markersize=4)
    panels[2].set(xlabel=key)
    panels[2].tick_params(axis="y", labelsize=8)
    panels[2].margins(y=0.3)
    return figure


def _heat_maps(rows: Sequence[SweepRow], across: str, up: str) -> Figure:
    figure, panels = new_figure(3, height=9)
    x, y = (np.unique([row.values[key] for row in rows]) for key in (across, up))
    kinds = list(dict.fromkeys(map(_structure, rows)))
    grids = np.full((3, len(y), len(x)), np.nan)
    for row in rows:
        place = np.searchsorted(y, row.values[up]), np.searchsorted(x, row.values[across])
        grids[:, place[0], place[1]] = np.array(
            [row.cost, row.release_time, kinds.index(_structure(row))], float
        )
    for axes, grid, label in zip(panels, grids, _LABELS.values(), strict=False):
        figure.colorbar(
            axes.pcolormesh(x, y, np.ma.masked_invalid(grid), cmap="cividis", shading="nearest"), label=label
        )
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(kinds))]
    panels[2].pcolormesh(
        x, y, grids[2], cmap=ListedColormap(colours), vmin=-0.5, vmax=len(kinds) - 0.5, shading="nearest"
    )
    handles = [Patch(color=colour, label=kind) for colour, kind in zip(colours, kinds, strict=True)]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=min(len(kinds), 3), frameon=False, fontsize=8
    )
    for axes, title in zip(panels, ("Cost", "Release time", "Structure"), strict=True):
        axes.set(xlabel=across, ylabel=up)
        axes.set_title(title, loc="left")
        axes.grid(False)
    return figure


def plot_tornado(result: Sensitivity) -> Figure:
    figure, panels = new_figure(1, 2, height=1.6 + 0.32 * len(result.inputs))
    for axes, name in zip(panels, _LABELS, strict=True):
        _tornado(axes, result, name)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _tornado(axes: Axes, result: Sensitivity, name: str) -> None:
    base = getattr(result, name)
    ends = {one.key: (getattr(one, f"{name}_low"), getattr(one, f"{name}_high")) for one in result.inputs}
    keys = sorted(ends, key=lambda key: swing(base, *ends[key]))
    for side, (word, colour, hatch) in enumerate((("lower", BLUE, ""), ("higher", ORANGE, "//"))):
        changes = np.array([ends[key][side] for key in keys], float) - base
        label = f"input {100 * result.step:g}% {word}"
        places = np.arange(len(keys)) + 0.2 - 0.4 * side
        axes.barh(places, changes, 0.4, color=colour, hatch=hatch, edgecolor="white", lw=0, label=label)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.set_yticks(range(len(keys)), keys)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(f"change in {_LABELS[name]}")


def plot_risk(risk: Risk, axis: TimeAxis) -> Figure:
    figure, (axes,) = new_figure(height=3.2)
    time, chance = np.array(risk.chance_by_time).T
    axes.plot(time, 100 * chance, ".-", color=BLUE, label="with more work")
    axes.plot(time[0], 100 * chance[0], "D", color=VERMILION, label="this plan")
    axes.axhline(100 * risk.confidence, color=GREY, ls="--", label=f"{risk.confidence:.0%} confidence")
    axes.set(ylabel="chance (%)", ylim=(0, 103))
    axis.mark(axes)
    axes.set_title("Chance of meeting the targets, by release time", loc="left")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
