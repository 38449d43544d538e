"""How a history's team responds to effort: as the scenario says, as fitted, or else in proportion."""

from dataclasses import replace

import numpy as np

from ...basics.notes import Note, without
from ...basics.numbers import number
from ...models.clocks.response import Response, usual_rate, worked
from ..scenario.keys import TASKS, Returns
from .inputs import PROPORTION, Inputs


def with_response(inputs: Inputs, fitted: Response | None) -> Inputs:
    """With `[response]` filled in, and clocks that count the work done in place of the effort spent."""
    given, history, clocks = inputs.given.response, inputs.history, inputs.clocks
    if fitted and given.usual_testing is not None:
        ignored = (
            "response.usual_testing is ignored without response.testing, since the fitted elasticity holds "
            "at the history's own usual effort."
        )
        inputs, given = inputs.noting(warnings=[ignored]), replace(given, usual_testing=None)
    time, keys, totals = np.divide(history.time, history.period), dict[str, float | None](), {}
    elasticities = (given.testing or (fitted.estimate if fitted else None), given.debugging)
    for task, elasticity in zip(TASKS, elasticities, strict=True):
        total = getattr(clocks, task)
        usual = getattr(given, f"usual_{task}") or usual_rate(*np.diff([total, time], prepend=0))
        keys |= {task: elasticity, f"usual_{task}": usual}
        totals[task] = worked(total, time, elasticity or 1.0, usual)
    returns, said = Returns(**keys), list(without(PROPORTION, inputs.assumptions))
    if fitted:
        said.append(
            f"response.testing = {fitted.estimate:.2f} (90% interval {fitted.lower:.2f} to "
            f"{fitted.upper:.2f}), fitted to the history's effort: {what_doubling_does(fitted.estimate)}."
        )
    said += [
        f"response.usual_{task} = {number(keys[f'usual_{task}'])} a period, the mean of the history."
        for task in TASKS
        if (keys[task] or 1) < 1 and getattr(given, f"usual_{task}") is None
    ]
    if words := proportion_words(returns):
        said.append(Note(PROPORTION, f"{words} Give [response] for diminishing returns."))
    return replace(
        inputs,
        scenario=replace(inputs.scenario, response=returns),
        clocks=replace(clocks, testing=totals["testing"], debugging=totals["debugging"]),
        assumptions=tuple(said),
    )


def what_doubling_does(elasticity: float) -> str:
    return f"twice the usual testing finds faults {number(2 / (2 - elasticity), 2)} times as fast"


def proportion_words(returns: Returns) -> str:
    """For the tasks whose response is neither given nor fitted."""
    assumed = [
        noun for noun, own in (("finds", returns.testing), ("fixes", returns.debugging)) if own is None
    ]
    return f"{' and '.join(assumed).capitalize()} are assumed to be in proportion to effort." * bool(assumed)
