"""Forecast the fixes of the next 8 periods, and score that beside repeating the last 8.

python -m experiments.forecasts.fixes [FOLDER] [--earlier] [--dates] [--held-out]

FOLDER holds real releases (see releases.py), and for --dates `bugs/PROJECT.csv` with the columns version,
resolution, created and resolved. Without FOLDER it runs on the bundled histories that record fixes.
Columns with * are told the finds that came, so they judge the model of fixing alone.
With --held-out each project is scored with the constants that did best on the other projects.
"""

import argparse
import csv
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from effortplan.basics.kernel import Array
from effortplan.history import History, bundled_names, read_history
from effortplan.models import fit_fixing, forecast_fixes, outlook
from effortplan.models.correction import fixing as fitting, priors
from effortplan.models.forecast.predictive import sample_counts
from effortplan.planner.views.text.layout import table

from .releases import Release, read_releases

AHEAD = 8
SAMPLES = 1000
REAL_FAULTS = ("", "fixed", "done", "implemented", "resolved", "unresolved", "later")
MEMORIES, USUAL_SHARES, DRIFTS = (0.35, 0.7), (0.35, 0.5), (0.4, 0.6)
HEADER = (
    "",
    "cuts",
    "forecast/true",
    "error",
    "naive",
    "ratio",
    "fixes covered",
    "open covered",
    "error*",
    "covered*",
    "fit ms",
)

Trials = dict[str, list[tuple[float, ...]]]


@dataclass(frozen=True)
class Case:
    group: str
    known: History
    later: History
    """The same history, `AHEAD` periods on or at its end."""


def simulated_finds(case: Case) -> tuple[Array, Array]:
    """Each coming period's finds in many Monte Carlo samples, and as expected."""
    view, random = outlook(case.known), np.random.default_rng(0)
    clock = view.pace * (np.array(case.later.time[len(case.known.time) - 1 :]) - view.time)
    samples = view.draws(SAMPLES)
    found = sample_counts(np.diff(samples.detected(clock)), samples.dispersion, random)
    return found, np.maximum(np.diff(view.curve.detected(clock)), 0.0)


def trial(case: Case, found: Array, expected: Array) -> tuple[float, ...]:
    """The figures that `summary` unpacks."""
    assert case.known.corrected and case.later.corrected
    began = time.process_time()
    fixing = fit_fixing(case.known)
    seconds = time.process_time() - began
    effort, came = np.full(len(expected), case.known.period), np.diff(case.later.detected)[-len(expected) :]
    forecast = forecast_fixes(fixing, found, effort, expected=expected)
    told = forecast_fixes(fixing, came, effort)
    past = (0.0, *case.known.corrected)
    true, still_open = case.later.corrected[-1] - past[-1], case.later.detected[-1] - case.later.corrected[-1]
    return (
        math.log((forecast.fixed[-1] + 1) / (true + 1)),
        math.log((past[-1] - past[-1 - len(expected)] + 1) / (true + 1)),
        forecast.fixed_lower[-1] <= true <= forecast.fixed_upper[-1],
        forecast.open_lower[-1] <= still_open <= forecast.open_upper[-1],
        math.log((told.fixed[-1] + 1) / (true + 1)),
        told.fixed_lower[-1] <= true <= told.fixed_upper[-1],
        seconds,
    )


def summary(label: str, trials: Sequence[tuple[float, ...]]) -> list[str]:
    errors, naive, covered, open_covered, told_errors, told_covered, seconds = np.array(trials).T
    error, naive_error = np.abs(errors).mean(), np.abs(naive).mean()
    scores = np.exp(np.median(errors)), error, naive_error, error / naive_error
    figures = (f"{score:.3f}" for score in scores)
    shares = (f"{own.mean():.0%}" for own in (covered, open_covered))
    told = f"{np.abs(told_errors).mean():.3f}", f"{told_covered.mean():.0%}"
    return [label, str(len(trials)), *figures, *shares, *told, f"{1000 * np.median(seconds):.0f}"]


