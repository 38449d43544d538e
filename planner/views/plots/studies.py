"""Sweeps, the tornado chart, and the chance of meeting the targets."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ....basics.numbers import money, number
from ....history import History
from ....history.record import period_name
from ...planning.risk import Risk
from ...studies.sensitivities import Sensitivity, swing
from ...studies.sweeping import Sweep, SweepRow
from .chart import FREE, Chart, Marker, Picture, Scale, Series, categories
from .time_axis import plan_times, time_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {"cost": "cost", "release_time": "release time (periods)"}


def plot_sweep(result: Sweep) -> "Picture | Figure":
    """Lines over one key, or heat maps over the first two. Further keys stay at their middle values."""
    values = {key: sorted({row.values[key] for row in result.rows}) for key in result.keys}
    moving = [key for key in result.keys if len(values[key]) > 1][:2] or [result.keys[0]]
    held = {key: own[len(own) // 2] for key, own in values.items() if key not in moving and own}
    rows = [row for row in result.rows if all(row.values[key] == value for key, value in held.items())]
    rows.sort(key=lambda row: row.values[moving[0]])
    structures = [textwrap.fill(row.structure or row.status, 30) for row in rows]
    title = "At " * bool(held) + ", ".join(f"{key} = {value:g}" for key, value in held.items())
    if len(moving) == 1:
        return Picture(list(_lines(rows, structures, moving[0])), title, row_height=2.4)
    from .heat_maps import heat_maps  # Matplotlib is slow to load.

    return heat_maps(rows, structures, moving[0], moving[1], title)


def _lines(rows: Sequence[SweepRow], structures: list[str], key: str) -> Iterator[Chart]:
    kinds = list(dict.fromkeys(structures))
    x, kind = np.array([row.values[key] for row in rows]), np.array([*map(kinds.index, structures)])
    scale = Scale(key, (x[0], x[-1]) if x[0] < x[-1] else FREE)
    # A line across a change of structure would hide a jump.
    parts = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(kind)) + 1)
    for name, label in _LABELS.items():
        y = np.array([getattr(row, name) for row in rows], float)
        series = [Series("", "line", "blue", x[part], y[part], marked=True) for part in parts]
        yield Chart("", scale, Scale(label, FREE), series)
    yield Chart("", scale, categories(kinds), [Series("", "dots", "blue", x, kind)])


def field_cost_chart(history: History, result: Sweep, own: float, texts: Sequence[str]) -> Chart:
    """Each step along the axis multiplies the cost alike."""
    places = [math.log(row.values["costs.field"]) for row in result.rows]
    x = Scale(
        "cost of a bug in the field",
        (places[0], places[-1]),
        places[::2],
        lambda place: number(math.exp(place)),
        name_of=lambda place: f"If a bug in the field costs {money(math.exp(place))}",
    )
    y, times = Scale(f"{period_name(history)}s from now", least_top=1), [r.release_time for r in result.rows]
    series = [Series("release", "line", "green", places, np.array(times, float), texts=texts)]
    return Chart(
        f"Release time against the {x.label}", x, y, series, [Marker(math.log(own), "this plan", "grey")]
    )


def plot_tornado(result: Sensitivity) -> Picture:
    charts = [_tornado(result, name) for name in _LABELS]
    return Picture(charts, columns=2, row_height=0.9 + 0.32 * len(result.inputs))


def _tornado(result: Sensitivity, name: str) -> Chart:
    base, series = getattr(result, name), []
    ends = {one.key: (getattr(one, f"{name}_low"), getattr(one, f"{name}_high")) for one in result.inputs}
    keys = sorted(ends, key=lambda key: swing(base, *ends[key]))
    for side, (word, colour) in enumerate((("lower", "blue"), ("higher", "orange"))):
        changes = np.array([ends[key][side] for key in keys], float) - base
        places = np.arange(len(keys)) + 0.2 - 0.4 * side
        series.append(Series(f"input {100 * result.step:g}% {word}", "sideways", colour, changes, places))
    x = Scale(f"change in {_LABELS[name]}", FREE)
    return Chart("", x, categories(keys), series, [Marker(0, "", "grey")])


def plot_risk(risk: Risk, history: History) -> Picture:
    waits, chance = np.array(risk.chance_by_time).T
    time = plan_times(history, waits)
    series = [
        Series("with more work", "line", "blue", time, chance, marked=True),
        Series("this plan", "diamond", "red", time[:1], chance[:1]),
    ]
    first, last = plan_times(history, (math.floor(waits[0]), math.ceil(waits[-1]))).tolist()
    x, y = time_scale(history, first, last), Scale("chance", (0, 1.03), text="{:.0%}".format)
    level = Marker(risk.confidence, f"{risk.confidence:.0%} confidence", "grey")
    return Picture([Chart("Chance of meeting the targets, by release time", x, y, series, levels=[level])])
