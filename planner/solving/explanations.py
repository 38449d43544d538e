"""What a user should be told about a solution, or about why there is none."""

import math
from collections.abc import Iterator

import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.notes import Note
from ...basics.numbers import number
from ...control import InfeasibleError, Optimum, follow
from ..scenario.criteria import CONFIDENCE
from ..scenario.keys import TASKS
from .kind import has_criteria
from .posing import Posed, assumed_usual, exposure, unused_keys
from .solution import AtRelease, Stage

LIMIT_KEYS = {
    "effort": "team.budget",
    "detected": "release.min_detected",
    "intensity": "release.reliability",
    "faults_left": "release.max_faults_left",
    "life_effort": "release.life_effort",
    "open": "team.max_open",
    "latest": "release.latest",
    "earliest": "release.earliest",
}
"""The scenario key behind each limit of a posed problem."""
HORIZON_NOTE, UNEVEN_NOTE = "search-horizon", "uneven-effort"
STILL_FALLING = "still falling. For a best release time, set release.latest sooner or costs.delay higher."
_ROUGH_PEAK, _NOTABLY = 1.001, 1.01


def limit_key(quantity: str) -> str | None:
    """A limit on a class of faults is named after its key."""
    return quantity if "." in quantity else LIMIT_KEYS.get(quantity)


def infeasible(posed: Posed, error: InfeasibleError) -> NoAnswerError:
    quantity, bound, best = error.limit.quantity, error.details["limit"], error.best
    assert isinstance(bound, float | int)
    if quantity == "open":
        return NoAnswerError(
            f"The scenario is infeasible: team.max_open = {bound:.8g} cannot be kept until release.earliest. "
            f"Those who must test find faults so fast that at best the backlog peaks at {best:.4g}. "
            f"Ease team.max_open to {_just_beyond(best * _ROUGH_PEAK, bound):.6g}, or let more people debug.",
            {"constraint": "team.max_open", "limit": bound, "best": best},
        )
    if quantity == "intensity":
        bound, best = (math.exp(-value * exposure(posed.scenario)) for value in (bound, best))
    kept = [key for limit in error.kept if (key := limit_key(limit.quantity))]
    if quantity in ("effort", "life_effort"):
        kept += ["the team's roles" if posed.terms.reserved else "team.testing_share", "release.earliest"]
    elif posed.scenario.release.latest is not None or posed.terms.capacity[-1] == 0:
        kept += ["team.capacity", "release.latest" if posed.scenario.release.on is None else "release.on"]
    key, given = limit_key(quantity), f"given {', '.join(kept)}" if kept else "however long the work goes on"
    if criterion := next((own for own in posed.scenario.exit.criteria if own.key == key), None):
        confidence = posed.scenario.exit.confidence or CONFIDENCE
        return NoAnswerError(
            f"The exit criterion {criterion.name}={criterion.limit:g} cannot be met with {confidence:.0%} "
            f"confidence, {given}. That takes an expected count of {bound:.2f} or less, and the best "
            f"that can be reached is {best:.2f}. `effortplan status` gives its chance, and what "
            "would raise it.",
            {"constraint": key, "limit": bound, "best": best},
        )
    # The best value itself may be a limit that is never quite reached.
    advice = (
        f"Ease {key} to {_just_beyond(best, bound):.6g} or further{', or ease one of those' * bool(kept)}."
    )
    hidden, why = posed.kind.out_of_reach(posed.curve)
    advice += f" {why}" * bool(hidden and quantity == "faults_left")
    return NoAnswerError(
        f"The scenario is infeasible: {key} = {bound:.8g} cannot be met. "
        f"The best that can be reached is {best:.8g}, {given}. {advice}",
        {"constraint": key, "limit": bound, "best": best},
    )


def over_the_cap(posed: Posed) -> NoAnswerError | None:
    """If today's backlog is above `max_open`: how soon it can be brought down, with all who may debugging."""
    problem, cap = posed.problem, posed.terms.max_open
    if not problem.path_limits or cap is None:
        return None
    if (today := float(follow(problem, [0.0], []).quantity("open")[0])) <= cap + 1e-9 * max(cap, 1):
        return None
    met_by, span = None, (0.0, problem.latest)
    for _ in range(3 * (problem.latest > 0)):
        ends = [phase.end for phase in problem.phases if phase.end < span[1]]
        edges = np.unique([0.0, *ends, *np.linspace(*span, 50)])
        crews = (problem.phases[problem.phase_at(time)] for time in edges[1:])
        course = follow(problem, edges, [(p.lower[0], min(p.upper[1], p.total - p.lower[0])) for p in crews])
        if not (within := course.quantity("open") <= cap).any():
            break
        span = float(course.time[within.argmax() - 1]), (met_by := float(course.time[within.argmax()]))
    offer = "With everyone who can on debugging, it can be met after {periods} periods{on}."
    if met_by is None:
        offer = "Even with everyone who can on debugging, it is not met in {periods} periods."
    message = (
        f"Today's backlog of {number(today, 4)} open faults is already above team.max_open = {cap:.8g}. "
        f"{offer} Plan from there, or ease team.max_open to {_just_beyond(today, cap):.6g}."
    )
    return NoAnswerError(
        Note("over-the-cap", message, periods=number(problem.latest if met_by is None else met_by), on=""),
        {"constraint": "team.max_open", "limit": cap, "best": today, "met_by": met_by},
    )


