"""Noticing an export that is not the whole story, or more than one story.

Each finding is a warning. One that can overturn an answer also gets a short caveat, to stand on top of it.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from ..cells.headers import field_of
from ..table import Table, tallied
from .selection import is_filtered_by, latest_versions, projects_by_row, version_columns

_PAGE_SIZES = {"item": (25, 30, 50, 100, 1000)}
_EXPORT_CAPS = (500, 1000, 10_000)
_FEWEST_TO_TELL = 8
"""Fewer bugs than this may all be open, or all closed, by chance."""


def check_states(table: Table, bugs: int, is_open: set[bool | None]) -> None:
    if bugs < _FEWEST_TO_TELL:
        return
    if is_open == {False}:
        table.caveats.append(
            "Every bug is closed: if the export left out the open ones, this is too hopeful."
        )
        table.warnings.append(
            "The export has no open bugs. Leaving them out hides the latest finds, which fakes growth and an "
            "empty backlog. Unless all are fixed, export them again with no filter on the status."
        )
    elif is_open == {True}:
        table.caveats.append(
            "Every bug is open: if the export left out the closed ones, early finds are missing."
        )


def check_pages(table: Table, rows: int) -> None:
    stated = table.sheet.stated_rows
    if stated is not None and stated > rows:
        whole = "and says that more follow" if stated == math.inf else f"of {stated:,.0f}"
        table.caveats.append(f"The export is incomplete: it holds {rows:,} issues {whole}.")
        table.warnings.append(
            f"The file holds only some pages of its query: {rows:,} issues {whole}. Fetch every page, "
            "and join them in one file."
        )
    elif stated is None and len(table) in (*_PAGE_SIZES.get(table.sheet.row_word, ()), *_EXPORT_CAPS):
        table.warnings.append(
            f"Exactly {len(table):,} rows is where some exports stop, or one page ends. "
            "Check that none is missing."
        )


def check_projects(table: Table, rows: Sequence[int]) -> None:
    names = projects_by_row(table)
    projects = Counter(names[i] for i in rows if names[i])
    if len(projects) > 1 and "project" not in map(field_of, table.overrides.where):
        table.caveats.append(f"This pools {len(projects):,} projects. Choose with --where project=NAME.")
        table.warnings.append(
            f"Bugs of several projects are counted together: {tallied(projects)}. If they are not released "
            "together, choose with --where project=NAME."
        )


def check_versions(
    table: Table, versions: Mapping[str, Sequence[int]], chosen: str | None, rows: Sequence[int]
) -> None:
    if not versions:
        return
    column, counted = version_columns(table)[0], set(rows)
    if chosen is not None:
        if field_of(column.header) == "fix-version":
            table.warnings.append(
                f"{column.name} says where a bug is fixed, and open bugs often have none. Export the version "
                "that each was found in if you can."
            )
        return
    present = {name: own for name, every in versions.items() if (own := [i for i in every if i in counted])}
    if len(present) > 1 and not is_filtered_by(table, [column]):
        table.caveats.append(
            f"This pools {len(present):,} versions. Choose one with --for-version. Latest: "
            f"{latest_versions(present, 3)}."
        )
        table.warnings.append(
            f"Bugs of {len(present):,} versions in {column.name} are counted together, which suits no single "
            f"release. Choose one with --for-version: {latest_versions(present, 10)}."
        )
