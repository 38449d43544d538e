"""What a chart shows, apart from how it is drawn."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ....basics.kernel import Array

HUES = ("blue", "orange", "green", "red", "purple", "sky", "grey")
"""With `ink`, the colours. Each renderer has its own shades of them."""
LINES = ("line", "dashes", "dash-dot", "dotted")
FILLS = ("bars", "area")
POINTS = ("dots", "square", "triangle", "diamond", "cross", "ring")
FREE = (None, None)
"""The span of an axis that need not start at 0."""

_BAND_ROOM = 2.5
"""A band may be far wider than any count, and must not flatten the rest."""
_BAR_FILL, _MOST_SPACED_BARS = 0.8, 100


@dataclass(frozen=True)
class Series:
    name: str
    """For the legend, which leaves out a series without one."""
    style: str
    """One of `LINES`, `FILLS` or `POINTS`. A PNG may also have `sideways` bars and `boxes`."""
    colour: str
    x: ArrayLike
    y: ArrayLike
    """NaN leaves a gap."""
    band: tuple[ArrayLike, ArrayLike] | None = None
    band_name: str = ""
    width: ArrayLike = 0.0
    """Each value belongs to the stretch of this length that ends at its `x`."""
    base: ArrayLike = 0.0
    """What a fill stands on."""
    texts: Sequence[str] | None = None
    """The values in words, where they are not whole numbers."""
    marked: bool = False
    """Whether a line has a dot at each value, where there is room."""
    is_detail: bool = False
    """A detail is drawn thin, stretches no axis, and is left out of the app's small charts."""

    @property
    def middles(self) -> Array:
        return np.asarray(self.x - np.divide(self.width, 2), float)

    def outline(self) -> tuple[Array, Array, Array]:
        """Of a fill: x, with the lower and the upper edge."""
        x, y, base, width = np.array(np.broadcast_arrays(self.middles, self.y, self.base, self.width), float)
        if self.style == "area":
            return x, base, base + y
        half = width / 2 * (_BAR_FILL if len(x) <= _MOST_SPACED_BARS else 1)
        lower = np.repeat(base, 4)
        corners = x[:, None] + np.outer(half, (-1, -1, 1, 1))
        return corners.ravel(), lower, lower + np.outer(y, (0, 1, 1, 0)).ravel()


@dataclass(frozen=True)
class Marker:
    """A line across the chart, a shaded `span`, or both."""

    at: float | None
    label: str
    colour: str
    span: tuple[float, float] | None = None
    meaning: str = ""
    """A longer label, for a legend."""


@dataclass(frozen=True)
class Scale:
    """An axis. The renderer chooses whatever is left open."""

    label: str
    span: tuple[float | None, float | None] = (0, None)
    ticks: Sequence[float] = ()
    text: Callable[[float], str] | None = None
    short_text: Callable[[float], str] | None = None
    """For ticks with little room."""
    name_of: Callable[[float], str] = str
    """Says what a place is, under the pointer."""
    least_top: float = 0.0
    log_beyond: float | None = None
    whole: bool = False
    """Whether ticks stand at whole numbers only."""


@dataclass(frozen=True)
class Chart:
    title: str
    x: Scale
    y: Scale
    series: Sequence[Series]
    markers: Sequence[Marker] = ()
    levels: Sequence[Marker] = ()
    """Markers on the y axis."""
    note: str = ""
    """Words in the middle, in place of a series."""

    @property
    def top(self) -> float:
        """How far up a y axis from 0 must reach."""
        shown = [one for one in self.series if not one.is_detail]
        values = [*(np.add(one.y, one.base) for one in shown), *(one.at or 0 for one in self.levels)]
        top = _highest([*values, self.y.least_top]) or 1.0
        return max(top, min(_highest(one.band[1] for one in shown if one.band), _BAND_ROOM * top))


@dataclass(frozen=True)
class Picture:
    """The charts of one file, row by row."""

    charts: Sequence[Chart]
    title: str = ""
    columns: int = 1
    row_height: float = 2.9
    """In inches."""


def _highest(values: Iterable[ArrayLike]) -> float:
    return max((float(np.nan_to_num(np.array(own, float)).max(initial=0)) for own in values), default=0)


def stacked(layers: Iterable[Series]) -> Iterator[Series]:
    base: ArrayLike = 0.0
    for layer in layers:
        yield replace(layer, base=base)
        base = np.add(base, layer.y)


def steps(edges: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    """The x and y of values that hold between edges."""
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)


def categories(names: Sequence[str], label: str = "") -> Scale:
    """An axis with a name at 0, 1, 2 and so on."""
    return Scale(label, (-0.6, len(names) - 0.4), range(len(names)), lambda place: names[round(place)])
