"""Wall time and peak memory of commands as whole processes, imports included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from effortplan.planner.views.text.layout import table
from experiments.studies.tools import CASES

COMMANDS = (
    "--help",
    "solve {cases}/split-constant.toml",
    "solve {cases}/split-quadratic.toml",
    "plan",
    "plan monitor-control",
    "plan --out {out}",
    "fit monitor-control",
    "staff {cases}/components.toml",
    "sweep {cases}/split-constant.toml --vary costs.field=2000:12000:1000",
    "sweep {cases}/split-constant.toml --vary costs.field=2000:12000:1000 --jobs 1",
    "sweep {cases}/split-constant.toml --vary costs.field=2000:12000:10000 --jobs 1",
)


def measure(command):
    with tempfile.TemporaryDirectory() as out:
        words = [word.format(cases=CASES, out=out) for word in command.split()]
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
        runs = [measure(command) for _ in range(1 if "10000" in command else 3)]
        seconds, memory = map(median, zip(*runs, strict=True))
        rows.append(
            [command.replace("{cases}/", "").replace("{out}", "DIR"), f"{seconds:.2f}", f"{memory:.0f}"]
        )
    print(table(["effortplan", "seconds", "MB"], rows))


if __name__ == "__main__":
    main()
