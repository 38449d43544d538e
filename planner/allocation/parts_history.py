"""An export's parts: what each has found, and a curve of what more testing would find there.

The whole product's forecast is divided by the parts' coming shares. Each part then gets the Goel-Okumoto
curve that meets its share, both over the coming periods at its usual testing and in the limit.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from ...basics.errors import InputError, nearest
from ...history import History, HistorySource
from ...history.ledger import Bug
from ...history.overrides import parse_overrides
from ...history.record import period_name
from ...models.forecast.shares import NO_PART, coming_shares, relative_yields, tally
from ..from_history.fitted_model import outlook_of
from ..from_history.inputs import record_of
from ..scenario.keys import Scenario
from ..scenario.toml_tables import refused

PERIODS = 8
_MOST_PARTS, _MANY_UNNAMED = 1000, 0.2
_CLEAR_CHANGE, _FEWEST_FOR_A_TREND = 1.645, 5


@dataclass(frozen=True)
class PartRecord:
    """One part of an export. A bug of several parts is shared evenly among them."""

    name: str
    found: float
    open: float | None
    """None without a record of fixes."""
    open_by_severity: Mapping[str, float]
    recent: float
    before: float
    """With `recent`, the faults found in the last 8 periods and in the 8 before."""
    trend: str
    """`rising`, `falling`, `steady`, or `unclear` where those are too few."""
    found_as_now: float
    """In the coming periods, if testing goes on as before."""
    share_as_now: float
    """Of the testing so far."""


@dataclass(frozen=True)
class PartsForecast:
    records: tuple[PartRecord, ...]
    """The most to be found first."""
    faults: tuple[float, ...]
    """Each part's faults that are still to be found."""
    decay: float
    """The share of those that one period of its usual testing finds, as a rate."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def record_by(source: HistorySource, given: Scenario, by: str | None, until: float | None = None) -> History:
    reading = {"by": "component", **given.read, **({"by": by} if by else {})}
    history = record_of(source, until, scenario=replace(given, read=reading))
    if (
        by
        and history.parts_source
        and parse_overrides(by=by.casefold()) != parse_overrides(by=history.parts_source.casefold())
    ):
        raise InputError(
            f"{history.name} has been read already, by '{history.parts_source}'. Read its export by '{by}'.",
            about="--by",
        )
    return history


def bugs_of(history: History) -> tuple[list[Bug], list[Bug]]:
    """The release's own faults, and those of the earlier releases that have parts."""
    if not (history.ledger and history.ledger.parts):
        raise InputError(
            f"{history.name} does not say which part each bug belongs to. Give an export with a row for each "
            "bug, and name its column with --by.",
            about="--by",
        )
    earlier = (own.ledger for own in history.earlier if own.ledger and own.ledger.parts)
    return history.ledger.faults(), [bug for ledger in earlier for bug in ledger.faults()]


