"""An optimiser for `split` scenarios that shares no code with effortplan, not even the curves. Needs `cc`.

A plan is a few stages of free length and constant effort. The best of many random plans, for each piece of
the curve in which testing may end, are improved by SciPy's SLSQP.
The result bounds the least cost from above.
"""

import ctypes
import math
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

FAMILIES = ("goel-okumoto", "delayed-s", "inflection-s", "weibull", "log-logistic", "yamada-imperfect-1")
COSTS = ("fix", "testing", "debugging", "backlog", "delay", "field", "lingering")
COST, EFFORT, FOUND, SPENT, LEFT, LIFETIME_LEFT, PEAKS = range(7)
STAGES, SAMPLES = 6, 1500
MARGIN = 3e-6
"""The search keeps this far inside each condition, so that its plan still meets it when integrated finely."""


@cache
def library():
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".c"), f"{folder}/rival.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        loaded = ctypes.CDLL(built)
    loaded.simulate.argtypes = [ctypes.c_void_p, *[ctypes.c_int] * 4, ctypes.c_void_p, ctypes.c_void_p]
    loaded.detected.argtypes, loaded.detected.restype = [ctypes.c_void_p, ctypes.c_double], ctypes.c_double
    return loaded


def crews(team):
    keys = ("capacity",) if "capacity" in team else ("testers", "developers", "flexible")
    rows = [np.atleast_1d(np.array(team[key], float)) for key in keys]
    rows = [np.pad(row, (0, max(map(len, rows)) - len(row)), mode="edge") for row in rows]
    whole, (low, high) = sum(rows), team.get("testing_share", (0, 1))
    testers, developers = rows[:2] if len(rows) > 1 else (0 * whole, 0 * whole)
    return np.column_stack([whole, np.maximum(testers, low * whole), high * whole, developers])


