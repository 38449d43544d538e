"""From series to a drawing. Places are percentages, so it fits any width while its text keeps its size."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from ....basics.kernel import Array
from ....basics.numbers import number
from ....history import History
from ....history.record import period_name
from ..rendering import render

_TICKS = 5
_MOST_STOPS = 1000
_BAND_ROOM = 2.5
"""A band may be far wider than any count, and must not flatten the rest."""
_BAR_FILL = 0.8
_DAYS_WITHOUT_YEARS = 300

Ticks = Sequence[tuple[float, str]]


def whole(value: float) -> str:
    return f"{value:,.0f}"


@dataclass(frozen=True)
class Series:
    name: str
    style: str
    """`bars`, `line`, `dashes` or `dots`."""
    colour: str
    """A class of the style sheet."""
    x: ArrayLike
    y: ArrayLike
    """NaN leaves a gap."""
    band: tuple[ArrayLike, ArrayLike] | None = None
    width: ArrayLike = 1.0
    base: ArrayLike = 0.0
    """With `width`, where bars stand."""
    texts: Sequence[str] | None = None
    """The values in words, where they are not whole numbers."""


@dataclass(frozen=True)
class Marker:
    x: float
    label: str
    colour: str
    span: tuple[float, float] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    series: Sequence[Series]
    span: tuple[float, float]
    ticks: Ticks
    name_of: Callable[[float], str]
    """Says what a place on the x axis is."""
    markers: Sequence[Marker] = ()
    y_text: Callable[[float], str] = field(default=number)
    least_top: float = 1.0

    def __html__(self) -> Markup:
        scale = _Scale(self)
        return Markup(
            render(
                "chart",
                chart=self,
                shapes=[shape for series in self.series for shape in _shapes(series, scale)],
                dots=[
                    (s.colour, *p) for s in self.series if s.style == "dots" for p in scale.points(s.x, s.y)
                ],
                across=scale.across,
                levels=[(scale.down(level), self.y_text(level)) for level in scale.levels],
                stops=_stops(self, scale),
            )
        )


class _Scale:
    def __init__(self, chart: Chart) -> None:
        def highest(values: Sequence[ArrayLike]) -> float:
            return max((float(np.nan_to_num(own).max(initial=0)) for own in values), default=0)

        top = max(highest([np.add(one.y, one.base) for one in chart.series]), chart.least_top)
        top = max(top, min(highest([one.band[1] for one in chart.series if one.band]), _BAND_ROOM * top))
        step = round_step(top / _TICKS)
        self.levels = (step * np.arange(math.ceil(top / step - 1e-6) + 1)).tolist()
        self._span = chart.span

    def across(self, x: float) -> float:
        return round(float(np.interp(x, self._span, (0, 100))), 2)

    def down(self, y: float) -> float:
        return round(float(np.interp(y, (0, self.levels[-1]), (100, 0))), 2)

    def points(self, x: ArrayLike, y: ArrayLike) -> list[tuple[float, float]]:
        return [(self.across(a), self.down(b)) for a, b in _rows(x, y) if math.isfinite(b)]


def _rows(*columns: ArrayLike) -> list[list[float]]:
    rows: list[list[float]] = np.transpose(np.broadcast_arrays(*columns)).astype(float).tolist()
    return rows


def _shapes(series: Series, scale: _Scale) -> Iterator[tuple[str, str]]:
    """Classes and path."""
    if series.band:
        for run in _runs(series.x, *series.band):
            outline = scale.points(run[0], run[1]) + scale.points(run[0], run[2])[::-1]
            yield f"band {series.colour}", f"{_path(outline)}Z"
    if series.style == "bars":
        bars = (
            f"M{scale.across(x - half)},{scale.down(base)}V{scale.down(base + y)}"
            f"H{scale.across(x + half)}V{scale.down(base)}Z"
            for x, y, half, base in _rows(
                series.x, series.y, np.multiply(series.width, _BAR_FILL / 2), series.base
            )
            if y > 0
        )
        yield f"bars {series.colour}", "".join(bars)
    elif series.style != "dots":
        yield (
            f"{series.style} {series.colour}",
            "".join(_path(scale.points(*run)) for run in _runs(series.x, series.y)),
        )


def _runs(*columns: ArrayLike) -> list[Array]:
    """The stretches between gaps."""
    table = np.array(columns, dtype=float)
    known = np.flatnonzero(np.isfinite(table).all(axis=0))
    return [table[:, run] for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if run.size]


def _path(points: Sequence[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x},{y}" for x, y in points)


def _stops(chart: Chart, scale: _Scale) -> list[dict[str, object]]:
    """What the pointer and the arrow keys visit: each place that has a value."""
    values = defaultdict[float, list[tuple[str, str, str]]](list)
    for one in chart.series:
        for index, (x, y, lower, upper) in enumerate(_rows(one.x, one.y, *one.band or (np.nan, np.nan))):
            if math.isfinite(y):
                ends = f" ({whole(lower)} to {whole(upper)})" if upper > lower else ""
                values[x].append((one.colour, one.name, one.texts[index] if one.texts else whole(y) + ends))
    places = sorted(values)[:: -math.ceil(len(values) / _MOST_STOPS) or 1][::-1]
    return [{"x": scale.across(x), "title": chart.name_of(x), "values": values[x]} for x in places]


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))


def time_ticks(history: History, first: float, last: float) -> Ticks:
    """On the history's own axis, as dates where it has them."""
    least = max((last - first) / (_TICKS + 1) / history.period, 1)
    step = history.period * (math.ceil(least) if history.date_at(0) else round_step(least))
    times = first + step * np.arange(math.floor((last - first) / step + 1e-9) + 1)
    is_long = (last - first) * (history.days_per_time_unit or 0) > _DAYS_WITHOUT_YEARS

    def label(time: float) -> str:
        if not (day := history.date_at(time)):
            return number(time, 4)
        return f"{day:%b %Y}" if is_long else f"{day.day} {day:%b}"

    return [(time, label(time)) for time in times.tolist()]


def time_words(history: History, time: float) -> str:
    return str(history.date_at(time) or f"{history.time_unit} {number(time, 4)}")


def period_words(history: History, end: float) -> str:
    is_named = history.period == 1 and end % 1 == 0 and not history.date_at(0)
    return time_words(history, end) if is_named else f"{period_name(history)} to {time_words(history, end)}"
