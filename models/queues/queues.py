"""Components, debugger queues, and the closed forms of their detected and corrected faults.

The formulas are from Zhang, Cui, Meng, Liu and Bian, "A software reliability growth model for component-based
software incorporating debugging delay and imperfect debugging".
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel, pdtr

from ...basics.errors import InputError


def require(name: str, value: float, holds: bool, wanted: str) -> None:
    if not (holds and math.isfinite(value)):
        raise InputError(f"{name} must be {wanted}, not {value:g}.")


@dataclass(frozen=True)
class Component:
    """One component's faults: a Goel-Okumoto NHPP with imperfect debugging.

    Raises:
        InputError: If a number is out of range or not finite.
    """

    a: float
    """Expected faults at the start."""
    b: float
    """Rate at which one fault is found while the component runs."""
    share: float = 1.0
    """Its share of execution time."""
    p: float = 1.0
    """Chance that a fix succeeds."""
    r: float = 0.0
    """Chance that a successful fix brings a new fault."""

    def __post_init__(self) -> None:
        require("a", self.a, self.a >= 0, "0 or more")
        require("b", self.b, self.b >= 0, "0 or more")
        require("share", self.share, 0 <= self.share <= 1, "between 0 and 1")
        require("p", self.p, 0 < self.p <= 1, "above 0 and at most 1")
        require("r", self.r, 0 <= self.r < 1, "0 or more and below 1")

    @property
    def hazard(self) -> float:
        """Rate at which one fault is found while the whole system runs."""
        return self.b * self.share

    @property
    def decay(self) -> float:
        """Rate at which the fault content falls when fixes are instant."""
        return (1 - self.r) * self.p * self.hazard

    def detected(self, time: ArrayLike) -> NDArray[np.float64]:
        """The reports expected by `time` when fixes are instant, in the shape of `time`.

        A fault that survives its fix counts again.
        """
        times = np.asarray(time, dtype=float)
        return np.asarray(self.a * self.hazard * times * exprel(-self.decay * times))


@dataclass(frozen=True)
class DebuggerQueue:
    """The components whose faults one group of debuggers fixes, first come, first served.

    Raises:
        InputError: If there is no component, or a rate is not a finite number above 0.
    """

    components: tuple[Component, ...]
    rate: float
    """Fixes per period by one debugger."""
    isolation_rate: float | None = None
    """Serious faults join the queue after a mean delay of 1/isolation_rate. Simple ones (None) at once."""

    def __post_init__(self) -> None:
        if not self.components:
            raise InputError("A queue needs at least one component.")
        require("rate", self.rate, self.rate > 0, "above 0")
        if self.isolation_rate is not None:
            require("isolation_rate", self.isolation_rate, self.isolation_rate > 0, "above 0")

    def detected(self, time: ArrayLike) -> NDArray[np.float64]:
        """The reports expected by `time` when fixes are instant, in the shape of `time`."""
        return np.asarray(sum(component.detected(time) for component in self.components))

    def corrected(self, time: ArrayLike, free: float = 1.0, rho: float | None = None) -> NDArray[np.float64]:
        """Evaluate the paper's rho · free · ∫ G(t − x) dm(x), where G is the CDF of isolation plus service.

        Args:
            time: A time, or an array of times of any shape.
            free: The chance of a free debugger.
            rho: The chance of a complete fix. The default is each component's p.

        Returns:
            The faults expected to be corrected, in the shape of `time`.
        """
        times = np.asarray(time, dtype=float)
        delays = [self.rate] if self.isolation_rate is None else [self.rate, self.isolation_rate]
        total = np.zeros_like(times)
        for component in self.components:
            # Detection is exponential too, so the integral is the CDF of a sum of exponential stages.
            done = _stages_done(sorted([component.decay, *delays]), times)
            total += (1.0 if rho is None else rho / component.p) * component.a / (1 - component.r) * done
        return np.asarray(free * total)

    def mean_load(self, deadline: float) -> float:
        """The debuggers that the reports up to `deadline` would keep busy on average."""
        return float(self.detected(deadline)) / (self.rate * deadline)


def chance_of_free_debugger(debuggers: int, beta: float) -> float:
    """The paper's Pois(k − 1; beta): the chance that fewer than k faults are being fixed."""
    return float(pdtr(debuggers - 1, beta))


def _stages_done(rising_rates: list[float], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The hypoexponential CDF of two or three stages, by divided differences, which allow equal rates."""
    slow, middle, *rest = (rate * times for rate in rising_rates)
    first = np.exp(-slow) * exprel(slow - middle)
    done = -np.expm1(-slow) - slow * first
    for fast in rest:
        apart = fast - slow > 1e-5
        difference = (first - np.exp(-middle) * exprel(middle - fast)) / np.where(apart, fast - slow, 1.0)
        done = done - slow * middle * np.where(apart, difference, np.exp(-(slow + middle + fast) / 3) / 2)
    return np.asarray(np.maximum(done, 0.0))
