"""Answers to `split` scenarios by closed forms and plain search, sharing only the curves with the solver."""

import numpy as np
from scipy.optimize import minimize

from effortplan.models import make_curve


class Split:
    def __init__(self, scenario):
        model = dict(scenario["model"])
        changes = model.pop("change_points", ()), model.pop("rate_factors", ())
        self.curve = make_curve(model.pop("name"), model, *changes)
        self.costs = dict.fromkeys(("fix", "testing", "debugging", "backlog", "delay", "field"), 0.0)
        self.costs |= scenario["costs"]
        self.rate, self.capacity = scenario["correction"]["rate"], scenario["team"]["capacity"]
        self.release, start = scenario["release"], scenario.get("start", {})
        self.effort, self.corrected = start.get("effort", 0.0), start.get("corrected", 0.0)

    def field_cost(self, effort, corrected):
        life = self.release.get("life_effort")
        content = self.curve.content(effort) if life is None else self.curve.detected(life)
        return self.costs["field"] * (content - corrected)

    def test_then_debug(self, testing_time, debugging_time):
        """The exact cost under the constant law with no backlog cost, where this order is the best."""
        c, effort = self.costs, self.effort + self.capacity * testing_time
        found = self.curve.detected(effort)
        fixed = found - (found - self.corrected) * np.exp(-self.rate * self.capacity * debugging_time)
        end = np.maximum(testing_time + debugging_time, self.release.get("earliest", 0))
        work = self.capacity * (c["testing"] * testing_time + c["debugging"] * debugging_time)
        return c["fix"] * (fixed - self.corrected) + work + c["delay"] * end + self.field_cost(effort, fixed)

    def best_bang_bang(self):
        """Cost, testing time and debugging time. Given the second, the third has a closed form."""
        c, latest, earliest = self.costs, self.release["latest"], self.release.get("earliest", 0)
        pace = self.rate * self.capacity

        def profile(testing_time):
            backlog = self.curve.detected(self.effort + self.capacity * testing_time) - self.corrected
            gain = np.maximum((c["field"] - c["fix"]) * backlog * pace, 1e-300)
            free, dear = (
                np.log(gain / max(c["debugging"] * self.capacity + delay, 1e-300)) / pace
                for delay in (0, c["delay"])
            )
            debugging_time = np.clip(np.clip(earliest - testing_time, dear, free), 0, latest - testing_time)
            return self.test_then_debug(testing_time, debugging_time), debugging_time

        grid = latest * np.unique(np.concatenate([np.linspace(0, 1, 4001), np.logspace(-7, 0, 4001)]))
        for _ in range(4):
            costs, debugging_times = profile(grid)
            best = int(np.argmin(costs))
            answer = float(costs[best]), float(grid[best]), float(debugging_times[best])
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 101)
        return answer

    def stepwise(self, lengths, testing, debugging, substeps=8):
        """The cost of constant efforts on steps of these lengths. The last axis runs over the steps."""
        c = self.costs
        h, u, v = (
            np.repeat(x, substeps, axis=-1)
            for x in np.broadcast_arrays(lengths / substeps, testing, debugging)
        )
        ends = self.effort + np.cumsum(h * u, axis=-1)
        first, middle, last = (self.curve.detected(np.maximum(ends - k * h * u, 0)) for k in (1, 0.5, 0))
        # Within a substep m is taken as linear, about its true mean, and r is then exact.
        rise, mean = last - first, (first + 4 * middle + last) / 6
        z = np.maximum(self.rate * v * h, 1e-5)
        once, twice = -np.expm1(-z) / z, (z + np.expm1(-z)) / z**2
        strain = (v / self.capacity) ** 2 if c.get("law") == "quadratic" else np.ones_like(v)
        fixed, cost = np.full(h.shape[:-1], float(self.corrected)), 0.0
        for i in range(h.shape[-1]):
            backlog = (mean[..., i] - rise[..., i] / 2 - fixed) * once[..., i] + rise[..., i] * twice[..., i]
            change = self.rate * v[..., i] * h[..., i] * backlog
            cost = cost + c["fix"] * strain[..., i] * change + c["backlog"] * backlog * h[..., i]
            fixed = fixed + change
        work = (h * (c["testing"] * u + c["debugging"] * v + c["delay"])).sum(axis=-1)
        return cost + work + self.field_cost(ends[..., -1], fixed)

    def best_stepwise(self, steps=10):
        """An upper bound on the least cost: free efforts on a few steps, from a spread of starts."""
        earliest, latest = self.release.get("earliest", 0), self.release["latest"]

        def cost(x, substeps=4):
            load, share = x[..., 1 : 1 + steps], x[..., 1 + steps :]
            end = earliest + (latest - earliest) * x[..., :1] ** 2
            return self.stepwise(
                end / steps, self.capacity * load * share, self.capacity * load * (1 - share), substeps
            )

        def value_and_slope(x):
            nudge = np.where(x > 0.5, -1e-7, 1e-7)
            values = cost(np.vstack([x, x + np.diag(nudge)])) / scale
            return values[0], (values[1:] - values[0]) / nudge

        idle = np.zeros(1 + 2 * steps)
        scale, points = abs(float(cost(idle))) or 1.0, [idle]
        for reach in (0.15, 0.45, 0.9):
            start = np.concatenate([[reach], np.full(steps, 0.95), np.linspace(0.95, 0.1, steps)])
            bounds, options = [(0, 1)] * len(start), {"maxiter": 60}
            points.append(minimize(value_and_slope, start, jac=True, bounds=bounds, options=options).x)
        return float(np.min(cost(np.array(points), substeps=200)))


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
