"""Seeded `split` scenarios that combine what makes the problem hard. Nothing here comes from effortplan."""

import math

import numpy as np

from experiments.benchmarks.rival import FAMILIES, Rival, library


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng([seed, 1])

    def chance(self, probability):
        return self.rng.uniform() < probability

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def spread(self, low, high):
        return math.exp(self.between(math.log(low), math.log(high)))


def awkward_scenario(seed):
    """Costs make testing stop near the effort `stop`, where change points and targets lie."""
    dice = Dice(seed)
    team, people = dice.spread(0.5, 500), int(dice.between(4, 20))
    team = people if (roles := dice.chance(0.3)) else team
    weeks, faults, money = dice.spread(5, 25), dice.spread(30, 4000), dice.spread(0.01, 1000)
    stop = 0.6 * team * weeks
    start = stop * dice.between(0.1, 0.7) * dice.chance(0.55)
    scenario = {
        "model": _model(dice, faults, stop),
        "correction": _correction(dice, faults, stop),
        "team": _roles(dice, people, weeks) if roles else _capacity(dice, team, weeks),
        "release": {"latest": round(weeks * dice.spread(0.7, 4), 1)},
        "costs": {"field": 1000 * money},
    }
    rival = Rival(scenario)

    def found(effort):
        return library().detected(rival.case.ctypes.data, effort)

    def slope(effort):
        least = 1e-9 * faults / stop  # A difference rounds to 0 on a curve that has run out.
        return max(rival.intensity(effort, int(np.searchsorted(rival.points, effort))), least)

    backlog = found(start) * dice.between(0.05, 0.6)
    if start:
        lingering = backlog * dice.between(0, 0.7) * ("lingering_share" in scenario["correction"])
        scenario["start"] = {"effort": start, "corrected": found(start) - backlog, "lingering": lingering}
    scenario["costs"] |= _costs(dice, scenario, 1000 * money, slope(stop), team, weeks)
    release, target = scenario["release"], stop * dice.between(0.75, 1.4)
    if dice.chance(0.25):
        release["earliest"] = release["latest"] * min(dice.between(0.2, 1.4), 1)
    if dice.chance(0.2):
        reliability = dice.between(0.7, 0.99)
        release |= {"reliability": reliability, "mission": 1, "usage": -math.log(reliability) / slope(target)}
    if dice.chance(0.12):
        release["min_detected"] = found(stop * dice.between(0.75, 1.4))
    if dice.chance(0.17):
        lingering = 0.7 * scenario["correction"].get("lingering_share", 0)
        release["max_faults_left"] = (
            abs(faults - found(target)) + (0.01 + lingering) * faults
        ) * dice.between(1, 2)
    if dice.chance(0.15):
        release["life_effort"] = stop * dice.spread(1.1, 10)
    if dice.chance(0.15):
        scenario["team"]["budget"] = (1.7 * stop - start) * dice.between(0.5, 1.3)
    if dice.chance(0.17):
        scenario["team"]["max_open"] = max(backlog * dice.between(1.01, 1.5), faults * dice.spread(0.05, 0.4))
    return scenario


def _model(dice, faults, stop):
    name, b = FAMILIES[int(dice.between(0, len(FAMILIES)))], dice.spread(1.5, 4) / stop
    model = {"name": name, "a": faults} | {
        "goel-okumoto": {"b": b},
        "delayed-s": {"b": 1.7 * b},
        "inflection-s": {"b": 2 * b, "beta": dice.spread(1, 40)},
        "weibull": {"shape": dice.spread(0.7, 2.2), "scale": 1.3 / b},
        "log-logistic": {"shape": dice.spread(1.2, 3.5), "scale": 1 / b},
        "yamada-imperfect-1": {"b": b, "alpha": b * dice.spread(0.005, 0.05)},
    }[name]
    if dice.chance(0.45):
        points = [stop * dice.between(0.25, 0.7)] * dice.chance(0.35) + [stop * dice.between(0.75, 1.25)]
        model |= {"change_points": points, "rate_factors": [dice.spread(0.4, 2.5) for _ in points]}
    return model


def _correction(dice, faults, stop):
    law = {"rate": 50.0 if dice.chance(0.06) else dice.spread(4, 60) / stop}
    if dice.chance(0.3):
        law |= {"lingering_share": dice.between(0.05, 0.4), "lingering_rate": dice.spread(0.1, 2) / stop}
    if dice.chance(0.3):
        law["most"] = faults / stop * dice.spread(1, 8)
    return law


def _presence(dice, weeks):
    """By period, the share of the team that is at work."""
    if dice.chance(0.55):
        return [1.0]
    away = dice.between(0.05, 0.3)
    return [
        *(dice.rng.choice([0, 0, 0.5, 0.8]) if dice.chance(away) else 1 for _ in range(int(1.5 * weeks))),
        1,
    ]


def _capacity(dice, team, weeks):
    shares = {"testing_share": [dice.between(0, 0.25), dice.between(0.55, 1)]} if dice.chance(0.2) else {}
    return {"capacity": [float(team * share) for share in _presence(dice, weeks)]} | shares


def _roles(dice, people, weeks):
    testers, developers = (int(people * dice.between(0, 0.45)) for _ in range(2))
    counts = {"testers": testers, "developers": developers, "flexible": people - testers - developers}
    presence = _presence(dice, weeks)
    return {role: [float(count * share) for share in presence] for role, count in counts.items()}


def _costs(dice, scenario, field, last_slope, team, weeks):
    per_effort, of_delay = field * last_slope * dice.spread(0.3, 1.5), dice.between(0.1, 0.9)
    costs = {"fix": field * dice.spread(0.01, 0.3), "delay": per_effort * of_delay * team}
    if not dice.chance(0.6 if scenario["correction"]["rate"] == 50 else 0.06):
        costs["testing"] = per_effort * (1 - of_delay)
        costs["debugging"] = costs["testing"] * dice.between(1, 1.5)
    if dice.chance(0.4):
        costs["backlog"] = field / weeks * dice.spread(0.02, 0.6)
    if dice.chance(0.35):
        costs["law"] = "quadratic"
    if "lingering_share" in scenario["correction"] and dice.chance(0.7):
        costs["lingering"] = field * dice.between(0.1, 0.6)
    return costs