def forecast_parts(
    history: History, given: Scenario, periods: float, testers: float = 1.0, unit: str = ""
) -> PartsForecast:
    """`testers` is the effort of one usual period of testing, in the `unit` of `parts.NAME.effort`."""
    (own, earlier), today = bugs_of(history), history.date_at(history.time[-1]) or date.max
    shares, view = coming_shares(own, earlier, today), outlook_of(history, given)
    if len(shares) > _MOST_PARTS:
        raise InputError(
            f"The column has {len(shares):,} values, too many to be parts. Choose another with --by.",
            about="--by",
        )
    for name in given.parts.keys() - shares.keys():
        raise refused(f"parts.{name}", f"is no part of {history.name}. {nearest(name, shares)}")
    coming, left = float(view.curve.detected(view.pace * periods * history.period)), view.curve.limit
    if not math.isfinite(left):
        raise InputError(
            f"{view.curve.name} has no limit, so it gives no faults left. Leave out [model].", about="model"
        )
    stated = {name: part.effort for name, part in given.parts.items() if part.effort is not None}
    past, said = _past_shares(
        shares, relative_yields(own, today), stated, testers * history.time[-1] / history.period, unit
    )
    found, waiting = tally(own), [bug for bug in own if not bug.closed]
    by_class = {
        one.name: tally(bug for bug in waiting if bug.severity == one.name) for one in history.severities
    }
    recent, before, whole = _lately(history, own)
    still_open = tally(waiting) if history.corrected else None
    records = tuple(
        PartRecord(
            name,
            found[name],
            still_open[name] if still_open is not None else None,
            {severity: counts[name] for severity, counts in by_class.items() if history.corrected},
            recent[name],
            before[name],
            _trend(recent[name], before[name], view.dispersion),
            shares[name] * coming,
            past[name],
        )
        for name in sorted(shares, key=lambda name: (-shares[name], name))
    )
    assumptions = [
        said,
        f"The finds to expect are the whole product's forecast, divided as recent reports were"
        f"{', and as in the earlier releases' * bool(earlier)}. At its usual testing, every part is taken to "
        f"run dry at the same pace.",
        *["A bug of several parts is shared evenly among them."] * any(bug.parts[1:] for bug in own),
        *[f"The history is shorter than {2 * PERIODS} {period_name(history)}s, so trends compare its halves."]
        * (not whole),
    ]
    faults, decay = (
        tuple(shares[one.name] * left for one in records),
        -math.log1p(-min(coming / left, 1 - 1e-9)) / periods,
    )
    unnamed = found[NO_PART] / len(own)
    blind = [f"{unnamed:.0%} of the bugs name no part. They are listed as {NO_PART}."] * (
        unnamed > _MANY_UNNAMED
    )
    return PartsForecast(records, faults, decay, tuple(assumptions), (*blind, *view.warnings))


def _past_shares(
    coming: Mapping[str, float],
    yields: Mapping[str, float],
    stated: Mapping[str, float],
    total: float,
    unit: str,
) -> tuple[dict[str, float], str]:
    """Parts whose past testing is not `stated` divide the rest of the `total` by their finds."""
    # With many finds this is each part's share of them. A part without any yields as the average one.
    efforts = {name: share / yields.get(name, 1.0) for name, share in coming.items()}
    shares = {name: effort / sum(efforts.values()) for name, effort in efforts.items()}
    if not stated:
        return shares, (
            "A tracker does not record each part's past testing, so it is taken to be in proportion to the "
            "part's finds so far, adjusted towards the average yield where recent finds are few. Give the "
            "real one as parts.NAME.effort."
        )
    for name in (name for name, effort in stated.items() if not effort):
        raise refused(
            f"parts.{name}.effort", "must be above 0 with a history, since the part's finds came from it."
        )
    spent, others = sum(stated.values()), sum(share for name, share in shares.items() if name not in stated)
    if yields.keys() <= stated.keys():
        rest, said = spent * others / (1 - others), "Each part's past testing is as the scenario gives it."
    elif spent < total:
        rest = total - spent
        said = f"Of the past {total:.4g} {unit}, the {rest:.4g} not given are divided by the parts' finds."
    else:
        raise InputError(
            f"The parts' efforts add up to {spent:g}, which leaves nothing of the past {total:.4g} {unit} "
            "for the other parts. Give them in that unit, or give every part's effort in any one unit.",
            about=f"parts.{next(iter(stated))}.effort",
        )
    return {
        name: (stated.get(name) or rest * share / others) / (spent + rest) for name, share in shares.items()
    }, said


def _lately(history: History, bugs: list[Bug]) -> tuple[dict[str, float], dict[str, float], bool]:
    """The finds of the last stretch and of the one before, and whether those are of full length."""
    end, times = history.time[-1], history.opened_at or ()
    length = min(PERIODS * history.period, end / 2)
    recent, before = (
        tally(bug for bug, time in zip(bugs, times, strict=True) if last - length < time <= last)
        for last in (end, end - length)
    )
    return recent, before, length < end / 2 or length == PERIODS * history.period


def _trend(recent: float, before: float, dispersion: float) -> str:
    """At a steady rate the two counts split their sum evenly. The test is two-sided, at 10%."""
    if recent + before < _FEWEST_FOR_A_TREND:
        return "unclear"
    score = (recent - before) / math.sqrt(dispersion * (recent + before))
    return "steady" if abs(score) < _CLEAR_CHANGE else "rising" if score > 0 else "falling"
