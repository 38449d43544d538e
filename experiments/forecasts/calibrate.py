"""Estimate the forecast's calibration on real releases, and score it with each project left out.

python -m experiments.forecasts.calibrate FOLDER

The loss is measured around the present calibration, with one or two constants moved at a time. The least
point of a quadratic through those losses, within a factor of 1.5, is the estimate.
"""

import argparse
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from effortplan.basics.kernel import Array
from effortplan.models import outlook
from effortplan.models.changes.grouped_counts import grouped_counts
from effortplan.models.forecast.pooling import PoolInputs, pool, with_lulls
from effortplan.models.forecast.smooth_curve import READINGS, smooth_curve
from effortplan.models.forecast.typical import CALIBRATION, Calibration
from effortplan.planner.views.text.layout import table

from .real_releases import Trial, final_scores, found_by
from .releases import LAST_WEEK, Release, read_releases

_RANGE, _STEP, _DRAWS = 1.5, 0.6, 200
_CHANCE = np.random.default_rng(0).permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))[:, None]
"""The scatter of the counts is taken as normal and held fixed, which makes the loss smooth."""
_WEEKS_AHEAD, _WEIGHTS = (4, 16, 1000), (0.3, 0.15, 0.12)
"""The last stands for the faults left. They weigh this much beside the final count."""
_INTERVAL_WEIGHT, _MISS_PRICE = 0.15, 20
"""A miss costs 2/α in Gneiting and Raftery's score of a central 1 − α interval."""


@dataclass(frozen=True, eq=False)
class Case:
    release: Release
    cut: int
    with_earlier: bool
    inputs: PoolInputs

    @property
    def weeks(self) -> list[int]:
        return [LAST_WEEK, *(self.cut + weeks for weeks in _WEEKS_AHEAD)]

    def forecast(self, known: Calibration) -> Array:
        """Further faults by each of `weeks`: central, lower and upper. The curve is read from its table."""
        pooled, further = pool(self.inputs, known), np.array(self.weeks) / self.cut - 1
        samples = pooled.spread.sample(_ANY_CURVE, _DRAWS, 0)
        readings = np.log(np.outer(np.append(1, samples.speed), further))
        central, *drawn = np.exp(np.interp(readings, np.log(READINGS), np.log(pooled.further)))
        means = (samples.level / samples.speed)[:, None] * drawn
        counts = np.maximum(means + np.sqrt(samples.dispersion * means) * _CHANCE, 0)
        return np.vstack([central, np.sort(counts, axis=0)[[_DRAWS // 20, -1 - _DRAWS // 20]]])

    def trial(self, known: Calibration) -> Trial:
        so_far, true = found_by(self.release, self.cut), found_by(self.release, LAST_WEEK)
        return Trial(
            self.release.project, self.cut, so_far, true, *so_far + self.forecast(known)[:, 0].round()
        )


_ANY_CURVE = smooth_curve("unused", np.ones(len(READINGS)), 1.0)


def cases_of(releases: Sequence[Release]) -> list[Case]:
    cases = []
    for release in releases:
        for cut in release.cuts():
            for with_earlier in (False, True):
                earlier = list(release.earlier(releases, cut)) if with_earlier else []
                if inputs := outlook(history := release.history(cut), earlier=earlier)._evidence:
                    inputs = with_lulls(inputs, grouped_counts(history))
                    cases.append(Case(release, cut, with_earlier, inputs))
    return cases


def losses(cases: Sequence[Case], known: Calibration) -> Array:
    """The final count's score as a share of it, and those of the further faults as logarithms."""
    forecasts = np.array([case.forecast(known) for case in cases]).swapaxes(0, 1)
    so_far = np.array([found_by(case.release, case.cut) for case in cases])
    true = (
        np.array([[found_by(case.release, week) for week in case.weeks] for case in cases]) - so_far[:, None]
    )
    final = _score(forecasts, true)[:, 0] / (so_far + true[:, 0])
    return np.asarray(final + _score(np.log(forecasts + 2), np.log(true + 2))[:, 1:] @ _WEIGHTS)


def _score(forecasts: Array, true: Array) -> Array:
    central, lower, upper = forecasts
    missed = np.maximum(lower - true, 0) + np.maximum(true - upper, 0)
    return np.asarray(np.abs(central - true) + _INTERVAL_WEIGHT * (upper - lower + _MISS_PRICE * missed))


def _calibration(point: Array) -> Calibration:
    return Calibration(*(np.array(astuple(CALIBRATION)) * _RANGE**point).tolist())


def _best(points: Array, loss: Array) -> Calibration:
    def terms(point: Array) -> Array:
        padded = np.append(1, point)
        return np.asarray(np.outer(padded, padded)[np.triu_indices(len(padded))])

    quadratic, size = np.linalg.lstsq(np.array(list(map(terms, points))), loss)[0], points.shape[1]
    found = minimize(lambda point: terms(point) @ quadratic, np.zeros(size), bounds=[(-1, 1)] * size)
    if not found.success:
        raise SystemExit(f"The search for the best calibration failed: {found.message}")
    return _calibration(found.x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not (folder / "index.csv").is_file():
        parser.error(f"there is no index.csv in {folder}")
    cases, names = cases_of(read_releases(folder)), [field.name for field in fields(Calibration)]
    projects = np.array([case.release.project for case in cases])
    steps = _STEP * np.eye(len(names))
    steps = np.array([*steps, *map(sum, combinations(steps, 2))])
    points = np.vstack([np.zeros(len(names)), steps, -steps])
    loss = np.array([losses(cases, _calibration(point)) for point in points])
    without = {name: _best(points, loss[:, projects != name].mean(axis=1)) for name in np.unique(projects)}

    columns = {"present": CALIBRATION, "all": _best(points, loss.mean(axis=1))}
    columns |= {f"no {name}": known for name, known in without.items()}
    rows = [[name, *(f"{getattr(known, name):.3g}" for known in columns.values())] for name in names]
    print(table(["", *columns], rows))
    trials = [
        [case.trial(without[case.release.project]) for case in cases if case.with_earlier == with_earlier]
        for with_earlier in (False, True)
    ]
    rows = [
        [name, *(final_scores([t for t in own if t.project == name]) for own in trials)] for name in without
    ]
    print(f"\nThe final count, each project left out. {final_scores.__doc__}")
    print(table(["", "alone", "earlier"], [*rows, ["all", *map(final_scores, trials)]]))


if __name__ == "__main__":
    main()
