"""Simulation of a given open-loop control: its cost, its states, and whether it keeps the limits."""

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
    """The result of integrating a problem under a given control.

    Arrays have n rows, one for each entry of `time`. There are nx states and nu controls.
    """

    cost: float
    """The running cost plus the terminal cost."""
    costs: Mapping[str, float]
    """The same, by kind."""
    final_time: float
    overstep: float
    """The worst violation of a `Limit`, as a share of its size. Time and control bounds are ignored."""
    time: Array
    """Shape (n,). It never falls, and repeats at each mesh point, where control or state may jump."""
    control: Array
    """Shape (n, nu)."""
    state: Array
    """Shape (n, nx)."""
    limits_held: bool
    """Whether every `Limit` holds, to the certificate's tolerance."""
    _path: Path = field(repr=False)

    def quantity(self, name: str) -> Array:
        """Return the system's quantity `name` at each entry of `time`, with shape (n,).

        Raises:
            InputError: If some system on the way has no such quantity.
        """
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
        """Return the integral of each control from 0 to each of k `times`, with shape (k, nu)."""
        return control_integrals(self._path.open_loop, np.atleast_1d(np.asarray(times, float)))


def course(problem: Problem, open_loop: OpenLoop) -> Course:
    with SOLVING:
        path = integrate(problem, open_loop)
        at_ends, along = path.point_violation, path_violation(path)
    held = at_ends <= CHECKS["admissible"][0] and along <= CHECKS["path_limits"][0]
    arrays = (path.time, path.control, path.state)
    return Course(path.cost, path.costs, open_loop[-1].end, max(at_ends, along), *arrays, held, path)


def follow(problem: Problem, edges: ArrayLike, controls: ArrayLike) -> Course:
    """Integrate `problem` under a piecewise constant control.

    Args:
        problem: The dynamics, costs and limits.
        edges: Shape (k + 1,). Times that rise from 0. The last is the final time, so `[0]` ends at once.
        controls: Shape (k, nu), or flat. Row i holds between edges i and i + 1.

    Returns:
        The costs and states, and whether the limits hold.

    Raises:
        InputError: If the shapes do not match, the edges do not rise from 0, a number is not finite, or the
            control goes on after the last phase.
        NoAnswerError: If the equations overflow under this control.
    """
    times, rates, count = np.asarray(edges, float), np.asarray(controls, float), len(problem.phases[0].lower)
    if times.ndim != 1 or not times.size or rates.size != (times.size - 1) * count:
        raise InputError(f"A stepwise control needs a row of {count} numbers between each two edges.")
    if times[0] != 0 or not (np.diff(times) > 0).all() or not np.isfinite([*times, *rates.flat]).all():
        raise InputError("A stepwise control needs edges that rise from 0, and finite values.")
    if not times[-1] <= problem.phases[-1].end:
        raise InputError("The control goes on after the last phase has ended.")
    with SOLVING:
        return course(without_changes(problem), piecewise_constant(problem, times, rates.reshape(-1, count)))
