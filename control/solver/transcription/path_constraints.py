"""The discretisation of path constraints.

They are imposed at the knots. A path could cross a limit between them, so on each segment the constrained
quantity is also projected on a polynomial, whose Bernstein coefficients must keep the limit. By the convex
hull property the polynomial then does too. The multipliers of these conditions form a measure, with an atom
at each knot and a polynomial density on each segment. The projection is our own construction.
"""

from functools import cache

import numpy as np

from ....basics.kernel import Array, Indices
from ..open_loop import OpenLoop, bernstein
from ..paths.constraints import DENSITY_ORDER
from ..paths.dense_output import Margins
from ..paths.path import Path
from .elements import radau


@cache
def hull(degree: int) -> tuple[Array, Array, Array]:
    """Return the weights that give the inner Bernstein coefficients of a quantity's projection.

    The projection has the quantity's end values and first moments. So each coefficient is a weighted sum of
    the two end values, plus an integral against a density. The results are the weights on the ends, the
    densities in Bernstein form, and the densities as weights on the nodes of this `degree`.
    """
    points, _, weights = radau(degree)
    moments = bernstein(DENSITY_ORDER, points[1:]).T * weights
    basis = bernstein(DENSITY_ORDER + 2, points)
    inner = np.linalg.inv(np.vstack([basis[[0, -1]], moments @ basis[1:]]))[1:-1]
    return inner[:, :2], inner[:, 2:], inner[:, 2:] @ moments


def representatives(open_loop: OpenLoop, path: Path) -> Indices:
    """Return, by path limit and knot, the knot whose constraint stands for it.

    Time 0 is knot -1, in the last place. Where a quantity is constant, as in a pause, its constraints would
    be redundant, so the last stands for all. `path` has the arcs of `open_loop`, though perhaps not its
    knots.
    """
    constant = Margins(path).constant.T.repeat([len(arc.coefficients) for arc in open_loop], axis=1)
    knots = np.where(np.pad(constant, ((0, 0), (0, 1))), constant.shape[1], np.arange(-1, constant.shape[1]))
    return np.roll(np.minimum.accumulate(knots[:, ::-1], axis=1)[:, ::-1], -1, axis=1)
