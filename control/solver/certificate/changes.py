"""The derivative of the cost with respect to the time of a `Change`.

A change is an interior-point constraint, so that derivative is the jump in H across it. See Bryson and Ho,
"Applied Optimal Control". The treatment of a change beside a pause is our own.
"""

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..equations import equations
from ..paths.path import Path
from ..paths.steppers import NODES, stepper
from ..problem import Problem
from .hamiltonian import minimise_at


def step_at_change(path: Path, row: int, way: int, floor: float) -> float:
    """Return the scaled fall in H across the change after `row`, if it came later (`way` 1) or sooner (−1).

    The state is constant during a pause, so the least move takes a change beside one to its far side.
    """
    problem, time, end = path.problem, float(path.time[row]), path.open_loop[-1].end
    phase = problem.phase_after(time) if way > 0 and time < end else problem.phase_at(time)
    piece = path.open_loop[path.arc[row]].piece
    states, costates = path.state[row : row + 2], path.costate[row : row + 2]
    while 0 < (edge := problem.phases[phase].end if way > 0 else problem.start_of(phase)) < end:
        own = problem.phases[phase]
        same_system = own.system is problem.phases[phase + way].system
        if not same_system or not _is_pause(problem, phase, time, states[0]):
            break
        backward, rest = stepper(own.system, False).backward, np.tile(control_set(own).rest, len(NODES))
        values = np.array([problem.values(phase, piece + k) for k in (0, 1)])
        costates = np.array(
            [backward.one(costates[k], 0.0, states[k], edge, time - edge, rest, values[k])[0] for k in (0, 1)]
        )
        time, phase = edge, phase + way
    if way > 0 and time >= end:
        return 0.0
    before, after = (minimise_at(problem, (phase, piece + k), time, states[k], costates[k]) for k in (0, 1))
    return float((before.least - after.least)[0] / (max(before.size[0], after.size[0]) + floor))


def _is_pause(problem: Problem, index: int, time: float, state: Array) -> bool:
    """Return whether the phase allows only one control, under which `state` does not move."""
    phase, admissible = problem.phases[index], control_set(problem.phases[index])
    rates = equations(phase.system).rates
    return not (admissible.width or rates.one(time, state, admissible.rest, phase.values)[0].any())
