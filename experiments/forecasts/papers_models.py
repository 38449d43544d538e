"""How well the models behind the two-phase and effort plans foresee real releases.

At each cut with growth, they forecast the next half year for a team that goes on as before. The error is
|ln((forecast + 1)/(found + 1))|. The naive rule carries on the rate of the last eight weeks.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from effortplan.history import NoAnswerError
from effortplan.planner.from_history.fitted_model import assess
from effortplan.planner.from_history.work import Work
from experiments.forecasts.releases import read_releases

CUTS, AHEAD, RECENT = (28, 52), 26, 8


def forecasts(history):
    """By rule: the further faults expected, and their 90% range where the rule has one."""
    found = history.detected[-1]
    for problem in ("two-phase", "effort"):
        fitted = assess(history, {"problem": problem})
        work = Work.between(edges := np.array([0.0, AHEAD]), (1.0,), {"testing": edges * fitted.clocks.share})
        expected, counted = fitted.sample(2000, 0).follow(work)
        yield problem, expected.detected.mean() - found, *np.quantile(counted.detected - found, (0.05, 0.95))
    own = fitted.outlook.along([history.time[-1] + AHEAD], fixes=False)[0]
    yield "the forecast", own.detected - found, own.lower - found, own.upper - found
    yield "naive", (found - history.detected[-1 - RECENT]) * AHEAD / RECENT, np.nan, np.nan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("releases", type=Path)
    scores, refused = defaultdict(list), defaultdict(int)
    for release in read_releases(parser.parse_args().releases):
        for cut in sorted({*CUTS} & {*release.cuts()}):
            came = sum(release.found[cut : cut + AHEAD])
            try:
                rules = list(forecasts(release.history(cut)))
            except NoAnswerError as error:
                refused["no growth" if "growth" in error.details else str(error)] += 1
                continue
            for rule, expected, lower, upper in rules:
                scores[rule].append((np.log((expected + 1) / (came + 1)), lower <= came <= upper))
    print(f"Refused: {dict(refused)}")
    for rule, rows in scores.items():
        errors, covered = np.transpose(rows)
        print(
            f"{rule}: {len(rows)} cuts, mean error {np.abs(errors).mean():.2f}, median forecast over found "
            f"{np.exp(np.median(errors)):.2f}" + f", range holds {covered.mean():.0%}" * (rule != "naive")
        )


if __name__ == "__main__":
    main()
