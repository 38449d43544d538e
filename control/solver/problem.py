"""An optimal-control problem, stated in CasADi. Nothing here knows of software testing."""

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
    """The equations of a phase. It is compiled once, so reuse it where only numbers change."""

    state: Expression
    control: Expression
    dynamics: Expression
    running_cost: Expression | Mapping[str, Expression] = 0.0
    """One expression, or one for each kind of cost."""
    terminal_cost: Expression | Mapping[str, Expression] = 0.0
    """Paid if the problem ends while this system holds."""
    quantities: Mapping[str, Expression] = field(default_factory=dict)
    """Functions of state and time, by name, that a `Limit` can bound."""
    entry: Expression | None = None
    """The new state as a function of the old, when this system takes over from another."""
    time: Expression = field(default_factory=lambda: ca.SX.sym("t"))
    parameters: Expression = field(default_factory=lambda: ca.SX(0, 1))
    """Symbols whose numbers each `Phase` gives."""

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
    """Bounds on one of a system's `quantities`. Equal bounds fix it."""

    quantity: str
    at_least: float = -math.inf
    at_most: float = math.inf

    def __post_init__(self) -> None:
        _as_floats(self, "at_least", "at_most")
        if not self.at_least <= self.at_most:
            raise InputError(f"The limit on '{self.quantity}' needs at_least ≤ at_most.")

    def size(self, value: float = 0.0) -> float:
        """What a breach is measured against. `value` stands in for a bound of 0, unless it is only noise."""
        bounds = [abs(bound) for bound in (self.at_least, self.at_most) if math.isfinite(bound)]
        return max(bounds, default=0.0) or (abs(value) if _ROUNDING < abs(value) < math.inf else 1.0)


@dataclass(frozen=True)
class Change:
    """A boundary at a free time: the moment at which `quantity`, which never falls, rises through `level`."""

    quantity: str
    level: float
    values: tuple[float, ...]
    """From then on, these replace the last numbers of each phase's `values`."""
    margin: float = 1e-8
    """The share of `level` by which it comes late, so that an end on the change has a definite side."""

    def __post_init__(self) -> None:
        _as_floats(self, "level", "values", "margin")
        if not 0 < self.margin < 1e-3:
            raise InputError("Change.margin must be above 0 and below 0.001.")


@dataclass(frozen=True)
class Phase:
    """A stretch of time with one system, one set of numbers and one set of admissible controls."""

    system: System
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    total: float = math.inf
    """A cap on the sum of the controls."""
    values: tuple[float, ...] = ()
    """The numbers for the system's parameters."""
    end: float = math.inf
    limits: tuple[Limit, ...] = ()
    """These hold where the phase ends, or the problem if that is sooner."""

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
    """Minimise running and terminal cost from time 0 to a final time between `earliest` and `latest`."""

    phases: tuple[Phase, ...]
    initial: tuple[float, ...]
    latest: float
    earliest: float = 0.0
    limits: tuple[Limit, ...] = ()
    """These hold at the final time. Where they clash, the later one is held to be at fault."""
    prefer_early: tuple[float, ...] = ()
    """A weight for each control. Among equal costs, the heavier controls are spent sooner."""
    path_limits: tuple[Limit, ...] = ()
    """These hold at all times."""
    changes: tuple[Change, ...] = ()
    """They cut the path into pieces, of which the first has the phases' own `values`."""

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
        """The numbers for the system's parameters after `piece` changes."""
        own, changed = self.phases[phase].values, self.changes[piece - 1].values if piece else ()
        return (*own[: len(own) - len(changed)], *changed)

    def start_of(self, phase: int) -> float:
        return self.phases[phase - 1].end if phase else 0.0

    def phase_at(self, time: float) -> int:
        """The phase that is running, or just ending, at `time`."""
        return next(index for index, phase in enumerate(self.phases) if time <= phase.end)

    def phase_after(self, time: float) -> int:
        return self.phase_at(math.nextafter(time, math.inf))

    def jumps_into(self, phase: int) -> bool:
        system = self.phases[phase].system
        return phase > 0 and system.entry is not None and system is not self.phases[phase - 1].system

    def limits_jump(self, phase: int) -> bool:
        """Whether an end just inside `phase` may meet limits that an end just before it does not."""
        return bool(self.limits) and self.jumps_into(phase)

    def limits_at(self, phase: int, last: int) -> tuple[Limit, ...]:
        """The limits at the end of `phase`, in a solution that ends in phase `last`."""
        return (*self.phases[phase].limits, *(self.limits if phase == last else ()))
