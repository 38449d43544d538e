"""A growth curve as CasADi expressions: its own formula, or else a checked spline.

CasADi lacks some special functions. A curve that needs one becomes a quintic interpolating B-spline, whose
error is measured between its knots.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache

import casadi as ca
import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array
from ...models.curves.curve import Curve
from ...models.curves.rescaled_curve import Rescaled
from ..solver.problem import Expression

_SPLINE_AIM, _SPLINE_LIMIT = 1e-11, 1e-7
"""Errors of a spline between its knots, as shares of the curve's range."""


@dataclass(frozen=True)
class SymbolicCurve:
    """Two are equal where the same compiled equations serve both."""

    key: Hashable
    curve: Curve = field(compare=False)
    reach: float = field(compare=False)

    def series(self, name: str, x: Expression, values: Expression, nudge: Expression) -> Expression:
        """`nudge` keeps the clock off 0, where a curve in x^shape has no finite slope."""
        if isinstance(self.curve, Rescaled):
            inner = SymbolicCurve(self.key, self.curve.base, self.reach)
            return values[0] * inner.series(name, values[1] * x, values[2:], values[1] * nudge)
        # An optimiser's trial steps can take the clock below 0, so the curve is mirrored there.
        side = ca.if_else(x >= 0, 1.0, -1.0)
        own = self.curve.expression(name, x if name == "content" else side * x + nudge, values)
        if own is not None:
            return own if name == "content" else side * own
        function = getattr(self.curve, name)
        at_zero = float(function(0.0))
        spline = _spline(lambda points: function(points) - at_zero, self.reach, self.curve.name)
        return at_zero + side * spline(side * x + nudge)


def symbolic(curve: Curve, reach: float, series: tuple[str, ...]) -> SymbolicCurve:
    """`curve` for clock readings up to `reach`."""
    by_shape = SymbolicCurve((curve.shape, series), curve, reach)
    if _expressible(by_shape, series):
        return by_shape
    splined = curve.base if isinstance(curve, Rescaled) else curve
    reach *= curve.pace if isinstance(curve, Rescaled) else 1.0
    reach = 4.0 ** np.ceil(np.log(2 * reach) / np.log(4)) if reach > 0 else 1.0
    return SymbolicCurve((curve.shape, splined.values, reach), curve, reach)


@lru_cache(maxsize=64)
def _expressible(own: SymbolicCurve, series: tuple[str, ...]) -> bool:
    x, values = ca.SX.sym("x"), ca.SX.sym("values", len(own.curve.values))
    return all(own.curve.expression(name, x, values) is not None for name in series)


def _spline(
    function: Callable[[Array], Array], reach: float, name: str
) -> Callable[[Expression], Expression]:
    """Quintic in log(x + shift), so that it follows both a sharp start and a long tail."""
    from scipy.interpolate import make_interp_spline

    probes = reach * np.logspace(-14, 0, 141)
    sizes = np.abs(function(probes))
    if not sizes.max() > 0:
        return lambda x: 0 * x
    halfway = float(probes[np.argmax(sizes >= sizes.max() / 2)])
    trials = []
    for share, count in ((1e-1, 600), (1e-1, 3000), (1e-4, 3000), (1e-8, 3000), (1e-14, 4000), (1e-30, 8000)):
        grid = np.linspace(0, np.log1p(reach / (share * halfway)), 2 * count + 1)
        exact = function(share * halfway * np.expm1(grid))
        if np.isfinite(exact).all():
            fitted = make_interp_spline(grid[::2], exact[::2], k=5)
            trials.append((np.abs(fitted(grid) - exact).max() / sizes.max(), share * halfway, fitted))
            if trials[-1][0] < _SPLINE_AIM:
                break
    if not trials or not min(trial[0] for trial in trials) < _SPLINE_LIMIT:
        raise NoAnswerError(
            f"The curve {name} is too abrupt, or too large, to be followed accurately up to an effort of "
            f"{reach:g}. Check its parameters, or give an earlier release.latest."
        )
    _, shift, best = min(trials, key=lambda trial: trial[0])
    options = {"never_inline": True, "lookup_mode": ["binary"]}
    spline = ca.Function.bspline("spline", [best.t.tolist()], best.c.tolist(), [5], 1, options)
    return lambda x: spline(ca.fmin(ca.log1p(x / shift), best.t[-1] * (1 - 1e-12)))
