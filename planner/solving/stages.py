"""The structure of an optimal control, in words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...basics.numbers import number
from ...control import ControlArc, Optimum
from .posing import Posed
from .solution import Stage

_AT_THE_CAP = " to hold the backlog at its cap"


def stages(posed: Posed, optimum: Optimum) -> tuple[Stage, ...]:
    """Arcs that differ only in their phase are one stage."""
    found: list[Stage] = []
    for arc in optimum.arcs:
        stage = Stage(
            arc.start, arc.end, arc.kind, _activity(posed, arc) + _AT_THE_CAP * (arc.kind == "boundary")
        )
        if found and (found[-1].kind, found[-1].activity) == (stage.kind, stage.activity):
            stage = replace(stage, start=found.pop().start)
        found.append(stage)
    return tuple(found)


def _activity(posed: Posed, arc: ControlArc) -> str:
    phase, high = posed.problem.phases[arc.phase], posed.terms.testing_share[1]
    team = phase.total if math.isfinite(phase.total) else phase.upper[0] / (high or 1)
    if team == 0:
        return "pause (no capacity)" if high else "do not test"
    shares = np.array(arc.corners) / team
    varies = np.ptp(shares, axis=0) > 1e-9
    if varies.sum() > 1:
        moving = [task for task, free in zip(posed.kind.controls, varies, strict=True) if free]
        if shares.sum(axis=1).min() > 1 - 1e-9:
            return f"share the team between {' and '.join(task.name for task in moving)}"
        return f"{' and '.join(task.verb for task in moving)} below capacity"
    work = [
        task.verb + (" below capacity" if free else "" if share > 1 - 1e-9 else f" at {100 * share:.3g}%")
        for task, free, share in zip(posed.kind.controls, varies, shares[0], strict=True)
        if free or share > 0
    ]
    return " and ".join(work) or posed.kind.idle


def in_words(found: Sequence[Stage], when: Callable[[float], str] = lambda time: number(time, 4)) -> str:
    """For example: test until 19.22, then debug until release at 25.74."""
    if not found:
        return "release now"
    steps = [f"{stage.activity} until {when(stage.end)}" for stage in found[:-1]]
    return ", then ".join([*steps, f"{found[-1].activity} until release at {when(found[-1].end)}"])
