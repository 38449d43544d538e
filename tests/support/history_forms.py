"""One invented history, saved in every form that effortplan reads.

`FORMS[name].save(folder)` returns what to hand to `read_history` or a command, and
`FORMS[name].holds` names the series that the form can carry beside `time` and `detected`.
"""

import csv
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from pathlib import Path

from effortplan.history import History

FOUND = [6, 11, 19, 24, 17, 15, 10, 7, 8, 4, 1, 2]
FIXED = [1, 5, 11, 18, 20, 16, 14, 9, 7, 8, 3, 4]
HOURS = [125.5, 200, 315, 400, 380, 415.25, 400, 360, 395, 400, 220, 350]
WEEKS = list(range(1, len(FOUND) + 1))
MONDAYS = [date(2025, 11, 17) + timedelta(weeks=week - 1) for week in WEEKS]
SUNDAYS = [monday + timedelta(days=6) for monday in MONDAYS]

EVERYTHING, COUNTS, DETECTED = ("corrected", "effort"), ("corrected",), ()
HEADER = ["week", "hours", "found", "fixed"]


@dataclass(frozen=True)
class Form:
    save: Callable[[Path], object]
    holds: tuple[str, ...] = EVERYTHING
    dated: bool = False

    def expected(self) -> History:
        """The history as far as this form can hold it, built without any reader."""
        series = {"corrected": list(accumulate(FIXED)), "effort": list(accumulate(HOURS))}
        return History(WEEKS, list(accumulate(FOUND)), **{name: series[name] for name in self.holds})


def rows(header=HEADER, periods=WEEKS, *, cumulative=False):
    columns = [list(accumulate(column)) if cumulative else column for column in (HOURS, FOUND, FIXED)]
    return [list(header), *map(list, zip(periods, *columns, strict=True))]


def write_text(path, table, separator=",", encoding="utf-8", line_end="\n", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, **dialect).writerows(table)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def write_workbook(path, sheets):
    """`sheets` maps each name to its rows. The suffix of `path` picks xlsx, xls or ods."""
    if path.suffix == ".xls":
        return _write_xls(path, sheets)
    import pandas as pd

    # Given a Path, pandas writes xlsx whatever the suffix.
    with pd.ExcelWriter(str(path)) as writer:
        for name, table in sheets.items():
            padded = [[*row, *[None] * (max(map(len, table)) - len(row))] for row in table]
            pd.DataFrame(padded, dtype=object).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


def _write_xls(path, sheets):
    import xlwt

    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, table in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(table):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *([as_date] if isinstance(cell, date) else []))
    book.save(str(path))
    return path


def bugs():
    """When each bug was opened and closed: found on Mondays to Wednesdays, fixed on Fridays, oldest first."""

    def moments(counts, weekday):
        return [
            datetime.combine(monday + timedelta(days=weekday(n)), time(9 + n % 8))
            for monday, count in zip(MONDAYS, counts, strict=True)
            for n in range(count)
        ]

    opened, closed = moments(FOUND, lambda n: n % 3), moments(FIXED, lambda n: 4)
    return list(zip(opened, closed + [None] * (len(opened) - len(closed)), strict=True))


def _export(header, row, stamp, noise=()):
    """`row(number, opened, closed)` gives a bug's cells, and `noise` the cells that make one not count."""
    table = [row(n, f"{a:{stamp}}", f"{b:{stamp}}" if b else "") for n, (a, b) in enumerate(bugs(), 1)]
    for n, changes in enumerate(noise, 1000):
        cells = dict(zip(header, row(n, *[f"{bugs()[20][0]:{stamp}}"] * 2), strict=True))
        table.append(list((cells | changes).values()))
    return [header, *reversed(table)]


def jira_rows():
    return _export(
        ["Summary", "Issue key", "Issue Type", "Status", "Resolution", "Created", "Resolved", "Due Date"],
        lambda n, a, b: [
            f'A "bad"\nthing, {n}',
            f"APP-{n}",
            "Bug",
            "Done" if b else "To Do",
            b and "Done",
            a,
            b,
            "",
        ],
        "%d/%b/%y %I:%M %p",
        [{"Issue Type": "Story"}, {"Resolution": "Duplicate"}, {"Resolution": "Won't Do"}],
    )


