"""The `split` problem from a history: the forecast's mean curve, and the team's own way of fixing."""

import math
from dataclasses import replace
from functools import partial

from ...basics.numbers import number
from ...models import Curve, Fixing, Outlook, fit_fixing, make_curve
from ...models.curves.rescaled_curve import Rescaled
from ...models.forecast.predictive import Continuation
from ...models.lifetimes.population import Population
from ..scenario.keys import Correction, Model, Returns, Start
from ..solving.classes import FittedClass, seeks_earliest
from ..solving.posing import Origin
from .curve_fits import fit_detection, with_hindsight
from .fitted_model import FittedModel
from .forecast_samples import ForecastSamples
from .inputs import Inputs
from .returns import with_response
from .severities import class_assumptions, class_names, fitted_classes, in_the_historys_names


def fit_from_today(inputs: Inputs, view: Outlook) -> FittedModel:
    inputs = with_response(inputs, view.response)
    given, tested = inputs.given, float(inputs.clocks.testing[-1])
    assumptions, warnings = list(inputs.assumptions), [*view.warnings, *inputs.warnings]
    if given.model.parameters:
        central = planned = _stated_curve(given.model, view, tested, warnings)
    else:
        # The forecast's clock may be time or total effort, of which testing has been a steady share.
        central, planned = (Rescaled(own, 1.0, view.now / tested) for own in (view.curve, view.mean_curve))
    fixing = _fixing(inputs)
    assumptions += fixing.assumptions
    start = _start(inputs, fixing, assumptions)
    filled = replace(inputs.scenario, model=Model(), correction=_correction(fixing), start=start)
    classes, clocks = tuple[FittedClass, ...](), inputs.clocks
    if names := class_names(inputs.history):
        filled = in_the_historys_names(filled, inputs.history)
        population = Population(inputs.history, names, clocks.testing, clocks.debugging, fixing)
        classes = fitted_classes(population, given, filled)
        assumptions += () if seeks_earliest(filled) else class_assumptions(classes, given, inputs.history)
    told = replace(
        inputs, scenario=filled, assumptions=tuple(assumptions), warnings=(*warnings, *fixing.warnings)
    )
    origin = Origin(
        planned, view.detected, tested=tested, classes=classes, testing_share=clocks.share, growth=view.growth
    )
    sampler = partial(ForecastSamples, central)
    return FittedModel(**vars(told), outlook=view, fixing=fixing, origin=origin, sampler=sampler)


def fit_from_start(inputs: Inputs, view: Outlook) -> FittedModel:
    # As in the papers, hindsight keeps to proportion unless the scenario says otherwise.
    if inputs.given.response != Returns():
        inputs = with_response(inputs, None)
    fitted = fit_detection(inputs, view, inputs.clocks.testing)
    # With hindsight, the bugs that were dismissed are no part of the curve.
    fixing = _fixing(replace(inputs, history=replace(inputs.history, ledger=None)))
    return with_hindsight(
        replace(
            fitted,
            scenario=replace(fitted.scenario, correction=_correction(fixing)),
            assumptions=(*fitted.assumptions, *fixing.assumptions),
            warnings=(*fitted.warnings, *fixing.warnings),
        )
    )


def _stated_curve(model: Model, view: Outlook, tested: float, warnings: list[str]) -> Curve:
    stated = make_curve(model.name or "", model.parameters, model.change_points, model.rate_factors)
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
    return Continuation((stated,), (1.0,), tested)


def _correction(fixing: Fixing) -> Correction:
    most = fixing.most if math.isfinite(fixing.most) else None
    return Correction(
        fixing.rate, fixing.lingering_share, fixing.lingering_rate, most, fixing.dismissed_share or None
    )


def _fixing(inputs: Inputs) -> Fixing:
    held = {key: value for key, value in vars(inputs.given.correction).items() if value is not None}
    if held.keys() == {"rate"} and inputs.given.start.lingering is None:
        held |= {"lingering_share": 0.0, "lingering_rate": 0.0, "most": math.inf, "dismissed_share": 0.0}
    return fit_fixing(inputs.history, inputs.clocks.debugging, **held)


def _start(inputs: Inputs, fixing: Fixing, assumptions: list[str]) -> Start:
    given, detected, corrected = inputs.given.start, inputs.history.detected[-1], inputs.corrected
    if given.corrected is None and not inputs.history.corrected:
        assumptions.append(
            f"start.corrected = {number(detected)}: all the faults found so far count as fixed."
        )
    if given.lingering is not None:
        return Start(corrected=corrected, lingering=given.lingering)
    share = fixing.lingering / fixing.open if fixing.open else fixing.lingering_share
    return Start(corrected=corrected, lingering=min(share, 1.0) * (detected - corrected))
