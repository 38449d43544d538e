"""How near the papers' problems come to the true optimum when their parameters are fitted to a history.

Histories are simulated from known parameters. Each schedule is then followed under the true model, and its
regret is what it costs above the true optimum. From the start, the naive rule is what the team did. From
today, it goes on as before for a quarter as long again.
"""

import argparse
from dataclasses import replace

import numpy as np

from effortplan.control import follow
from effortplan.history import History, NoAnswerError
from effortplan.models import make_curve
from effortplan.models.map_estimates.two_phase_fit import with_rates_times
from effortplan.planner import load_scenario, plan, solve
from effortplan.planner.from_history.fitted_model import assess
from effortplan.planner.scenario.keys import Release
from effortplan.planner.solving.posing import pose
from effortplan.planner.solving.solving import certified_optimum

PRADHAN = {"a": 454, "alpha": 0.015, "b1": 0.072, "c1": 0.032, "b2": 0.3354, "c2": 0.0185, "t1": 7}
SHARP = {"a": 600, "alpha": 0.01, "b1": 0.04, "c1": 0.02, "b2": 0.6, "c2": 0.03, "t1": 10}
PHASE_COSTS = {"fix": [500, 1100], "testing": [8500, 5000], "field": 4000, "delay": 1000}
PENG = {"a": 300, "b": 0.008, "alpha": 0, "c": 0.03}
PENG_COSTS = {"fix": 300, "field": 2000, "testing": 150, "delay": 500, "overtime": 2}


def two_phase(parameters, share, periods):
    expected = np.diff(
        make_curve("two-phase", with_rates_times(parameters, share)).detected(range(periods + 1))
    )

    def history(random):
        return History(range(1, periods + 1), random.poisson(expected).cumsum())

    scenario = {"problem": "two-phase", "costs": PHASE_COSTS}
    return (
        history,
        scenario,
        {"history": {"testing_share": share}},
        {"name": "two-phase", **parameters},
        share,
    )


def effort(periods, pace=12.0):
    spent = pace * np.arange(1, periods + 1)

    def history(random):
        finds = random.exponential(1 / PENG["b"], random.poisson(PENG["a"]))
        fixes = finds + random.exponential(1 / PENG["c"], len(finds))
        return History(spent / pace, *((own[:, None] <= spent).sum(axis=0) for own in (finds, fixes)), spent)

    scenario = {"problem": "effort", "costs": PENG_COSTS, "team": {"capacity": 40}}
    return history, scenario, {}, {"name": "peng-1", **PENG}, pace


CASES = {
    "two-phase, Pradhan's parameters": two_phase(PRADHAN, 0.8, 19),
    "two-phase, a sharp change": two_phase(SHARP, 0.5, 24),
    "effort, 20 periods": effort(20),
}


def cost_of(truth, time, testing):
    """Of a control that is linear between points, taken in steps."""
    time, testing = np.array(time), np.array(testing)
    real = np.diff(time) > 1e-9
    return follow(truth.problem, [0, *time[1:][real]], ((testing[1:] + testing[:-1]) / 2)[real]).cost


def regrets(label, truth, solution, naive_time, pace):
    least, own = (
        certified_optimum(truth).cost,
        cost_of(truth, solution.trajectory.time, solution.trajectory.testing),
    )
    return {
        label: own / least - 1,
        f"{label}, naive": cost_of(truth, [0, naive_time], [pace, pace]) / least - 1,
    }


def trial(case, seed):
    simulate, scenario, past, model, pace = case
    history = simulate(np.random.default_rng(seed))
    whole, truth = (
        solve(scenario | past, history, from_start=True),
        pose(load_scenario(scenario | {"model": model})),
    )
    end = history.time[-1]
    row = regrets("from the start", truth, whole, end, pace)
    if "t1" in model:
        point = whole.change_point
        row |= {
            "t1 within a period": abs(point.time - model["t1"]) <= 1,
            "t1 in its interval": point.lower <= model["t1"] <= point.upper,
        }
    try:
        ahead = plan(history, scenario | past)
    except NoAnswerError:
        return row
    if "t1" in model:
        # What is left to find does not depend on the luck of the past counts.
        rates = with_rates_times({key: model[key] for key in PRADHAN}, pace)
        history = History(history.time, make_curve("two-phase", rates).detected(history.time))
    known = assess(history, scenario | past | {"model": model, "release": {"on": 1}})
    truth = known.pose(replace(known.scenario, release=Release()))
    row |= regrets("from today", truth, ahead, end / 4, pace)
    cost = cost_of(truth, ahead.trajectory.time, ahead.trajectory.testing)
    return row | {
        "true cost in the range": ahead.spread.cost.lower <= cost <= ahead.spread.cost.upper,
        "stated over true cost": ahead.cost / cost,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=30)
    seeds = range(100, 100 + parser.parse_args().histories)
    for name, case in CASES.items():
        rows = [trial(case, seed) for seed in seeds]
        print(name)
        for key in max(rows, key=len):
            values = np.array([row[key] for row in rows if key in row])
            if values.dtype == bool:
                print(f"  {key}: {values.sum()} of {len(values)}")
            else:
                median, high = np.quantile(values, (0.5, 0.9))
                print(f"  {key}: median {median:.1%}, 90th percentile {high:.1%}, worst {values.max():.1%}")


if __name__ == "__main__":
    main()
