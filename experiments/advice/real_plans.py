"""Default plans for real releases, at the protocol's cuts: could a team follow them, and is the cost true?

Give the folder of releases.
"""

import argparse
from pathlib import Path

import numpy as np

from effortplan.history import NoAnswerError
from effortplan.planner import plan
from experiments.forecasts.releases import read_releases


def measure(history):
    try:
        result = plan(history)
    except NoAnswerError as error:
        return {"growth": error.details.get("growth", True), "planned": False}
    fixes = np.diff([history.corrected[-1], *(row.corrected for row in result.schedule)])
    return {
        "growth": True,
        "planned": result.certificate.passed,
        "idle": any(row.debugging <= 0 and row.open >= 1 for row in result.schedule),
        "peak": max(fixes, default=0) / max(np.diff([0, *history.corrected]).max(), 1),
        "cost": result.cost / result.spread.cost.mean,
        "skew": result.spread.cost.mean / result.spread.cost.median,
        "saving": result.saving.share,
        "matters": result.saving.matters,
        "weeks": result.release_time,
    }


def report(rows):
    plans = [row for row in rows if row["planned"]]
    own = {key: np.array([row[key] for row in plans]) for key in plans[0]}
    refused = sum(row["growth"] and not row["planned"] for row in rows)

    def spread(key, form):
        return " / ".join(format(value, form) for value in np.quantile(own[key], (0, 0.05, 0.5, 0.95, 1)))

    print(f"{len(rows)} cuts, {len(plans)} certified plans, {refused} with growth and no certified plan")
    print(f"plans with a week without debugging while bugs are open: {own['idle'].sum()}")
    print(f"plans with a week above 1.5 times the team's best: {(own['peak'] > 1.5).sum()}")
    print(f"plans whose cost is over 5% from the futures' mean: {(abs(own['cost'] - 1) > 0.05).sum()}")
    print(f"plans whose saving is beyond the noise: {own['matters'].sum()}")
    print("least / 5% / median / 95% / most")
    print(f"  busiest week over the team's best:  {spread('peak', '.2f')}")
    print(f"  cost over the futures' mean:        {spread('cost', '.3f')}")
    print(f"  mean cost over median:              {spread('skew', '.2f')}")
    print(f"  saving against going on as now:     {spread('saving', '.1%')}")
    print(f"  weeks to release:                   {spread('weeks', '.0f')}")


def report_surges(cuts):
    """Whether a team's best pace, over two weeks running, is a wall when the next 8 weeks bring more."""
    rows = []
    for release, cut in cuts:
        best = np.convolve(release.fixed[:cut], [0.5, 0.5], "valid").max()
        rows += (
            [[sum(own[cut : cut + 8]) / 8 / best for own in (release.found, release.fixed)]] if best else []
        )
    found, fixed = np.transpose(rows)
    for name, own in (("0.5 to 1", (found >= 0.5) & (found < 1)), ("over 1.5", found >= 1.5)):
        outdone, kept_up = np.mean(fixed[own] > 1), np.median(fixed[own] / found[own])
        print(
            f"finds {name} times the best pace: {own.sum()} cuts, {outdone:.0%} outdo it, {kept_up:.0%} fixed"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="Take only one cut in so many.")
    parser.add_argument("--each", action="store_true", help="Print every plan's figures.")
    options, rows = parser.parse_args(), []
    cuts = [(release, cut) for release in read_releases(options.folder) for cut in release.cuts()]
    for release, cut in cuts[:: options.every]:
        rows.append(measure(release.history(cut)))
        if options.each and rows[-1]["growth"]:
            print(release.project, release.version, cut, {k: round(float(v), 3) for k, v in rows[-1].items()})
    report(rows)
    report_surges(cuts)


if __name__ == "__main__":
    main()
