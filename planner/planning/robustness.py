"""Whether a plan that assumes proportion would still be good advice under diminishing returns."""

from dataclasses import replace

import numpy as np

from ...basics.kernel import Array
from ...basics.notes import Note
from ...control import Course, Problem, follow
from ..from_history.fitted_model import FittedModel
from ..from_history.inputs import PROPORTION
from ..from_history.returns import proportion_words
from ..from_history.work import work_of
from ..scenario.keys import Scenario
from ..solving.classes import seeks_earliest
from ..solving.posing import Posed, responses_of
from ..solving.solution import Solution
from .baselines import as_now_course

DOUBTED = 0.6
"""The low end of the elasticities that real test histories show."""
_STEPS, _NEGLIGIBLE, _NEAR_MISS = 32, 0.005, 0.01


def diminished(scenario: Scenario) -> Scenario:
    """With the low elasticity for each task whose own is neither given nor fitted."""
    own = scenario.response
    return replace(
        scenario, response=replace(own, testing=own.testing or DOUBTED, debugging=own.debugging or DOUBTED)
    )


def robustness(fitted: FittedModel, posed: Posed, solution: Solution) -> Note | None:
    """The plan and the usual course are both followed as they stand, and neither is solved again."""
    assumed = fitted.kind.uses("response.testing") and proportion_words(fitted.scenario.response)
    if not (assumed and solution.release_time):
        return None
    scenario = replace(posed.scenario, response=diminished(fitted.scenario).response)
    problem = fitted.kind.pose(
        scenario, posed.curve, replace(posed.terms, responses=responses_of(scenario)), fitted.origin
    )
    usual, changes = as_now_course(posed, fitted.clocks.share), [phase.end for phase in problem.phases]
    breaks = [*solution.switch_times, *(end for end in changes if end < solution.release_time)]
    work = work_of(posed, solution.trajectory, breaks, _STEPS)
    own = _followed(problem, work.length[0], np.column_stack([row[0] for row in work.efforts.values()]))
    edges = np.unique([0.0, usual.final_time, *(end for end in changes if end < usual.final_time)])
    other = _followed(problem, np.diff(edges), np.diff(usual.spent(edges), axis=0))
    before, after = (
        1 - a / b if b else 0.0 for a, b in ((solution.cost, usual.cost), (own.cost, other.cost))
    )
    if own.overstep > _NEAR_MISS:
        verdict = f"fails: it misses a condition by {own.overstep:.0%}. Leave slack, and watch the counts"
    elif seeks_earliest(fitted.scenario) or not usual.limits_held:
        verdict = "holds: it still meets its conditions"
    elif after >= _NEGLIGIBLE:
        verdict = f"holds: it saves {after:.1%} in place of {before:.1%}"
    elif max(abs(before), abs(after)) < _NEGLIGIBLE:
        verdict = "holds, since it hardly differs from going on as now"
    elif after > -_NEGLIGIBLE:
        verdict = "does no harm, but saves nothing on going on as now"
    else:
        verdict = f"fails: it costs {-after:.1%} more than going on as now. Move people a step at a time"
    return Note(PROPORTION, f"{assumed} At an elasticity of {DOUBTED} the advice {verdict}.", saving=after)


def _followed(problem: Problem, lengths: Array, efforts: Array) -> Course:
    kept = lengths > 1e-9 * lengths.sum()
    return follow(problem, np.append(0, lengths[kept].cumsum()), efforts[kept] / lengths[kept, None])
