"""The statement of a multiphase optimal-control problem in Bolza form, in CasADi expressions.

The problem is to minimise ∫ L(t, x, u, p) dt + φ(T, x(T), p) subject to x′ = f(t, x, u, p), with bounded
controls, a free final time T, and constraints at the end and along the path. See Bryson and Ho, "Applied
Optimal Control". Below, nx is the number of states and nu the number of controls.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import casadi as ca

from ...basics.errors import InputError, nearest
from ...basics.kernel import symbolic

Expression = Any
"""A `casadi.SX`, or a number."""


@dataclass(frozen=True, eq=False)
class System:
    """The dynamics and costs of a phase. A system is compiled once, so reuse it where only numbers change.

    Raises:
        InputError: If a field has the wrong type or shape, or uses a symbol that it may not.
    """

    state: Expression
    """The state x: a column of nx symbols made by `casadi.SX.sym`."""
    control: Expression
    """The control u: a column of nu symbols."""
    dynamics: Expression
    """dx/dt: a column of nx expressions in time, state, control and parameters."""
    running_cost: Expression | Mapping[str, Expression] = 0.0
    """The cost per unit of time: one scalar expression, or one for each named kind of cost."""
    terminal_cost: Expression | Mapping[str, Expression] = 0.0
    """The cost that is paid if the problem ends under this system, in the same form. It may not use the
    control.
    """
    quantities: Mapping[str, Expression] = field(default_factory=dict)
    """Named scalar functions of time, state and parameters, for a `Limit` or a `Change` to refer to."""
    entry: Expression | None = None
    """The state jump when this system takes over from another: the nx new states as functions of the old."""
    time: Expression = field(default_factory=lambda: ca.SX.sym("t"))
    """The symbol for time. Give it if an expression depends on time."""
    parameters: Expression = field(default_factory=lambda: ca.SX(0, 1))
    """A column of symbols whose numbers each `Phase` gives."""

    def __post_init__(self) -> None:
        for name in ("state", "control", "time", "parameters"):
            symbols = getattr(self, name)
            if not (isinstance(symbols, ca.SX) and symbols.is_column() and symbols.is_valid_input()):
                raise InputError(f"System.{name} must be a column of symbols made by casadi.SX.sym.")
        states, fixed = self.state.numel(), (self.time, self.state, self.parameters)
        running, terminal = (by_kind(cost, "").values() for cost in (self.running_cost, self.terminal_cost))
        _check("dynamics", [self.dynamics], states, (*fixed, self.control))
        _check("running_cost", list(running), 1, (*fixed, self.control))
        _check("terminal_cost", list(terminal), 1, fixed)
        _check("quantities", list(self.quantities.values()), 1, fixed)
        _check("entry", [] if self.entry is None else [self.entry], states, fixed)


def _check(name: str, expressions: list[Expression], rows: int, allowed: tuple[Expression, ...]) -> None:
    for expression in expressions:
        if not isinstance(expression, ca.SX | ca.DM | int | float) or symbolic(expression).shape != (rows, 1):
            raise InputError(f"System.{name} needs a casadi.SX column of length {rows}.")
    try:
        probe = ca.Function(
            "probe", list(allowed), [symbolic(ca.vertcat(*expressions))], {"allow_free": True}
        )
    except RuntimeError:
        raise InputError("A System's time, state, control and parameters must not share a symbol.") from None
    if probe.has_free():
        may_use = "time, state, control" if len(allowed) > 3 else "time, state"
        raise InputError(
            f"System.{name} uses '{probe.get_free()[0]}', but may use only {may_use} and parameters."
        )


def by_kind(cost: Expression | Mapping[str, Expression], unnamed: str) -> dict[str, Expression]:
    """Return a cost as a mapping from kind to expression. A single expression gets the kind `unnamed`."""
    parts = cost if isinstance(cost, Mapping) else {unnamed: cost}
    return dict(parts) or {unnamed: 0.0}


_ROUNDING = 1e-9


def _as_floats(owner: object, *names: str) -> None:
    """Store these fields as Python floats, or tuples of them. NumPy's numbers and arrays behave otherwise."""
    for name in names:
        value, is_one = getattr(owner, name), type(owner).__annotations__[name] is float
        try:
            object.__setattr__(owner, name, float(value) if is_one else tuple(map(float, value)))
        except (TypeError, ValueError):
            wanted = "a number" if is_one else "a sequence of numbers"
            raise InputError(f"{type(owner).__name__}.{name} must be {wanted}, not {value!r:.60}.") from None


