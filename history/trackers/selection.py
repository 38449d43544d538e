"""The rows that the user chose: by the values of a column, and by version."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache

from ...basics.errors import nearest
from ..cells.headers import field_of
from ..table import Column, Table, as_text, clean, listed, quoted, texts_by_row

NO_VALUE = frozenset({"", "-", "--", "---", "none", "unspecified", "unknown", "n/a", "null"})
_KEY = re.compile(r"([A-Z][A-Z0-9_]+)-\d+")


def values_by_row(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """Jira repeats a column for each value of a field. Other trackers list them in one cell."""
    return list(map(_values, texts_by_row(columns)))


def version_columns(table: Table) -> list[Column]:
    """The best field that the team fills in: the version affected, a milestone, or the version of the fix."""
    columns = table.every_column("version")
    groups = (
        [c for c in columns if c.header == header] for header in dict.fromkeys(c.header for c in columns)
    )
    return next((group for group in groups if any(values_by_row(group))), columns[:1])


def projects_by_row(table: Table) -> list[str]:
    """From a column of projects, or else from keys such as WREN-12."""
    if column := table.first("project"):
        return list(map(as_text, column.cells))
    for column in table.every_column("id"):
        if any(_KEY.fullmatch(as_text(cell)) for cell in column.cells[:3]):
            return [key[1] if (key := _KEY.fullmatch(str(cell))) else "" for cell in column.cells]
    return [""] * len(table)


def is_filtered_by(table: Table, columns: Sequence[Column]) -> bool:
    filters = (column for name in table.overrides.where for column in table.columns[f"where {name}"])
    return not {column.number for column in filters}.isdisjoint(column.number for column in columns)


def rows_passing(table: Table, lifted: Sequence[str] = ()) -> list[bool]:
    """For each row, whether every `--where` keeps it, apart from those on the `lifted` columns."""
    kept = [True] * len(table)
    for name, wanted in table.overrides.where.items():
        if name in lifted:
            continue
        rows = _filtered_by(table, name)
        offered = {row: {*_values(row), *filter(None, row)} or {""} for row in set(rows)}
        known = Counter(value for row in rows for value in offered[row])
        chosen = {same for text in wanted for same in _named(table, name, text, known)}
        kept = [keep and not chosen.isdisjoint(offered[row]) for keep, row in zip(kept, rows, strict=True)]
    return kept


def rows_by_version(table: Table, rows: Iterable[int], opened: Sequence[date | None]) -> dict[str, list[int]]:
    """Oldest first: by number where all the names are of one pattern, and else by when their bugs came."""
    names = values_by_row(version_columns(table))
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
    wanted = table.overrides.for_version
    if wanted is None:
        return None
    column = next(iter(version_columns(table)), None)
    if column is None:
        raise table.error(
            f"--for-version needs a column of versions, and none is known among {listed(table.unused, 12)}. "
            "Name it with --column version=NAME.",
            about="--for-version",
        )
    for same in (str, str.casefold, _plain_version):
        if found := [name for name in versions if same(name) == same(wanted)]:
            return found[0]
    raise table.error(
        f"--for-version {quoted(wanted)} matches no bug in {column.name}. "
        + (f"The latest are {latest_versions(versions, 12)}." if versions else "No bug has any."),
        about="--for-version",
    )


def latest_versions(versions: Mapping[str, Sequence[int]], most: int) -> str:
    return ", ".join(f"{name[:30]} ({len(versions[name]):,})" for name in list(versions)[::-1][:most])


@lru_cache(maxsize=4096)
def _values(cells: tuple[str, ...]) -> tuple[str, ...]:
    parts = (part.strip() for cell in cells for part in re.split(r";|,(?!\d+$)", cell))
    return tuple(dict.fromkeys(part for part in parts if part.casefold() not in NO_VALUE))


def _filtered_by(table: Table, name: str) -> list[tuple[str, ...]]:
    if columns := table.columns[f"where {name}"]:
        return texts_by_row(columns)
    if field_of(name) == "project" and any(projects := projects_by_row(table)):
        return [(project,) for project in projects]
    headers = dict.fromkeys([*(column.header for column in table.every_column()), *table.unused])
    raise table.error(
        f"--where names {quoted(name)}, which is no column. {nearest(name, list(headers)[:40])}",
        about="--where",
    )


def _named(table: Table, name: str, text: str, known: Counter[str]) -> list[str]:
    """The file's spellings of a value, or of each in a list. A slip must not pass for 'no such bugs'."""
    if same := [value for value in known if value.casefold() == as_text(clean(text)).casefold()]:
        return same
    if "," in text:
        return [value for part in text.split(",") for value in _named(table, name, part, known)]
    common = [value for value, _ in known.most_common(20) if value]
    advice = nearest(text, common) if common else "The column is empty."
    raise table.error(f"--where {name} names {quoted(text)}, which no row has. {advice}", about="--where")


def _numbers(name: str) -> tuple[int, ...]:
    """5.10 follows 5.9, and 5.0-rc1 comes before 5.0."""
    match = re.search(r"(\d{1,9}(?:\.\d{1,9})*)(.*)", name)
    if match is None:
        return ()
    return (*[*map(int, match[1].split(".")), 0, 0, 0][:4], not match[2])


def _plain_version(name: str) -> str:
    """A spreadsheet turns 3.0 into 3."""
    return re.sub(r"^v\.? ?(?=\d)|(\.0)+$", "", name.strip().casefold())