def _just_beyond(best: float, bound: float) -> float:
    """A round number on the feasible side of `best`."""
    step = 10.0 ** (math.floor(math.log10(max(abs(best), 1e-3))) - 3)
    return step * (math.ceil(best / step + 0.5) if best > bound else math.floor(best / step - 0.5))


def uncertified(optimum: Optimum) -> NoAnswerError:
    failures = optimum.certificate.failures
    advice = "That is a limit of the solver. A slightly different scenario, with fewer conditions, may solve."
    return NoAnswerError(
        f"The best schedule found, at a cost of {optimum.cost:.6g}, fails the Pontryagin check on "
        f"{', '.join(failures)}, so it is not shown to be optimal. {advice}",
        {"certificate": optimum.certificate},
    )


def assumptions(posed: Posed) -> Iterator[str]:
    release = posed.scenario.release
    if has_criteria(posed.scenario):
        sure = posed.scenario.exit.confidence or CONFIDENCE
        yield (
            f"Each exit criterion is planned for a chance of {sure:.0%} (exit.confidence), with its count "
            "taken as Poisson. Testing does not fall below its usual level, nor without growth rise above "
            "it, unless team.testing_share says otherwise."
        )
    if release.latest != posed.terms.latest:
        why = "is not given" if release.latest is None else "is very far off"
        yield Note(
            HORIZON_NOTE,
            "release.latest {why}, so times up to {latest} were searched.",
            why=why,
            latest=number(posed.terms.latest),
        )
    for task, assumed, response in zip(
        TASKS, assumed_usual(posed.scenario), posed.terms.responses, strict=True
    ):
        if assumed:
            yield (
                f"response.usual_{task} is not given, so it is {number(response.usual)} a period, the "
                "task's usual share of today's team."
            )
    if release.reliability is not None and release.usage is None:
        yield "release.usage is not given, so the field's load is one unit of testing effort per period."
    if release.reliability is not None and release.mission is None:
        yield "release.mission is not given, so reliability is over one period."


def cautions(posed: Posed, optimum: Optimum, found: tuple[Stage, ...], outcome: AtRelease) -> Iterator[str]:
    scenario, costs = posed.scenario, posed.scenario.costs
    if unused := list(unused_keys(scenario)):
        yield f"The {scenario.problem} problem does not use {', '.join(unused)}; the answer ignores that."
    if posed.kind.in_shares and len(set(posed.terms.capacity)) == 1 != posed.terms.capacity[0]:
        yield f"The {scenario.problem} problem counts in shares, so a constant team.capacity changes nothing."
    if optimum.tied:
        yield "There is a tie: other schedules cost the same. This is the one that tests earliest."
    tests = bool(
        optimum.final_time
        and posed.kind.efforts(optimum.control, np.ones(1)).get("testing", optimum.control).max() > 0
    )
    if posed.terms.latest and not (costs.field or tests or scenario.exit.criteria):
        yield (
            "It is best never to test, because costs.field is 0: a fault left at release then costs nothing, "
            "while finding one does. Give costs.field, or a target such as release.min_detected."
        )
    yield from posed.kind.cautions(posed, optimum, found)
    if optimum.prices.get("life_effort"):
        yield "Work stops only because it has reached release.life_effort, so that key decides the answer."
    if optimum.prices.get("lifetime_faults_left"):
        yield "Work stops at the faults that release.life_effort lets users meet: no more are counted."
    if (
        tests
        and not any((costs.delay, costs.testing, costs.overtime))
        and optimum.final_time < posed.terms.latest
    ):
        yield "Neither time nor testing costs anything here, so a later release may cost almost the same."
    yield from _false_calm(posed, optimum, outcome)


def _false_calm(posed: Posed, optimum: Optimum, outcome: AtRelease) -> Iterator[str]:
    """An S-shaped curve looks reliable before its rise as well as after."""
    if posed.terms.max_intensity is None:
        return
    most, stop, curve = _NOTABLY * posed.terms.max_intensity, optimum.state[-1, 0], posed.curve
    if posed.kind.in_shares:  # The curve's clock is time, so it cannot be read at a later effort.
        rising = outcome.faults_left > outcome.detected
    else:
        ahead = curve.intensity(
            stop + max(posed.terms.capacity) * posed.terms.latest * np.logspace(-6, 0, 200)
        )
        rising = bool(ahead[1] >= ahead[0] and ahead.max() > most)
    beyond = [change.level * (1 + change.margin) for change in posed.problem.changes if change.level > stop]
    if (
        beyond
        and curve.intensity(beyond).max() > most
        and curve.intensity(stop) < curve.intensity(stop / _NOTABLY)
    ):
        yield (
            "Testing stops short of a change point that speeds detection up. Just beyond it, faults would be "
            "found faster than release.reliability allows."
        )
    elif rising:
        yield (
            "release.reliability is met only because detection has not yet picked up: further testing would "
            "find faults faster than the target allows. Set release.max_faults_left too."
        )
