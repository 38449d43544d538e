"""The same project must give the same history from every tracker and in every language."""

import json
import re
import zipfile
from collections import defaultdict
from datetime import date

import pytest
from babel.dates import format_datetime
from history_forms import write_workbook
from tracker_exports import AS_OF, EXPORTS, FIRST, FIXED, FOUND, REPORTS

from effortplan.history import InputError, read_history
from effortplan.history.cells.dates import is_date
from effortplan.history.cells.glossary import entries

BUGS = [report for report in REPORTS if report[1] in ("fixed", "open", "reopened")]


def read(tmp_path, text, **options):
    (tmp_path / "export").write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return read_history(tmp_path / "export", as_of=AS_OF, **options)


def issues(shape):
    return [shape(n, fate == "fixed", a.isoformat(), b.isoformat()) for n, fate, a, b in BUGS]


def plain(n, fixed, a, b):
    return {"id": n, "created_at": a, "closed_at": b if fixed else None}


@pytest.mark.parametrize("name", EXPORTS)
def test_every_tracker_gives_the_same_history(tmp_path, name):
    history = read(tmp_path, EXPORTS[name])
    assert (history.detected, history.corrected, history.caveat) == (FOUND, FIXED, None)
    assert [warning for warning in history.warnings if "stands in" not in warning] == []


def test_no_word_has_two_meanings():
    meanings = defaultdict(set)
    for group, key, meaning in entries():
        meanings[group, key].add(meaning)
    assert {key: found for key, found in meanings.items() if len(found) > 1 or not key[1]} == {}


@pytest.mark.parametrize(
    "locale",
    [
        "de",
        "fr",
        "es",
        "pt",
        "it",
        "nl",
        "pl",
        "cs",
        "hr",
        "fi",
        "hu",
        "tr",
        "el",
        "uk",
        "ca",
        "sv",
        "ja",
        "ko",
        "zh",
        "th",
        "hi",
        "ar",
        "sw",
    ],
)
@pytest.mark.parametrize(
    "pattern", ["dd/MMM/yy h:mm a", "EEE, d MMM y HH:mm:ss Z", "d MMMM y", "y-MM-dd a h:mm"]
)
def test_dates_in_any_language(locale, pattern):
    rows = [{"created": format_datetime(opened, pattern, locale=locale)} for _, _, opened, _ in BUGS]
    assert read_history(rows, as_of=AS_OF).detected == FOUND


@pytest.mark.parametrize(
    "locale",
    [
        "en_US",
        "en_GB",
        "de",
        "fr",
        "es",
        "pt",
        "ru",
        "pl",
        "fi",
        "hu",
        "ja",
        "ko",
        "zh",
        "da",
        "nl",
        "it",
        "cs",
    ],
)
@pytest.mark.parametrize("style", ["short", "medium", "long", "full"])
def test_each_countrys_own_way_to_write_a_moment(locale, style):
    rows = [{"created": format_datetime(opened, style, locale=locale)} for _, _, opened, _ in BUGS]
    assert read_history(rows, as_of=AS_OF).detected == FOUND


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("2026-02-02 下午 11:30 -0500", 3),
        ("2026-02-02 12:30 AM +0100", 1),
        ("2 févr. 2026 à 10h30", 2),
        ("Mon Feb 02 10:00:00 CET 2026", 2),
        ("02/II/26 10:00", 2),
        ("02/thg 2/26 9:30 SA", 2),
        ("Mo 02.02.2026", 2),
    ],
)
def test_the_day_in_utc(text, day):
    assert read_history([{"created": text}], period="day", as_of=AS_OF).start_date == date(2026, 2, day)


@pytest.mark.parametrize(
    "text", ["Sprint 3 2026", "Step 2 of 30", "1.2.3", "v1.20", "Jan 5-11", "by 2026-02-02", "10:30"]
)
def test_what_is_no_date(text):
    assert not is_date(text)


def test_other_months_settle_a_name_that_languages_share():
    def first(*months):
        return read_history(
            [{"created": f"0{n}/{month}/25"} for month in months for n in (1, 9)], period="day"
        ).start_date

    assert (first("lip", "sie"), first("lip", "kol")) == (date(2025, 7, 1), date(2025, 6, 1))
    with pytest.raises(InputError, match="'lip' is number 6 in one language and 7"):
        first("lip")


def jira(n, fixed, a, b):
    status = {"name": "Ours", "statusCategory": {"key": "done" if fixed else "indeterminate"}}
    return {"key": f"APP-{n}", "fields": {"created": a, "statuscategorychangedate": b, "status": status}}


def youtrack(n, fixed, a, b):
    own = [{"name": "State", "value": {"name": "Fixed" if fixed else "Reopened"}}]
    return {"idReadable": f"APP-{n}", "created": a, "resolved": b, "customFields": own}


def linear(n, fixed, a, b):
    labels = {"nodes": [{"name": "Bug"}]}
    return {"identifier": f"APP-{n}", "createdAt": a, "completedAt": b if fixed else None, "labels": labels}


