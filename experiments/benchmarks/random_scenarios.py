"""Solve seeded random `split` scenarios, and hold each answer against a brute-force search."""

import argparse
from collections import Counter

import numpy as np

from effortplan.history import NoAnswerError
from effortplan.models import make_curve
from effortplan.planner.solving.solving import solve
from experiments.benchmarks.brute_force import Split


def random_scenario(seed):
    """Tens to thousands of faults, with effort and money in units that span five decades."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    effort, money, faults = spread(0.01, 1000), spread(0.01, 1000), spread(20, 5000)
    b, capacity = spread(0.003, 0.05) / effort, spread(5, 40) * effort
    model = [
        {"name": "goel-okumoto", "a": faults, "b": b},
        {"name": "delayed-s", "a": faults, "b": 2 * b},
        {"name": "inflection-s", "a": faults, "b": 2 * b, "beta": spread(1, 300)},
    ][rng.integers(3)]
    per_fault = money * faults / 200
    costs = {
        "fix": money * spread(30, 900),
        "testing": per_fault * spread(10, 400) / effort,
        "debugging": per_fault * spread(10, 400) / effort,
        "delay": per_fault * spread(100, 10000),
        "field": money * spread(500, 30000),
    }
    kind = rng.choice(["bang-bang", "backlog", "quadratic"], p=[0.6, 0.2, 0.2])
    if kind == "backlog":
        costs["backlog"] = money * spread(2, 300)
    if kind == "quadratic":
        costs |= {"law": "quadratic", "fix": money * spread(100, 10000)}
    latest = spread(4, 200)
    scenario = {
        "model": model,
        "correction": {"rate": spread(0.005, 0.5) / effort},
        "team": {"capacity": capacity},
        "release": {"earliest": latest * rng.uniform() * (rng.uniform() < 0.15), "latest": latest},
        "costs": costs,
    }
    if rng.uniform() < 0.35:
        spent, parameters = spread(0.1, 3) / b, {key: value for key, value in model.items() if key != "name"}
        found = float(make_curve(model["name"], parameters).detected(spent))
        scenario["start"] = {"effort": spent, "corrected": found * rng.uniform(0.3, 1)}
    return scenario


def excess_cost(scenario, solution):
    """Whether brute force is exact here, and the share by which the solution costs more than it."""
    oracle, costs = Split(scenario), scenario["costs"]
    exact = "backlog" not in costs and "law" not in costs
    best = oracle.best_bang_bang()[0] if exact else oracle.best_stepwise()
    return exact, (solution.cost - best) / best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    tally, worst = Counter(), {True: 0.0, False: -np.inf}
    for seed in range(arguments.first, arguments.first + arguments.count):
        scenario = random_scenario(seed)
        try:
            solution = solve(scenario)
        except NoAnswerError as error:
            print(f"seed {seed}: {error}")
            continue
        exact, excess = excess_cost(scenario, solution)
        excess = abs(excess) if exact else excess
        worst[exact], matches = max(worst[exact], excess), excess <= (1e-8 if exact else 1e-6)
        if not matches:
            print(f"seed {seed}: off by {excess:.1e} ({solution.structure})")
        tally["certified"] += 1
        tally["no worse than brute force"] += matches
        tally["with an exact brute force"] += exact
        tally["release at once"] += solution.release_time == 0
        tally["deadline binds"] += solution.prices["release.latest"] > 0
    print(f"{arguments.count} scenarios: " + "; ".join(f"{name} {count}" for name, count in tally.items()))
    print(f"Worst cost error where brute force is exact: {worst[True]:.1e}")
    print(f"Worst excess over brute force where it is an upper bound: {worst[False]:.1e}")
    return int(tally["no worse than brute force"] < arguments.count)


if __name__ == "__main__":
    raise SystemExit(main())
