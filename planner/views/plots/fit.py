"""Fitted curves over the counts, box plots of their residuals, and the fault reduction factor."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from ....history import History
from ....models import Fit
from ....models.correction.reduction_factor import ReductionFactor
from .canvas import BLUE, COLOURS, GREY, LINE_STYLES, VERMILION, literal, new_figure


def plot_fits(history: History, fits: Sequence[Fit]) -> Figure:
    """One panel for each series that the fits share."""
    data = fits[0].observations
    figure, panels = new_figure(len(data.series), height=1.4 + 3 * len(data.series))
    times = np.union1d(np.linspace(0, data.time[-1], 300), data.time)
    for axes, series, counts in zip(panels, data.series, data.cumulative, strict=True):
        axes.plot(
            data.time, counts, "o", color="black", markersize=4 if len(counts) <= 60 else 2, label="observed"
        )
        for fit, colour, style in zip(fits, cycle(COLOURS), cycle(LINE_STYLES)):
            expected = getattr(fit.curve, series)(fit.observations.reading_at(times))
            axes.plot(times, expected, style, color=colour, lw=1.3, label=literal(fit.model))
        axes.set(xlabel=literal(history.time_unit), ylabel=f"faults {series}, cumulative")
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
    panels[0].set_title(literal(f"{history.name}: curves fitted against {data.clock}"), loc="left")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def plot_residuals(history: History, fits: Sequence[Fit]) -> Figure:
    figure, (axes,) = new_figure()
    residuals = [np.abs(fit.fitted - fit.observations.cumulative).ravel() for fit in fits]
    axes.boxplot(residuals, medianprops={"color": VERMILION, "lw": 2}, flierprops={"markersize": 4})
    labels = [literal(fit.model) for fit in fits]
    axes.set_xticks(range(1, len(fits) + 1), labels, rotation=25, ha="right", rotation_mode="anchor")
    axes.set_ylabel("absolute residual, faults")
    axes.set_ylim(bottom=0)
    axes.set_title(literal(f"{history.name}: residuals (median, quartiles and outliers)"), loc="left")
    return figure


def plot_reduction_factor(history: History, factor: ReductionFactor) -> Figure:
    figure, (axes,) = new_figure()
    axes.plot(factor.time, factor.ratio, "o", color=GREY, markersize=4, label="observed")
    axes.plot(factor.time, factor.smoothed, color=BLUE, label=f"smoothed: {factor.trend}")
    axes.set(xlabel=literal(history.time_unit), ylabel="corrected / detected", ylim=(0, 1.05))
    axes.set_title(literal(f"{history.name}: fault reduction factor"), loc="left")
    axes.legend(frameon=False)
    return figure