def trials_of(cases: Sequence[Case], finds: Sequence[tuple[Array, Array]]) -> Trials:
    groups: Trials = {}
    for case, own in zip(cases, finds, strict=True):
        groups.setdefault(case.group, []).append(trial(case, *own))
    return groups


def held_out(cases: Sequence[Case], finds: Sequence[tuple[Array, Array]]) -> Trials:
    runs = {}
    for memory, share, drift in product(MEMORIES, USUAL_SHARES, DRIFTS):
        with patch.multiple(fitting, MEMORY=memory, DRIFT=drift), patch.object(priors, "USUAL_SHARE", share):
            runs[memory, share, drift] = trials_of(cases, finds)

    def best_without(project: str) -> list[tuple[float, ...]]:
        def loss(constants: tuple[float, float, float]) -> float:
            others = [one for group, own in runs[constants].items() if group != project for one in own]
            _, _, covered, _, told_errors, *_ = np.array(others).T
            return float(np.abs(told_errors).mean() + abs(covered.mean() - 0.9))

        best = min(runs, key=loss)
        print(f"Without {project}, the best memory, usual share and drift are {best}.")
        return runs[best][project]

    return {project: best_without(project) for project in dict.fromkeys(case.group for case in cases)}


def bundled_cases() -> Iterator[Case]:
    for history in map(read_history, bundled_names()):
        for end in history.time[AHEAD - 1 : -AHEAD // 2] if history.corrected else ():
            yield Case(history.name, history.until(end), history.until(end + AHEAD))


def release_cases(folder: Path, earlier: bool, dates: bool) -> Iterator[Case]:
    releases = read_releases(folder)
    for release in releases:
        whole = _dated(release, folder) if dates else release.history()
        for cut in release.cuts():
            before = tuple(release.earlier(releases, cut)) if earlier else ()
            yield Case(release.project, replace(whole.until(cut), earlier=before), whole.until(cut + AHEAD))


def _dated(release: Release, folder: Path) -> History:
    """The release counted afresh from its bugs, whose dates it keeps."""

    def week(day: str) -> float:
        return ((date.fromisoformat(day) - release.first_monday).days + 0.5) / 7 if day else math.inf

    weekly, weeks = release.history(), len(release.found)
    rows = (row for row in _bugs(folder / "bugs" / f"{release.project}.csv") if row[0] == release.version)
    bugs = sorted((week(created), week(resolved)) for _, created, resolved in rows)
    opened, fixed = np.array([bug for bug in bugs if 0 < bug[0] < weeks]).T
    fixed = np.where(fixed < weeks, np.maximum(fixed, opened), np.nan)
    detected, corrected = (tuple(np.searchsorted(np.sort(own), weekly.time)) for own in (opened, fixed))
    return replace(
        weekly, detected=detected, corrected=corrected, opened_at=tuple(opened), fixed_at=tuple(fixed)
    )


@cache
def _bugs(path: Path) -> list[tuple[str, str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["resolution"].lower() in REAL_FAULTS]
    return [(row["version"], row["created"], row["resolved"]) for row in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--earlier", action="store_true", help="use each project's earlier releases")
    parser.add_argument("--dates", action="store_true", help="fit from each bug's own dates")
    parser.add_argument("--held-out", action="store_true", help="tune on the other projects")
    given = parser.parse_args()
    if given.held_out and given.earlier:
        parser.error("--held-out cannot retune the fits of earlier releases, which are cached.")
    cases = list(release_cases(given.folder, given.earlier, given.dates) if given.folder else bundled_cases())
    groups = (held_out if given.held_out else trials_of)(cases, [simulated_finds(case) for case in cases])
    groups["all"] = [one for trials in groups.values() for one in trials]
    print(table(HEADER, [summary(label, trials) for label, trials in groups.items()]))


if __name__ == "__main__":
    main()
