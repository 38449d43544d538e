"""Where a team stands today: its history, fitted and joined to a scenario as a `split` problem."""

import math
from dataclasses import dataclass, replace

from ...basics.errors import InputError, NoAnswerError
from ...basics.numbers import number
from ...history import History, HistorySource, read_history
from ...models import CorrectionFit, Curve, Outlook, fit_correction_rate, make_curve, outlook
from ...models.curves.rescaled_curve import Rescaled
from ...models.forecast.futures import Continuation
from ..scenario.clocks import Clocks, clocks_of
from ..scenario.defaults import CLEARING_PACE, with_defaults
from ..scenario.keys import Correction, Model, Past, Scenario, ScenarioSource, Start, load_scenario
from ..solving.posing import Posed, pose


@dataclass(frozen=True)
class Today:
    """What turns a filled-in scenario into a problem that starts at the end of a history."""

    curve: Curve
    """Further faults, by further testing effort."""
    detected: float
    tested: float

    def __call__(self, scenario: Scenario) -> Posed:
        life = scenario.release.life_effort
        if life is not None:
            if life <= self.tested:
                raise InputError(
                    f"release.life_effort ({life:g}) counts from the start of testing, so it must be above "
                    f"the {self.tested:g} units of testing effort already spent."
                )
            scenario = replace(scenario, release=replace(scenario.release, life_effort=life - self.tested))
        return pose(scenario, self.curve, self.detected)


@dataclass(frozen=True, eq=False)
class Situation:
    history: History
    scenario: Scenario
    """With every default filled in."""
    today: Today
    outlook: Outlook
    clocks: Clocks
    correction: CorrectionFit | None
    """None where the rate was given or assumed."""
    rate_assumed: bool
    own_curve: bool
    """Whether the scenario's curve replaces the forecast."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def assess(source: HistorySource, scenario: ScenarioSource | None = None) -> Situation:
    """Raises `NoAnswerError` if the history shows no reliability growth."""
    history, given = read_history(source), Scenario() if scenario is None else load_scenario(scenario)
    if given.problem != "split":
        raise InputError(f"A history is planned as the split problem. Use `solve` for '{given.problem}'.")
    view, clocks = _outlook_with_growth(history, given), clocks_of(history, given.history.testing_share)
    filled, defaults = with_defaults(given, history, clocks)
    assumptions, warnings = [*clocks.assumptions, *defaults], [*view.warnings, *_oddities(given, clocks)]
    today = _today(given.model, view, float(clocks.testing[-1]), warnings)
    rate, correction = given.correction.rate, None
    if rate is None:
        rate, correction = _correction_rate(history, clocks, assumptions)
        warnings += correction.warnings if correction else ()
    start = Start(corrected=_corrected(history, given.start.corrected, assumptions))
    filled = replace(filled, model=Model(), history=Past(), correction=Correction(rate), start=start)
    assumed = given.correction.rate is None and correction is None
    notes = tuple(assumptions), tuple(warnings)
    return Situation(
        history, filled, today, view, clocks, correction, assumed, bool(given.model.parameters), *notes
    )


def _outlook_with_growth(history: History, given: Scenario) -> Outlook:
    model = given.model
    if (model.parameters or model.change_points or model.rate_factors) and not (
        model.name and model.parameters
    ):
        raise InputError(
            "With a history, [model] takes a name alone, or a name with all its parameters. "
            "To pin a change point, give its time as change_points under [history]."
        )
    pinned = None if model.parameters else model.name
    view = outlook(history, model=pinned, change_points=given.history.change_points)
    if not view.growth:
        raise NoAnswerError(
            f"{history.name} shows no reliability growth yet, so no release date can be trusted. "
            f"{view.evidence} Go on testing and fixing, and plan again once the rate of finding faults has "
            "fallen. If new features keep adding faults, plan on the history since they stopped. "
            "`effortplan fit --forecast-to` gives a short-range forecast.",
            {"growth": False, "evidence": view.evidence, "trend": view.trend},
        )
    return view


def _today(model: Model, view: Outlook, tested: float, warnings: list[str]) -> Today:
    if not (model.name and model.parameters):
        # The forecast's clock may be time or total effort, of which testing has been a steady share.
        return Today(Rescaled(view.curve, 1.0, view.now / tested), view.detected, tested)
    stated = make_curve(model.name, model.parameters, model.change_points, model.rate_factors)
    expected, on_fits_clock = (float(stated.detected(clock)) for clock in (tested, view.now))
    if abs(expected - view.detected) > 0.1 * view.detected:
        mixed_up = abs(on_fits_clock - view.detected) < abs(expected - view.detected) / 2
        cause = "Its parameters look like those of `fit`, whose clock is total effort or time. " * mixed_up
        warnings.insert(
            0,
            f"The scenario's {model.name} curve does not match the history: by the {number(tested)} units of "
            f"testing effort so far it finds {number(expected)} faults, not {number(view.detected)}. "
            f"{cause}Give model.name alone to have it fitted.",
        )
    return Today(Continuation((stated,), (1.0,), tested), view.detected, tested)


def _corrected(history: History, given: float | None, assumptions: list[str]) -> float:
    detected = history.detected[-1]
    if given is not None:
        if given > detected:
            raise InputError(f"start.corrected ({given:g}) is more than the {detected:g} faults found.")
        return given
    if history.corrected:
        return min(history.corrected[-1], detected)
    assumptions.append(f"start.corrected = {number(detected)}: all the faults found so far count as fixed.")
    return detected


def _correction_rate(
    history: History, clocks: Clocks, assumptions: list[str]
) -> tuple[float, CorrectionFit | None]:
    if history.corrected and history.corrected[-1] > 0:
        found = fit_correction_rate(history, clocks.debugging)
        if found.upper < math.inf:
            return found.rate, found
        # Such a record only says that fixes were quick, and the fitted rate would make them free.
        rate = min(found.rate, 3 * history.time[-1] / history.period / float(clocks.debugging[-1]))
        assumptions.append(
            f"correction.rate = {number(rate)}: fixes were too prompt to be measured, so "
            "a usual period's debugging is taken to clear at most 95% of the open faults."
        )
        return rate, None
    rate = CLEARING_PACE / clocks.capacity
    assumptions.append(
        f"correction.rate = {number(rate)} (default), since no fixes are recorded: half the team would clear "
        "half of the open faults in a period."
    )
    return rate, None


def _oddities(given: Scenario, clocks: Clocks) -> list[str]:
    found, capacity = [], given.team.capacity
    if given.start.effort is not None:
        found.append("start.effort is ignored, because the history says how much testing has been done.")
    if given.history.testing_share is not None and not clocks.uses_share:
        found.append(
            "history.testing_share is ignored, because testing and debugging effort are both recorded."
        )
    most = max(capacity) if isinstance(capacity, tuple) else capacity
    if most and not 1 / 4 < most / clocks.capacity < 4:
        found.append(
            f"team.capacity ({number(most)}) is far from the {number(clocks.capacity)} {clocks.unit} "
            "a period of the history. Is it in the same unit?"
        )
    return found
