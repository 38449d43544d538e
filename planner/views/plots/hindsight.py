"""A schedule for the whole of testing, with what the team really did drawn over it."""

import numpy as np
from matplotlib.figure import Figure

from ...planning.hindsight import Actual
from ...solving.solution import Solution
from .canvas import GREY
from .solution import plot_effort


def plot_hindsight(solution: Solution, actual: Actual) -> Figure:
    figure = plot_effort(solution)
    effort, counts = figure.axes
    edges = np.array([0, *(row.end for row in actual.schedule)])
    paces = np.array([row.testing for row in actual.schedule]) / np.diff(edges)
    effort.stairs(paces, edges, baseline=None, color="black", lw=1.5, label="the team's testing")
    effort.set_ylim(0, max(effort.get_ylim()[1], 1.05 * paces.max()))
    found = [row.detected for row in actual.schedule]
    counts.plot(edges[1:], found, "o", color=GREY, markersize=3, label="found by the team")
    for axes in (effort, counts):
        axes.set_xlim(0, 1.03 * max(solution.release_time, actual.release_time))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
