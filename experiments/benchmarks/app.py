"""How soon the page has its whole answer on a 100-week history, from request to last byte.

The processor time of the server and its quick worker stands beside it, since it holds on a busy machine.
"""

import json
import tempfile
import time
from pathlib import Path
from statistics import median
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import psutil

from effortplan.planner.app.serving import serving
from effortplan.planner.views.text.layout import table
from experiments.benchmarks.commands import hundred_weeks

COSTS = [{"set.costs.field": cost} for cost in range(2000, 20000, 2000)]
PEOPLE = [
    {"set.team.testers": testers, "set.team.developers": 4, "set.team.flexible": 2, "set.history.people": 8}
    for testers in range(1, 10)
]
post = build_opener(ProxyHandler({})).open


def measure(address, fields, workers):
    def used():
        return time.process_time() + sum(sum(worker.cpu_times()[:2]) for worker in workers)

    started, before = time.perf_counter(), used()
    reply = post(f"{address}ask/answer", urlencode(fields).encode()).read()
    if b'"planned": true' not in reply:
        raise SystemExit(f"No plan for {fields}")
    return time.perf_counter() - started, used() - before


def main():
    with tempfile.TemporaryDirectory() as folder:
        data = hundred_weeks(Path(folder) / "100-weeks.csv").read_bytes()
    rows = []
    with serving(0) as address:
        post(f"{address}ask/scenario", b"source=system-t1").read()  # Waits until a worker has started.
        workers = psutil.Process().children()
        source = dict(json.load(post(f"{address}upload/history?name=100-weeks.csv", data))["entries"])

        def row(name, changes, **beside):
            runs = [measure(address, source | beside | change, workers) for change in changes]
            figures = (pick(times) for times in zip(*runs, strict=True) for pick in (median, max))
            rows.append([name, *(f"{figure:.2f}" for figure in figures)])

        row("the first answer", [{}])
        row("a change of cost", COSTS)
        row("a change of people", PEOPLE)
        row("a change of cost, under the quadratic law", COSTS, **{"set.costs.law": "quadratic"})
        row("a change of cost, beside a pinned plan", COSTS, pinned=urlencode(source))
        with post(f"{address}ask/backtest", urlencode(source).encode()) as backtest:
            next(filter(bytes.strip, backtest))
            row("a change of cost, while the backtest runs", COSTS)
    print(table(["", "median s", "worst s", "median CPU s", "worst CPU s"], rows))


if __name__ == "__main__":
    main()
