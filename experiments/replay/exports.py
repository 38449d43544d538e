"""Real projects' exports as they stood on a day.

The folder holds `shipped.csv`, with the columns project, version and day, and `bugs/PROJECT.csv`, with
version, priority, resolution, created and resolved.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

from effortplan.history import History, read_history

REAL_FAULTS = ("", "fixed", "done", "implemented", "resolved", "unresolved", "later")
"""The resolutions, in lower case, of reports that were not dismissed."""


@dataclass(frozen=True)
class Week:
    """One version of a project, on the morning of a day that lies some weeks from its real release."""

    folder: Path
    project: str
    version: str
    shipped: date
    weeks: int

    def __str__(self) -> str:
        return f"{self.project} {self.version} {self.weeks:+}"

    @property
    def day(self) -> date:
        return self.shipped + timedelta(weeks=self.weeks)

    @property
    def as_of(self) -> date:
        return self.day - timedelta(1)

    def reports(self) -> list[dict[str, str]]:
        """The version's own, with all that became of them."""
        return [row for row in bugs_of(self.folder, self.project) if row["version"] == self.version]

    def rows(self) -> list[dict[str, str]]:
        """The project's reports from before the day, without the resolutions that came later."""
        day, still_open = self.day.isoformat(), {"resolution": "", "resolved": ""}
        made = (row for row in bugs_of(self.folder, self.project) if row["created"] < day)
        return [row | still_open if row["resolved"] >= day else row for row in made]

    def write(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, bugs_of(self.folder, self.project)[0])
            writer.writeheader()
            writer.writerows(self.rows())

    def history(self) -> History:
        return read_history(self.rows(), for_version=self.version, as_of=self.as_of)


def weeks_of(folder: Path, offsets: range | tuple[int, ...]) -> Iterator[Week]:
    """Each release at each of these weeks from its day."""
    for row in _rows(folder / "shipped.csv"):
        for weeks in offsets:
            yield Week(folder, row["project"], row["version"], date.fromisoformat(row["day"]), weeks)


@lru_cache(maxsize=2)
def bugs_of(folder: Path, project: str) -> list[dict[str, str]]:
    return _rows(folder / "bugs" / f"{project}.csv")


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
