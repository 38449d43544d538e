"""Time and cost error against YAPSS and rockit, and a sweep's throughput. Needs the extra `benchmark`."""

import argparse
import copy
import json
import resource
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
    started = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - started, result


def compare_solvers(repeats):
    solvers = {"effortplan": with_effortplan, "YAPSS": with_yapss, "rockit": with_rockit}
    expected, totals, rows = (
        json.loads((CASES / "expected.json").read_text()),
        dict.fromkeys(solvers, 0.0),
        [],
    )
    for solver in solvers.values():
        solver(load_case("split-deadline"))  # Loads IPOPT and whatever else is imported late.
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
    peer = min(("YAPSS", "rockit"), key=totals.get)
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


def measure_sweep(peer, solver):
    """The grid crosses the jump to releasing at once, and the point at which the deadline starts to bind."""
    base = load_case("split-constant")
    for across in (25, 250):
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="each time is the median of this many runs")
    parser.add_argument("--no-sweep", action="store_true")
    arguments = parser.parse_args()
    print(f"CasADi {casadi.__version__}, one thread, imports excluded")
    with threadpool_limits(1):
        peer = compare_solvers(arguments.repeats)
        if not arguments.no_sweep:
            measure_sweep(*peer)


if __name__ == "__main__":
    main()
