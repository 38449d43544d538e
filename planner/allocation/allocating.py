"""Which parts need the testers: from an export, or from a scenario that gives each part's curve."""

from dataclasses import replace

import numpy as np

from ...basics.errors import InputError
from ...history import HistorySource
from ...models.curves.catalogue import make_curve
from ...models.curves.curve import Curve
from ..from_history.inputs import scenario_of
from ..scenario.keys import PartSettings, Scenario, required
from ..scenario.loading import ScenarioSource, as_tables
from ..scenario.toml_tables import refused
from .from_export import from_export
from .parts_history import PERIODS, record_by
from .result import Allocation
from .solving import part_of, solved


def allocate(
    history: HistorySource | None = None,
    scenario: ScenarioSource | None = None,
    *,
    by: str | None = None,
    periods: int | None = None,
    until: float | None = None,
) -> Allocation:
    """Share the testing among a product's parts, to leave the fewest weighted faults.

    With `release.max_faults_left`, it finds the least effort that leaves no more than that.

    Args:
        history: An export with a row for each bug, or a `History` read `by` a column. Without one, the
            scenario gives each part's curve and `team.budget`.
        scenario: A `Scenario`, a TOML file or a dict of its shape.
        by: The export's column of parts. The default is its components.
        periods: How many periods of the history to allocate. The default is 8.
        until: Use the history as it stood at this time on its axis.

    Returns:
        Each part's effort, with the shadow price and the check of the optimality conditions.

    Raises:
        InputError: If the history or the scenario cannot be used.
        NoAnswerError: If the bounds, the budget and the target cannot all be met, or the check fails.
    """
    given = scenario_of(scenario)
    if history is not None:
        return from_export(
            record_by(history, given, by, until), given, PERIODS if periods is None else periods
        )
    if (by, periods, until) != (None, None, None) or not given.parts:
        raise InputError(
            "Give an export as HISTORY, with --by and --periods if you need them, or else only a --scenario "
            "with a table [parts.NAME] for each part."
        )
    parts = {name: part_of(own, _curve(name, own), own.effort or 0.0) for name, own in given.parts.items()}
    result = solved(
        parts, given.team.budget, given.release.max_faults_left, np.full(len(parts), 1 / len(parts))
    )
    return replace(result, warnings=(*result.warnings, *_unused(given)))


def _curve(name: str, settings: PartSettings) -> Curve:
    model, key = settings.model, f"parts.{name}.model"
    family = required(model.name, key, 'a curve such as { name = "goel-okumoto", a = 90, b = 0.02 }')
    try:
        curve = make_curve(family, model.parameters, model.change_points, model.rate_factors)
    except InputError as error:
        raise refused(key, f"cannot be used. {error}") from error
    if not np.isfinite(curve.content(settings.effort or 0.0)):
        raise refused(key, f"has no limit under {family}, so it gives no faults left. Choose another curve.")
    return curve


def _unused(given: Scenario) -> list[str]:
    tables = as_tables(
        replace(
            given,
            parts={},
            team=replace(given.team, budget=None),
            release=replace(given.release, max_faults_left=None),
        )
    )
    keys = [f"{name}.{key}" for name, table in tables.items() if name != "problem" for key in table]
    return [f"The parts problem does not use {', '.join(keys)}; the answer ignores that."] * bool(keys)
