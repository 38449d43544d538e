"""The functions that Pontryagin's minimum principle needs, derived by automatic differentiation.

They are the Hamiltonian H = L + λ·f, the switching functions ∂H/∂u, the generalised Legendre-Clebsch
expression, and the gradients in the transversality and jump conditions. See Bryson and Ho, "Applied Optimal
Control".
"""

import threading
from functools import cached_property, lru_cache

import casadi as ca

from ...basics.kernel import Kernel, symbolic
from .problem import Expression, System, by_kind

SOLVING = threading.RLock()
"""Compiled functions share their work space, so threads take turns. Use processes to solve in parallel."""
TRIALS = 8
"""The number of controls that `Equations.trial_hamiltonians` takes in one row."""


class Equations:
    """The derived functions of one system. Each is compiled when it is first used."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.t, self.x, self.u, self.p = system.time, system.state, system.control, system.parameters
        running, terminal = by_kind(system.running_cost, "running"), by_kind(system.terminal_cost, "terminal")
        self.running_kinds, self.terminal_kinds = tuple(running), tuple(terminal)
        self.running = symbolic(ca.vertcat(*running.values()))
        self.terminal = symbolic(ca.vertcat(*terminal.values()))
        self.dynamics = symbolic(system.dynamics)
        self.costate = ca.SX.sym("costate", self.x.numel())
        self._hamiltonian = ca.sum1(self.running) + ca.dot(self.costate, self.dynamics)
        self._switching = ca.gradient(self._hamiltonian, self.u)
        self._point = [self.t, self.x, self.costate, self.p]
        self.linear: bool = not ca.depends_on(self._switching, self.u)
        """Whether the Hamiltonian is linear in the controls."""
        self.autonomous: bool = not ca.depends_on(self._hamiltonian, self.t)
        self._first_order: dict[str, bool] = {}
        self._values: dict[tuple[str, ...], Kernel] = {}
        self._with_rates: dict[tuple[str, ...], Kernel] = {}
        self._gradients: dict[tuple[str, ...], Kernel] = {}

    @cached_property
    def rates(self) -> Kernel:
        return Kernel([self.t, self.x, self.u, self.p], [self.dynamics])

    @cached_property
    def stiffness(self) -> Kernel:
        """The fastest decay rate on the diagonal of ∂f/∂x, as an estimate of stiffness."""
        pulls = -ca.diag(ca.jacobian(self.dynamics, self.x))
        return Kernel([self.t, self.x, self.u, self.p], [ca.mmax(ca.densify(pulls))])

    @cached_property
    def hamiltonian(self) -> Kernel:
        """H, the summed sizes of its terms, and the switching functions ∂H/∂u."""
        size = ca.sum1(ca.fabs(ca.vertcat(self.running, self.costate * self.dynamics)))
        return Kernel([*self._point, self.u], [self._hamiltonian, size, self._switching])

    @cached_property
    def trial_hamiltonians(self) -> Kernel:
        """H at `TRIALS` controls for one time, state and costate."""
        controls = ca.SX.sym("controls", self.u.numel(), TRIALS)
        # What does not depend on the controls is worked out once for all the trials.
        varying, symbols, fixed = ca.extract_parametric(self._hamiltonian, ca.vertcat(*self._point))
        trial = ca.Function(
            "trial", [self.u, ca.vertcat(ca.SX(0, 1), *symbols), ca.vertcat(*self._point)], [varying]
        )
        values = [trial(u, ca.vertcat(*fixed), ca.vertcat(*self._point)) for u in ca.horzsplit(controls)]
        return Kernel([*self._point, ca.vec(controls)], [ca.vertcat(*values)])

    @cached_property
    def control_hessian(self) -> Kernel:
        """∂²H/∂u², flattened."""
        return Kernel([*self._point, self.u], [ca.vec(ca.jacobian(self._switching, self.u))])

    @cached_property
    def legendre_clebsch(self) -> Kernel:
        """−∂/∂u d²/dt² ∂H/∂u and d²/dt² ∂H/∂u, along a direction in the controls.

        The generalised Legendre-Clebsch condition is that the first is never negative on a singular arc.
        """
        direction = ca.SX.sym("direction", self.u.numel())
        moving = ca.vertcat(self.t, self.x, self.costate)
        motion = ca.vertcat(1, self.dynamics, -ca.gradient(self._hamiltonian, self.x))
        derivative = ca.dot(self._switching, direction)
        for _ in range(2):
            derivative = ca.jtimes(derivative, moving, motion)
        convexity = -ca.jtimes(derivative, self.u, direction)
        return Kernel([*self._point, self.u, direction], [convexity, derivative])

    @cached_property
    def entry(self) -> Kernel:
        """The state after the jump into this system, and the costate before it."""
        after = symbolic(self.system.entry)
        return Kernel(self._point, [after, ca.gradient(ca.dot(self.costate, after), self.x)])

    def quantities(self, names: tuple[str, ...]) -> Expression:
        return ca.vertcat(ca.SX(0, 1), *(self.system.quantities[name] for name in names))

    def is_first_order(self, name: str) -> bool:
        """Return whether the control appears in the quantity's first time derivative."""
        if name not in self._first_order:
            rate = ca.jtimes(self.quantities((name,)), self.x, self.dynamics)
            self._first_order[name] = ca.depends_on(rate, self.u)
        return self._first_order[name]

    def with_rates(self, names: tuple[str, ...]) -> Kernel:
        """The named quantities, and their rates."""
        if names not in self._with_rates:
            values = self.quantities(names)
            rates = ca.jtimes(values, ca.vertcat(self.t, self.x), ca.vertcat(1, self.dynamics))
            self._with_rates[names] = Kernel([self.t, self.x, self.u, self.p], [values, rates])
        return self._with_rates[names]

    def end_values(self, names: tuple[str, ...]) -> Kernel:
        """The terminal costs, and the named quantities."""
        if names not in self._values:
            self._values[names] = Kernel([self.t, self.x, self.p], [self.terminal, self.quantities(names)])
        return self._values[names]

    def end_gradient(self, names: tuple[str, ...]) -> Kernel:
        """Derivatives, in time and in state, of a weighted sum of terminal cost and quantities."""
        if names not in self._gradients:
            weights = ca.SX.sym("weights", 1 + len(names))
            total = ca.dot(weights, ca.vertcat(ca.sum1(self.terminal), self.quantities(names)))
            gradients = [ca.gradient(total, self.t), ca.gradient(total, self.x)]
            self._gradients[names] = Kernel([self.t, self.x, self.p, weights], gradients)
        return self._gradients[names]


@lru_cache(maxsize=32)
def equations(system: System) -> Equations:
    return Equations(system)
