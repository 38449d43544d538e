"""How the least cost moves with a problem's numbers, without solving again: the envelope theorem."""

from dataclasses import replace

import numpy as np

from .certificate.certificate import Examination
from .control_set import control_set
from .integration import integrate
from .policy import Arc
from .problem import Problem


def lagrangian(found: Examination, nearby: Problem) -> float | None:
    """Cost plus priced limits, for the same optimum in a `nearby` problem. Its slope is the least cost's.

    None where the problem has changed in more than its numbers.
    """
    problem, last = found.problem, found.policy[-1]
    if [control_set(phase).faces for phase in nearby.phases] != [
        control_set(p).faces for p in problem.phases
    ]:
        return None
    # An end that rests on a bound moves with it.
    moved = {old.end: new.end for old, new in zip(problem.phases, nearby.phases, strict=True)}
    held = {problem.earliest: nearby.earliest, problem.latest: nearby.latest}
    arcs: list[Arc] = []
    for arc in found.policy:
        end = (moved | held if arc is last else moved).get(arc.end, arc.end)
        before, after = (control_set(own.phases[arc.phase]) for own in (problem, nearby))
        flat = arc.coefficients.reshape(-1, len(before.lower))
        weights = np.array([before.mixture(control, before.corners(arc.face)) for control in flat])
        coefficients = (weights @ after.corners(arc.face)).reshape(arc.coefficients.shape)
        arcs.append(replace(arc, start=arcs[-1].end if arcs else 0.0, end=end, coefficients=coefficients))
    path = integrate(nearby, tuple(arcs))
    total = path.cost
    for phase, (values, multipliers) in enumerate(zip(path.limited, found.multipliers, strict=True)):
        for limit, value, multiplier in zip(
            nearby.limits_at(phase, last.phase), values, multipliers, strict=True
        ):
            bound = limit.at_most if multiplier > 0 else limit.at_least
            total += float(multiplier * (value - bound)) if np.isfinite(bound) else 0.0
    return total
