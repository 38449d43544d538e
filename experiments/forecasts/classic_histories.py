"""Forecast the end of each history in a folder from its earlier part, and score the forecasts.

python -m experiments.forecasts.classic_histories FOLDER [--cuts 0.5 0.7 0.85] [--model NAME] [--out DIR]

Without FOLDER it runs on the bundled histories.
"""

import argparse
import sys
import time
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import mean

from effortplan.basics.numbers import number
from effortplan.basics.serialise import to_csv
from effortplan.history import EffortplanError, History, InputError, bundled_names, read_history
from effortplan.models import outlook
from effortplan.planner.views.outputs import write_files
from effortplan.planner.views.text.layout import table


@dataclass(frozen=True)
class Trial:
    history: str
    cut: float
    growth: bool
    so_far: float
    final: float
    forecast: float
    lower: float
    upper: float
    seconds: float

    @property
    def error(self) -> float:
        return abs(self.forecast - self.final) / self.final

    @property
    def covered(self) -> bool:
        return self.lower <= self.final <= self.upper


def cut_at(history: History, share: float) -> History:
    return history.until(history.time[max(int(share * len(history.time) + 1e-9), 1) - 1])


def trial(history: History, cut: float, model: str | None) -> Trial:
    known = cut_at(history, cut)
    started = time.process_time()
    view = outlook(known, model=model)
    forecast = astuple(view.along(history.time[-1:], fixes=False)[0])[1:4]
    seconds = time.process_time() - started
    return Trial(history.name, cut, view.growth, view.detected, history.detected[-1], *forecast, seconds)


def run(sources: list[str], cuts: list[float], model: str | None) -> list[Trial]:
    trials = []
    for source in sources:
        for cut in cuts:
            try:
                trials.append(trial(read_history(source), cut, model))
            except EffortplanError as error:
                print(f"Left out {source} at {cut:.0%}: {error}", file=sys.stderr)
    return trials


def summary(trials: list[Trial]) -> str:
    groups = {
        f"cut at {cut:.0%}": [t for t in trials if t.cut == cut] for cut in sorted({t.cut for t in trials})
    }
    groups |= {"growth": [t for t in trials if t.growth], "no growth": [t for t in trials if not t.growth]}
    rows = [
        [
            name,
            str(len(group)),
            f"{mean(t.error for t in group):.1%}",
            f"{mean(t.covered for t in group):.0%}",
            f"{mean((t.upper - t.lower) / t.final for t in group):.0%}",
            f"{max(t.seconds for t in group):.2f}",
        ]
        for name, group in (groups | {"all": trials}).items()
        if group
    ]
    return table(["", "forecasts", "mean error", "coverage", "mean width", "most CPU s"], rows)


def details(trials: list[Trial]) -> str:
    rows = [
        [
            t.history,
            f"{t.cut:.0%}",
            "yes" if t.growth else "no",
            *map(number, (t.so_far, t.final, t.forecast, t.lower, t.upper)),
            f"{t.error:.1%}",
            "" if t.covered else "missed",
        ]
        for t in trials
    ]
    return table(
        ["history", "cut", "growth", "so far", "final", "forecast", "lower", "upper", "error", ""], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of CSV histories")
    parser.add_argument(
        "--cuts", nargs="+", type=float, default=[0.5, 0.7, 0.85], help="shares of the periods"
    )
    parser.add_argument("--model", help="pin one model, to compare it with the default rule")
    parser.add_argument("--out", type=Path, default=Path("out/backtest"))
    given = parser.parse_args()
    if not all(0 < cut < 1 for cut in given.cuts):
        parser.error("each cut must be between 0 and 1")
    sources = sorted(map(str, given.folder.glob("*.csv"))) if given.folder else list(bundled_names())
    trials = run(sources, given.cuts, given.model)
    if not trials:
        parser.error(f"there is no usable CSV history in {given.folder}")
    print(f"{details(trials)}\n\n{summary(trials)}\n\nErrors and widths are shares of the final count.")
    try:
        write_files(
            given.out, {"backtest.csv": to_csv([f.name for f in fields(Trial)], map(astuple, trials))}
        )
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
