"""Wall time and peak memory of commands as whole processes, imports included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from effortplan.planner.views.text.layout import table
from experiments.studies.tools import CASES

COMMANDS = (
    "--help",
    "solve {cases}/split-constant.toml",
    "solve {cases}/split-quadratic.toml",
    "status {hundred}",
    "backtest {hundred}",
    "plan",
    "plan monitor-control",
    "plan --out {out}",
    "fit monitor-control",
    "staff {cases}/components.toml",
    "sweep {cases}/split-constant.toml --vary costs.field=2000:12000:1000",
    "sweep {cases}/split-constant.toml --vary costs.field=2000:12000:1000 --jobs 1",
    "sweep {cases}/split-constant.toml --vary costs.field=2000:12000:10000 --jobs 1",
)


def hundred_weeks(path):
    """Finds that rise and fall, a quarter of which linger."""
    random, weeks = np.random.default_rng(0), np.arange(100)
    found = random.negative_binomial(8, 8 / (8 + 3 * (weeks + 3) * np.exp(-weeks / 22)))
    opened = weeks.repeat(found) + random.random(found.sum())
    closed = opened + random.exponential(np.where(random.random(len(opened)) < 0.25, 80, 1.5))
    rows = zip(weeks + 1, found, np.histogram(closed, np.arange(101))[0], strict=True)
    path.write_text("week,found,fixed\n" + "".join(f"{week},{new},{fixed}\n" for week, new, fixed in rows))
    return path


def measure(command):
    with tempfile.TemporaryDirectory() as out:
        hundred = hundred_weeks(Path(out) / "100-weeks.csv")
        words = [word.format(cases=CASES, out=out, hundred=hundred) for word in command.split()]
        started = time.perf_counter()
        process = subprocess.Popen(
            [Path(sys.executable).with_name("effortplan"), *words],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"effortplan {command} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def main():
    rows = []
    for command in COMMANDS:
        runs = [measure(command) for _ in range(1 if "10000" in command or "backtest" in command else 3)]
        seconds, memory = map(median, zip(*runs, strict=True))
        rows.append(
            [
                command.replace("{cases}/", "").format(out="DIR", hundred="100-weeks.csv"),
                f"{seconds:.2f}",
                f"{memory:.0f}",
            ]
        )
    print(table(["effortplan", "seconds", "MB"], rows))


if __name__ == "__main__":
    main()
