"""Where a collocation imposes the path limits.

They hold at the knots. A path could pass through a limit between them, so there the limited quantity
is reduced to a polynomial, whose Bernstein coefficients must keep the limit too. The multipliers of those
conditions are a measure: an atom at each knot, and a polynomial density on each segment.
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
    """The inner coefficients of the polynomial that shares a quantity's end values and first moments.

    They are weights on the two ends, plus an integral against a density. That is given by its own Bernstein
    coefficients, and again as weights on the nodes of this `degree`.
    """
    points, _, weights = radau(degree)
    moments = bernstein(DENSITY_ORDER, points[1:]).T * weights
    basis = bernstein(DENSITY_ORDER + 2, points)
    inner = np.linalg.inv(np.vstack([basis[[0, -1]], moments @ basis[1:]]))[1:-1]
    return inner[:, :2], inner[:, 2:], inner[:, 2:] @ moments


def representatives(open_loop: OpenLoop, path: Path) -> Indices:
    """By path limit, the knot that stands for each knot, with time 0 as knot -1 in the last place.

    A pause leaves a quantity as it is, and its conditions would repeat each other, so its end stands for all.
    `path` has the arcs of `open_loop`, though perhaps not its knots.
    """
    constant = Margins(path).constant.T.repeat([len(arc.coefficients) for arc in open_loop], axis=1)
    knots = np.where(np.pad(constant, ((0, 0), (0, 1))), constant.shape[1], np.arange(-1, constant.shape[1]))
    return np.roll(np.minimum.accumulate(knots[:, ::-1], axis=1)[:, ::-1], -1, axis=1)
