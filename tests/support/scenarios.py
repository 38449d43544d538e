"""The shared cases as dicts, and an integration of a returned trajectory that owes nothing to the solver."""

import json
import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from effortplan.models import make_curve

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def case(name, **tables):
    """A case with some keys replaced. None removes a key, and a named model replaces the whole model."""
    scenario = tomllib.loads((CASES / f"{name}.toml").read_text())
    for table, changes in tables.items():
        merged = changes if "name" in changes else scenario.get(table, {}) | changes
        scenario[table] = {key: value for key, value in merged.items() if value is not None}
    return scenario


def write_toml(path, scenario):
    lines = [f"{key} = {json.dumps(value)}" for key, value in scenario.items() if not isinstance(value, dict)]
    for name, table in scenario.items():
        if isinstance(table, dict):
            lines += [f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
    path.write_text("\n".join(lines))
    return path


def curve_of(scenario):
    model = dict(scenario["model"])
    changes = model.pop("change_points", ()), model.pop("rate_factors", ())
    return make_curve(model.pop("name"), model, *changes)


def cost_of(scenario, trajectory):
    """The cost of section 4 of the mathematics, by SciPy."""
    costs = dict.fromkeys(("fix", "testing", "debugging", "backlog", "delay", "overtime", "field"), 0)
    costs |= scenario["costs"]
    build = {"split": _split, "effort": _effort, "two-phase": _two_phase}[scenario.get("problem", "split")]
    state, rates, terminal = build(scenario, costs)
    controls = np.column_stack([trajectory.testing, trajectory.debugging])
    for (start, end), (first, last) in zip(pairwise(trajectory.time), pairwise(controls), strict=True):
        if end > start:

            def slope(t, y, start=start, end=end, first=first, last=last):
                return rates(t, (start + end) / 2, y, *(first + (last - first) * (t - start) / (end - start)))

            state = solve_ivp(slope, (start, end), state, rtol=1e-9, atol=1e-9).y[:, -1]
    return state[-1] + terminal(state)


def _split(scenario, c):
    """In the prompt and lingering faults q and s, as the mathematics states it."""
    curve, start, life = curve_of(scenario), scenario.get("start", {}), scenario["release"].get("life_effort")
    law = {"lingering_share": 0, "lingering_rate": 0, "most": np.inf} | scenario["correction"]
    team, share = scenario["team"], law["lingering_share"]
    parts = ["capacity"] if "capacity" in team else ["testers", "developers", "flexible"]
    parts = [np.atleast_1d(team.get(part, 0)) for part in parts]
    m0, s0 = float(curve.detected(start.get("effort", 0))), start.get("lingering", 0)

    def done(task, effort):
        response = scenario.get("response", {})
        return effort / (
            response.get(task, 1) + (1 - response.get(task, 1)) * effort / response.get(f"usual_{task}", 1)
        )

    def waiting(y):
        found = float(curve.detected(y[0])) - m0
        return m0 - start.get("corrected", 0) - s0 + (1 - share) * found - y[1], s0 + share * found - y[2]

    def rates(_, middle, y, u, v):
        (q, s), whole = waiting(y), sum(part[min(int(middle), len(part) - 1)] for part in parts)
        sigma = 1 / np.hypot(1, (law["rate"] * q + law["lingering_rate"] * s) / law["most"])
        fixing = np.array([law["rate"] * q, law["lingering_rate"] * s]) * done("debugging", v) * sigma
        strain = (v / whole) ** 2 if c.get("law") == "quadratic" and whole else 1
        work = c["testing"] * u + c["debugging"] * v
        return (
            done("testing", u),
            *fixing,
            c["fix"] * strain * sum(fixing) + work + c["backlog"] * (q + s) + c["delay"],
        )

    def terminal(y):
        (q, s), content = waiting(y), float(curve.detected(life) if life else curve.content(y[0]))
        return c["field"] * (content - float(curve.detected(y[0])) + q) + c.get("lingering", c["field"]) * s

    return [start.get("effort", 0), 0, 0, 0], rates, terminal


def _effort(scenario, c):
    curve = curve_of(scenario)

    def terminal(y):
        fixed, lifetime = curve.corrected(y[0]), curve.detected(scenario["release"]["life_effort"])
        return float(c["fix"] * fixed + c["field"] * (lifetime - fixed) + c["testing"] * y[0])

    return [0, 0], lambda _, __, y, w, ___: (w, c["delay"] + c["overtime"] * w**2), terminal


def _two_phase(scenario, c):
    n = scenario["model"]

    def a2(y):
        return n["a"] * (1 + n["alpha"] * n["t1"]) - y[1]

    def rates(t, middle, y, u, _):
        second = int(middle > n["t1"])
        if second:
            found = u * (n["b2"] * y[0] / a2(y) * (a2(y) - y[0]) - n["c2"] * y[0])
        else:
            found = u * (n["b1"] * (n["a"] * (1 + n["alpha"] * t) - y[0]) - n["c1"] * y[0])
        strain = (1 - u) ** 2 if c["law"] == "quadratic" else 1
        return (
            found,
            found * (1 - second),
            c["fix"][second] * strain * found + c["testing"][second] * u + c["delay"],
        )

    return [0, 0, 0], rates, lambda y: c["field"] * (a2(y) - y[0])
