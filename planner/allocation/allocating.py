"""Which parts need the testers: from an export, or from a scenario that gives each part's curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...basics.serialise import NOT_IN_JSON
from ...control import Certificate
from ...control.allocation.optimum import optimise_parts
from ...control.allocation.problem import Part, PartsProblem
from ...history import History, HistorySource
from ...history.record import period_name
from ...models.curves.catalogue import make_curve
from ...models.curves.curve import Curve
from ...models.forecast.shares import NO_PART
from ..from_history.inputs import inputs_of, scenario_of
from ..planning.baselines import usual_efforts
from ..planning.planning import staleness
from ..scenario.keys import PARTS, PartSettings, Release, Scenario, required
from ..scenario.loading import ScenarioSource, as_tables
from ..scenario.roles import heads_today, person_effort
from ..scenario.toml_tables import refused
from .parts_history import PERIODS, forecast_parts, record_by

_MOST_PERIODS = 1000


@dataclass(frozen=True)
class PartShare:
    """The fields from `people` on are None without a history."""

    name: str
    effort: float
    share: float
    """Of all the effort that is allocated."""
    finds: float
    """The further faults that this effort is expected to find."""
    faults_left: float
    """Weighted."""
    marginal_yield: float
    """The weighted faults that one more unit of effort would save here."""
    bound: str | None
    """`least` or `most`, if the effort is at that bound."""
    people: float | None = None
    """None also without a head count."""
    found: float | None = None
    open: float | None = None
    open_by_severity: Mapping[str, float] | None = field(default=None, hash=False)
    recent: float | None = None
    before: float | None = None
    """With `recent`, the faults found in the last 8 periods and in the 8 before."""
    trend: str | None = None
    """`rising`, `falling`, `steady`, or `unclear` where those are too few."""
    found_as_now: float | None = None
    """In the coming periods, if testing goes on as before."""
    share_as_now: float | None = None


@dataclass(frozen=True)
class Allocation:
    question: str
    """`fewest-faults` for a budget, or `least-effort` for a target."""
    parts: tuple[PartShare, ...]
    effort: float
    faults_left: float
    """Weighted, and not yet found."""
    shadow_price: float
    """The weighted faults that one more unit of effort would save."""
    faults_left_as_now: float | None
    """With the same effort divided as before, or without a history evenly. None if that breaks a bound."""
    certificate: Certificate
    """Of the Karush-Kuhn-Tucker conditions."""
    convex: bool
    """Whether the Lagrangian bound alone shows the optimum to be global. If not, a grid was searched too."""
    effort_unit: str
    periods: int | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    _problem: PartsProblem = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    _export: History | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)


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
        return _from_export(
            record_by(history, given, by, until), given, PERIODS if periods is None else periods
        )
    if (by, periods, until) != (None, None, None) or not given.parts:
        raise InputError(
            "Give an export as HISTORY, with --by and --periods if you need them, or else only a --scenario "
            "with a table [parts.NAME] for each part."
        )
    parts = {name: _part(own, _curve(name, own), own.effort or 0.0) for name, own in given.parts.items()}
    result = _solved(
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


def _part(settings: PartSettings, curve: Curve, spent: float) -> Part:
    weight, most = (
        default if own is None else own
        for own, default in ((settings.weight, 1.0), (settings.most, math.inf))
    )
    return Part(curve, spent, weight, settings.least or 0.0, most)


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


def _from_export(history: History, given: Scenario, periods: int) -> Allocation:
    if not (isinstance(periods, int | np.integer) and 0 < periods <= _MOST_PERIODS):
        raise InputError(
            f"--periods must be a whole number from 1 to {_MOST_PERIODS}, not {periods}.", about="--periods"
        )
    for name in (name for name, own in given.parts.items() if own.model.name or own.model.parameters):
        raise refused(
            f"parts.{name}.model",
            "is not needed, since the history gives each part's curve. Leave out one or the other.",
        )
    # A plan's scenario may be used here too. Its budget and target are for the whole team, until the release.
    budget, target = (
        (given.team.budget, given.release.max_faults_left) if given.problem == PARTS else (None, None)
    )
    given, unit = replace(given, problem=Scenario.problem, release=Release()), period_name(history)
    testers, working = _testing(history, given, periods)
    forecast = forecast_parts(history, given, periods, testers or 1.0)
    parts = {
        own.name: _part(
            given.parts.get(own.name, PartSettings()),
            make_curve(
                "goel-okumoto", {"a": faults, "b": forecast.decay / (own.share_as_now * (testers or 1.0))}
            ),
            0.0,
        )
        for own, faults in zip(forecast.records, forecast.faults, strict=True)
    }
    usual = np.array([own.share_as_now for own in forecast.records])
    if budget is target is None:
        budget = (testers or 1.0) * working
    if NO_PART in parts.keys() - given.parts.keys() and target is None:
        # Nobody can be sent to a part without a name, so it keeps its share.
        kept = (budget or 0.0) * usual[list(parts).index(NO_PART)]
        parts[NO_PART] = replace(parts[NO_PART], least=kept, most=kept)
    result = _solved(parts, budget, target, usual)
    shares = (
        replace(part, people=part.effort / working if testers and working else None, **vars(own))
        for part, own in zip(result.parts, forecast.records, strict=True)
    )
    said = "Testers can move between parts at no cost, and a part's finds follow its testing in proportion."
    return replace(
        result,
        parts=tuple(shares),
        effort_unit=f"tester-{unit}s" if testers else f"{unit}s of today's testing",
        periods=periods,
        assumptions=(*forecast.assumptions, said),
        warnings=(*forecast.warnings, *staleness(history), *result.warnings),
        _export=history,
    )


def _testing(history: History, given: Scenario, periods: int) -> tuple[float | None, float]:
    """The people who test today, if known, and the periods of their work that lie ahead, less holidays."""
    team = given.team
    if team.testers is not None and team.developers is team.flexible is None:
        # The rest of the team has no bearing on the answer, but the history's clocks need one.
        given = replace(given, team=replace(team, developers=float(heads_today(team).sum())))
    inputs = inputs_of(history, given)
    clocks, heads = inputs.clocks, inputs.scenario.team
    ahead = usual_efforts(inputs.scenario, clocks.share, periods)[:, 0].sum()
    if not inputs.has_head_count:
        return None, float(ahead / (clocks.share * clocks.capacity))
    testers = clocks.share * float(heads_today(heads).sum())
    return testers, float(ahead / person_effort(inputs.scenario) / testers)


def _solved(
    parts: Mapping[str, Part], budget: float | None, target: float | None, usual: Array
) -> Allocation:
    """`usual` has the shares against which the answer is held."""
    problem = _posed(tuple(parts.values()), budget, target)
    best = optimise_parts(problem)
    total, shares = float(best.efforts.sum()), []
    for (name, part), effort in zip(parts.items(), best.efforts.tolist(), strict=True):
        finds = float(np.ptp(part.curve.detected([part.spent, part.spent + effort])))
        bound = "least" if effort <= part.least else "most" if effort >= part.most else None
        shares.append(
            PartShare(
                name,
                effort,
                effort / (total or 1),
                finds,
                float(part.left(effort)),
                float(part.yields(effort, total)[1]),
                bound,
            )
        )
    allowed = all(
        part.least * (1 - 1e-9) <= own <= part.most * (1 + 1e-9)
        for part, own in zip(problem.parts, usual * total, strict=True)
    )
    unspent = problem.budget - total if target is None else 0.0
    return Allocation(
        "fewest-faults" if target is None else "least-effort",
        tuple(shares),
        total,
        problem.left(best.efforts),
        best.price,
        problem.left(usual * total) if allowed else None,
        best.certificate,
        best.convex,
        "units of effort",
        None,
        (),
        tuple(
            [f"{number(unspent)} of the budget is left over, since no part can use it."]
            * (unspent > 1e-6 * problem.budget)
        ),
        problem,
    )


def _posed(parts: tuple[Part, ...], budget: float | None, target: float | None) -> PartsProblem:
    """Raises `NoAnswerError` if no allocation is feasible."""
    least = math.fsum(part.least for part in parts)
    if budget is not None and least > budget * (1 + 1e-12):
        raise NoAnswerError(
            f"The parts' least efforts add up to {least:g}, which is more than the budget of {budget:g}. "
            f"Lower some parts.NAME.least, or raise team.budget to {least:g}.",
            {"constraint": "team.budget", "limit": budget, "best": least},
        )
    if target is None:
        return PartsProblem(
            parts, required(budget, "team.budget", "the testing effort to share among the parts")
        )
    # Equal further efforts give a budget that meets the target, which sets the scale of the search.
    reach = np.geomspace(1e-9, 1e18, 271)
    enough = np.flatnonzero(
        np.sum(
            [np.minimum.accumulate(part.left(np.minimum(part.least + reach, part.most))) for part in parts],
            axis=0,
        )
        < target
    )
    span = least + len(parts) * float(reach[enough[0] if enough.size else -1])
    if enough.size and (budget is None or budget >= span):
        return PartsProblem(parts, span, target)
    within = PartsProblem(parts, span if budget is None else budget)
    best = within.left(within.most if budget is None else optimise_parts(within).efforts)
    if best > target or not target:
        given = "the parts' bounds" if budget is None else "team.budget"
        raise NoAnswerError(
            f"The scenario is infeasible: release.max_faults_left = {target:g} cannot be met. The best that "
            f"can be reached is {best:.6g} weighted faults, given {given}. Ease one of them.",
            {"constraint": "release.max_faults_left", "limit": target, "best": best},
        )
    return replace(within, target=target)
