"""Fitted curves over the counts, box plots of their residuals, and the fault reduction factor."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ....history import History
from ....models import Fit
from ....models.correction.reduction_factor import ReductionFactor
from .chart import FREE, HUES, LINES, Chart, Picture, Scale, Series, categories


def plot_fits(history: History, fits: Sequence[Fit]) -> Picture:
    """One chart for each series that the fits share."""
    data, charts = fits[0].observations, []
    times = np.union1d(np.linspace(0, data.time[-1], 300), data.time)
    for name, counts in zip(data.series, data.cumulative, strict=True):
        curves = (
            Series(fit.model, style, hue, times, getattr(fit.curve, name)(fit.observations.reading_at(times)))
            for fit, style, hue in zip(fits, cycle(LINES), cycle(HUES))
        )
        series = [Series("observed", "dots", "ink", data.time, counts), *curves]
        charts.append(Chart("", Scale(history.time_unit), Scale(f"faults {name}, cumulative"), series))
    title = f"{history.name}: curves fitted against {data.clock}"
    return Picture(charts, title, row_height=max(3.6, 0.25 * len(fits)))


def plot_residuals(history: History, fits: Sequence[Fit]) -> Picture:
    residuals = [np.abs(fit.fitted - fit.observations.cumulative).ravel() for fit in fits]
    x, y = categories([fit.model for fit in fits]), Scale("absolute residual, faults")
    boxes = Series("", "boxes", "red", x.ticks, residuals)
    return Picture([Chart(f"{history.name}: residuals (median, quartiles and outliers)", x, y, [boxes])])


def plot_reduction_factor(history: History, factor: ReductionFactor) -> Picture:
    series = [
        Series("observed", "dots", "grey", factor.time, factor.ratio),
        Series(f"smoothed: {factor.trend}", "line", "blue", factor.time, factor.smoothed),
    ]
    x, y = Scale(history.time_unit, FREE), Scale("corrected / detected", (0, 1.05))
    return Picture([Chart(f"{history.name}: fault reduction factor", x, y, series)])