@dataclass(frozen=True)
class Limit:
    """The constraint `at_least` ≤ quantity ≤ `at_most`. Equal bounds make it an equality.

    Raises:
        InputError: If a bound is not a number, or `at_least` is above `at_most`.
    """

    quantity: str
    """The name of one of the system's `quantities`."""
    at_least: float = -math.inf
    at_most: float = math.inf

    def __post_init__(self) -> None:
        _as_floats(self, "at_least", "at_most")
        if not self.at_least <= self.at_most:
            raise InputError(f"The limit on '{self.quantity}' needs at_least ≤ at_most.")

    def size(self, value: float = 0.0) -> float:
        """Return the scale by which a violation is divided: the largest finite bound, in absolute value.

        If that is 0, the scale is the size of `value`, a typical value of the quantity. If that is only
        rounding error too, the scale is 1.
        """
        bounds = [abs(bound) for bound in (self.at_least, self.at_most) if math.isfinite(bound)]
        return max(bounds, default=0.0) or (abs(value) if _ROUNDING < abs(value) < math.inf else 1.0)


@dataclass(frozen=True)
class Change:
    """A switch of parameters at a free time: the moment at which `quantity` rises through `level`.

    Raises:
        InputError: If a field is not numeric, or `margin` is not between 0 and 0.001.
    """

    quantity: str
    """The name of one of the system's `quantities`. It must never fall, and may depend neither on time nor on
    the parameters that the change sets.
    """
    level: float
    values: tuple[float, ...]
    """From then on, these replace the last numbers of each phase's `values`."""
    margin: float = 1e-8
    """The switch comes late by this share of `level`, so that a solution that ends there is on a definite
    side.
    """

    def __post_init__(self) -> None:
        _as_floats(self, "level", "values", "margin")
        if not 0 < self.margin < 1e-3:
            raise InputError("Change.margin must be above 0 and below 0.001.")


@dataclass(frozen=True)
class Phase:
    """An interval of time with one system, one set of parameter values and one set of admissible controls.

    Raises:
        InputError: If a length does not match the system, a bound or value is not finite, or no control is
            admissible.
    """

    system: System
    lower: tuple[float, ...]
    """The lower bound of each of the nu controls."""
    upper: tuple[float, ...]
    """The upper bound of each of the nu controls."""
    total: float = math.inf
    """An upper bound on the sum of the controls."""
    values: tuple[float, ...] = ()
    """One number for each of the system's parameters."""
    end: float = math.inf
    """The fixed time at which the next phase takes over."""
    limits: tuple[Limit, ...] = ()
    """Constraints that hold where the phase ends, or at the final time if that falls within it."""

    def __post_init__(self) -> None:
        _as_floats(self, "lower", "upper", "total", "values", "end")
        controls, parameters = self.system.control.numel(), self.system.parameters.numel()
        if not len(self.lower) == len(self.upper) == controls:
            raise InputError(f"Phase.lower and Phase.upper need one number for each of {controls} controls.")
        if not all(-math.inf < a <= b < math.inf for a, b in zip(self.lower, self.upper, strict=True)):
            raise InputError("Phase.lower and Phase.upper must be finite, with lower ≤ upper.")
        if not sum(self.lower) <= self.total:
            raise InputError("Phase.total is less than the sum of Phase.lower, so no control is admissible.")
        if len(self.values) != parameters or not all(map(math.isfinite, self.values)):
            raise InputError(f"Phase.values needs one finite number for each of {parameters} parameters.")