class Rival:
    def __init__(self, scenario):
        model, law, start = scenario["model"], scenario["correction"], scenario.get("start", {})
        self.team, self.release = scenario["team"], scenario["release"]
        costs = {"lingering": scenario["costs"]["field"]} | scenario["costs"]
        self.points, factors = model.get("change_points", []), model.get("rate_factors", [])
        crew, unused = crews(self.team), [0] * (2 - len(factors))
        self.case = np.array(
            [
                *(FAMILIES.index(model["name"]), model["a"], model.get("b") or 1 / model["scale"]),
                model.get("beta") or model.get("shape") or model.get("alpha", 0),
                *(len(factors), *self.points, *unused, *factors, *unused),
                *(law.get(key, 0) for key in ("rate", "lingering_share", "lingering_rate", "most")),
                *(start.get(key, 0) for key in ("effort", "corrected", "lingering")),
                self.release.get("life_effort", 0),
                costs.get("law") == "quadratic",
                *(costs.get(key, 0) for key in COSTS),
                len(crew),
                *crew.flat,
            ],
            float,
        )
        self.shape, self.instant = model.get("shape"), 1e-13 * float(crew[:, 0].max())
        self.faults, self.window = model["a"], (self.release.get("earliest", 0), self.release["latest"])

    def simulate(self, plans, substeps, absolute=False):
        plans = np.ascontiguousarray(plans, float)
        out = np.empty((len(plans), PEAKS + plans.shape[1]))
        where = (plans.ctypes.data, out.ctypes.data)
        library().simulate(self.case.ctypes.data, *plans.shape[:2], substeps, absolute, *where)
        return out

    def intensity(self, effort, piece):
        """By a difference taken within `piece`, so that a corner does not blur it."""
        if effort == 0 and self.shape:
            # No difference can follow a power down to 0. The manual says where its slope is taken.
            return self.shape * library().detected(self.case.ctypes.data, self.instant) / self.instant
        low, high = [0, *self.points, math.inf][piece : piece + 2]
        width = 1e-5 / self.case[2]
        middle = min(max(effort, low + width), high - width)
        left, centre, right = (
            library().detected(self.case.ctypes.data, middle + k * width) for k in (-1, 0, 1)
        )
        bend = (right - 2 * centre + left) / width**2
        return float((right - left) / (2 * width) + bend * (effort - middle))

    def room(self, out, pieces):
        """A column for each condition, as a share of its bound. A plan meets those that are not negative."""
        release, team, columns = self.release, self.team, [np.ones((len(out), 1))]
        if "budget" in team:
            columns.append(1 - out[:, SPENT] / team["budget"])
        if "max_open" in team:
            columns.append(1 - out[:, PEAKS:] / team["max_open"])
        if "min_detected" in release:
            columns.append(out[:, FOUND] / release["min_detected"] - 1)
        if "max_faults_left" in release:
            columns.append(1 - out[:, LEFT] / release["max_faults_left"])
        if "life_effort" in release:
            columns.append(out[:, LIFETIME_LEFT] / self.faults)
        if "reliability" in release:
            most = -math.log(release["reliability"]) / (release["usage"] * release["mission"])
            slopes = map(self.intensity, out[:, EFFORT].tolist(), np.broadcast_to(pieces, len(out)).tolist())
            columns.append(1 - np.fromiter(slopes, float) / most)
        return np.column_stack(columns)

    def judge(self, plans, substeps, absolute=False):
        """The cost of each plan, its worst breach of a condition, and the piece in which its testing ends."""
        out = self.simulate(plans, substeps, absolute)
        pieces = np.searchsorted(self.points, out[:, EFFORT])
        return out[:, COST], np.maximum(-self.room(out, pieces).min(axis=1), 0), pieces

    def replay(self, trajectory):
        """The cost and the worst breach of a control that is linear between the given points."""
        time, controls = np.array(trajectory.time), np.array([trajectory.testing, trajectory.debugging]).T
        parts = max(8, 40_000 // len(time))
        shares = (np.arange(parts)[:, None] + 0.5) / parts
        efforts = (controls[:-1, None] + shares * np.diff(controls, axis=0)[:, None]).reshape(-1, 2)
        plan = np.column_stack([np.repeat(np.diff(time) / parts, parts), efforts])
        cost, breach, _ = self.judge(plan[None], 1, absolute=True)
        return float(cost[0]), float(breach[0])

    def random_plans(self, rng):
        earliest, latest = self.window
        ends = np.clip(latest * 1.3 * rng.uniform(size=SAMPLES) ** 2, max(earliest, 1e-3 * latest), latest)
        lengths = ends[:, None] * rng.dirichlet(np.full(STAGES, 0.8), SAMPLES)
        loads = np.clip(rng.uniform(-0.5, 4, (SAMPLES, STAGES)), 0, 1)
        shares = np.clip(-np.sort(-rng.uniform(-0.8, 1.8, (SAMPLES, STAGES))), 0, 1)
        return np.stack([lengths, loads, shares], axis=2)

    def improved(self, plan, piece, substeps, iterations):
        (earliest, latest), span, memo = self.window, plan[:, 0].sum() or self.window[1], {}
        units, low, high = np.array([span, 1, 1]), *[None, *self.points, None][piece : piece + 2]
        scale = 0.2 * abs(self.simulate(plan[None], substeps)[0, COST]) or 1.0

        def rows(points):
            plans = points.reshape(len(points), -1, 3) * units
            out, end = self.simulate(plans, substeps), plans[..., 0].sum(axis=1)
            sides = [
                sign * (out[:, EFFORT] / edge - 1) - MARGIN for sign, edge in ((1, low), (-1, high)) if edge
            ]
            times = ((end - earliest) / span, (latest - end) / span)
            return np.column_stack(
                [out[:, COST] / scale, *times, *sides, self.room(out, piece)[:, 1:] - MARGIN]
            )

        def value(x):
            if memo.get("x") != x.tobytes():
                memo.update(x=x.tobytes(), value=rows(x[None])[0], slopes=None)
            return memo["value"]

        def slopes(x):
            base, nudge = value(x), np.where(x > 0.5, -1e-7, 1e-7)
            if memo["slopes"] is None:
                memo["slopes"] = np.ascontiguousarray((rows(x + np.diag(nudge)) - base).T / nudge)
            return memo["slopes"]

        # SLSQP's status is not needed: each plan is judged afresh, however its search ended.
        found = minimize(
            lambda x: value(x)[0],
            (plan / units).ravel(),
            jac=lambda x: slopes(x)[0],
            method="SLSQP",
            bounds=[(0, latest / span), (0, 1), (0, 1)] * len(plan),
            constraints={"type": "ineq", "fun": lambda x: value(x)[1:], "jac": lambda x: slopes(x)[1:]},
            options={"maxiter": iterations, "ftol": 1e-9},
        )
        plan = np.nan_to_num(found.x).reshape(-1, 3) * units
        end = plan[:, 0].sum()
        plan[:, 0] *= min(max(end, earliest), latest) / end if end else 0.0
        plan[0, 0] += earliest * (end == 0)
        return plan

    def best(self):
        """The least cost found of a plan that meets every condition, or infinity."""
        plans = self.random_plans(np.random.default_rng(0))
        costs, breaches, pieces = self.judge(plans, 3)
        merits, ends = costs + 3 * np.median(costs) * breaches, plans[..., 0].sum(axis=1)
        groups = [pieces == piece for piece in range(len(self.points) + 1)]
        groups += [(low <= ends / ends.max()) & (ends / ends.max() <= 3 * low) for low in (0.11, 0.33)]
        starts = {np.flatnonzero(group)[merits[group].argmin()] for group in groups if group.any()}
        starts |= {*merits.argsort()[:2]}
        rough = np.array([self.improved(plans[start], pieces[start], 8, 50) for start in sorted(starts)])
        costs, breaches, pieces = self.judge(rough, 100)
        best = int(np.argmin(costs * (1 + 3 * breaches)))
        plan, polished = rough[best], []
        for substeps in (6, 3):
            plan = self.improved(np.repeat(plan, 2, axis=0) / [2, 1, 1], pieces[best], substeps, 40)
            polished.append(self.improved(plan, pieces[best], 13 * substeps, 6))
        idle = np.array([[self.window[0], 0, 0]])
        judged = [self.judge(plan[None], 2000) for plan in (*polished, idle, *rough)]
        return min((float(cost[0]) for cost, breach, _ in judged if breach[0] == 0), default=math.inf)
