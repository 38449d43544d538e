"""Reading the columns of a table that has been found."""

from collections.abc import Iterable
from itertools import islice
from operator import itemgetter

from ..cells.glossary import header_key, state_named, type_named, vocabulary, words
from ..cells.headers import class_counted, field_of, is_total, may_count_faults, says_cumulative
from ..cells.numerals import is_number
from ..cells.severity_names import RATING_FIELDS, UNMISTAKABLE, UNRATED, meaning_of, rating_field
from ..limits import MAX_FAILURES, MAX_PERIODS, MAX_ROWS
from ..overrides import BY_CLASS, MEASURES, Overrides
from ..table import Cell, Column, Row, Sheet, Table, as_text, clean, listed, quoted
from .finding import ROLES_IN, Heading, dated_columns, filled_cells, position

_TYPE_WORDS = vocabulary("type typ tipo kind tyyppi tipus tip tur soort тип")
_BATCH_CELLS = 20_000
_FEW_VALUES = 8


def read_table(heading: Heading, overrides: Overrides) -> Table:
    """Only the columns with a role are kept, so that a wide export costs little memory."""
    sheet = heading.sheet
    positions = {role: _kept(role, heading) for role in ROLES_IN[heading.kind] if role in heading.roles}
    warnings = []
    if heading.kind == "tracker":
        warnings = _guess_by_values(heading, positions, overrides) + _guess_ratings(
            heading, positions, overrides
        )
    elif heading.kind == "counts":
        warnings = _set_classes_apart(heading, positions, overrides)
    positions |= {f"where {name}": _filter_positions(heading, name) for name in overrides.where}
    positions |= {f"covariate {name}": _filter_positions(heading, name) for name in overrides.covariates}
    positions |= {"by": _filter_positions(heading, overrides.by[0])} if overrides.by else {}
    used = list(dict.fromkeys(i for found in positions.values() for i in found))
    unused = [header for i, header in enumerate(heading.headers) if header and i not in used]
    has_margin = 0 not in used and heading.kind != "tracker"
    by_failure = heading.kind == "failures" or "indicator" in positions
    most = MAX_ROWS if heading.kind == "tracker" else MAX_FAILURES if by_failure else MAX_PERIODS
    read = _columns(heading, [*used, 0] if has_margin else used, most)
    columns = {role: [read[i] for i in found] for role, found in positions.items()}
    table = Table(sheet, overrides, columns, unused, [read[0]] if has_margin else [])
    table.warnings = [*sheet.warnings, *warnings]
    if heading.kind == "tracker":
        dated = dated_columns(heading.headers, heading.sample)
        table.unused_dates = [heading.headers[i] for i in dated if i not in used and heading.headers[i]]
    return table


