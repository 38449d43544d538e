"""The Radau collocation coefficients, and the element functions of which the NLP is assembled.

An element is a small function of one node, with exact derivatives from CasADi. The differentiation matrix
follows Berrut and Trefethen, "Barycentric Lagrange interpolation".
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache

import casadi as ca
import numpy as np

from ....basics.kernel import Array, Indices, Kernel, symbolic
from ..equations import equations
from ..problem import Expression, System

_STEP = ca.SX.sym("step")


@cache
def radau(degree: int) -> tuple[Array, Array, Array]:
    """Return 0 and the Radau points on (0, 1], their differentiation matrix, and quadrature weights."""
    points = np.array([0.0, *ca.collocation_points(degree, "radau")])
    # The barycentric form keeps full precision, which `casadi.collocation_coeff` loses at high degrees.
    apart = points[:, None] - points + np.eye(degree + 1)
    derivative = apart.prod(axis=1)[:, None] / apart.prod(axis=1) / apart
    derivative -= np.diag(derivative.sum(axis=1))
    return points, derivative[1:], np.linalg.inv(derivative[1:, 1:])[-1].astype(float)


class Element:
    """A function of a node: its state, its time, the length of its segment, and its control."""

    def __init__(self, system: System, outputs: Expression, *further: Expression) -> None:
        """The element's parameters are `further`, then those of the system."""
        inputs = ca.vertcat(system.state, system.time, _STEP, system.control)
        numbers, outputs = ca.vertcat(*further, system.parameters), symbolic(outputs)
        self.parts = inputs, numbers, outputs
        self.size: int = outputs.numel()
        self.numbers: int = numbers.numel()
        weights, jacobian = ca.SX.sym("weights", self.size), ca.jacobian(outputs, inputs).T
        self.jacobian = Kernel([inputs, numbers], [outputs, ca.vec(jacobian)])
        hessian = ca.jacobian(ca.mtimes(jacobian, weights), inputs)
        self.hessian = Kernel([inputs, numbers, weights], [ca.vec(hessian)])


class MappedElement:
    """An element evaluated at several nodes, counted over the whole mesh. `arcs` has the arc of each."""

    def __init__(self, element: Element, nodes: Indices, arcs: Indices, width: int) -> None:
        self.nodes, self._element, self.size = nodes, element, len(nodes) * element.size
        self._arcs, self._owner = np.unique(arcs, return_inverse=True)
        self._numbers = np.zeros((len(nodes), element.numbers))
        self._inputs, self._weights = np.zeros((len(nodes), width)), np.zeros((len(nodes), element.size))
        self._values, self._jacobian = np.zeros_like(self._weights), np.zeros((*self._weights.shape, width))
        self._hessian = np.zeros((len(nodes), width, width))

    def set_parameters(self, numbers: Sequence[Sequence[float]]) -> None:
        """Set the parameter values from `numbers`, which has those of each arc."""
        self._numbers[:] = np.array([numbers[arc] for arc in self._arcs.tolist()], float)[self._owner]

    def at(self, nodes: Array) -> tuple[Array, Array]:
        """Return the values, by node and output, and their Jacobians. The next call overwrites both."""
        nodes.take(self.nodes, axis=0, out=self._inputs)
        self._find_jacobian()
        return self._values, self._jacobian

    def hessian(self, nodes: Array, weights: Array) -> Array:
        """Return the Hessian of the weighted outputs at each node."""
        nodes.take(self.nodes, axis=0, out=self._inputs)
        self._weights.flat[:] = weights
        self._find_hessian()
        return self._hessian

    def symbolic(self, nodes: Expression) -> Expression:
        """Return the values as an expression. It has a column for each node, as `nodes` does."""
        inputs, numbers, outputs = self._element.parts
        function = ca.Function("element", [inputs, numbers], [outputs]).map(len(self.nodes))
        return function(nodes[:, self.nodes.tolist()], self._numbers.T)

    @cached_property
    def _find_jacobian(self) -> Callable[[], None]:
        return self._element.jacobian.bind([self._inputs, self._numbers], [self._values, self._jacobian])

    @cached_property
    def _find_hessian(self) -> Callable[[], None]:
        return self._element.hessian.bind([self._inputs, self._numbers, self._weights], [self._hessian])


@lru_cache(maxsize=32)
def dynamics_element(system: System) -> Element:
    """The dynamics and the running cost, with its tie-breaking term, times the segment's length."""
    eq, weights = equations(system), ca.SX.sym("lateness", system.control.numel())
    rates = ca.vertcat(eq.dynamics, ca.sum1(eq.running) + eq.t * ca.dot(weights, eq.u))
    return Element(system, _STEP * rates, weights)


@lru_cache(maxsize=64)
def point_function(system: System, names: tuple[str, ...], last: bool = False) -> Element:
    """The named quantities, and at the `last` node also the terminal cost and the time."""
    eq = equations(system)
    return Element(system, ca.vertcat(eq.quantities(names), *[ca.sum1(eq.terminal), eq.t] * last))


@lru_cache(maxsize=32)
def jump(system: System) -> Element:
    return Element(system, system.entry)
