"""Event location for a problem's changes, which come at times that depend on the state.

The changes are replaced by tanh switches in the equations, so that an ordinary integration passes through
them. Their times are then read from the dense output, and the control is split there.
"""

from dataclasses import replace
from functools import lru_cache

import casadi as ca
import numpy as np

from ....basics.kernel import symbolic
from ..equations import equations
from ..open_loop import Arc, OpenLoop, part_of
from ..problem import Expression, Limit, Problem, System, by_kind
from .constraints import piece_levels
from .dense_output import DenseOutput
from .integration import TOLERANCE, integrate
from .path import Path

_SHARP, _ROUNDED = 1e-10, 0.01
"""The width of the tanh switch, as a share of its level: for simulation, and for a coarse solve."""
_FAR, _SAMPLES = 1e100, 257
_ALONG = " along the path"


@lru_cache(maxsize=16)
def _blended(system: System, quantity: str, count: int, changes: int) -> System:
    """Return `system` with the switches built in.

    Each change adds parameters: its values, its level and width along the path, and its level at the end.
    """
    table = ca.SX.sym("changes", count + 3, changes)
    own = system.parameters[system.parameters.numel() - count :]
    level, on_the_way, at_the_end, before = system.quantities[quantity], own, own, own
    for column in ca.horzsplit(table):
        values, (middle, width, last) = column[:count], ca.vertsplit(column[count:])
        on_the_way = on_the_way + (values - before) * (1 + ca.tanh((level - middle) / width)) / 2
        at_the_end, before = ca.if_else(level > last, values, at_the_end), values

    def under(values: Expression, parts: dict[str, Expression]) -> dict[str, Expression]:
        found = ca.substitute(symbolic(ca.vertcat(*parts.values())), own, values)
        return dict(zip(parts, ca.vertsplit(found), strict=True))

    along = {name + _ALONG: value for name, value in under(on_the_way, dict(system.quantities)).items()}
    return replace(
        system,
        dynamics=ca.substitute(symbolic(system.dynamics), own, on_the_way),
        running_cost=under(on_the_way, by_kind(system.running_cost, "running")),
        terminal_cost=under(at_the_end, by_kind(system.terminal_cost, "terminal")),
        quantities=under(at_the_end, dict(system.quantities)) | along,
        entry=None if system.entry is None else ca.substitute(symbolic(system.entry), own, on_the_way),
        parameters=ca.vertcat(system.parameters, ca.vec(table)),
    )


@lru_cache(maxsize=16)
def without_changes(problem: Problem, last: int | None = None) -> Problem:
    """Return the same problem without `changes`: its equations read the piece from the state.

    With `last` it must end in that piece, and the switches on the way are smoothed for the optimiser.
    """
    if not problem.changes:
        return problem
    name, count, table = problem.changes[0].quantity, len(problem.changes[0].values), list[float]()
    for index, change in enumerate(problem.changes):
        width = (_SHARP if last is None else _ROUNDED) * (abs(change.level) or 1.0)
        at_the_end = change.level if last is None else -_FAR if index < last else _FAR
        table += (*change.values, _FAR if at_the_end == _FAR else change.level, width, at_the_end)
    phases = tuple(
        replace(p, system=_blended(p.system, name, count, len(problem.changes)), values=(*p.values, *table))
        for p in problem.phases
    )
    limits = problem.limits if last is None else (*problem.limits, Limit(name, *piece_levels(problem, last)))
    along = tuple(replace(limit, quantity=limit.quantity + _ALONG) for limit in problem.path_limits)
    return replace(problem, phases=phases, limits=limits, path_limits=along, changes=())


def first_level(problem: Problem) -> float:
    """Return the value at time 0 of the quantity that triggers the changes."""
    phase, names = problem.phases[0], (problem.changes[0].quantity,)
    return float(equations(phase.system).end_values(names).one(0.0, problem.initial, phase.values)[1][0])


def without_pieces(open_loop: OpenLoop) -> OpenLoop:
    return tuple(replace(arc, piece=0) for arc in open_loop)


def split_at_changes(
    problem: Problem, open_loop: OpenLoop, last: int | None = None, tolerance: float = TOLERANCE
) -> OpenLoop:
    """Split the arcs where the changes come, and mark each with its piece. `last` forces the final piece."""
    if not problem.changes or open_loop[-1].end == 0:
        return open_loop
    path = integrate(without_changes(problem), without_pieces(open_loop), tolerance=tolerance)
    times = _crossings(problem, path, last)
    arcs, piece = list[Arc](), 0
    for arc in open_loop:
        start = arc.start
        while piece < len(times) and (times[piece] < arc.end or arc is open_loop[-1]):
            arcs.append(replace(part_of(arc, start, times[piece]), piece=piece))
            start, piece = times[piece], piece + 1
        arcs.append(replace(part_of(arc, start, arc.end), piece=piece))
    return tuple(arcs)


def _crossings(problem: Problem, path: Path, last: int | None) -> list[float]:
    dense, times = DenseOutput(path, (problem.changes[0].quantity,)), []
    levels = np.maximum.accumulate(dense.values[:, 0])
    for piece in range(1, 1 + (sum(c.level < levels[-1] for c in problem.changes) if last is None else last)):
        # A path that falls short of its piece enters it where it comes nearest.
        level = min(piece_levels(problem, piece)[0], levels[-1])
        row = max(int(np.searchsorted(levels, level)) - 1, 0)
        shares = np.linspace(0, 1, _SAMPLES)
        share = np.interp(level, np.maximum.accumulate(dense.between(row, shares[:, None])[:, 0]), shares)
        times.append(float(min(path.time[row] + share * dense.steps[row, 0], path.time[row + 1])))
    return times