def _columns(heading: Heading, used: list[int], most: int) -> dict[int, Column]:
    sheet, width = heading.sheet, len(heading.headers)
    last_is_remark = heading.kind == "counts" and width - 1 not in used
    cells: list[list[Cell]] = [[] for _ in used]
    lines: list[int] = []
    rows, padding = islice(sheet.rows(), heading.rows_above, None), [""] * width
    # Column by column is quicker than cell by cell, and batches keep a wide file out of memory.
    while batch := list(islice(rows, 1 + _BATCH_CELLS // width)):
        for row in batch if sheet.separator else ():
            if len(row[1]) > width:
                _refuse_split_number(sheet, row, width, last_is_remark)
        full = [row if len(row) >= width else [*row, *padding] for _, row in batch]
        for column, i in zip(cells, used, strict=True):
            column += _cleaned(list(map(itemgetter(i), full)))
        lines += map(itemgetter(0), batch)
        if len(lines) > most:
            raise sheet.error(
                lines[most], f"above the limit of {most:,} rows for this kind of table. Keep fewer."
            )
    read = {
        i: Column(sheet, i + 1, heading.headers[i], lines, own) for i, own in zip(used, cells, strict=True)
    }
    repeats = (
        [n for n, cell in enumerate(cells[0]) if cell == heading.headers[used[0]]]
        if any(heading.headers)
        else []
    )
    if headers := {n for n in repeats if all(c.cells[n] == c.header for c in read.values())}:
        kept = [n for n in range(len(lines)) if n not in headers]
        return {i: column.take(kept) for i, column in read.items()}
    return read


def _cleaned(cells: list[Cell]) -> Iterable[Cell]:
    """Equal cells, such as statuses, are cleaned once and share their memory."""
    distinct = set(cells)
    return map(dict(zip(distinct, map(clean, distinct), strict=True)).__getitem__, cells)


def _kept(role: str, heading: Heading) -> list[int]:
    """The columns that are about as likely as the likeliest. Their readers compare them."""
    found = heading.roles[role]
    margin = 2 if role == "version" else 1 if role in MEASURES or role == "time" else 0
    return [i for doubt, i in found if doubt <= found[0][0] + margin][
        : 100 if heading.kind == "tracker" else 8
    ]


def _filter_positions(heading: Heading, name: str) -> list[int]:
    """Every column under that header, since Jira repeats some. A role's name will do as well."""
    first = position(name, heading.headers)
    if first is not None:
        header = heading.headers[first]
        return [i for i, other in enumerate(heading.headers) if i == first or (header and other == header)]
    field = field_of(name)
    found = [i for i, header in enumerate(heading.headers) if field and field_of(header) == field]
    if header_key(name) in heading.roles and not found:
        return _kept(header_key(name), heading)
    return found


def _guess_by_values(heading: Heading, positions: dict[str, list[int]], overrides: Overrides) -> list[str]:
    """Gives a role to a column that is full of types or resolutions, and returns what to warn of."""
    used = {i for role, found in positions.items() for i in found if role != "component"}
    values = {
        i: list(map(as_text, filled_cells(heading.sample, i)))
        for i, header in enumerate(heading.headers[:500])
        if header and i not in used and field_of(header) in (None, "component")
    }
    warnings = []
    for role, meaning, telling in (
        ("type", type_named, ({"bug", "sort-of-bug"}, {"other-type"})),
        ("resolution", state_named, ({"done"}, {"duplicate", "rejected"})),
    ):
        for i, texts in values.items() if role not in positions and role not in overrides.columns else ():
            known = list(filter(None, map(meaning, texts)))
            if len(known) > 0.7 * len(texts) and all(some.intersection(known) for some in telling):
                positions[role] = [i]
                warnings.append(
                    f"Going by its values, {quoted(heading.headers[i])} is taken as each row's {role}. "
                    f"If it is not, pass --column {role}=none."
                )
                break
    if "type" not in positions and "type" not in overrides.columns and not overrides.issue_types:
        is_foreign = "opened" in overrides.columns and "status" not in positions
        suspects = [
            quoted(heading.headers[i])
            for i, texts in values.items()
            if _may_be_type(heading.headers[i], set(texts), is_foreign and len(texts) == len(heading.sample))
        ]
        if suspects:
            warnings.append(
                f"A type may stand in {listed(suspects)}, which the reader does not understand. If not every "
                "row is a bug, pass --column type=NAME and --issue-type NAME."
            )
    return warnings


def _guess_ratings(heading: Heading, positions: dict[str, list[int]], overrides: Overrides) -> list[str]:
    """Adds columns such as `Custom field (Severity)`, or else one that is full of severities."""
    used = {i for found in positions.values() for i in found}
    free = {i: header for i, header in enumerate(heading.headers[:500]) if i not in used}
    for i, header in free.items():
        if (role := rating_field(header)) and role not in overrides.columns:
            positions.setdefault(role, []).append(i)
    if any(role in positions or role in overrides.columns for role in RATING_FIELDS):
        return []
    for i, header in free.items():
        said = {meaning_of(as_text(cell)) for cell in filled_cells(heading.sample, i)}
        if all(own.is_exact for own in said) and any(own.word in (*UNMISTAKABLE, "major") for own in said):
            positions["severity"] = [i]
            return [
                f"Going by its values, {quoted(header)} is taken as each row's severity. "
                "If it is not, pass --column severity=none."
            ]
    return []


def _set_classes_apart(heading: Heading, positions: dict[str, list[int]], overrides: Overrides) -> list[str]:
    """Leaves only totals as `found` and `fixed`, and returns what to warn of."""
    headers, roles = heading.headers, heading.roles

    def class_of(i: int) -> str | None:
        return (own := class_counted(headers[i], overrides.severity_order)) and own[1]

    # Someone who names one class's column as the faults found wants that class alone.
    named = [role for role in BY_CLASS if role in overrides.columns]
    alone = [role for role in named if role not in positions or class_of(positions[role][0])]
    if "found" in alone:
        return []
    # A plain `Total` belongs to the classes beside it, and stands on the same side of each group.
    plain_totals = [i for i, header in enumerate(headers) if is_total(header)]
    first = min((i for role in BY_CLASS.values() for _, i in roles.get(role, ())), default=0)
    totals_lead, summed = first - 1 in plain_totals, False
    for role, by_class in BY_CLASS.items():
        classes = [i for _, i in roles.get(by_class, ())]
        if role in alone or (set(map(class_of, classes)) <= {UNRATED} and (role in positions or not classes)):
            continue
        totals = positions.pop(role, [])
        # Among `Found P1` and `Found P2`, a header with unknown words is more likely a class than the total.
        if not set(totals).isdisjoint(classes) or len({i for _, i in roles.get(role, ())} & {*classes}) > 1:
            totals = [i for doubt, i in roles[role] if doubt < 2 and i not in classes]
        beside = classes[0] - 1 if totals_lead else classes[-1] + 1
        totals = totals or [
            i for i in plain_totals if i == beside and classes[1:] and BY_CLASS["found"] in roles
        ]
        positions |= {role: totals} if totals else {}
        positions |= {by_class: classes}
        summed |= not totals
    used = {i for found in positions.values() for i in found}
    others = [
        quoted(header)
        for i, header in enumerate(headers)
        if summed and i not in used and may_count_faults(header) and not says_cumulative(header)
        if any(map(is_number, filled_cells(heading.sample, i)))
    ]
    return [
        f"The severities are added up without {listed(others)}. If that is a severity too, list all of "
        "them with --severity-order. If it is their total, pass --column found=NAME."
    ] * bool(others)


def _may_be_type(header: str, values: set[str], suspect_any: bool) -> bool:
    if not 1 < len(values) <= _FEW_VALUES or not all(text[:1].isalpha() for text in values):
        return False
    says_type = any(word in _TYPE_WORDS or word.endswith(("typ", "type")) for word in words(header))
    return suspect_any or says_type or any(type_named(text) == "bug" for text in values)


def _refuse_split_number(sheet: Sheet, row: Row, width: int, last_is_remark: bool) -> None:
    """12,5 without quotes in a file of commas shifts every later cell to the right."""
    line, cells = row
    if any(is_number(clean(cell)) for cell in cells[width - last_is_remark :]):
        raise sheet.error(
            line,
            f"{len(cells)} cells under {width} headers. Give every column a header, and put quotes "
            f"round any cell that contains '{sheet.separator}'.",
        )
