"""Score the forecast of finds on real releases, alone and with each project's earlier releases.

python -m experiments.forecasts.real_releases FOLDER

`releases.py` describes the folder. `calibrate.py` scores with each project left out of the tuning.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

import numpy as np

from effortplan.history import History
from effortplan.models import Outlook, outlook
from effortplan.planner.views.text.layout import table

from .releases import CUTS, LAST_WEEK, Release, read_releases

SOON = 8
"""Weeks in the short forecast, and in the naive rules' memory."""
_STRANGERS = 6

Viewer = Callable[[Release, int], Outlook]


@dataclass(frozen=True)
class Trial:
    project: str
    cut: int
    so_far: float
    true: float
    forecast: float
    lower: float
    upper: float

    @property
    def covered(self) -> bool:
        return bool(self.lower <= self.true <= self.upper)


def found_by(release: Release, week: int) -> int:
    return sum(release.found[: max(week, 0)])


def final_scores(trials: Sequence[Trial]) -> str:
    """Mean error, median width and cover."""
    error = mean(abs(t.forecast - t.true) / t.true for t in trials)
    width = median((t.upper - t.lower) / t.true for t in trials)
    return f"{error:.1%}, {width:.2f}, {mean(t.covered for t in trials):.0%}" if width else f"{error:.1%}"


def soon_scores(trials: Sequence[Trial]) -> str:
    """Of the further faults: the median ratio to the truth, the mean size of its logarithm, and cover."""
    logs = np.log([(t.forecast - t.so_far + 1) / (t.true - t.so_far + 1) for t in trials])
    cover = f", {mean(t.covered for t in trials):.0%}" * any(t.upper > t.lower for t in trials)
    return f"{np.exp(np.median(logs)):.2f}, {np.abs(logs).mean():.2f}{cover}"


def trials_of(releases: Sequence[Release], viewer: Viewer | None) -> tuple[list[Trial], list[Trial]]:
    """Of the final count and of the next weeks. Without a viewer, by the naive rules."""
    final: list[Trial] = []
    soon: list[Trial] = []
    for release in releases:
        for cut in release.cuts():
            view, so_far = viewer and viewer(release, cut), found_by(release, cut)
            for trials, week, repeated in ((final, LAST_WEEK, cut // 2), (soon, cut + SOON, SOON)):
                counts = [2.0 * so_far - found_by(release, cut - repeated)] * 3
                if view:
                    (ahead,) = view.along([week], fixes=False)
                    counts = [ahead.detected, ahead.lower, ahead.upper]
                trials.append(Trial(release.project, cut, so_far, found_by(release, week), *counts))
    return final, soon


def strangers(releases: Sequence[Release], project: str) -> list[History]:
    """The first releases of the project whose size is least like this one's."""
    sizes = {
        name: median(sum(release.found) for release in releases if release.project == name)
        for name in sorted({release.project for release in releases})
    }
    other = max(sizes, key=lambda name: abs(np.log(sizes[name] / sizes[project])))
    return [release.history() for release in releases if release.project == other][:_STRANGERS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    given = parser.parse_args()
    if not (given.folder / "index.csv").is_file():
        parser.error(f"there is no index.csv in {given.folder}")
    releases = read_releases(given.folder)
    viewers: dict[str, Viewer | None] = {
        "naive": None,
        "alone": lambda own, week: outlook(own.history(week)),
        "earlier": lambda own, week: outlook(own.history(week), earlier=list(own.earlier(releases, week))),
        "strangers": lambda own, week: outlook(own.history(week), earlier=strangers(releases, own.project)),
    }
    finals, soons = zip(*(trials_of(releases, viewer) for viewer in viewers.values()), strict=True)
    groups: list[tuple[str, str | int]] = [
        ("project", name) for name in sorted({r.project for r in releases})
    ]
    rows = [["final count", *map(final_scores, finals)]]
    for key, value in (*groups, *(("cut", cut) for cut in CUTS)):
        chosen = [[trial for trial in trials if getattr(trial, key) == value] for trials in finals]
        rows += [[f"  {key} {value}", *map(final_scores, chosen)]] if chosen[0] else []
    rows.append([f"next {SOON} weeks", *map(soon_scores, soons)])
    print(table(["", *viewers], rows), flush=True)
    print(f"\nFinal count: {final_scores.__doc__}\nNext weeks: {soon_scores.__doc__}")


if __name__ == "__main__":
    main()