@dataclass(frozen=True)
class Problem:
    """Minimise running and terminal cost from time 0 to a final time between `earliest` and `latest`.

    Raises:
        InputError: If the times are out of order, the phases differ in their numbers of states or controls, a
            limit or change names an unknown quantity, a path limit is an equality, or the changes break the
            rules below.
    """

    phases: tuple[Phase, ...]
    """In order of time. The last must reach `latest`."""
    initial: tuple[float, ...]
    """The nx states at time 0."""
    latest: float
    """The upper bound on the final time. It must be finite."""
    earliest: float = 0.0
    """The lower bound on the final time. Set it to `latest` for a fixed final time."""
    limits: tuple[Limit, ...] = ()
    """Terminal constraints. If they cannot all be met, the later one is reported as infeasible."""
    prefer_early: tuple[float, ...] = ()
    """Empty, or a weight for each of the nu controls. Among equal costs, the heavier controls are used
    sooner.
    """
    path_limits: tuple[Limit, ...] = ()
    """Path constraints, which hold at all times."""
    changes: tuple[Change, ...] = ()
    """Switches at rising levels of one quantity, each with the same number of values. They divide the path
    into pieces, of which the first has the phases' own `values`.
    """

    def __post_init__(self) -> None:
        _as_floats(self, "initial", "latest", "earliest", "prefer_early")
        if not 0 <= self.earliest <= self.latest < math.inf:
            raise InputError("A problem needs 0 ≤ earliest ≤ latest, and a finite latest.")
        ends = [0.0, *(phase.end for phase in self.phases)]
        if not self.phases or any(a >= b for a, b in pairwise(ends)) or ends[-1] < self.latest:
            raise InputError("The ends of the phases must rise from above 0, and the last must reach latest.")
        if not all(map(math.isfinite, self.initial)):
            raise InputError("Problem.initial must hold finite numbers.")
        controls = len(self.phases[0].lower)
        if len(self.prefer_early) not in (0, controls):
            raise InputError(f"Problem.prefer_early needs one weight for each of {controls} controls.")
        for phase in self.phases:
            if phase.system.state.numel() != len(self.initial) or len(phase.lower) != controls:
                raise InputError("All phases need the same controls, and as many states as Problem.initial.")
            named = [limit.quantity for limit in (*phase.limits, *self.limits, *self.path_limits)]
            for name in (*named, *(change.quantity for change in self.changes)):
                if name not in phase.system.quantities:
                    hint = nearest(name, phase.system.quantities)
                    raise InputError(f"The system has no quantity '{name}'. {hint}")
        if any(limit.at_least == limit.at_most for limit in self.path_limits):
            raise InputError("A path limit needs at_least < at_most. Put an equality in the dynamics.")
        if self.changes:
            self._check_changes()

    def _check_changes(self) -> None:
        name, count = self.changes[0].quantity, len(self.changes[0].values)
        levels = [-math.inf, *(change.level for change in self.changes), math.inf]
        if any(c.quantity != name for c in self.changes) or not all(a < b for a, b in pairwise(levels)):
            raise InputError("Problem.changes must be at finite, rising levels of one quantity.")
        room = min(len(phase.values) for phase in self.phases)
        numbers = [number for change in self.changes for number in change.values]
        if {len(c.values) for c in self.changes} != {min(count, room)} or not all(
            map(math.isfinite, numbers)
        ):
            raise InputError(f"Each Change needs the same count of finite values, at most {room}.")
        for system in {phase.system for phase in self.phases}:
            barred = ca.vertcat(system.time, system.parameters[system.parameters.numel() - count :])
            if ca.depends_on(symbolic(system.quantities[name]), barred):
                raise InputError(
                    f"A Change needs '{name}' to depend neither on time nor on the values it sets."
                )

    def values(self, phase: int, piece: int) -> tuple[float, ...]:
        """Return the parameter values in the phase with index `phase`, after `piece` changes have come."""
        own, changed = self.phases[phase].values, self.changes[piece - 1].values if piece else ()
        return (*own[: len(own) - len(changed)], *changed)

    def start_of(self, phase: int) -> float:
        """Return the time at which the phase with index `phase` begins."""
        return self.phases[phase - 1].end if phase else 0.0

    def phase_at(self, time: float) -> int:
        """Return the index of the phase that is running, or just ending, at `time`. There must be one."""
        return next(index for index, phase in enumerate(self.phases) if time <= phase.end)

    def phase_after(self, time: float) -> int:
        """Return the index of the phase that is running just after `time`. There must be one."""
        return self.phase_at(math.nextafter(time, math.inf))

    def jumps_into(self, phase: int) -> bool:
        """Return whether the state jumps, by `System.entry`, where the phase with index `phase` begins."""
        system = self.phases[phase].system
        return phase > 0 and system.entry is not None and system is not self.phases[phase - 1].system

    def limits_jump(self, phase: int) -> bool:
        """Return whether an end just inside `phase` may meet limits that an end just before it does not."""
        return bool(self.limits) and self.jumps_into(phase)

    def limits_at(self, phase: int, last: int) -> tuple[Limit, ...]:
        """Return the limits at the end of phase `phase`, in a solution that ends in phase `last`."""
        return (*self.phases[phase].limits, *(self.limits if phase == last else ()))
