"""No input makes a reader raise anything but InputError, and limits refuse what is beyond them."""

import json
import zipfile
from contextlib import suppress
from datetime import date
from itertools import accumulate
from pathlib import Path

import openpyxl
import pytest
from history_forms import rows, write_text, write_workbook
from hypothesis import given, settings, strategies as st

from effortplan.basics.serialise import to_json
from effortplan.history import InputError, limits, read_history
from effortplan.planner.views.text.history import describe_history

SAMPLES = [
    path.read_bytes()
    for folder in ("inputs", "exports")
    for path in sorted((Path(__file__).parents[1] / folder).glob("[!.]*"))
]
TEXTS = [sample[:1500].rpartition(b"\n")[0] for sample in SAMPLES if not sample.startswith(b"PK")]
HEADERS = st.sampled_from(
    [
        ["week", "found", "fixed", "hours"],
        ["date", "total bugs", "testing hours", "debugging hours"],
        ["sprint", "start", "end", "found"],
        ["month", "FC", "CFC", "cumulative effort"],
        ["time", "fault", "indicator", ""],
        ["FN", "IF", "FT", "indicator"],
        ["created", "resolved", "status", "updated"],
        ["opened", "type", "labels", "id"],
    ]
)
ODD_CELLS = st.sampled_from(
    [
        *(
            "",
            "-",
            "0",
            "1e15",
            "1e-300",
            "1,234",
            "1.234",
            "1 234,5",
            "12:30",
            "²",
            "٣",
            "nan",
            "Total",
            "46033",
        ),
        *("W3", "2026-W53", "2026-13", "Feb 29", "Jan-26", "Q4 2199", "1950-01-01", "2199-12-31", "01/02/03"),
        *(
            "0001-01-01",
            "2026-01-05T23:00-99",
            "2026-01-05 to 2026-01-01",
            "Bug",
            "Done",
            "Duplicate",
            "Open",
        ),
    ]
)
DAYS = st.dates(date(2025, 12, 1), date(2026, 3, 1)).map(str)
SMALL = st.integers(0, 30)
COLUMNS = st.one_of(
    st.lists(cells, min_size=7, max_size=7).map(order)
    for cells, order in ((SMALL, list), (SMALL, sorted), (DAYS, list), (DAYS, sorted), (ODD_CELLS, list))
) | st.just(list(range(1, 8)))
OVERRIDES = st.lists(
    st.sampled_from(
        [
            *({"start": start} for start in (0, 3, "2026-01-05", "0001-01-01", "9999-12-31")),
            *({"as_of": day} for day in ("2026-02-03", "0001-01-01", "9999-12-31")),
            *({"period": period} for period in ("day", "month", "999m")),
            *({"cumulative": flag} for flag in (True, False, {"time": False}, {"time": True})),
            *({"columns": {role: 2}} for role in ("found", "time", "opened", "interval", "closed")),
            *({"encoding": name} for name in ("utf-16", "idna", "utf-7", "unicode_escape")),
            {"date_order": "ymd"},
            {"decimal": "comma"},
            {"issue_types": "done"},
        ]
    ),
    max_size=2,
).map(lambda chosen: {key: value for one in chosen for key, value in one.items()})
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | ODD_CELLS | DAYS | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=5)
        | st.dictionaries(st.sampled_from(["found", "time", "createdAt", "fields", "issues", "name"]), inner)
    ),
    max_leaves=15,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs") / "input"


def read_or_refuse(source, **overrides):
    with suppress(InputError):
        history = read_history(source, **overrides)
        assert len(history.time) >= limits.MIN_PERIODS
        assert history.period > 0
        assert json.loads(to_json(history))["detected"][-1] == history.grouped().detected[-1]
        assert history.name in describe_history(history)


def spliced(sample, edits):
    for place, length, piece in edits:
        at = int(place * len(sample))
        sample = sample[:at] + piece + sample[at + length :]
    return sample


def edits(pieces):
    return st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), pieces), max_size=3)


