"""How the team is split, and how the release moves with the field cost."""

import math
from collections.abc import Sequence

import numpy as np

from ....basics.numbers import money, number
from ....history import History
from ....history.record import period_name
from ...from_history.inputs import Inputs
from ...planning.rota import StaffedPeriod, rounded
from ...solving.solution import Period
from ...studies.sweeping import Sweep
from ...views.briefs.calendar import schedule_unit, team_table
from .chart import Chart, Marker, Series, period_words, time_ticks

_LEAST_PERIODS = 4
"""A shorter plan would be drawn as one slab."""


def split_chart(title: str, inputs: Inputs, schedule: Sequence[Period], longest: float = 0) -> Chart:
    history = inputs.history
    if inputs.has_head_count and not isinstance(schedule[0], StaffedPeriod):
        schedule = rounded(inputs.scenario, schedule)
    now, period = history.time[-1], history.period
    starts, ends = (
        now + period * np.array([getattr(row, end) for row in schedule]) for end in ("start", "end")
    )
    middles, widths, last = (starts + ends) / 2, ends - starts, max(schedule[-1].end, longest, _LEAST_PERIODS)
    paces, words = np.transpose([_pace(row) for row in schedule]), [efforts(inputs, row) for row in schedule]
    bars = [
        Series(name, "bars", colour, middles, pace, None, widths, base, [own[name] for own in words])
        for name, colour, pace, base in zip(
            words[0], ("found", "fixed"), paces, (0.0, paces[0]), strict=False
        )
    ]
    titles = {
        middle: period_words(history, end)
        for middle, end in zip(middles.tolist(), ends.tolist(), strict=True)
    }
    span, unit = (now, now + period * math.ceil(last - 1e-6)), schedule_unit(inputs)
    return Chart(
        title,
        unit,
        bars,
        span,
        time_ticks(history, *span),
        titles.__getitem__,
        [Marker(ends[-1], "release", "release")],
        "{:.0%}".format if unit.startswith("share") else number,
        least_top=1e-9,
    )


def efforts(inputs: Inputs, row: Period) -> dict[str, str]:
    """As the schedule gives them: testing and debugging, or the one effort of that problem."""
    header, [cells] = team_table(inputs, [row], 1)
    return dict(zip(header[1 : header.index("found")], cells[1:], strict=False))


def _pace(row: Period) -> tuple[float, float]:
    if isinstance(row, StaffedPeriod):
        return row.people_testing, row.people_debugging
    return row.testing / (row.end - row.start), row.debugging / (row.end - row.start)


def field_cost_chart(history: History, result: Sweep, own: float, texts: Sequence[str]) -> Chart:
    """Each step along the axis multiplies the cost alike."""
    costs = [row.values["costs.field"] for row in result.rows]
    places, times = np.log(costs).tolist(), np.array([row.release_time for row in result.rows], float)
    return Chart(
        "Release time against the cost of a bug in the field",
        f"{period_name(history)}s from now",
        [Series("release", "line", "release", places, times, texts=texts)],
        (places[0], places[-1]),
        [(place, number(cost)) for place, cost in list(zip(places, costs, strict=True))[::2]],
        lambda place: f"If a bug in the field costs {money(math.exp(place))}",
        [Marker(math.log(own), "this plan", "plain")],
    )
