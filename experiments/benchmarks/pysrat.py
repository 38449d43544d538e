"""Fit the eleven families that effortplan and pysrat share, side by side on one thread.

    pip install pysrat
    python -m experiments.benchmarks.pysrat FOLDER

FOLDER holds histories as CSV files. The exit status is 1 if a log-likelihood is over 0.01 below pysrat's.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from effortplan.basics.serialise import to_csv
from effortplan.history import EffortplanError, History, read_history
from effortplan.models import fit
from effortplan.planner.views.outputs import write_files
from effortplan.planner.views.text.layout import table

PYSRAT_CLASSES = {
    "goel-okumoto": "ExponentialNHPP",
    "gamma": "GammaNHPP",
    "pareto": "Pareto2NHPP",
    "truncated-normal": "TruncatedNormalNHPP",
    "log-normal": "LogNormalNHPP",
    "inflection-s": "TruncatedLogisticNHPP",
    "log-logistic": "LogLogisticNHPP",
    "gumbel-max": "TruncatedExtremeValueMaxNHPP",
    "frechet": "LogExtremeValueMaxNHPP",
    "gumbel-min": "TruncatedExtremeValueMinNHPP",
    "weibull": "LogExtremeValueMinNHPP",
}
TOLERANCE = 0.01


def ours(history):
    return np.array([fit(history, model, clock="time").log_likelihood for model in PYSRAT_CLASSES])


def theirs(history):
    from pysrat.data.nhpp import NHPPData
    from pysrat.nhpp import models

    intervals, counts = np.diff(history.time, prepend=0), np.diff(history.detected, prepend=0)
    data = NHPPData.from_intervals(intervals=intervals, counts=counts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.array([getattr(models, name)().fit(data).llf_ for name in PYSRAT_CLASSES.values()])


def timed(fitter, history, repeats):
    """The log-likelihoods, and the least CPU time of the repeats."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = fitter(history)
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def measure(path, repeats):
    read = read_history(path)
    history = History(read.time, read.detected)
    (our_fits, our_time), (their_fits, their_time) = (timed(f, history, repeats) for f in (ours, theirs))
    gains = our_fits - their_fits
    return path.stem, len(history.time), our_time, their_time, np.nanmin(gains), np.nanmax(gains)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("out/benchmark_pysrat"))
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.csv"))
    if not paths or options.repeats < 1:
        parser.error(f"{options.folder} must hold CSV files, and --repeats must be at least 1.")
    try:
        with threadpool_limits(1):
            small = read_history("middle-size")
            theirs(small)
            first_call = timed(ours, small, 1)[1]
            rows = [measure(path, options.repeats) for path in paths]
        header = ("history", "periods", "effortplan_s", "pysrat_s", "least_gain", "greatest_gain")
        write_files(options.out, {"pysrat.csv": to_csv(header, rows)})
    except (ImportError, EffortplanError) as error:
        parser.error(str(error))
    rows.append(
        ("all", *np.sum([row[1:4] for row in rows], axis=0), min(r[4] for r in rows), max(r[5] for r in rows))
    )
    cells = (
        (
            name,
            f"{size:.0f}",
            f"{1e3 * we:.1f}",
            f"{1e3 * they:.0f}",
            f"{they / we:.0f}",
            f"{low:+.4f}",
            f"{high:+.4f}",
        )
        for name, size, we, they, low, high in rows
    )
    print(
        table(
            ("history", "periods", "effortplan ms", "pysrat ms", "ratio", "least gain", "greatest gain"),
            cells,
        )
    )
    print("A gain is effortplan's log-likelihood less pysrat's, over the eleven families.")
    print(
        f"Not counted: effortplan's first call, which derives the formulas, took {1e3 * first_call:.0f} ms."
    )
    return int(rows[-1][4] < -TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
