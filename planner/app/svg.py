"""Charts drawn as SVG. Places are percentages, so a chart fits any width while its text keeps its size."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from ...basics.numbers import number
from ..views.plots.chart import FILLS, LINES, POINTS, Chart, Series
from ..views.plots.time_axis import round_step

_GRID_LINES = 5
_MOST_STOPS = 1000


class Drawing:
    """What the template needs of a chart whose x axis has a span, and whose y axis starts at 0."""

    def __init__(self, chart: Chart) -> None:
        step = round_step(chart.top / _GRID_LINES)
        heights = (step * np.arange(math.ceil(chart.top / step - 1e-6) + 1)).tolist()
        self._x, self._top = chart.x, heights[-1]
        self.series = [one for one in chart.series if not one.is_detail]
        self.grid = [(self.down(height), (chart.y.text or number)(height)) for height in heights]
        text = chart.x.short_text or chart.x.text or number
        self.ticks = [(self.across(tick), text(tick)) for tick in chart.x.ticks]

    def across(self, x: float) -> float:
        return round(float(np.interp(x, np.array(self._x.span, float), (0, 100))), 2)

    def down(self, y: float) -> float:
        return round(float(np.interp(y, (0, self._top), (100, 0))), 2)

    def dots(self, series: Series) -> list[tuple[float, float]]:
        return self._points(series.middles, series.y) if series.style in POINTS else []

    def paths(self, series: Series) -> Iterator[tuple[str, str]]:
        """Each with its class."""
        if series.band:
            yield "band", self._between(series.middles, *series.band)
        if series.style in FILLS:
            yield series.style, self._between(*series.outline())
        if series.style in LINES:
            yield series.style, "".join(self._path(*run) for run in _runs(series.middles, series.y))

    def stops(self) -> list[dict[str, object]]:
        """What the pointer and the arrow keys visit: each place that has a value."""
        values = defaultdict[tuple[float, float], list[tuple[str, str, str]]](list)
        for one in self.series:
            rows = _rows(one.middles, one.x, one.y, *one.band or (np.nan, np.nan))
            for index, (middle, x, y, lower, upper) in enumerate(rows):
                if math.isfinite(y):
                    figure = f"{y:,.0f}" + f" ({lower:,.0f} to {upper:,.0f})" * (upper > lower)
                    values[middle, x].append(
                        (one.colour, one.name, one.texts[index] if one.texts else figure)
                    )
        places = sorted(values)[:: -math.ceil(len(values) / _MOST_STOPS) or 1][::-1]
        return [
            {"x": self.across(middle), "title": self._x.name_of(x), "values": values[middle, x]}
            for middle, x in places
        ]

    def _points(self, x: ArrayLike, y: ArrayLike) -> list[tuple[float, float]]:
        return [(self.across(a), self.down(b)) for a, b in _rows(x, y) if math.isfinite(b)]

    def _path(self, x: ArrayLike, y: ArrayLike) -> str:
        return "M" + "L".join(f"{a},{b}" for a, b in self._points(x, y))

    def _between(self, *x_and_edges: ArrayLike) -> str:
        runs = _runs(*x_and_edges)
        return "".join(self._path([*x, *x[::-1]], [*low, *high[::-1]]) + "Z" for x, low, high in runs)


def _rows(*columns: ArrayLike) -> list[list[float]]:
    rows: list[list[float]] = np.transpose(np.broadcast_arrays(*columns)).astype(float).tolist()
    return rows


def _runs(*columns: ArrayLike) -> list[Array]:
    """The stretches between gaps."""
    table = np.array(columns, dtype=float)
    known = np.flatnonzero(np.isfinite(table).all(axis=0))
    return [table[:, run] for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if run.size]