def _gitlab_rows():
    return _export(
        ["Title", "Issue ID", "State", "Created At (UTC)", "Closed At (UTC)", "Labels", "Time Spent"],
        lambda n, a, b: ["Crash", n, "Closed" if b else "Open", a, b, "backend,type::bug", 0],
        "%Y-%m-%d %H:%M:%S",
        [{"Labels": "type::feature"}, {"Labels": "type::bug,duplicate"}],
    )


def _azure_rows():
    return _export(
        ["ID", "Work Item Type", "State", "Resolved Reason", "Created Date", "Closed Date", "Created By"],
        lambda n, a, b: [n, "Bug", "Closed" if b else "Active", b and "Fixed", a, b, "A tester"],
        "%m/%d/%Y %I:%M:%S %p",
        [{"Work Item Type": "User Story"}, {"Resolved Reason": "As Designed"}, {"State": "Removed"}],
    )


def _bugzilla_rows():
    return _export(
        ["bug_id", "bug_status", "resolution", "opendate", "cf_last_resolved", "bug_severity"],
        lambda n, a, b: [n, "RESOLVED" if b else "NEW", "FIXED" if b else " ---", a, b, "normal"],
        "%Y-%m-%d %H:%M:%S",
        [{"resolution": "WORKSFORME"}, {"resolution": "INVALID"}, {"bug_severity": "enhancement"}],
    )


def github_issues():
    header, *table = _export(
        ["number", "createdAt", "closedAt", "labels", "stateReason"],
        lambda n, a, b: [n, a, b or None, [{"name": "kind/bug"}], b and "COMPLETED"],
        "%Y-%m-%dT%H:%M:%SZ",
        [{"labels": []}, {"stateReason": "NOT_PLANNED"}],
    )
    return [dict(zip(header, row, strict=True)) for row in table]


def _jira_api():
    header, *table = jira_rows()
    issues = [dict(zip(header, row, strict=True)) for row in table]
    fields = [
        {
            "issuetype": {"name": issue["Issue Type"]},
            "resolution": {"name": issue["Resolution"]} if issue["Resolution"] else None,
            "created": issue["Created"],
            "resolutiondate": issue["Resolved"] or None,
        }
        for issue in issues
    ]
    return {"total": len(fields), "issues": [{"key": f"APP-{n}", "fields": f} for n, f in enumerate(fields)]}


def _text(table, *, holds=EVERYTHING, dated=False, **how):
    return Form(lambda folder: write_text(folder / "history.csv", table, **how), holds, dated)


def _book(suffix, table, **about):
    sheets = {"Read me": [["Kept by the test team"]], "Log": table}
    return Form(lambda folder: write_workbook(folder / f"history.{suffix}", sheets), **about)


def _json(text, **about):
    def save(folder):
        (folder / "history.json").write_text(text, encoding="utf-8")
        return folder / "history.json"

    return Form(save, **about)


def _frame(_folder):
    import pandas as pd

    return pd.DataFrame({"hours": HOURS, "found": FOUND, "fixed": FIXED}, index=pd.to_datetime(SUNDAYS))


def _in_style(table, style):
    return [[style(cell) if isinstance(cell, int | float) else cell for cell in row] for row in table]


def _dated(header, days, stamp):
    return _text(rows([header, *HEADER[1:]], [f"{day:{stamp}}" for day in days]), dated=True)


_TOTALS = rows(["Week", "Cumulative effort", "Cum. defects", "Fixes to date"], cumulative=True)
_SWAP_MARKS = str.maketrans(",.", ".,")
_UNTIDY = [
    ["Release 4.2: bugs found per week"],
    [],
    *(["", *row, note] for row, note in zip(rows(), ["Notes", "Total outage", *[""] * 11], strict=True)),
    ["", 13, 400, "", ""],
    ["", 14, "", "", ""],
    [],
    ["", "Total", sum(HOURS) + 400, sum(FOUND), sum(FIXED)],
    ["Source: the test log"],
]

