"""Time and cost error against YAPSS and rockit, and a sweep's throughput. Needs the extra `benchmark`."""

import argparse
import copy
import json
import resource
import subprocess
import sys
import time
from statistics import median

import casadi
import numpy as np
from threadpoolctl import threadpool_limits

from effortplan.planner import solve, sweep
from effortplan.planner.views.text.layout import table
from experiments.benchmarks.brute_force import Split
from experiments.benchmarks.peer_solvers import with_rockit, with_yapss
from experiments.studies.tools import CASES, load_case

SPLITS = ("split-constant", "split-backlog", "split-quadratic")


def forget_compiled_equations():
    """So that each time includes building the problem."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("effortplan.") else ():
            getattr(value, "cache_clear", lambda: None)()


def with_effortplan(scenario):
    return solve(scenario).cost


def timed(function, *arguments):
    forget_compiled_equations()
    started = time.process_time()
    result = function(*arguments)
    return time.process_time() - started, result


def compare_solvers(repeats, peers):
    solvers = {"effortplan": with_effortplan, "YAPSS": with_yapss, "rockit": with_rockit}
    solvers = {name: solvers[name] for name in ("effortplan", *peers)}
    expected, totals, rows = (
        json.loads((CASES / "expected.json").read_text()),
        dict.fromkeys(solvers, 0.0),
        [],
    )
    for solver in solvers.values():
        solver(load_case("split-deadline"))  # Loads whatever is imported late.
    for case in (*SPLITS, "two-phase-quadratic"):
        rows.append([case])
        for name, solver in solvers.items():
            runs = [timed(solver, load_case(case)) for _ in range(repeats)]
            seconds = median(run[0] for run in runs)
            totals[name] += seconds * (case in SPLITS)
            rows[-1] += [f"{seconds:.3f}", f"{abs(runs[0][1] / expected[case]['cost'] - 1):.0e}"]
    rows.append(
        ["the three split cases", *(cell for total in totals.values() for cell in (f"{total:.3f}", ""))]
    )
    print(table(["", *(cell for name in solvers for cell in (f"{name} (s)", "error"))], rows))
    peer = min(peers, key=totals.get)
    print(
        f"effortplan takes {totals['effortplan'] / totals[peer]:.2f} of the time of {peer}, the faster peer."
    )
    return peer, solvers[peer]


def varied(base, values):
    scenario = copy.deepcopy(base)
    for key, value in values.items():
        section, name = key.split(".")
        scenario[section][name] = value
    return scenario


def measure_sweep(peer, solver, sizes):
    """The grid crosses the jump to releasing at once, and the point at which the deadline starts to bind."""
    base = load_case("split-constant")
    for across in (size // 40 for size in sizes):
        grid = {"team.capacity": np.linspace(8, 40, across), "costs.field": np.linspace(600, 12_000, 40)}
        seconds, result = timed(sweep, base, grid)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        exact = [Split(varied(base, row.values)).best_bang_bang()[0] for row in result.rows]
        worst = max(abs(row.cost / cost - 1) for row, cost in zip(result.rows, exact, strict=True))
        each = np.mean([timed(solver, varied(base, row.values))[0] for row in result.rows[:: 2 * across + 1]])
        print(
            f"Sweep of {len(exact):,} on one core: {seconds:.1f} s, "
            f"{each * len(exact) / seconds:.0f} times the throughput of {peer} ({each:.3f} s each); "
            f"worst error {worst:.0e}; peak memory {peak:.0f} MB."
        )


def measure_hard_cases():
    """As whole commands, imports included."""

    def seconds(path):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-c", "from effortplan.planner.cli import main; main()", "solve", path]
        subprocess.run(command, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    easy = median(seconds(CASES / "split-backlog.toml") for _ in range(3))
    hard = {path.stem: seconds(path) for path in sorted(CASES.glob("hard-*.toml"))}
    rows = (
        [name, f"{own:.2f}", f"{own / easy:.1f}"] for name, own in ({"split-backlog": easy} | hard).items()
    )
    print(table(["whole command", "seconds", "against split-backlog"], list(rows)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="each time is the median of this many runs")
    parser.add_argument("--peers", nargs="+", choices=("YAPSS", "rockit"), default=("YAPSS", "rockit"))
    parser.add_argument("--sweeps", nargs="*", type=int, default=(1000, 10_000), help="points in each")
    arguments = parser.parse_args()
    print(f"CasADi {casadi.__version__}, one thread, CPU time, imports excluded")
    with threadpool_limits(1):
        peer = compare_solvers(arguments.repeats, arguments.peers)
        measure_sweep(*peer, arguments.sweeps)
        measure_hard_cases()


if __name__ == "__main__":
    main()
