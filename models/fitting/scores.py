"""The goodness-of-fit measures by which papers compare models, and a paired test between two fits.

The measures follow Peng, Li, Zhang and Hu, and Li and Pham, whose papers `curves.families.paired` cites. The
test is from Wilcoxon, "Individual Comparisons by Ranking Methods".
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError
from ...basics.kernel import Array
from .fitting import Fit
from .observations import per_period

_ENOUGH_FOR_NORMAL = 15


@dataclass(frozen=True)
class Scores:
    """The result of `score`. An error is a fitted value less the observed one.

    A measure is None where its divisor would be 0.
    """

    mse: float
    """SSE/n."""
    mse_adjusted: float | None
    """SSE/(n − parameters)."""
    rmse: float
    bias: float
    variance: float
    """As Peng and others name it: the standard deviation of the errors about the bias."""
    rmspe: float
    """√(variance² + bias²)."""
    r_squared: float | None
    adjusted_r_squared: float | None
    prr: float
    """The predictive-ratio risk, Σ(error/fitted)²."""
    pp: float
    """The predictive power, Σ(error/observed)² over the observations above 0."""


def score(fitted: ArrayLike, observed: ArrayLike, parameter_count: int) -> Scores:
    """Measure how well fitted values match observed ones.

    Args:
        fitted: The model's values, as (n,), or as (series, n) for several series.
        observed: The data, in the same shape.
        parameter_count: The number of fitted parameters, for the adjusted measures.

    Returns:
        The measures over all the values together.

    Raises:
        InputError: If the shapes differ, or the arrays are empty.
    """
    model, data = (np.atleast_2d(np.asarray(values, dtype=float)) for values in (fitted, observed))
    if model.shape != data.shape or not data.size:
        raise InputError("Scores need as many fitted values as observed ones, and at least one.")
    errors = model - data
    sse, dof = float((errors**2).sum()), errors.size - parameter_count
    bias, deviation = float(errors.mean()), float(errors.std())
    variation = float(((data - data.mean(axis=1, keepdims=True)) ** 2).sum())
    with np.errstate(all="ignore"):
        prr = float(((errors / model)[errors != 0] ** 2).sum())
    return Scores(
        mse=sse / errors.size,
        mse_adjusted=sse / dof if dof > 0 else None,
        rmse=math.sqrt(sse / errors.size),
        bias=bias,
        variance=deviation,
        rmspe=math.hypot(deviation, bias),
        r_squared=1 - sse / variation if variation else None,
        adjusted_r_squared=1 - sse / variation * (errors.size - 1) / dof if variation and dof > 0 else None,
        prr=prr,
        pp=float(((errors[data > 0] / data[data > 0]) ** 2).sum()),
    )


@dataclass(frozen=True)
class PairedTest:
    """The result of `wilcoxon_test`: the two models' names, what was `compared`, and the outcome."""

    first: str
    second: str
    compared: str
    p_value: float
    """Two-sided. Cumulative errors are not independent, so for least squares it overstates the evidence."""
    better: str | None
    """The model that does better, where p is below 0.05."""


def wilcoxon_test(first: Fit, second: Fit) -> PairedTest:
    """Compare two fits period by period with Wilcoxon's signed-rank test, as Hsu, Huang and Chang do.

    Args:
        first: A fit.
        second: Another fit of the same counts, by the same method.

    Returns:
        The test of the absolute residuals under least squares, or else of each period's likelihood.

    Raises:
        InputError: If the fits differ in their counts or their method.
    """
    from scipy.stats import rankdata, wilcoxon

    same = np.array_equal(first.observations.cumulative, second.observations.cumulative)
    if not same or first.method != second.method:
        raise InputError("The Wilcoxon test needs two fits of the same counts by the same method.")
    compared = "absolute residuals" if first.method == "lse" else "likelihoods by period"
    # Two names for one curve differ by what the search left over, and that is no evidence.
    if np.allclose(first.fitted, second.fitted, rtol=0, atol=1e-3):
        return PairedTest(first.model, second.model, compared, 1.0, None)
    rows = np.intersect1d(first.observations.ends, second.observations.ends)
    differences = _losses(first, rows) - _losses(second, rows)
    differences = differences[differences != 0]
    method: Any = "approx" if len(differences) >= _ENOUGH_FOR_NORMAL else "auto"
    p_value = float(wilcoxon(differences, method=method).pvalue) if len(differences) > 1 else 1.0
    better = first if np.sign(differences) @ rankdata(np.abs(differences)) < 0 else second
    return PairedTest(first.model, second.model, compared, p_value, better.model if p_value < 0.05 else None)


def _losses(fit: Fit, rows: ArrayLike) -> Array:
    from scipy.special import gammaln, xlogy

    fitted, observed = fit.fitted, fit.observations.cumulative
    if fit.method == "lse":
        return np.abs(fitted - observed).ravel()
    expected, counts = (
        per_period(np.take(values, np.asarray(rows), axis=1)) for values in (fitted, observed)
    )
    return -np.exp(xlogy(counts, np.maximum(expected, 0.0)) - expected - gammaln(counts + 1)).ravel()
