"""The choices next to an optimum: another final phase or piece, or the wait put first."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..certificate.certificate import Examination
from ..control_set import control_set
from ..equations import equations
from ..paths.integration import IntegrationError, integrate
from ..paths.path import Path
from ..paths.pieces import seamless
from ..paths.pins import span_of
from ..policy import Policy
from .reordering import postponed
from .rough import SAME_BASIN, Rough, alike, downhill, ending_at, inside

_NEGLIGIBLE, _CLOSE = 2e-6, 0.1
"""As shares of the cost: a saving not worth a solve, and a rival's lag."""
_ON_EDGE, _NEAR = 1e-3, 0.2
"""As shares of a change's level: the distance from it that is none, and one that a plan might cross."""


def neighbours(found: Examination, best: float, known: Sequence[Rough]) -> Iterator[Rough | None]:
    """Those that might cost less than `best`."""
    problem, last = found.problem, found.policy[-1]
    if last.end == 0:
        return
    for step in (1, -1):
        yield from _other_endings(found, best, step, known)
    yield from _other_pieces(found, best, known)
    # Another basin may only pay once it waits first, so the best of those is tried too.
    others = (
        one for one in known if not alike(problem, one.path.state[-1], found.path.state[-1], SAME_BASIN)
    )
    rivals = [(one.path, one.piece) for one in sorted(others, key=lambda one: one.merit)[:1]]
    for path, piece in [(found.path, last.piece), *rivals]:
        if (later := postponed(problem, path.policy)) and not _costs_the_same(later, path):
            yield downhill(problem, later, piece, 0, ())
    yield from _after_pauses(found, best)


def _costs_the_same(policy: Policy, path: Path) -> bool:
    try:
        cost = integrate(seamless(path.problem), policy).cost
    except IntegrationError:
        return False
    return abs(cost - path.cost) <= _NEGLIGIBLE * path.cost_scale


def _after_pauses(found: Examination, best: float) -> Iterator[Rough | None]:
    """A pause may cost less before any work has begun, so the start moves past one after another."""
    problem, path = found.problem, found.path
    for arc, rows in zip(found.policy, path.arc_rows, strict=True):
        pause = problem.phases[arc.phase]
        if control_set(pause).width or pause.system is not problem.phases[0].system:
            continue
        unbegun = equations(pause.system).hamiltonian.one(
            arc.start, problem.initial, 0.0, pause.values, control_set(pause).rest
        )[0][0]
        dearer = path.spent[rows].sum() > unbegun * arc.length + _NEGLIGIBLE * path.cost_scale
        if dearer and (later := postponed(problem, found.policy, arc.end)):
            yield (rough := downhill(problem, later, found.policy[-1].piece, 0, ()))
            if rough is None or rough.merit > best + _CLOSE * path.running_size:
                return


def _other_pieces(found: Examination, best: float, known: Sequence[Rough]) -> Iterator[Rough | None]:
    """The next pieces at this final time, if the optimum ends near them or they have come close in cost."""
    problem, path, last = found.problem, found.path, found.policy[-1]
    for piece in {last.piece - 1, last.piece + 1} & {*range(len(problem.changes) + 1)}:
        change = problem.changes[min(piece, last.piece)]
        near = math.isclose(path.quantities([change.quantity])[-1, 0], change.level, rel_tol=_NEAR)
        roughs = [one for one in known if one.piece == piece]
        close = any(one.merit < best + _CLOSE * path.running_size for one in roughs)
        here = (one for one in roughs if one.policy[-1].phase == last.phase)
        seen = any(alike(problem, one.path.state[-1], path.state[-1], SAME_BASIN) for one in here)
        if near or (close and not seen):
            yield downhill(problem, found.policy, piece, 0, known)


def _other_endings(
    found: Examination, best: float, step: int, known: Sequence[Rough]
) -> Iterator[Rough | None]:
    """Moving the end changes the cost at the rate H, or less kindly, since returns diminish.

    That bounds the cost of ending in each phase, and each solve shows how much is lost beyond the bound.
    """
    problem, last = found.problem, found.policy[-1]
    farthest = problem.phase_at(problem.latest if step > 0 else problem.earliest)
    if farthest == last.phase:
        return
    bound, now, loss_rate, noise = found.path.cost, last.end, 0.0, _NEGLIGIBLE * found.path.cost_scale
    for phase in range(last.phase, farthest + step, step):
        if problem.phases[phase].system is not problem.phases[last.phase].system:
            return
        survey, explicit = found.ending_in(phase)
        edge = problem.phases[phase].end if step > 0 else problem.start_of(phase)
        edge = float(np.clip(edge, problem.earliest, problem.latest))
        before, bound = bound, bound + float(survey.least[0] + explicit) * (edge - now)
        hope = min(before + loss_rate * abs(now - last.end), bound + loss_rate * abs(edge - last.end))
        near, now, pause = now, edge, not control_set(problem.phases[phase]).width and phase != farthest
        if phase != last.phase and hope < best - noise and max(near, edge) > 0 and not pause:
            roughs = _endings_at(found, inside(problem, phase, near), known)
            yield from roughs
            if not roughs:
                return
            rough = min(roughs, key=lambda one: one.merit)
            distance = abs(rough.policy[-1].end - last.end) or last.end
            at_its_end = before + (bound - before) * (rough.policy[-1].end - near) / (edge - near or 1.0)
            loss_rate = max(loss_rate, (rough.hope - at_its_end) / distance)


def _endings_at(found: Examination, end: float, known: Sequence[Rough]) -> list[Rough]:
    """Another phase may suit another piece, so the piece moves on while the end presses against its edge."""
    problem, near, piece, roughs = found.problem, found.path, found.policy[-1].piece, list[Rough]()
    while all(one.piece != piece for one in roughs) and (
        rough := ending_at(problem, near, end, piece, 0, known)
    ):
        # The first steps from a distant start can empty the phase, whose control is then never mended.
        if rough.policy[-1].length == 0 and rough.policy[-1].end != near.policy[-1].end:
            again = ending_at(problem, rough.path, end, piece, 0, known)
            rough = again if again and again.merit < rough.merit else rough
        roughs.append(rough)
        if problem.changes:
            near, level = rough.path, rough.path.quantities([problem.changes[0].quantity])[-1, 0]
            lowest, highest = span_of(problem, piece)
            margin = _ON_EDGE * abs(level)
            piece += int(level >= highest - margin) - int(level <= lowest + margin)
    return roughs
