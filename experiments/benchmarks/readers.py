"""Time and memory that `effortplan history` takes on large exports, each in a process of its own.

Exits with status 1 if 100,000 rows take 5 s of CPU or 300 MB, or if time grows faster than the rows.
Needs the `test` extra for the workbook, and Linux or macOS to measure a process.
"""

import argparse
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

from effortplan.basics.serialise import to_csv
from effortplan.planner.views.outputs import write_files
from effortplan.planner.views.text.layout import table

SIZES = (25_000, 50_000, 100_000)
MOST_SECONDS, MOST_MEGABYTES = 5, 300
HEADER = ["Summary", "Issue key", "Issue Type", "Status", "Resolution", "Created", "Resolved", "Updated"]
PRIORITIES = ("Blocker", "Critical", "Major", "Major", "Major", "Minor", "Trivial")
DESCRIPTION = "Steps to reproduce:\n" + 'Open the "café" page, and wait. ' * 10


def bugs(count):
    draw = random.Random(0)
    for number in range(count):
        opened = datetime(2021, 1, 4) + timedelta(days=draw.triangular(0, 1000, 200))
        yield number, opened, opened + timedelta(days=draw.expovariate(0.1)) if number % 10 else None


def jira_rows(count, stamp):
    yield [*HEADER, "Priority", "Description", *(f"Custom field ({letter})" for letter in "ABCDEFGHIJ")]
    for number, opened, closed in bugs(count):
        state = ["Done", "Fixed"] if closed else ["Open", ""]
        dates = [stamp(opened), stamp(closed) if closed else "", stamp(closed or opened)]
        priority = PRIORITIES[number % len(PRIORITIES)]
        yield [f"Crash {number}", f"APP-{number}", "Bug", *state, *dates, priority, DESCRIPTION, *range(10)]


def write_jira(path, count):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(jira_rows(count, "{:%d/%b/%y %I:%M %p}".format))


def write_github(path, count, opening="[", closing="]"):
    with path.open("w", encoding="utf-8") as file:
        for number, opened, closed in bugs(count):
            issue = {
                "number": number,
                "title": f"Crash {number}",
                "body": DESCRIPTION,
                "createdAt": f"{opened:%Y-%m-%dT%H:%M:%SZ}",
                "closedAt": closed and f"{closed:%Y-%m-%dT%H:%M:%SZ}",
                "labels": [{"name": "bug", "color": "d73a4a"}, {"name": f"P{number % 4}", "color": "ffffff"}],
                "stateReason": "COMPLETED" if closed else "",
            }
            file.write(("," if number else opening) + json.dumps(issue))
        file.write(closing)


def write_page(path, count):
    write_github(path, count, f'{{"total_count": {count}, "items": [', "]}")


def write_workbook(path, count):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in jira_rows(count, lambda moment: moment):
        sheet.append(row[: len(HEADER) + 2])
    book.save(path)


def measure(path, count):
    """Wall seconds, CPU seconds, and the peak megabytes of the largest process."""
    code = "import sys; from effortplan.planner.cli import main; sys.exit(main())"
    started = time.perf_counter()
    command = [sys.executable, "-c", code, "history", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if result.get("detected", [0])[-1] != count:
        sys.exit(f"{path.name} was misread: {result.get('error')}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/benchmark_readers"))
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    rows, missed = [], []
    for name, write in {
        "jira.csv": write_jira,
        "github.json": write_github,
        "page.json": write_page,
        "jira.xlsx": write_workbook,
    }.items():
        cpu_by_size = []
        for count in SIZES:
            with tempfile.TemporaryDirectory(dir=out) as folder:
                write(path := Path(folder) / name, count)
                wall, cpu, megabytes = measure(path, count)
                size = path.stat().st_size / 1e6
            cpu_by_size.append(cpu)
            rows.append([name, str(count), f"{size:.0f}", f"{wall:.2f}", f"{cpu:.2f}", f"{megabytes:.0f}"])
        is_linear = cpu_by_size[-1] / cpu_by_size[0] < 1.5 * SIZES[-1] / SIZES[0]
        if cpu >= MOST_SECONDS or megabytes >= MOST_MEGABYTES or not is_linear:
            missed.append(name)
    header = ["export", "rows", "file MB", "wall s", "CPU s", "peak MB"]
    print(table(header, rows))
    write_files(out, {"readers.csv": to_csv(header, rows)})
    return f"Missed the target: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main())
