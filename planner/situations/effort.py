"""Peng's cost model from a history: a paired model fitted to finds and fixes against the whole effort."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...models import Outlook
from ...models.anchored.continued import PairedFromToday, paired_from_today
from ...models.anchored.model_fit import ModelFit
from ...models.anchored.paired_fit import PAIRED_MODELS, fit_paired
from ..scenario.keys import Scenario
from ..solving.posing import Posed, pose
from .fitted import LIFE_MULTIPLE, Fitted, as_one_team, check_name, fitted_on, in_periods_with, stated_fit
from .footing import Footing
from .split import life_from_today

_fit = lru_cache(maxsize=8)(fit_paired)


@dataclass(frozen=True)
class EffortFromToday:
    curve: PairedFromToday
    detected: float
    spent: float

    def __call__(self, scenario: Scenario) -> Posed:
        fixed = self.detected - self.curve.open
        return pose(life_from_today(scenario, self.spent), self.curve, self.detected, fixed)


def effort_from_today(fitted: Fitted, fit: ModelFit) -> EffortFromToday:
    spent = float(fitted.clocks.testing[-1])
    curve = paired_from_today(fit.curve, spent, open_today(fitted))
    return EffortFromToday(curve, fitted.history.detected[-1], spent)


def open_today(footing: Footing) -> float:
    history, stated = footing.history, footing.given.start.corrected
    found = history.detected[-1]
    if stated is not None and stated > found:
        raise InputError(f"start.corrected ({stated:g}) is more than the {found:g} faults found.")
    return max(found - ((history.corrected or history.detected)[-1] if stated is None else stated), 0.0)


def fit_effort(footing: Footing, view: Outlook) -> Fitted:
    """With a life, where the model has no limit."""
    fitted = fit_pairs(footing, view, footing.clocks.testing)
    scenario, said = as_one_team(fitted.scenario), []
    if scenario.release.life_effort is None and not math.isfinite(fitted.fit.curve.limit):
        life = LIFE_MULTIPLE * float(footing.clocks.testing[-1])
        scenario = replace(scenario, release=replace(scenario.release, life_effort=life))
        said.append(
            f"release.life_effort = {number(life, 4)}, {LIFE_MULTIPLE} times the effort so far: fixes bring "
            "in new faults without limit, so only those that this much use would find are counted."
        )
    return replace(fitted, scenario=scenario, assumptions=(*fitted.assumptions, *said))


def fit_pairs(footing: Footing, view: Outlook, clock: Array) -> Fitted:
    """`clock` has the effort by each of the history's times."""
    history, given, scenario = footing.history, footing.given, footing.scenario
    check_name(given.model, "effort", PAIRED_MODELS)
    said, warnings, lag = [], [], None
    if given.model.parameters:
        fit = stated_fit(given.model)
    else:
        if not (history.corrected and history.corrected[-1]):
            lag = 1 / given.correction.rate if given.correction.rate else footing.clocks.capacity
            scenario = replace(scenario, correction=replace(scenario.correction, rate=None))
            source = "1/correction.rate" if given.correction.rate else "one period's; set correction.rate"
            said.append(
                f"{history.name} records no fixes, so a fix is assumed to follow its find after a mean "
                f"effort of {number(lag)} {footing.clocks.unit} ({source})."
            )
        fit = _fit(
            in_periods_with(history, clock), view.curve.limit, given.model.name, given.history.method, lag
        )
    if not history.corrected and given.start.corrected is None:
        said.append("A plan from today counts all the faults found so far as fixed (start.corrected).")
    if view.change_points:
        warnings.append(
            f"The detection rate changed after {history.time_unit} {number(view.change_points[-1].time, 5)}, "
            "which Peng's models cannot follow. The split and two-phase problems can."
        )
    scenario = replace(scenario, start=replace(scenario.start, effort=None, corrected=None))
    notes = (*said, *footing.assumptions), (*warnings, *footing.warnings)
    return fitted_on(Footing(history, given, scenario, footing.clocks, *notes), view, fit, fit.curve, clock)
