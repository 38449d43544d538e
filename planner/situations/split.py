"""The `split` problem from today: the forecast's mean curve, and the team's own way of fixing."""

import math
from dataclasses import dataclass, replace
from functools import partial

from ...basics.errors import InputError
from ...basics.numbers import number
from ...models import Curve, Fixing, Outlook, fit_fixing, make_curve
from ...models.curves.rescaled_curve import Rescaled
from ...models.forecast.futures import Continuation
from ..scenario.defaults import with_lingering_cost
from ..scenario.keys import Correction, Model, Scenario, Start
from ..solving.posing import Posed, pose
from .footing import Footing
from .situation import Situation
from .split_worlds import SplitWorlds


@dataclass(frozen=True)
class Today:
    """What turns a filled-in scenario into a problem that starts at the end of a history."""

    curve: Curve
    """Further faults, by further testing effort."""
    detected: float
    tested: float

    def __call__(self, scenario: Scenario) -> Posed:
        return pose(self.completed(scenario), self.curve, self.detected)

    def completed(self, scenario: Scenario) -> Scenario:
        return life_from_today(with_lingering_cost(scenario), self.tested)


def life_from_today(scenario: Scenario, tested: float) -> Scenario:
    if (life := scenario.release.life_effort) is None:
        return scenario
    if life <= tested:
        raise InputError(
            f"release.life_effort ({life:g}) counts from the start of testing, so it must be above "
            f"the {tested:g} units of testing effort already spent."
        )
    return replace(scenario, release=replace(scenario.release, life_effort=life - tested))


def split_situation(footing: Footing, view: Outlook) -> Situation:
    given, tested = footing.given, float(footing.clocks.testing[-1])
    assumptions, warnings = list(footing.assumptions), [*view.warnings, *footing.warnings]
    own_curve = bool(given.model.parameters)
    if own_curve:
        central = planned = _stated_curve(given.model, view, tested, warnings)
    else:
        # The forecast's clock may be time or total effort, of which testing has been a steady share.
        central, planned = (Rescaled(own, 1.0, view.now / tested) for own in (view.curve, view.mean_curve))
    fixing = fixing_of(footing)
    assumptions += fixing.assumptions
    start = _start(footing, fixing, assumptions)
    filled = replace(footing.scenario, model=Model(), correction=correction_of(fixing), start=start)
    today = Today(planned, view.detected, tested)
    worlds = partial(
        SplitWorlds,
        today.completed(filled),
        view,
        central,
        own_curve,
        fixing,
        given.correction.most is not None,
    )
    notes = tuple(assumptions), (*warnings, *fixing.warnings)
    return Situation(
        footing.history, given, filled, footing.clocks, *notes, view, today, worlds, own_curve, fixing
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


def knows_its_pace(situation: Situation) -> bool:
    """Whether the pace of fixing is fitted or given, and not just assumed."""
    return not situation.fixing or situation.fixing.fitted or situation.given.correction.rate is not None


def correction_of(fixing: Fixing) -> Correction:
    most = fixing.most if math.isfinite(fixing.most) else None
    return Correction(
        fixing.rate, fixing.lingering_share, fixing.lingering_rate, most, fixing.dismissed_share or None
    )


def fixing_of(footing: Footing) -> Fixing:
    held = {key: value for key, value in vars(footing.given.correction).items() if value is not None}
    if held.keys() == {"rate"} and footing.given.start.lingering is None:
        held |= {"lingering_share": 0.0, "lingering_rate": 0.0, "most": math.inf, "dismissed_share": 0.0}
    return fit_fixing(footing.history, footing.clocks.debugging, **held)


def _start(footing: Footing, fixing: Fixing, assumptions: list[str]) -> Start:
    history, given = footing.history, footing.given.start
    detected, corrected = history.detected[-1], given.corrected
    if corrected is None:
        corrected = min((history.corrected or history.detected)[-1], detected)
        if not history.corrected:
            assumptions.append(
                f"start.corrected = {number(detected)}: all the faults found so far count as fixed."
            )
    elif corrected > detected:
        raise InputError(f"start.corrected ({corrected:g}) is more than the {detected:g} faults found.")
    if given.lingering is not None:
        return Start(corrected=corrected, lingering=given.lingering)
    share = fixing.lingering / fixing.open if fixing.open else fixing.lingering_share
    return Start(corrected=corrected, lingering=min(share, 1.0) * (detected - corrected))
