"""The rows that the user chose: by the values of a column, and by version."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache

from ...basics.errors import nearest
from ..table import Column, Table, as_text, listed, quoted

_NO_VALUE = frozenset({"", "-", "--", "---", "none", "unspecified", "unknown", "n/a", "null"})
_SHOWN_VERSIONS = 4


def values_by_row(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """Jira repeats a column for each value of a field. Other trackers list them in one cell."""
    return list(map(_values, zip(*(map(as_text, column.cells) for column in columns), strict=True)))


def rows_passing(table: Table) -> list[bool]:
    """For each row, whether every `--where` keeps it."""
    kept = [True] * len(table)
    for name, wanted in table.overrides.where.items():
        columns = table.columns[f"where {name}"]
        rows = list(zip(*(map(as_text, column.cells) for column in columns), strict=True))
        offered = {row: {*_values(row), *filter(None, row)} or {""} for row in set(rows)}
        known = Counter(value for row in rows for value in offered[row])
        chosen = {
            same for text in wanted for same in _named(table, columns[0], text, known, f"--where {name}")
        }
        kept = [keep and not chosen.isdisjoint(offered[row]) for keep, row in zip(kept, rows, strict=True)]
    return kept


def rows_by_version(table: Table, rows: Iterable[int], opened: Sequence[date | None]) -> dict[str, list[int]]:
    """Oldest first: by number where all the names are of one pattern, and else by when their bugs came."""
    names = values_by_row(table.every_column("version"))
    versions = defaultdict(list)
    for i in rows if names else ():
        for name in names[i]:
            versions[name].append(i)

    def middle_day(name: str) -> date:
        days = sorted(day for i in versions[name] if (day := opened[i]))
        return days[len(days) // 2] if days else date.max

    numbered = len({re.split(r"\d", name)[0].casefold().rstrip("v ") for name in versions}) == 1
    order = sorted(versions, key=lambda name: (_numbers(name) if numbered else (), middle_day(name)))
    return {name: versions[name] for name in order}


def chosen_version(table: Table, versions: Mapping[str, Sequence[int]]) -> str | None:
    wanted, column = table.overrides.for_version, table.first("version")
    if wanted is None:
        return None
    if column is None:
        raise table.error(
            f"--for-version needs a column of versions, and none is known among {listed(table.unused, 12)}. "
            "Name it with --column version=NAME.",
            "for_version",
        )
    for same in (str, str.casefold, _plain_version):
        if found := [name for name in versions if same(name) == same(wanted)]:
            return found[0]
    raise table.error(
        f"no bug has the version {quoted(wanted)} in {column.name}. "
        + (f"The latest are {latest_versions(versions, 12)}." if versions else "No bug has any."),
        "for_version",
    )


def latest_versions(versions: Mapping[str, Sequence[int]], most: int = _SHOWN_VERSIONS) -> str:
    return ", ".join(f"{name[:30]} ({len(versions[name]):,})" for name in list(versions)[::-1][:most])


@lru_cache(maxsize=4096)
def _values(cells: tuple[str, ...]) -> tuple[str, ...]:
    parts = (part.strip() for cell in cells for part in re.split(r";|,(?!\d+$)", cell))
    return tuple(dict.fromkeys(part for part in parts if part.casefold() not in _NO_VALUE))


def _named(table: Table, column: Column, text: str, known: Counter[str], flag: str) -> list[str]:
    """The file's spellings of a value, or of each in a list. A slip must not pass for 'no such bugs'."""
    if same := [value for value in known if value.casefold() == text.strip().casefold()]:
        return same
    if "," in text:
        return [value for part in text.split(",") for value in _named(table, column, part, known, flag)]
    common = [value for value, _ in known.most_common(20) if value]
    advice = nearest(text, common) if common else "The column is empty."
    raise table.error(f"no row has {quoted(text)} in {column.name}, for {flag}. {advice}", "where")


def _numbers(name: str) -> tuple[int, ...]:
    """5.10 follows 5.9, and 5.0-rc1 comes before 5.0."""
    match = re.search(r"(\d{1,9}(?:\.\d{1,9})*)(.*)", name)
    if match is None:
        return ()
    return (*[*map(int, match[1].split(".")), 0, 0, 0][:4], not match[2])


def _plain_version(name: str) -> str:
    """A spreadsheet turns 3.0 into 3."""
    return re.sub(r"^v\.? ?(?=\d)|(\.0)+$", "", name.strip().casefold())
