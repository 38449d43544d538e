"""Which inputs move cost and release time most."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...basics.errors import InputError
from ...control import Optimum
from ...control.solver.continuation import WarmSolver
from ...history import HistorySource
from ..scenario.keys import Scenario
from ..scenario.loading import ScenarioSource
from ..solving.posing import Origin, pose
from ..solving.solving import certified_optimum
from .sweeping import SweepRow, solve_point
from .varying import idle_keys, open_study, study_notes, value_of, variable_keys, varied

_SMALL = 1e-4
_AGREEMENT = 1e-3
"""How far two estimates of one elasticity may differ."""
_FIXED_DATE = "release date"


@dataclass(frozen=True)
class Influence:
    """One input, moved down and up by the step. A result is None where the scenario then has no answer."""

    key: str
    cost_low: float | None
    cost_high: float | None
    release_time_low: float | None
    release_time_high: float | None
    elasticity: float | None
    """Per cent of cost for one per cent of the input, by the envelope theorem."""
    finite_difference: float | None
    """The same, by solving again on each side."""


@dataclass(frozen=True)
class Sensitivity:
    cost: float
    release_time: float
    step: float
    inputs: tuple[Influence, ...]
    """Those that move the cost most come first."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    scenario: Mapping[str, Any] | None = None
    """From the start of a history: the filled-in scenario, which gives the same answer without it."""


def sensitivity(
    scenario: ScenarioSource | None = None,
    history: HistorySource | None = None,
    *,
    step: float = 0.1,
    from_start: bool = False,
    problem: str | None = None,
) -> Sensitivity:
    """Move each input that is not 0 either way, and solve again.

    Args:
        scenario: A `Scenario`, a TOML file or a dict of its shape. With a history it may be left out.
        history: A history to fit the model to. Times then count from its end.
        step: The share by which to move it, between 0 and 1.
        from_start: Plan the whole of testing from time 0, with the history's hindsight.
        problem: Replaces the scenario's `problem`.

    Returns:
        The inputs with their elasticities, the most influential first.

    Raises:
        InputError: If the history or the scenario cannot be used.
        NoAnswerError: If the scenario itself has no answer.
    """
    if not 0 < step < 1:
        raise InputError(f"The step must be above 0 and below 1, as in 0.1 for 10%, not {step:g}.")
    (given, fitted), solver = open_study(scenario, history, from_start, problem), WarmSolver()
    origin = fitted.origin if fitted else None
    base, inputs, warnings = certified_optimum(pose(given, origin), solver.optimise), [], idle_keys(given)
    for key in _inputs(given, variable_keys(given, fitted)):
        below, above, low, high = (
            solve_point(given, origin, _scaled(given, key, 1 + change), solver)
            for change in (-_SMALL, _SMALL, -step, step)
        )
        exact = _elasticity(
            [_held(given, origin, base, key, 1 + change) for change in (-_SMALL, _SMALL)], base
        )
        check = _elasticity([below.cost, above.cost], base)
        inputs.append(Influence(key, low.cost, high.cost, low.release_time, high.release_time, exact, check))
        warnings += _remarks(key, exact, check, {"lower": low, "higher": high})
    inputs.sort(key=lambda one: -swing(base.cost, one.cost_low, one.cost_high))
    return Sensitivity(base.cost, base.final_time, step, tuple(inputs), **study_notes(fitted, *warnings))


def swing(base: float, *others: float | None) -> float:
    values = [base, *(value for value in others if value is not None)]
    return max(values) - min(values)


def _inputs(scenario: Scenario, variable: Iterable[str]) -> list[str]:
    keys = [key for key in variable if value_of(scenario, key) and key != "team.testing_share"]
    if "release.latest" in keys and scenario.release.earliest == scenario.release.latest:
        return [*(key for key in keys if key not in ("release.earliest", "release.latest")), _FIXED_DATE]
    return keys


def _scaled(scenario: Scenario, key: str, factor: float) -> dict[str, Any]:
    if key == _FIXED_DATE:
        return _scaled(scenario, "release.earliest", factor) | _scaled(scenario, "release.latest", factor)
    value = value_of(scenario, key)
    if key == "release.reliability":
        # A tenth more than 0.95 is no reliability, so this moves the target's odds.
        return {key: factor * value / (factor * value + 1 - value)}
    return {key: tuple(factor * entry for entry in value) if isinstance(value, tuple) else factor * value}


def _held(scenario: Scenario, origin: Origin | None, base: Optimum, key: str, factor: float) -> float | None:
    try:
        nearby = pose(varied(scenario, _scaled(scenario, key, factor)), origin).problem
    except InputError:
        return None
    return base.nearby_cost(nearby)


def _elasticity(costs: list[float | None], base: Optimum) -> float | None:
    below, above = costs
    return (
        None
        if below is None or above is None or not base.cost
        else (above - below) / (2 * _SMALL * base.cost)
    )


def _remarks(key: str, exact: float | None, check: float | None, rows: Mapping[str, SweepRow]) -> list[str]:
    said = [f"With {key} {side} there is no answer. {row.reason}" for side, row in rows.items() if row.reason]
    if (
        exact is not None
        and check is not None
        and not math.isclose(exact, check, rel_tol=_AGREEMENT, abs_tol=_AGREEMENT)
    ):
        said.append(
            f"The cost is not smooth in {key} here: its elasticity is {exact:.3g}, "
            f"but {check:.3g} by finite differences."
        )
    return said
