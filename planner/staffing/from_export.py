"""A staffing scenario filled in from an export: each part's faults and rate, and the pace of fixing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ...basics.numbers import number
from ...history import History, HistorySource
from ...history.record import period_name
from ...models.queues.architecture import MAX_COMPONENTS
from ..allocation.parts_history import PERIODS, forecast_parts, record_by
from ..planning.planning import staleness
from ..scenario.calendar import day_of, periods_until
from ..scenario.keys import Scenario
from ..scenario.toml_tables import as_table, check_number, convert, refused

_OWN_QUEUE, _MOST_OWN_QUEUES = 0.5, 5
"""A part gets a queue of its own if it keeps one debugger this busy. Idle queues would waste people."""
_RECENT_PERIODS, _FEWEST_FIXES = 13, 5


@dataclass(frozen=True)
class Filled:
    tables: dict[str, Any]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def filled_in(
    source: HistorySource, by: str | None, given: Mapping[str, Any], developers: float | None
) -> Filled:
    """What the `given` tables say stays. Times are in the history's periods, from its end."""
    check_number("--developers", developers, positive=True)
    history = record_by(source, Scenario(), by)
    unit, release = period_name(history), as_table(given.get("release", {}), "release")
    latest = convert(release.get("latest", PERIODS), float | date, "release.latest")
    if isinstance(latest, date) and (latest := periods_until(latest, history, "release.latest")) <= 0:
        raise refused("release.latest", f"must be after the history's end, {day_of(0, history)}.")
    check_number("release.latest", latest, positive=True)
    forecast = forecast_parts(history, Scenario(), latest)
    parts, names = forecast.records, [own.name for own in forecast.records]
    if len(parts) > MAX_COMPONENTS:
        raise InputError(
            f"There are {len(parts):,} parts; the limit is {MAX_COMPONENTS:,}. Choose another --by.",
            about="--by",
        )
    # A tracker has no call graph. A chain visits each component once, so its time alone sets its share.
    components = {
        "names": names,
        "transitions": [[first, second, 1] for first, second in pairwise(names)],
        "times": [_rounded(own.share_as_now) for own in parts],
        "a": list(map(_rounded, forecast.faults)),
        "b": [_rounded(forecast.decay / own.share_as_now) for own in parts],
    }
    said = [
        f"Times are in {unit}s from the end of the history"
        + ("." if "latest" in release else f", and the deadline is {PERIODS} of them (release.latest)."),
        "Each component's a is its faults still to be found, and its b makes it find its share of the whole "
        "product's forecast by the deadline. The doubt in that forecast is not in the intervals.",
        "The export has no transitions, so each component is visited once, for a time in proportion to its "
        "finds.",
    ]
    queues = convert(given.get("queues", []), list, "queues")
    if not queues or any(isinstance(own, Mapping) and "rate" not in own for own in queues):
        rate, why = _pace(history, developers)
        said.append(f"One debugger fixes {number(rate, 2)} bugs a {unit}: {why}")
        if not queues:
            queues = _queues(
                [own.name for own in parts if own.found_as_now >= _OWN_QUEUE * rate * latest], names
            )
            said.append(
                "A component that keeps one debugger at least half busy gets a queue of its own, and the "
                "others share one. Give [[queues]] for your own teams."
            )
        queues = [
            {**own, "rate": own.get("rate", _rounded(rate))} if isinstance(own, Mapping) else own
            for own in queues
        ]
    tables = {"problem": "components", **given, "release": {**release, "latest": latest}, "queues": queues}
    tables["components"] = components | dict(as_table(given.get("components", {}), "components"))
    waiting = sum(own.open or 0 for own in parts)
    backlog = (
        f"The queues start empty, so the {waiting:,.0f} bugs that are open today need people of their own."
    )
    return Filled(tables, tuple(said), (*[backlog] * (waiting >= 1), *forecast.warnings, *staleness(history)))


def _queues(busy: list[str], names: list[str]) -> list[dict[str, Any]]:
    own: list[dict[str, Any]] = [{"name": name, "components": [name]} for name in busy[:_MOST_OWN_QUEUES]]
    return own + [{"name": "the rest" if own else "shared", "components": "rest"}] * (len(own) < len(names))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _pace(history: History, developers: float | None) -> tuple[float, str]:
    """The fixes of one debugger in a period, and where that figure comes from."""
    opened, fixed = (
        np.array([history.opened_at, history.fixed_at or [math.nan] * len(history.opened_at or ())])
        / history.period
    )
    end, unit = history.time[-1] / history.period, period_name(history)
    if np.isfinite(fixed).sum() < _FEWEST_FIXES:
        raise InputError(
            f"{history.name} has fewer than {_FEWEST_FIXES} dated fixes, too few to show the pace of fixing. "
            "Give a SCENARIO whose [[queues]] each have a rate."
        )
    if developers:
        since = min(max(end - _RECENT_PERIODS, 0), np.sort(fixed[np.isfinite(fixed)])[-_FEWEST_FIXES])
        count = int((fixed >= since).sum())
        why = (
            f"{number(developers)} developers made {count:,} fixes in the last {number(end - since)} "
            f"{unit}s, and are taken to have done nothing else."
        )
        return count / (end - since) / developers, why
    day = 1 / ((history.days_per_time_unit or 1) * history.period)
    life = max(median((fixed - opened)[np.isfinite(fixed)]), day)
    why = (
        f"the median fix took {number(life / day)} days, and one person is taken to have worked on it "
        "throughout. That counts waiting as work, so it may ask for too many people. --developers gives a "
        "better figure."
    )
    return 1 / life, why
