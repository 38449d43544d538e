"""Run the weekly commands on real exports as they stood, and fail on any traceback or failed certificate.

python -m experiments.replay.commands FOLDER [--sample N] [--only TEXT] [--jobs N]

`exports.py` describes the folder. Each release is cut every thirteenth week, from 26 weeks before its day to
78 after. Each cut gets the three commands bare, and again with a team, a deadline and, for half of those that
have them, the top priorities alone. It gets `status` with exit criteria too, and one in four `plan`. A cut
with components gets `allocate`. The draws are seeded by the cut, so a sample is always the same.
"""

import argparse
import io
import os
import random
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import timedelta
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

from effortplan.planner.cli import main as effortplan
from effortplan.planner.solving import solving

from .exports import REAL_FAULTS, Week, weeks_of

WEEKS = range(-26, 79, 13)
ANSWERED, UNREADABLE, NO_GROWTH = "answered", "too little to read", "refused, for want of growth"
OUT_OF_REACH = "refused, since the criteria cannot be met"


@dataclass(frozen=True)
class Run:
    command: str
    outcome: str
    """One of the sound outcomes, or else what went wrong."""
    output: str

    @property
    def is_sound(self) -> bool:
        return self.outcome in (ANSWERED, UNREADABLE, NO_GROWTH, OUT_OF_REACH)


def run(*words: object) -> Run:
    """`status` answers in spite of a failed certificate, so those are caught where they arise."""
    command, out, err = list(map(str, words)), io.StringIO(), io.StringIO()
    with (
        patch.dict(os.environ, EFFORTPLAN_TRACEBACK="1"),
        patch.object(solving, "uncertified", wraps=solving.uncertified) as uncertified,
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            status = effortplan(command)
        except Exception:
            return Run(" ".join(command), "traceback", traceback.format_exc())
    if uncertified.called:
        outcome = "failed certificate"
    elif status == 0:
        return Run(" ".join(command), ANSWERED, out.getvalue())
    elif status == 2 and command[0] == "history":
        outcome = UNREADABLE
    elif status == 3 and command[0] == "plan" and "no reliability growth" in err.getvalue():
        outcome = NO_GROWTH
    elif status == 3 and command[0] == "plan" and "cannot be met with" in err.getvalue():
        outcome = OUT_OF_REACH
    else:
        outcome = f"exit status {status}"
    return Run(" ".join(command), outcome, err.getvalue())


def replay(export: Path, reading: list[str], week: Week) -> Iterator[Run]:
    """An export is read once for each choice of rows, since the largest take seconds."""
    draw, saved = random.Random(str(week)), export.with_suffix(".json")
    deadline, fixed = (week.day + timedelta(draw.randint(3, 180)) for _ in range(2))
    team = [
        "--testers",
        draw.randint(1, 5),
        "--developers",
        draw.randint(1, 9),
        "--flexible",
        draw.randint(0, 4),
    ]
    ranked = any(row["priority"] == "Blocker" for row in week.reports() if row["created"] < str(week.day))
    top = ["--where", "priority=Blocker"] if ranked and draw.random() < 0.5 else []
    top += (
        ["--where", "priority=Critical"] * any(row["priority"] == "Critical" for row in week.rows())
        if top
        else []
    )
    exits = ["--exit", "Blocker=0", "--exit", "Blocker+Critical=3"] if ranked else ["--exit", "all=40"]
    for rows, people, dates in (([], [], []), (top, team, ["--deadline", deadline])):
        if rows or not people:
            read = run("history", export, *reading, *rows, "--json")
            saved.write_text(read.output)
        if read.outcome != ANSWERED:
            yield read
            continue
        commands = [["status", *dates], ["plan", *dates], ["plan", "--release-on", fixed]]
        if not people:
            commands += [
                ["status", *exits, *team, "--deadline", deadline],
                *[["plan", *exits]] * (draw.random() < 0.25),
            ]
        for command in commands:
            done = run(*command, saved, *people, *["--json"] * (draw.random() < 0.3))
            yield Run(" ".join([done.command.replace(f" {saved}", ""), *rows]), done.outcome, done.output)


def replay_week(week: Week) -> list[Run]:
    with tempfile.TemporaryDirectory() as folder:
        week.write(export := Path(folder, "bugs.csv"))
        reading = ["--for-version", week.version, "--as-of", str(week.as_of)]
        runs = list(replay(export, reading, week))
        counted = (
            row
            for row in week.rows()
            if row["version"] == week.version and row["resolution"].lower() in REAL_FAULTS
        )
        if runs[0].outcome == ANSWERED and any(row["component"] for row in counted):
            runs.append(run("allocate", export, *reading, *["--testers", 4] * (week.weeks % 2)))
        return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sample", type=int, help="Only this many cuts.")
    parser.add_argument("--only", default="", help="Only the cuts whose names hold this, as in 'storm 0.9'.")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    weeks = [week for week in weeks_of(given.folder, WEEKS) if given.only in str(week)]
    if given.sample:
        weeks = sorted(random.Random(0).sample(weeks, min(given.sample, len(weeks))), key=weeks.index)
    os.environ["OPENBLAS_NUM_THREADS"], outcomes, failures = "1", Counter[str](), 0
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        for week, runs in zip(weeks, pool.map(replay_week, weeks), strict=True):
            outcomes.update(f"{one.command.split()[0]}: {one.outcome}" for one in runs)
            for one in (one for one in runs if not one.is_sound):
                failures += 1
                print(f"{week}: {one.command}: {one.outcome}\n{one.output}", flush=True)
    print(
        f"{len(weeks)} cuts, {failures} failures",
        *(f"{count:6} {what}" for what, count in sorted(outcomes.items())),
        sep="\n",
    )
    sys.exit(bool(failures or not weeks))


if __name__ == "__main__":
    main()
