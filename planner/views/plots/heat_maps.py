"""A sweep over two keys. These are no line or bar charts, so Matplotlib draws them directly."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...studies.sweeping import SweepRow
from .canvas import COLOURS, new_figure


def heat_maps(
    rows: Sequence[SweepRow], structures: Sequence[str], across: str, up: str, title: str
) -> Figure:
    figure, panels = new_figure(3, height=9)
    x, y = (np.unique([row.values[key] for row in rows]) for key in (across, up))
    kinds = list(dict.fromkeys(structures))
    grids = np.full((3, len(y), len(x)), np.nan)
    for row, structure in zip(rows, structures, strict=True):
        place = np.searchsorted(y, row.values[up]), np.searchsorted(x, row.values[across])
        grids[:, place[0], place[1]] = np.array([row.cost, row.release_time, kinds.index(structure)], float)
    for axes, grid, label in zip(panels, grids, ("cost", "release time (periods)"), strict=False):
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
    for axes, name in zip(panels, ("Cost", "Release time", "Structure"), strict=True):
        axes.set(xlabel=across, ylabel=up)
        axes.set_title(name, loc="left")
        axes.grid(False)
    figure.suptitle(title)
    return figure
