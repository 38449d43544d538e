"""Solve seeded awkward scenarios, and hold each answer against an optimiser that shares no code with ours."""

import argparse
import json
import math
import signal
import time
from collections import Counter
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from effortplan.history import NoAnswerError
from effortplan.planner import solve
from experiments.benchmarks.awkward import awkward_scenario
from experiments.benchmarks.rival import Rival

WORSE = 1e-5
"""The share by which an answer may exceed the rival's cost, differ from its replay, or miss a condition."""


def rival_costs(seeds, cache):
    """By seed. `cache` is a file of JSON lines, which grows as the costs are found."""
    known = dict(map(json.loads, cache.read_text().splitlines())) if cache and cache.exists() else {}
    for seed in seeds:
        if seed not in known:
            known[seed] = Rival(awkward_scenario(seed)).best()
            if cache:
                with cache.open("a") as file:
                    print(json.dumps([seed, known[seed]]), file=file)
        yield seed, known[seed]


def verdict(scenario, bound):
    """The kind of outcome, the CPU time, and the excess over the rival's cost or the reason for refusing."""
    started = time.process_time()
    try:
        solution = solve(scenario)
    except NoAnswerError as error:
        infeasible = bound == math.inf and "constraint" in error.details
        return "infeasible for both" if infeasible else "REFUSED", time.process_time() - started, str(error)
    seconds, (cost, breach) = time.process_time() - started, Rival(scenario).replay(solution.trajectory)
    if breach > WORSE or not math.isclose(cost, solution.cost, rel_tol=WORSE):
        return "NOT AS CLAIMED", seconds, f"cost off by {cost / solution.cost - 1:.1e}, breach {breach:.1e}"
    if bound == math.inf:
        return "certified, where the rival found no plan", seconds, None
    excess = solution.cost / bound - 1
    return "WORSE" if excess > WORSE else "certified and no worse", seconds, excess


def judged(known, patience):
    """The seed and its verdict, given `patience` seconds of CPU time."""

    def give_up(*_):
        raise TimeoutError

    seed, bound = known
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, patience)
    try:
        return seed, *verdict(awkward_scenario(seed), bound)
    except TimeoutError:
        return seed, "UNFINISHED", patience, "feasible" if bound < math.inf else "the rival found no plan"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cache", type=Path, help="a file that keeps the rival's costs between runs")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--patience", type=float, default=60, help="CPU seconds for one scenario")
    arguments = parser.parse_args()
    tally, times, excesses = Counter(), [], []
    bounds = rival_costs(range(arguments.first, arguments.first + arguments.count), arguments.cache)
    with Pool(arguments.jobs) as pool:
        for seed, kind, seconds, detail in pool.imap(partial(judged, patience=arguments.patience), bounds):
            if kind.isupper():
                print(f"seed {seed}: {kind}: {detail}", flush=True)
            tally[kind] += 1
            times.append(seconds)
            excesses += [detail] * isinstance(detail, float)
    print(f"{len(times)} scenarios: " + "; ".join(f"{kind} {count}" for kind, count in tally.most_common()))
    print(
        "CPU seconds: median {:.2f}, nine in ten {:.2f}, 99 in 100 {:.1f}, worst {:.1f}".format(
            *np.quantile(times, [0.5, 0.9, 0.99, 1])
        )
    )
    print(f"Cost against the rival's: median {np.median(excesses):.1e}, worst {max(excesses):.1e}")
    near = (np.mean(np.abs(excesses) < share) for share in (WORSE, 1e-3))
    print("The rival is within 1e-5 of our cost in {:.0%}, and within 1e-3 in {:.0%}".format(*near))
    return int(any(kind.isupper() for kind in tally))


if __name__ == "__main__":
    raise SystemExit(main())
