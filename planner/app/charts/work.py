"""How the team is split, and how the release moves with the field cost."""

import math
from collections.abc import Sequence

import numpy as np

from ....basics.numbers import money, number
from ....history import History
from ...planning.rota import StaffedPeriod, rounded
from ...situations.footing import Footing
from ...solving.solution import Period
from ...studies.sweeping import Sweep
from ...views.briefs.calendar import period_name, schedule_unit, team_table
from .chart import Chart, Marker, Series, time_ticks

_LEAST_PERIODS = 4
"""A shorter plan would be drawn as one slab."""


def split_chart(title: str, footing: Footing, schedule: Sequence[Period], longest: float = 0) -> Chart:
    history = footing.history
    if footing.has_head_count and not isinstance(schedule[0], StaffedPeriod):
        schedule = rounded(footing.scenario, schedule)
    now, period = history.time[-1], history.period
    starts, ends = (
        now + period * np.array([getattr(row, end) for row in schedule]) for end in ("start", "end")
    )
    middles, widths, last = (starts + ends) / 2, ends - starts, max(schedule[-1].end, longest, _LEAST_PERIODS)
    testing, debugging = np.transpose([_pace(row) for row in schedule])
    (header, _), rows = _words(footing, schedule[0]), [_words(footing, row)[1][0] for row in schedule]
    spans, testers, developers, *_ = zip(*rows, strict=True)
    lead = "" if history.date_at(0) else f"{header[0]} "
    in_shares = testers[0].endswith("%")
    span = now, now + period * math.ceil(last - 1e-6)
    return Chart(
        title,
        schedule_unit(footing),
        [
            Series("testing", "bars", "found", middles, testing, width=widths, texts=testers),
            Series("debugging", "bars", "fixed", middles, debugging, None, widths, testing, developers),
        ],
        span,
        time_ticks(history, *span),
        dict(zip(middles.tolist(), (lead + own for own in spans), strict=True)).__getitem__,
        [Marker(ends[-1], "release", "release")],
        (lambda share: f"{share:.0%}") if in_shares else number,
        least_top=1e-9,
    )


def _words(footing: Footing, row: Period) -> tuple[list[str], list[list[str]]]:
    return team_table(footing, [row], 1)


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
