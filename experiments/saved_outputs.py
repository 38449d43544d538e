"""Save what every command prints and writes, to show that a refactoring changes nothing.

python -m experiments.saved_outputs BEFORE    # on the old code
python -m experiments.saved_outputs AFTER     # on the new
diff -r BEFORE AFTER

Both runs must be on one machine and one day, since the last digits and some warnings depend on those.
"""

import argparse
import contextlib
import io
import re
import shlex
from pathlib import Path

from effortplan.planner.cli import main as effortplan

ROOT = Path(__file__).parents[1]
EXPORT = "docs/example-jira.csv --for-version 2.5"
TEAM = "--testers 3 --developers 4 --flexible 2"
CASES = (
    *("split-constant", "split-backlog", "split-quadratic", "split-s-shaped", "split-midway"),
    *("team-lingering", "team-max-open", "hard-corner-target", "effort-overtime", "effort-paper"),
    *("two-phase-constant", "two-phase-quadratic", "two-phase-as-printed"),
)
WITH_FILES = (
    "plan",
    f"plan {EXPORT} {TEAM} --deadline 2027-03-15 --set team.holidays=2026-12-25 --details",
    "plan weberp --release-on 6",
    "plan pl1-database --problem two-phase --details",
    "plan system-t1 --problem effort --details",
    "backtest system-t1 --until 14 --jobs 1",
    "fit system-t1 --model goel-okumoto --model delayed-s --forecast-to 30",
    "changepoint monitor-control",
    "solve tests/cases/split-deadline.toml",
    "solve --history pl1-database --problem two-phase --from-start",
    "compare tests/cases/split-constant.toml",
    "release tests/cases/release-peng.toml",
    "sweep tests/cases/split-constant.toml --vary costs.field=2000:4000:3 --vary correction.rate=0.02:0.04:2",
    "sensitivity tests/cases/split-constant.toml",
    "staff tests/cases/components.toml",
    f"allocate {EXPORT} --testers 5",
    "allocate --scenario tests/cases/parts.toml",
)
PRINTED = (
    *(f"solve tests/cases/{name}.toml" for name in CASES),
    f"status {EXPORT} {TEAM} --deadline 2027-03-15 --details",
    f"status {EXPORT} {TEAM} --set team.max_open=20",
    f"status {EXPORT} --deadline 4 --set release.max_faults_left=5",
    "status docs/example-jira.csv --for-version 2.3",
    "status docs/example-jira.csv --until 30",
    "status weberp --earlier openproj --details",
    "status pl1-database --set costs.law=quadratic --set team.budget=3",
    "status system-t1 --problem effort",
    "plan weberp",
    f"plan {EXPORT} {TEAM} --set team.max_open=20",
    "plan system-t1 --risk --set release.reliability=0.5 --set correction.most=1",
    "plan system-t1 --set model.name=goel-okumoto --set model.a=150 --set model.b=0.05 --details",
    f"plan pl1-database --problem two-phase {TEAM} --set costs.law=quadratic",
    f"plan middle-size --problem effort {TEAM}",
    f"history {EXPORT}",
    "history tests/inputs/bad-cell.csv",
    "history tests/inputs/clean.csv --as-of tomorrow",
    *(
        f"init {history} --problem {name}"
        for history in ("", "system-t1")
        for name in ("split", "two-phase", "effort")
    ),
    "fit system-t1 --model peng-1 --series both --method lse --effort-curve logistic",
    *(
        f"solve --history system-t1 --problem {name} {start}"
        for name in ("split", "effort")
        for start in ("", "--from-start")
    ),
    "solve --history pl1-database --problem two-phase",
    "solve tests/cases/split-constant.toml --set costs.feild=1",
    "solve tests/cases/split-constant.toml --set release.max_faults_left=1 --set release.latest=3",
    "solve tests/cases/effort-paper.toml --set costs.backlog=1 --set release.reliability=0.9",
    "solve tests/cases/two-phase-constant.toml --set release.max_faults_left=0.001",
    "compare tests/cases/two-phase-constant.toml",
    "compare tests/cases/effort-paper.toml",
    "compare --history system-t1",
    "compare --history system-t1 --from-start",
    "release tests/cases/release-hsu.toml",
    "release --history system-t1",
    "release --history system-t1 --from-start",
    "sweep --history system-t1 --vary costs.field=20000:40000:2",
    "sweep --history pl1-database --problem two-phase --from-start --vary costs.field=2000:4000:2",
    "sweep tests/cases/effort-paper.toml --vary costs.backlog=1:2:2",
    "sensitivity --history system-t1 --problem effort",
    "sensitivity tests/cases/two-phase-constant.toml",
)


def save(line: str, folder: Path, with_files: bool) -> None:
    folder.mkdir(parents=True)
    files = ["--out", str(folder / "out")] if with_files else []
    for name, flags in (("text", files), ("json", ["--json"])):
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            status = effortplan([*shlex.split(line), *flags])
        # Progress lines depend on the clock.
        told = re.sub(
            r"(?m)^[\d,]+ of [\d,]+ \w+(, about .*)?  \n", "", err.getvalue().replace(str(folder), "")
        )
        (folder / name).write_text(f"{line}\nexit {status}\n{out.getvalue()}\n{told}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="A folder that does not exist yet.")
    parser.add_argument("--only", default="", help="Only the command lines that match this pattern.")
    given = parser.parse_args()
    folder = given.folder.resolve()
    with contextlib.chdir(ROOT):
        for number, line in enumerate((*WITH_FILES, *PRINTED)):
            if re.search(given.only, line):
                save(line, folder / f"{number:02}-{line.split()[0]}", line in WITH_FILES)


if __name__ == "__main__":
    main()
