"""A given control followed under a problem: what it costs, where it leads, and whether the limits hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError, nearest
from ...basics.kernel import Array
from .certificate.checks import CHECKS
from .equations import SOLVING
from .open_loop import OpenLoop
from .paths.dense_output import path_violation
from .paths.integration import integrate
from .paths.path import Path
from .paths.pieces import without_changes
from .paths.sampling import control_integrals, piecewise_constant
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Course:
    """Arrays have a row for each entry of `time`, which repeats at a jump."""

    cost: float
    costs: Mapping[str, float]
    final_time: float
    overstep: float
    """The worst breach of a `Limit`, as a share of its size. Bounds of time and control are not judged."""
    time: Array
    control: Array
    state: Array
    limits_held: bool
    _path: Path = field(repr=False)

    def quantity(self, name: str) -> Array:
        """One of the system's `quantities`, at each entry of `time`."""
        if name not in self._quantities:
            raise InputError(f"The system has no quantity '{name}'. {nearest(name, self._quantities)}")
        return self._quantities[name]

    @cached_property
    def _quantities(self) -> dict[str, Array]:
        first, *others = (block.system.quantities for block in self._path.blocks)
        names = [name for name in first if all(name in other for other in others)]
        with SOLVING:
            return dict(zip(names, self._path.quantities(names).T, strict=True))

    def spent(self, times: ArrayLike) -> Array:
        """The integral of each control from 0 to each of `times`, a row for each."""
        return control_integrals(self._path.open_loop, np.atleast_1d(np.asarray(times, float)))


def course(problem: Problem, open_loop: OpenLoop) -> Course:
    with SOLVING:
        path = integrate(problem, open_loop)
        at_ends, along = path.point_violation, path_violation(path)
    held = at_ends <= CHECKS["admissible"][0] and along <= CHECKS["path_limits"][0]
    arrays = (path.time, path.control, path.state)
    return Course(path.cost, path.costs, open_loop[-1].end, max(at_ends, along), *arrays, held, path)


def follow(problem: Problem, edges: ArrayLike, controls: ArrayLike) -> Course:
    """Hold each row of `controls` between two of `edges`, which start at 0. With no rows, end at once."""
    times, rates, count = np.asarray(edges, float), np.asarray(controls, float), len(problem.phases[0].lower)
    if times.ndim != 1 or not times.size or rates.size != (times.size - 1) * count:
        raise InputError(f"A stepwise control needs a row of {count} numbers between each two edges.")
    if times[0] != 0 or not (np.diff(times) > 0).all() or not np.isfinite([*times, *rates.flat]).all():
        raise InputError("A stepwise control needs edges that rise from 0, and finite values.")
    if not times[-1] <= problem.phases[-1].end:
        raise InputError("The control goes on after the last phase has ended.")
    with SOLVING:
        return course(without_changes(problem), piecewise_constant(problem, times, rates.reshape(-1, count)))
