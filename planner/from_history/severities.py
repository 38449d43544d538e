"""A history's classes of faults, fitted for the control problem, and what each is taken to cost."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...basics.errors import InputError, nearest
from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ...history.severity import UNRATED, could_rank_among
from ...models.lifetimes.population import Population
from ..scenario.criteria import Exit, place_of
from ..scenario.keys import Scenario
from ..scenario.toml_tables import refused
from ..solving.classes import FittedClass

_STEP, _SPAN = 3.0, 81.0
"""By default a class costs `_STEP` times the next, and the first at most `_SPAN` times the last."""


def class_names(history: History) -> list[str]:
    return [own.name for own in history.severities]


def _unfiltered_names(history: History) -> tuple[str, ...]:
    """With the classes that `--where` leaves out."""
    return history.unfiltered.ranking.names if history.unfiltered else tuple(class_names(history))


def is_empty_class(history: History, name: str) -> bool:
    """Whether the tracker has such a class, though the file has no bug in it."""
    if history.unfiltered and place_of(name, history.unfiltered.ranking.names) is not None:
        raise InputError(f"--where leaves out the {name} bugs, so they cannot be counted.", about="--where")
    return could_rank_among(name, _unfiltered_names(history))


def empty_classes(history: History, exit: Exit) -> list[str]:
    """Check the criteria against the history. Returns the classes that they name and that have no bugs."""
    names, empty = class_names(history), dict[str, str]()
    for criterion in exit.criteria:
        places = criterion.places(names, lambda name: is_empty_class(history, name))
        parts = criterion.parts(names)
        empty |= {name.casefold(): name for name in parts if place_of(name, names) is None}
        by_class = all(history.severities[place].corrected for place in places) if parts else True
        if not criterion.is_new and not (history.corrected and by_class):
            what = "fixes by severity" if history.corrected else "fixes"
            raise refused(
                criterion.key,
                f"limits open bugs, but {history.name} has no record of {what}, so they cannot be counted. "
                f"Add that record, or limit the new bugs alone: new:{criterion.subject}=N.",
            )
    return list(empty.values())


def fitted_classes(population: Population, given: Scenario, filled: Scenario) -> tuple[FittedClass, ...]:
    """Each class fixes as its life table says, apart from the keys that are `given` for all faults."""
    fixing, names = population.fixing, population.classes
    assert fixing
    shares, bugs = population.mix / population.mix.sum(), population.bugs.take(population.bugs.open_at(0))
    waiting = np.bincount(bugs.severity, bugs.count, len(names))
    parts = waiting / waiting.sum() if waiting.any() and population.history.corrected else shares
    ratios = {"lingering": parts}
    if fixing.fitted and given.correction.rate is None:
        rate, lingers, slow, lingering = population.mixtures().T
        effort = population.usual_debugging / (1 - fixing.dismissed_share)
        pairs = {
            "rate": (rate / effort, fixing.rate),
            "lingering_share": (_odds(lingers), _odds(fixing.lingering_share)),
            "lingering_rate": (slow / effort, fixing.lingering_rate),
        }
        ratios |= {
            key: own / usual for key, (own, usual) in pairs.items() if getattr(given.correction, key) is None
        }
        stated = given.start.lingering is not None or given.start.corrected is not None
        if lingering.any() and (whole := lingering.sum() if stated else filled.start.lingering):
            ratios["lingering"] = lingering / whole
    weights = np.array([*map(weights_of(population.history, given).__getitem__, names)])
    columns = {"share": shares, "weight": weights, "open": parts, **ratios}
    return tuple(
        FittedClass(name, **{key: float(own[place]) for key, own in columns.items()})
        for place, name in enumerate(names)
    )


def _odds(share: Array | float) -> Array:
    bounded = np.clip(share, 1e-9, 1 - 1e-9)
    return np.asarray(bounded / (1 - bounded))


def weights_of(history: History, given: Scenario) -> dict[str, float]:
    """The default falls with rank, and is 1 for the average bug. Given weights set the scale for the rest.

    The classes that `--where` leaves out count too, so that a bug costs the same whichever are chosen.
    """
    names, counts = class_names(history), np.array([own.detected[-1] for own in history.severities])
    if whole := history.unfiltered:
        names, found = list(whole.ranking.names), Counter(bug.severity for bug in whole.faults())
        counts = np.array([found[name] for name in names])
    rated = np.array([name != UNRATED for name in names])
    ranks = np.arange(len(names))
    logs = -ranks * min(np.log(_STEP), np.log(_SPAN) / max(rated.sum() - 1, 1))
    places = ((place_of(name, names), own.weight) for name, own in given.severity.items())
    stated = {rank: weight for rank, weight in places if rank is not None and weight is not None}
    if anchors := [rank for rank in sorted(stated) if rated[rank]]:
        logs += np.interp(
            ranks, anchors, [np.log(max(stated[rank], 1e-300)) - logs[rank] for rank in anchors]
        )
    weights = np.exp(logs)
    mean = np.average(weights[rated], weights=counts[rated] + 1e-12) if rated.any() else 1.0
    weights = np.where(rated, weights, mean) / (1 if anchors else mean)
    weights[list(stated)] = list(stated.values())
    return dict(zip(names, weights.tolist(), strict=True))


def in_the_historys_names(scenario: Scenario, history: History) -> Scenario:
    """The `[severity]` tables under the file's own spelling, without those of classes that have no bugs."""
    names, tables = class_names(history), {}
    for name, own in scenario.severity.items():
        if (place := place_of(name, names)) is not None:
            tables[names[place]] = own
        elif not could_rank_among(name, _unfiltered_names(history)):
            raise refused(f"severity.{name}", f"is no severity of {history.name}. {nearest(name, names)}")
    return replace(scenario, severity=tables)


def class_assumptions(classes: Sequence[FittedClass], given: Scenario, history: History) -> Iterator[str]:
    names = class_names(history)
    stated = {place_of(name, names) for name, own in given.severity.items() if own.weight is not None}
    assumed = [own for place, own in enumerate(classes) if place not in stated]
    if assumed and (classes[1:] or history.unfiltered):
        weights = ", ".join(f"{own.name} {number(own.weight, 2)}" for own in assumed)
        scale = "" if stated else " The average bug, of any severity, has a weight of 1."
        yield (
            f"Default weights, by which costs.field is multiplied: {weights}.{scale} "
            "Give your own as severity.NAME.weight."
        )
