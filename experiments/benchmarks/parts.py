"""Time the allocation among parts on seeded problems, and hold each answer against dynamic programming.

python -m experiments.benchmarks.parts [--parts 50] [--problems 30]

The exit status is 1 if a grid of 2,000 steps finds a better allocation.
"""

import argparse
import math
import sys
import time
from dataclasses import replace

import numpy as np

from effortplan.control.allocation.optimum import optimise_parts
from effortplan.control.allocation.problem import Part, PartsProblem
from effortplan.models import make_curve


def random_problem(seed: int, count: int) -> PartsProblem:
    """Most parts are S-shaped, and some have a change point, past testing or bounds."""
    random = np.random.default_rng(seed)

    def part() -> Part:
        a, b = np.exp(random.normal([4, -3], 0.7))
        shapes = {
            "goel-okumoto": {"b": b},
            "delayed-s": {"b": 2 * b},
            "inflection-s": {"b": 3 * b, "beta": math.exp(random.uniform(0, 7))},
            "weibull": {"shape": random.uniform(0.5, 5), "scale": 1 / b},
            "gamma": {"shape": random.uniform(0.6, 6), "rate": 3 * b},
        }
        name, (changes, tested, floor, cap) = str(random.choice(list(shapes))), random.random(4) < 0.25
        change = ([random.uniform(0.2, 2) / b], [math.exp(random.normal())]) if changes else ()
        least = floor * random.uniform(0, 0.3) / b
        most = least + random.uniform(0, 2) / b if cap else math.inf
        return Part(
            make_curve(name, {"a": a, **shapes[name]}, *change),
            tested * random.random() / b,
            random.uniform(0.5, 3),
            least,
            most,
        )

    parts = tuple(part() for _ in range(count))
    return PartsProblem(parts, sum(own.least for own in parts) + count * math.exp(random.normal(2.3, 1)))


def by_dynamic_programming(problem: PartsProblem, steps: int) -> float:
    grid, best = np.linspace(0, problem.budget - problem.least.sum(), steps + 1), np.zeros(steps + 1)
    rest = np.subtract.outer(np.arange(steps + 1), np.arange(steps + 1))
    for part in problem.parts:
        best = np.where(
            rest >= 0, best[rest] + part.left(np.minimum(part.least + grid, part.most)), np.inf
        ).min(axis=1)
    return float(best[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", type=int, default=50)
    parser.add_argument("--problems", type=int, default=30)
    given, rows = parser.parse_args(), []
    for seed in range(given.problems):
        problem, started = random_problem(seed, given.parts), time.process_time()
        found = optimise_parts(problem)
        left, halfway = problem.left(found.efforts), time.process_time()
        dual = optimise_parts(replace(problem, budget=3 * problem.budget, target=left * (1 + 1e-12)))
        times = halfway - started, time.process_time() - halfway
        rows.append(
            (
                *times,
                left / by_dynamic_programming(problem, 2000) - 1,
                dual.efforts.sum() / found.efforts.sum() - 1,
                not found.convex,
            )
        )
    budget, target, excess, dual_excess, searched = np.transpose(rows)
    for name, seconds in (("For a budget", budget), ("For a target", target)):
        print(f"{name}: median {np.median(seconds):.2f} s of CPU, and at most {seconds.max():.2f} s.")
    print(
        f"{searched.sum():.0f} of {len(rows)} had a duality gap. The greatest excess over the grid is "
        f"{excess.max():.1e}."
    )
    print(
        "With those faults as the target, the effort differs from the budget by at most "
        f"{abs(dual_excess).max():.1e}."
    )
    sys.exit(bool(excess.max() > 1e-9))


if __name__ == "__main__":
    main()