FORMS = {
    "csv": _text(rows()),
    "cumulative": _text(_TOTALS),
    "unmarked totals": _text(rows(cumulative=True)),
    "marked utf-8, windows": _text(rows(), encoding="utf-8-sig", line_end="\r\n"),
    "utf-16, tabs": _text(rows(), separator="\t", encoding="utf-16"),
    "unmarked utf-16": _text(rows(), encoding="utf-16-be"),
    "cyrillic title, old mac": _text([["Журнал ошибок"], *rows()], encoding="cp1251", line_end="\r"),
    "bars": _text(rows(), separator="|"),
    "spaces": _text(rows(), separator=" "),
    "german": _text(
        _in_style(rows(["Woche", "Aufwand", "Gefunden", "Gelöst"]), lambda n: f"{n}".translate(_SWAP_MARKS)),
        separator=";",
        encoding="cp1252",
    ),
    "thousands": _text(_in_style(_TOTALS, "{:,}".format)),
    "european thousands": _text(_in_style(_TOTALS, lambda n: f"{n:,}".translate(_SWAP_MARKS)), separator=";"),
    "synonyms": _text(rows(["WEEK NO.", "Person-hours", "# New Defects", "Issues resolved"])),
    "untidy": _text(_UNTIDY),
    "on its side": _text(list(zip(*rows(), strict=True))),
    "labels": _text(rows(["", *HEADER[1:]], [f"W{week}" for week in WEEKS])),
    "sprints, newest first": _text(
        [["Sprint", *HEADER[1:]], *rows(HEADER, [f"Sprint {w}" for w in WEEKS])[:0:-1]]
    ),
    "calendar weeks": _text(rows(HEADER, [day.isocalendar().week for day in MONDAYS])),
    "dates without years": _text(rows(HEADER, [f"{day:%d-%b}" for day in SUNDAYS])),
    "iso weeks": _dated("week", MONDAYS, "%G-W%V"),
    "iso dates": _dated("date", MONDAYS, "%Y-%m-%d"),
    "day first": _dated("Week ending", SUNDAYS, "%d.%m.%Y"),
    "month first": _dated("W/C", MONDAYS, "%m/%d/%y"),
    "month names": _dated("Week", SUNDAYS, "%a, %B %d, %Y"),
    "xlsx": _book("xlsx", _UNTIDY),
    "xls": _book("xls", rows(HEADER, SUNDAYS), dated=True),
    "ods": _book("ods", rows(HEADER, MONDAYS), dated=True),
    "jira": _text(jira_rows(), holds=COUNTS, dated=True),
    "jira api": _json(json.dumps(_jira_api()), holds=COUNTS, dated=True),
    "github": _json(json.dumps(github_issues()), holds=COUNTS, dated=True),
    "github lines": _json("\n".join(map(json.dumps, github_issues())), holds=COUNTS, dated=True),
    "gitlab": _text(_gitlab_rows(), holds=COUNTS, dated=True),
    "azure devops": _text(_azure_rows(), holds=COUNTS, dated=True, encoding="utf-8-sig"),
    "bugzilla": _text(_bugzilla_rows(), holds=COUNTS, dated=True),
    "bug list in xlsx": _book("xlsx", [["Date found", "Date fixed"], *bugs()], holds=COUNTS, dated=True),
    "sfrat": _text([["T", "FC", "CFC"], *zip(WEEKS, FOUND, accumulate(FOUND), strict=True)], holds=DETECTED),
    "c-sfrat": _text([["T", "FC", "E", "F"], *zip(WEEKS, FOUND, HOURS, FIXED, strict=True)], holds=DETECTED),
    "rsrat": _text([["time", "fault"], *([1, found] for found in FOUND)], holds=DETECTED),
    "rsrat with row names": _text(
        [["", "time", "fault", "indicator"], *([str(w), 1, n, 0] for w, n in zip(WEEKS, FOUND, strict=True))],
        holds=DETECTED,
        quoting=csv.QUOTE_NONNUMERIC,
    ),
    "json columns": _json(json.dumps({name: values for name, *values in zip(*rows(), strict=True)})),
}
"""Forms that are files."""

OBJECTS = {
    "mapping": Form(lambda _: {"found": FOUND, "fixed": FIXED, "hours": HOURS}),
    "records": Form(lambda _: github_issues(), COUNTS, dated=True),
    "list": Form(lambda _: FOUND, DETECTED),
    "pairs": Form(lambda _: list(zip(WEEKS, accumulate(FOUND), strict=True)), DETECTED),
    "frame": Form(_frame, dated=True),
}
"""Forms that only Python callers have."""
