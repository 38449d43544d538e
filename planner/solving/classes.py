"""A scenario's classes of faults and its exit criteria, in the terms of the control problem."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import InputError
from ...control.problems.split import ClassLimit, FaultClass
from ..scenario.criteria import CONFIDENCE, QUIET, SeverityClass
from ..scenario.keys import Scenario, required
from ..scenario.roles import flexible_testing, heads, heads_today
from ..scenario.toml_tables import refused

_SUM_TO_ONE = 2e-3
"""Shares may be given to three places."""


@dataclass(frozen=True)
class FittedClass:
    """A class of a history's faults, relative to all of them, so it follows `[correction]` in a sweep."""

    name: str
    share: float
    weight: float
    open: float
    """Its part of all the faults that are open."""
    lingering: float
    """With the rest, a multiple of the key of that name for all faults. The share's is of the odds."""
    rate: float = 1.0
    lingering_share: float = 1.0
    lingering_rate: float = 1.0


def with_classes(scenario: Scenario, fitted: Sequence[FittedClass], found: float) -> Scenario:
    """The scenario's `[severity]` tables, filled in from a history that has `found` so many faults."""
    law, start, tables = scenario.correction, scenario.start, {}
    shares = {name: own.share for name, own in scenario.severity.items() if own.share is not None}
    rest, share = sum(own.share for own in fitted if own.name not in shares), law.lingering_share or 0.0
    for own in fitted:
        given, usual = (
            scenario.severity.get(own.name, SeverityClass()),
            own.open * (found - (start.corrected or 0)),
        )
        waiting, lingers = (
            _either(given.open, usual) or 0.0,
            share * own.lingering_share / (1 - share + share * own.lingering_share),
        )
        filled = SeverityClass(
            share=own.share / (rest or 1) * max(1 - sum(shares.values()), 0),
            weight=own.weight,
            open=waiting,
            lingering=waiting
            * min(own.lingering * (start.lingering or 0.0) / usual if usual > 0 else lingers, 1),
            rate=own.rate * (law.rate or 0.0),
            lingering_share=lingers,
            lingering_rate=own.lingering_rate * (law.lingering_rate or 0.0),
        )
        tables[own.name] = replace(
            filled, **{key: one for key, one in vars(given).items() if one is not None}
        )
    return replace(scenario, severity=tables) if fitted else scenario


def fault_classes(scenario: Scenario, found: float) -> tuple[FaultClass, ...]:
    """What a class leaves out comes from `[correction]` and `[start]`. Without classes there is one."""
    tables, law, start = scenario.severity or {"": SeverityClass()}, scenario.correction, scenario.start
    shares = _shares(tables)
    per_effort, classes = "faults fixed per unit of debugging effort", []
    for (name, own), share in zip(tables.items(), shares, strict=True):
        waiting = share * (found - (start.corrected or 0.0)) if own.open is None else own.open
        lingering = min(share * (start.lingering or 0.0), waiting) if own.lingering is None else own.lingering
        if lingering > waiting + 1e-9 * found:
            raise refused(
                f"severity.{name}.lingering", f"({lingering:g}) is more than its {waiting:.6g} open faults."
            )
        lingers, slow = (_either(getattr(own, key), getattr(law, key)) for key in _LINGERING)
        if lingers or lingering:
            required(slow, "correction.lingering_rate", f"the share of lingering {per_effort}")
        rate = required(_either(own.rate, law.rate), "correction.rate", f"the share of open {per_effort}")
        closed = share * (start.corrected or 0.0) if own.open is None else share * found - waiting
        weight = 1.0 if own.weight is None else own.weight
        classes.append(FaultClass(share, rate, lingers or 0.0, slow or 0.0, closed, lingering, weight))
    if (waiting := found - sum(own.corrected for own in classes)) > found * (1 + 1e-9) + 1e-9:
        raise InputError(
            f"The severities have {waiting:.6g} open faults, but only {found:.6g} are found by the start.",
            about=(f"severity.{next(iter(tables))}.open", "start.effort"),
        )
    return tuple(classes)


_LINGERING = ("lingering_share", "lingering_rate")


def _either(own: float | None, usual: float | None) -> float | None:
    return usual if own is None else own


def _shares(tables: Mapping[str, SeverityClass]) -> list[float]:
    """One class may leave its share out, and gets the rest."""
    given = sum(own.share or 0.0 for own in tables.values())
    missing = [name for name, own in tables.items() if own.share is None]
    if missing[1:]:
        raise refused(f"severity.{missing[0]}.share", "is missing: the class's share of the new faults.")
    if given > 1 + _SUM_TO_ONE or (not missing and given < 1 - _SUM_TO_ONE):
        raise InputError(
            f"The shares of the severities add up to {given:.4g}. They must add up to 1.",
            about=f"severity.{next(iter(tables))}.share",
        )
    shares = [max(1 - given, 0) if own.share is None else own.share for own in tables.values()]
    return [share / sum(shares) for share in shares]


def class_limits(scenario: Scenario, usual_testing: float, from_history: bool) -> Iterator[ClassLimit]:
    """A history's criteria have been checked against it, so a name that is missing here has no bugs."""
    names, exit = list(scenario.severity), scenario.exit
    for place, (name, own) in enumerate(scenario.severity.items()):
        if own.max_open_at_release is not None:
            yield ClassLimit(f"severity.{name}.max_open_at_release", (place,), own.max_open_at_release)
    for criterion in exit.criteria:
        if places := criterion.places(names, lambda _: from_history):
            effort = usual_testing * (exit.quiet or QUIET) if criterion.is_new else None
            bound = poisson_bound(criterion.limit, exit.confidence or CONFIDENCE)
            yield ClassLimit(criterion.key, tuple(sorted(places)), bound, effort)


def poisson_bound(limit: float, confidence: float) -> float:
    """The mean at which a Poisson count is within `limit` with this chance."""
    if limit == 0:
        return -math.log(confidence)
    from scipy.special import pdtri

    return float(pdtri(limit, confidence))


def seeks_earliest(scenario: Scenario) -> bool:
    """Whether the plan is for the earliest date that meets the criteria, because nothing has a price."""
    prices = (own for key, own in vars(scenario.costs).items() if key != "law")
    return bool(scenario.exit.criteria) and not any(np.any(own or 0) for own in prices)


def for_criteria(scenario: Scenario, usual_share: float, growth: bool) -> Scenario:
    """Testing stays at its usual level or above, since the quickest way to pass is to stop looking.

    Without `growth` it stays at that level, since nothing shows that more testing would use the faults up.
    A `team.testing_share` replaces both bounds. Without prices, time is the only cost.
    """
    team = scenario.team
    if team.testing_share is None and team.has_roles:
        testers, developers, flexible = heads(team)
        moved = flexible_testing(heads_today(team), usual_share) * flexible
        most = float(np.max((testers + moved) / np.maximum(testers + developers + flexible, 1e-300)))
        roles = {"testers": tuple((testers + moved).tolist()), "flexible": tuple((flexible - moved).tolist())}
        team = replace(team, testing_share=(0.0, 1.0 if growth else min(most, 1.0)), **roles)  # type: ignore[arg-type]
    elif team.testing_share is None:
        team = replace(team, testing_share=(usual_share, 1.0 if growth else usual_share))
    costs = replace(scenario.costs, delay=1.0) if seeks_earliest(scenario) else scenario.costs
    return replace(scenario, team=team, costs=costs)