@settings(max_examples=400)
@given(HEADERS, st.lists(COLUMNS, min_size=4, max_size=4), st.integers(0, 40), ODD_CELLS, OVERRIDES)
def test_any_table(path, header, columns, place, odd, overrides):
    table = [list(row) for row in zip(*columns, strict=True)]
    if place < 28:
        table[place // 4][place % 4] = odd
    read_or_refuse(write_text(path, [header, *table]), **overrides)


@settings(max_examples=300)
@given(st.sampled_from(TEXTS), edits(st.binary(max_size=3) | ODD_CELLS.map(str.encode)), OVERRIDES)
def test_any_damage_to_a_text_file(path, sample, changes, overrides):
    path.write_bytes(spliced(sample, changes))
    read_or_refuse(path, **overrides)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_any_damage_to_a_workbook(path, suffix):
    sample = write_workbook(path.with_suffix(f".{suffix}"), {"Log": rows()}).read_bytes()

    @settings(max_examples=12)
    @given(st.floats(0, 1), st.binary(min_size=4, max_size=4))
    def damage(place, piece):
        path.write_bytes(spliced(sample, [(place, 4, piece)]))
        read_or_refuse(path)

    damage()


@settings(max_examples=100)
@given(st.binary(max_size=200) | st.text().map(str.encode))
def test_any_bytes(path, data):
    path.write_bytes(data)
    read_or_refuse(path)


@settings(max_examples=150)
@given(VALUES)
def test_any_json_or_python_object(path, value):
    path.write_text(json.dumps(value))
    read_or_refuse(path)
    read_or_refuse([value] if isinstance(value, str) else value)


@given(
    st.lists(
        st.tuples(st.integers(1, 3), st.integers(0, 3000), st.integers(1, 9999)), min_size=3, max_size=30
    ),
    st.booleans(),
    st.booleans(),
    st.sampled_from(",;\t"),
)
def test_any_history_reads_back(path, periods, cumulative, newest_first, separator):
    amounts = list(zip(*periods, strict=True))
    ends, detected, tenths = (tuple(accumulate(column)) for column in amounts)
    found, hours = (detected, tenths) if cumulative else amounts[1:]
    mark = "," if separator == ";" else "."
    table = [[end, n, f"{h // 10}{mark}{h % 10}"] for end, n, h in zip(ends, found, hours, strict=True)]
    header = ["T", *(f"{'cumulative' if cumulative else 'weekly'} {name}" for name in ("found", "hours"))]
    history = read_history(write_text(path, [header, *table[:: -1 if newest_first else 1]], separator))
    assert (history.time, history.detected) == (ends, detected)
    assert history.effort == tuple(total / 10 for total in tenths)


def test_a_large_file_is_refused_unread(path):
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_history(path)


@pytest.mark.parametrize(
    ("start", "piece", "count", "message"),
    [
        ("found\n", "1\n", limits.MAX_PERIODS + 1, "limit of 20,000 rows"),
        ("IF\n", "1\n", limits.MAX_FAILURES + 1, "limit of 200,000 rows"),
        ("found", "\n", limits.MAX_LINES + 1, "limit of 10,000,000 lines"),
        ("found", ",", limits.MAX_COLUMNS, "limit of 25,000 columns"),
        ("found\n1\n2\n3", "0", limits.MAX_LINE_LENGTH, "limit of 5,000,000 characters"),
    ],
)
def test_limits_of_text(path, start, piece, count, message):
    path.write_text(start + piece * count)
    with pytest.raises(InputError, match=message):
        read_history(path)


def test_items_that_share_no_keys_do_not_make_an_endless_grid():
    with pytest.raises(InputError, match="10,000,000 cells"):
        read_history([{f"key {n}": "x"} for n in range(4000)])


def test_a_mistyped_year_does_not_make_endless_periods():
    with pytest.raises(InputError, match="limit of 20,000"):
        read_history([{"opened": "1962-01-05"}, {"opened": "2026-01-05"}], period="day")


def test_a_workbook_that_unpacks_too_large(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("a", "w") as part,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**6 + 1):
            part.write(bytes(10**6))
    with pytest.raises(InputError, match="unpacks to 301 MB"):
        read_history(path)


@pytest.mark.parametrize("corner", ["XFD1048576", "K1048576"])
def test_a_stray_cell_in_a_far_corner(tmp_path, corner):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[corner] = "found"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="stray cell"):
        read_history(tmp_path / "far.xlsx")
