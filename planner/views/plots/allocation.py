"""The plot of an allocation: each part's effort, and what that effort saves."""

import numpy as np

from ...allocation.result import Allocation
from ..text.allocation import main_parts, short_names
from .chart import HUES, LINES, Chart, Picture, Scale, Series, categories

_BEYOND, _POINTS = 1.5, 200


def plot_allocation(result: Allocation) -> Picture:
    (main, rest), unit, short = main_parts(result), result.effort_unit, short_names(result)
    groups = ([[own] for own in main] + [rest] * bool(rest))[::-1]
    names = [f"{len(own)} others" if own[1:] else short[own[0].name] for own in groups]
    places, efforts = np.arange(len(groups)), [sum(part.effort for part in own) for own in groups]
    bars = [Series("advised", "sideways", "blue", efforts, places + 0.2 * bool(result.periods))]
    if result.periods:
        before = [result.effort * sum(part.share_as_now or 0 for part in own) for own in groups]
        bars.append(Series("as now", "sideways", "orange", before, places - 0.2))
    parts = dict(zip((own.name for own in result.parts), result._problem.parts, strict=True))
    shown, curves = main_parts(result, len(HUES) - 1)[0], []
    reach = _BEYOND * max(own.effort for own in shown) or 1.0
    for place, (own, colour) in enumerate(zip(shown, HUES, strict=False)):
        part = parts[own.name]
        grid = np.linspace(0, max(min(reach, part.most), own.effort), _POINTS)
        curves.append(
            Series(short[own.name], LINES[place % len(LINES)], colour, grid, part.left(0) - part.left(grid))
        )
    saved = [float(parts[own.name].left(0)) - own.faults_left for own in shown]
    chosen = Series("its effort", "diamond", "ink", [own.effort for own in shown], saved)
    charts = [
        Chart("Testing by part", Scale(unit), categories(names), bars),
        Chart(
            "What each part's testing saves. Off their bounds, all have the same slope at the mark.",
            Scale(f"further {unit}"),
            Scale("weighted faults saved"),
            [*curves, chosen],
        ),
    ]
    return Picture(charts, row_height=3.4)
