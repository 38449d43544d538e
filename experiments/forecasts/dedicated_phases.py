"""Score the allowance for lulls on dedicated test phases, with each history left out of its tuning.

python -m experiments.forecasts.dedicated_phases FOLDER... [--pysrat]

Each FOLDER holds histories as CSV files. The error is that of the final count, as a share of it. The naive
rule goes on at the rate of the latter half. --pysrat adds its best curve by AIC, which takes many minutes.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np

from effortplan.history import History, read_history
from effortplan.models import outlook
from effortplan.models.changes.grouped_counts import grouped_counts
from effortplan.models.clocks.response import with_work
from effortplan.models.forecast.lulls import PhaseCalibration
from effortplan.models.forecast.pooling import pool, with_lulls
from effortplan.models.forecast.smooth_curve import READINGS
from effortplan.planner.views.text.layout import table

from .classic_histories import cut_at

CUTS = (0.5, 0.7, 0.85)
# Beyond a `sparse_below` of 0.8 the rule begins to harm the forecasts of real releases.
_TRIED = [PhaseCalibration(*own) for own in product((2, 5, 10), (0.4, 0.6, 0.8))]


def forecasts(known: History, end: float, pysrat: bool) -> list[float]:
    """Further faults: naive, pysrat, as for a tracker, shipped, and under each calibration."""
    view = outlook(known)
    data = grouped_counts(with_work(known, view.response.estimate if view.response else 1))
    further, half = view.pace * (end - view.time), np.interp(view.time / 2, data.time, data.total)
    pools = [pool(view._evidence), *(pool(with_lulls(view._evidence, data, own)) for own in _TRIED)]
    plain, *tried = (
        np.exp(np.interp(np.log(further / view.now), np.log(READINGS), np.log(own.further))) for own in pools
    )
    naive = (view.detected - half) * 2 * (end / view.time - 1)
    return [
        naive,
        _pysrat(known, end) if pysrat else np.nan,
        plain,
        float(view.curve.detected(further)),
        *tried,
    ]


def _pysrat(known: History, end: float) -> float:
    from pysrat.data.nhpp import NHPPData
    from pysrat.nhpp import models

    from ..benchmarks.pysrat import PYSRAT_CLASSES

    intervals, counts = np.diff([known.time, known.detected], prepend=0)
    data = NHPPData.from_intervals(intervals=intervals, counts=counts)
    with warnings.catch_warnings(action="ignore"):
        fits = [getattr(models, name)().fit(data) for name in PYSRAT_CLASSES.values()]
    best = min(fits, key=lambda own: np.nan_to_num(own.aic_, nan=np.inf))
    return float(np.ptp(best.mvf(np.array([known.time[-1], end]))))


def errors(path: Path, pysrat: bool) -> np.ndarray:
    history = read_history(path)
    end, final, cuts = history.time[-1], history.detected[-1], [cut_at(history, cut) for cut in CUTS]
    totals = [own.detected[-1] + np.array(forecasts(own, end, pysrat)) for own in cuts]
    return np.abs(np.divide(totals, final) - 1).mean(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--pysrat", action="store_true")
    given = parser.parse_args()
    paths = [path for folder in given.folders for path in sorted(folder.glob("*.csv"))]
    if len(paths) < 2:
        parser.error("the folders must hold CSV histories")
    scores = np.array([errors(path, given.pysrat) for path in paths])
    tried = scores[:, 4:]
    left_out = tried[np.arange(len(paths)), (tried.sum(axis=0) - tried).argmin(axis=1)]
    scores, rows = np.column_stack([scores[:, :4], left_out]), []
    for folder in given.folders:
        own = scores[[path.parent == folder for path in paths]]
        rows.append(
            [
                folder.name,
                str(len(own)),
                *("-" if np.isnan(one) else f"{one:.1%}" for one in own.mean(axis=0)),
            ]
        )
    print(table(["", "histories", "naive", "pysrat", "as a tracker", "shipped", "left out"], rows))


if __name__ == "__main__":
    main()
