"""The fixes that go with a forecast of finds, if the team goes on as before."""

import numpy as np

from ...basics.kernel import Array
from ..correction.fix_forecast import FixForecast, forecast_fixes
from ..correction.fixing import Fixing
from .predictive import CurveSamples, sample_counts

_MOST_STEPS = 60


def fixes_after(
    further: Array, fixing: Fixing, samples: CurveSamples, period: float, pace: float
) -> FixForecast:
    """Forecast the fixes after each of the `further` times. `fixing` must be fitted against time."""
    end = max(float(further.max()), period)
    steps = int(np.ceil(min(end / period, _MOST_STEPS)))
    # Steps of a period, which lengthen only where the end is far off.
    grid = np.linspace(0, end, steps + 1) if steps < _MOST_STEPS else np.geomspace(period, end, steps)
    edges = np.unique([0.0, *grid, *further])
    found = sample_counts(
        np.diff(samples.detected(pace * edges)), samples.dispersion, np.random.default_rng(0)
    )
    expected = np.maximum(np.diff(samples.curve.detected(pace * edges)), 0.0)
    forecast = forecast_fixes(fixing, found, np.diff(edges), expected=expected)
    at = edges.searchsorted(further)
    today = FixForecast(*np.zeros(3), *np.full(3, fixing.open))
    return FixForecast(*(np.append(vars(today)[name], series)[at] for name, series in vars(forecast).items()))
