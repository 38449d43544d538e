"""Real releases, read from a folder that holds `index.csv` and `weekly/PROJECT--VERSION.csv`.

The index has the columns project, version and first_monday. A weekly file has week, found and fixed.
"""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from pathlib import Path

from effortplan.history import History

LAST_WEEK = 156
CUTS = (12, 20, 28, 36, 44, 52, 64)
FEWEST_FAULTS = 20
_FEWEST_WEEKS = 3


@dataclass(frozen=True)
class Release:
    project: str
    version: str
    first_monday: date
    found: tuple[int, ...]
    fixed: tuple[int, ...]
    """With `found`, in each week."""

    def history(self, weeks: int = LAST_WEEK) -> History:
        """The first weeks, padded with zeros where the series is shorter."""
        found, fixed = (tuple(accumulate((*own, *[0] * weeks)[:weeks])) for own in (self.found, self.fixed))
        return History(
            tuple(range(1, weeks + 1)),
            found,
            fixed,
            name=f"{self.project} {self.version}",
            time_unit="week",
            start_date=self.first_monday,
            days_per_time_unit=7,
        )

    def cuts(self) -> list[int]:
        """The weeks after which it is forecast: the series goes on, and enough faults are in."""
        return [cut for cut in CUTS if cut < len(self.found) and sum(self.found[:cut]) >= FEWEST_FAULTS]

    def earlier(self, releases: Sequence["Release"], week: int) -> Iterator[History]:
        """The project's older releases, oldest first, as far as they were known after `week` of this one."""
        for other in releases:
            lead = (self.first_monday - other.first_monday).days // 7
            if other.project == self.project and lead > 0 and lead + week >= _FEWEST_WEEKS:
                yield other.history(min(lead + week, LAST_WEEK))


def read_releases(folder: Path) -> list[Release]:
    """By project, oldest first."""
    releases = []
    for row in _rows(folder / "index.csv"):
        weeks = _rows(folder / "weekly" / f"{row['project']}--{row['version']}.csv")
        found, fixed = (tuple(int(week[column]) for week in weeks) for column in ("found", "fixed"))
        start = date.fromisoformat(row["first_monday"])
        releases.append(Release(row["project"], row["version"], start, found, fixed))
    return sorted(releases, key=lambda release: (release.project, release.first_monday))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
