"""Change points, the growth verdict and forecasts on simulated histories whose truth is known.

python -m experiments.forecasts.simulate_changes [--runs 200] [--periods 30] [--faults 400] [--out DIR]
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from effortplan.basics.serialise import to_csv
from effortplan.history import History, InputError
from effortplan.models import Curve, make_curve, outlook
from effortplan.planner.views.outputs import write_files
from effortplan.planner.views.text.layout import table

Noise = Callable[[np.ndarray, np.random.Generator], np.ndarray]

NOISES: dict[str, Noise] = {
    "Poisson": lambda means, random: random.poisson(means),
    "variance 3 × mean": lambda means, random: random.poisson(random.gamma(means / 2, 2)),
    "rate varies by 45%": lambda means, random: random.poisson(means * random.gamma(5, 0.2, len(means))),
}
COLUMNS = ("alarm", "located", "in interval", "growth", "forecast covers", "faults left cover")


def truths(periods: int) -> dict[str, Curve]:
    """Curves on the time axis, to be scaled to the number of faults."""

    def curve(name: str, rate: float, changes: dict[float, float], **more: float) -> Curve:
        parameters = {"a": 1.0, "rate" if name == "gamma" else "b": rate / periods, **more}
        return make_curve(name, parameters, [round(at * periods) for at in changes], list(changes.values()))

    return {
        "steady rate": curve("goel-okumoto", 1e-6, {}),
        "goel-okumoto": curve("goel-okumoto", 2.5, {}),
        "delayed-s": curve("delayed-s", 5, {}),
        "inflection-s": curve("inflection-s", 7, {}, beta=20),
        "gamma, shape 4": curve("gamma", 9, {}, shape=4),
        "tripled at 30%": curve("goel-okumoto", 0.9, {0.3: 3}),
        "tripled at 50%": curve("goel-okumoto", 0.9, {0.5: 3}),
        "tripled at 70%": curve("goel-okumoto", 0.9, {0.7: 3}),
        "tripled from 30% to 60%": curve("goel-okumoto", 0.9, {0.3: 3, 0.6: 1}),
    }


def one_run(
    truth: Curve, noise: Noise, periods: int, faults: float, random: np.random.Generator
) -> list[float]:
    """The `COLUMNS` for one history: 1, 0, or NaN where one does not apply."""
    edges = np.arange(periods + periods // 2 + 1.0)
    scale = faults / float(truth.detected(periods))
    totals = np.cumsum(noise(scale * np.diff(truth.detected(edges)), random))
    view = outlook(History(edges[1 : periods + 1], totals[:periods]))
    found, changes = view.change_points, truth.change_points
    located = all(any(abs(point.time - at) <= 1 for point in found) for at in changes)
    inside = all(any(point.lower <= at <= point.upper for point in found) for at in changes)
    forecast = view.at(edges[-1])
    beyond = noise(np.array([scale * (truth.limit - float(truth.detected(edges[-1])))]), random)[0]
    left = totals[-1] + beyond - view.detected
    return [
        bool(found),
        located if changes else math.nan,
        inside if changes and len(found) >= len(changes) else math.nan,
        view.growth,
        forecast.lower <= totals[-1] <= forecast.upper,
        view.faults_left[1] <= left <= view.faults_left[2] if view.faults_left else math.nan,
    ]


def share(outcomes: np.ndarray) -> str:
    known = outcomes[~np.isnan(outcomes)]
    return f"{known.mean():.1%}" if known.size else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=200, help="histories for each row")
    parser.add_argument("--periods", type=int, default=30)
    parser.add_argument("--faults", type=float, default=400, help="expected in each history")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("out/simulate_changes"))
    given = parser.parse_args()
    if given.runs < 1 or given.periods < 10 or not given.faults >= 20 or given.seed < 0:
        parser.error("give at least 1 run, 10 periods and 20 faults, and a seed of 0 or more")
    random, rows = np.random.default_rng(given.seed), []
    for name, truth in truths(given.periods).items():
        for label, noise in NOISES.items():
            runs = [one_run(truth, noise, given.periods, given.faults, random) for _ in range(given.runs)]
            rows.append([name, label, *map(share, np.array(runs, dtype=float).T)])
    header = ["truth", "counts", *COLUMNS]
    print(table(header, rows, left=(0, 1)))
    print("\nlocated: every change found within one period. The forecast is for half as many periods again.")
    try:
        write_files(given.out, {"simulation.csv": to_csv(header, rows)})
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
