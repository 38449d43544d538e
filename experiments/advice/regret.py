"""The regret of stopping when `status` first stops saying keep-testing, beside a naive rule.

A fault left costs 1, and a week costs half the mean weekly count up to the week when 80% were found. The
testing share is pinned, effort is nearly free and fixes are prompt. Give the folder of releases.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from effortplan.control.solver.continuation import WarmSolver
from effortplan.planner.weekly.advice import KEEP_TESTING, advise, weekly_inputs
from experiments.forecasts.releases import read_releases

ASKED = range(12, 109, 4)
NAIVE_WEEKS = 8


def stops(release, releases, week_cost):
    """The weeks in which we, and the naive rule, first say stop, or else the last that is asked."""
    weeks = [week for week in ASKED if week <= len(release.found)]
    costs = {"field": 1, "delay": week_cost, "fix": 0, "testing": 1e-4, "debugging": 1e-4}
    scenario = {"team": {"testing_share": [0.5, 0.5]}, "correction": {"rate": 50}, "costs": costs}
    solver = WarmSolver().optimise

    def ours(week):
        earlier = tuple(release.earlier(releases, week))
        history = replace(release.history(week), corrected=None, earlier=earlier)
        advice = advise(weekly_inputs(history, scenario), solver, rolling=False)
        for trouble in advice.troubles:
            print(f"{history.name}, week {week}, a week at {week_cost!r}: {trouble}", flush=True)
        return advice.verdict != KEEP_TESTING

    def naive(week):
        return np.mean(release.found[week - NAIVE_WEEKS : week]) < week_cost

    return weeks, [next(filter(rule, weeks), weeks[-1]) for rule in (ours, naive)]


def regrets(release, releases):
    found = np.cumsum(release.found)
    most = int(np.argmax(found >= 0.8 * found[-1]))
    week_cost = found[most] / (most + 1) / 2
    weeks, chosen = stops(release, releases, float(week_cost))
    cost = {week: week_cost * week + found[-1] - found[week - 1] for week in weeks}
    return [cost[week] / min(cost.values()) - 1 for week in chosen]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--earlier", action="store_true", help="Learn from each project's older releases.")
    options = parser.parse_args()
    releases = read_releases(options.folder)
    table = np.array([regrets(own, releases * options.earlier) for own in releases])
    projects = np.array([release.project for release in releases])
    print(f"{'mean regret':18} releases  status   naive")
    for name, rows in (
        *((name, table[projects == name]) for name in dict.fromkeys(projects)),
        ("all", table),
    ):
        print(f"{name:18} {len(rows):8} {rows[:, 0].mean():7.1%} {rows[:, 1].mean():7.1%}")
    print(f"{'worst':27} {table[:, 0].max():7.1%} {table[:, 1].max():7.1%}")


if __name__ == "__main__":
    main()