@pytest.mark.parametrize(
    "document",
    [
        {"issues": issues(jira), "isLast": True},
        [
            {"total": len(BUGS), "issues": issues(jira)[:20]},
            {"total": len(BUGS), "issues": issues(jira)[20:]},
        ],
        issues(youtrack),
        f"// From the tracker\n{json.dumps(issues(plain))}",
        f"```json\n{json.dumps({'total': str(len(BUGS)), 'bugs': issues(plain)})}\n```",
        {"data": {"issues": {"nodes": issues(linear), "pageInfo": {"hasNextPage": False}}}},
        [issues(plain)[:30], issues(plain)[30:], []],
        [*issues(plain), {**plain(99, True, "2026-02-03", "2026-02-04"), "pull_request": {}}],
    ],
)
def test_whole_documents_of_web_interfaces(tmp_path, document):
    history = read(tmp_path, document, issue_types="all")
    assert (history.detected, history.corrected, history.warnings) == (FOUND, FIXED, ())


@pytest.mark.parametrize(
    ("document", "told"),
    [
        ({"issues": issues(plain), "total_count": "731", "offset": 0}, "of 731"),
        ({"total_count": 731, "items": issues(plain) * 20}, "of 731"),
        ({"issues": issues(jira), "nextPageToken": "x"}, "more follow"),
        ({"data": {"issues": {"nodes": issues(linear), "pageInfo": {"hasNextPage": True}}}}, "more follow"),
    ],
)
def test_one_page_of_many(tmp_path, document, told):
    history = read(tmp_path, document)
    assert told in history.caveat
    assert told in history.warnings[0]


@pytest.mark.parametrize(
    "text", ['{"issues": [{"a": 1}', '{"issues": [{"a": 1}] "b" 1}', '{"a": 1, "b"}', "[[{}]"]
)
def test_broken_json_is_named(tmp_path, text):
    with pytest.raises(InputError, match=r"line 1, column .*not valid JSON"):
        read(tmp_path, text)


def test_crowded_json_is_refused_unparsed(tmp_path, monkeypatch):
    monkeypatch.setattr("effortplan.history.formats.json_records.MAX_JSON_VALUES", 100)
    with pytest.raises(InputError, match="limit of 100 JSON values"):
        read(tmp_path, '{"issues": [' + "{}," * 50)


@pytest.mark.parametrize(
    "header", ["Due date", "Start date", "Planned start", "Fecha de inicio", "Data limite", "Luotu", ""]
)
def test_an_unknown_date_is_asked_about(tmp_path, header):
    text = "\n".join([f"Key,Summary,Status,{header}", *(f"A-{n},Crash,Open,{a}" for n, _, a, _ in BUGS)])
    with pytest.raises(InputError, match=f"dates in '{header or 'column 4'}'.*--column opened=") as caught:
        read(tmp_path, text)
    assert caught.value.details == {"option": "columns"}
    assert read(tmp_path, text, columns={"opened": 4}).detected == FOUND


def test_a_date_that_cannot_be_read_is_named():
    with pytest.raises(InputError, match=r"'Resolved'.*'2/qqq/26' is not a date"):
        read_history([{"Created": FIRST, "Resolved": "2/qqq/26"}] * 3)


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
@pytest.mark.parametrize("row", [["#REF!"] * 3, [4, "#DIV/0!", 1], [4, 2, "#NAME?"]])
def test_an_error_in_the_last_row_is_no_blank(tmp_path, suffix, row):
    path = write_workbook(
        tmp_path / f"a{suffix}", {"a": [["week", "found", "fixed"], *([n, 5 - n, 1] for n in (1, 2, 3)), row]}
    )
    with pytest.raises(InputError, match=r"row 5.*is a formula's error"):
        read_history(path)


def test_errors_in_an_old_workbook_are_told(tmp_path):
    import xlwt

    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("a")
    for row, cells in enumerate([("created", "resolved"), (44593, 44594), (44600,), (44610,)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.row(2).set_cell_error(1, "#REF!")
    book.save(tmp_path / "a.xls")
    history = read_history(tmp_path / "a.xls")
    assert "#REF!" in history.warnings[0]
    assert history.start_date == FIRST.date()


def test_an_error_cell_as_libreoffice_saves_it(tmp_path):
    rows = [["week", "found"], [1, 5], [2, 4], [3, 3], [4, "MARK"]]
    with zipfile.ZipFile(write_workbook(tmp_path / "plain.ods", {"a": rows})) as plain_book:
        parts = {name: plain_book.read(name) for name in plain_book.namelist()}
    cell = (
        b'<table:table-cell xmlns:calcext="urn:calcext" '
        b'table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        b'calcext:value-type="error"><text:p>#DIV/0!'
    )
    parts["content.xml"], count = re.subn(rb"<table:table-cell[^>]*><text:p>MARK", cell, parts["content.xml"])
    with zipfile.ZipFile(tmp_path / "error.ods", "w") as book:
        for name, part in parts.items():
            book.writestr(name, part)
    assert count == 1
    with pytest.raises(InputError, match="'#DIV/0!' is a formula's error"):
        read_history(tmp_path / "error.ods")
