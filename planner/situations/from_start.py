"""The papers' exercise: a scenario for the whole of testing, filled in with hindsight."""

from dataclasses import replace
from typing import Any

from ...basics.kernel import Array
from ...basics.serialise import plain
from ...models import Outlook
from ...models.anchored.growth_fit import fit_growth
from ..scenario.defaults import with_lingering_cost
from ..scenario.keys import Scenario, Start
from ..solving.posing import Posed, pose
from .fitted import Fitted, fitted_on, in_periods_with, model_of, stated_fit
from .footing import Footing
from .split import correction_of, fixing_of

FROM_START = "Times count in periods from the start of testing, and the fit has the benefit of hindsight."


def pose_whole(scenario: Scenario) -> Posed:
    return pose(_complete(scenario))


def _complete(scenario: Scenario) -> Scenario:
    return with_lingering_cost(scenario) if scenario.problem == "split" else scenario


def with_hindsight(fitted: Fitted) -> Fitted:
    """With a scenario that needs no history."""
    ignored = [f"start.{key}" for key, value in vars(fitted.given.start).items() if value and key != "effort"]
    return replace(
        fitted,
        scenario=replace(fitted.scenario, model=model_of(fitted.fit), start=Start()),
        assumptions=(FROM_START, *fitted.assumptions),
        warnings=(*fitted.warnings, *(f"{key} is ignored from the start of testing." for key in ignored)),
    )


def fit_detection(footing: Footing, view: Outlook, clock: Array) -> Fitted:
    """Any curve of the catalogue, with the forecast's change points."""
    history, given = footing.history, footing.given
    if given.model.parameters:
        fit = stated_fit(given.model)
    else:
        changes = [point.time / history.period for point in view.change_points]
        fit = fit_growth(in_periods_with(history, clock), changes, given.model.name, given.history.method)
    return fitted_on(footing, view, fit, fit.curve, clock)


def fit_split(footing: Footing, view: Outlook) -> Fitted:
    # With hindsight, the bugs that were dismissed are no part of the curve.
    fixing = fixing_of(replace(footing, history=replace(footing.history, ledger=None)))
    fitted = fit_detection(footing, view, footing.clocks.testing)
    return replace(
        fitted,
        scenario=replace(fitted.scenario, correction=correction_of(fixing)),
        assumptions=(*fitted.assumptions, *fixing.assumptions),
        warnings=(*fitted.warnings, *fixing.warnings),
    )


def as_tables(scenario: Scenario, whole: bool = True) -> dict[str, Any]:
    """In the shape of the TOML file. `whole` adds the defaults that posing would."""
    tables = plain(_complete(scenario) if whole else scenario)
    for name in ("model", "effort"):
        tables[name] |= tables[name].pop("parameters")
    given = {
        name: {key: value for key, value in table.items() if value not in (None, [])}
        for name, table in tables.items()
        if name != "problem"
    }
    return {"problem": scenario.problem, **{name: table for name, table in given.items() if table}}
