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
from .paths.integration import integrate
from .paths.path import Path
from .paths.pieces import seamless
from .paths.sampling import levelled, totals
from .paths.trace import path_overstep
from .policy import Policy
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
        first, *others = (stretch.system.quantities for stretch in self._path.stretches)
        names = [name for name in first if all(name in other for other in others)]
        with SOLVING:
            return dict(zip(names, self._path.quantities(names).T, strict=True))

    def spent(self, times: ArrayLike) -> Array:
        """The integral of each control from 0 to each of `times`, a row for each."""
        return totals(self._path.policy, np.atleast_1d(np.asarray(times, float)))


def course(problem: Problem, policy: Policy) -> Course:
    with SOLVING:
        path = integrate(problem, policy)
        at_ends, along = path.overstep, path_overstep(path)
    held = at_ends <= CHECKS["admissible"][0] and along <= CHECKS["path_limits"][0]
    arrays = (path.time, path.control, path.state)
    return Course(path.cost, path.costs, policy[-1].end, max(at_ends, along), *arrays, held, path)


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
        return course(seamless(problem), levelled(problem, times, rates.reshape(-1, count)))
