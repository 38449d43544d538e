"""The checks of a certificate, and their tolerances."""

from collections.abc import Mapping
from dataclasses import dataclass

CHECKS = {
    "admissible": (1e-7, "The controls, the final time and the limited quantities keep their bounds."),
    "state": (1e-6, "The collocation's states match those integrated afresh."),
    "cost": (1e-8, "The collocation's cost matches that integrated afresh."),
    "costate": (1e-5, "The collocation's costates match those integrated backward."),
    "hamiltonian_gap": (1e-4, "No admissible control gives a lower Hamiltonian."),
    "switching_sign": (1e-3, "Where a control is at a bound, its switching function holds it there."),
    "switching_size": (1e-3, "On singular, interior and boundary arcs the switching function vanishes."),
    "legendre_clebsch": (1e-6, "Singular arcs have the Legendre-Clebsch sign of a minimum."),
    "transversality": (1e-5, "The final costates are the slopes of the terminal cost and active limits."),
    "multipliers": (1e-7, "Only an active limit has a multiplier, and it has the right sign."),
    "phase_jump": (1e-5, "The costates jump as the states require, and keep H level across a change."),
    "final_time": (1e-5, "Ending a little sooner or later, where allowed, would cost no less."),
    "path_limits": (1e-6, "The path limits hold at all times."),
    "path_multipliers": (1e-3, "Leaving a path limit for a while would cost no less."),
    "junctions": (1e-3, "A boundary arc lies on its limit, and H is level where it meets or leaves it."),
}
"""Each check's tolerance and meaning. A gap enters the cost squared: 1e-4 is about 1e-8 of cost."""

ESTIMATE_CHECKS = ("state", "cost", "costate", "transversality")
"""The checks that compare the collocation's estimates with the integrated path."""
ACCURACY_CHECKS = (*ESTIMATE_CHECKS, "admissible", "multipliers", "path_limits")
"""The checks that a collocation can fail for no other reason than a coarse mesh."""


@dataclass(frozen=True)
class Check:
    """The result of testing one necessary condition. It has `passed` if `value` ≤ `tolerance`."""

    name: str
    """Such as `hamiltonian_gap`. docs/control.md lists them."""
    value: float
    """The scaled violation."""
    tolerance: float
    passed: bool
    meaning: str
    """The condition, as a sentence."""


@dataclass(frozen=True)
class Certificate:
    """A numerical check of Pontryagin's necessary conditions. A pass does not prove a global optimum."""

    passed: bool
    """Whether every check passed."""
    checks: tuple[Check, ...]
    """The checks that apply to this problem and control."""

    @property
    def failures(self) -> tuple[str, ...]:
        """The names of the checks that failed."""
        return tuple(check.name for check in self.checks if not check.passed)


def certificate_of(
    values: Mapping[str, float], known: Mapping[str, tuple[float, str]] = CHECKS
) -> Certificate:
    checks = tuple(
        Check(name, values[name], tolerance, values[name] <= tolerance, meaning)
        for name, (tolerance, meaning) in known.items()
        if name in values
    )
    return Certificate(all(check.passed for check in checks), checks)


def only_estimates_fail(certificate: Certificate) -> bool:
    """Return whether the control passes, and only the collocation's estimates are too inaccurate."""
    return not certificate.passed and {*certificate.failures} <= {*ESTIMATE_CHECKS}
