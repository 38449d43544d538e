"""Score the forecast of which components the next 8 weeks' reports will name, with each project left out.

python -m experiments.forecasts.parts FOLDER

`experiments/replay/exports.py` describes the folder. The cuts are each real release day and 8 weeks before
it. The error is half the summed error of the shares. The naive rule repeats the shares of the last 8 weeks.
"""

import argparse
from collections import Counter
from datetime import timedelta
from itertools import product
from pathlib import Path

import numpy as np

from effortplan.history import EffortplanError, read_history
from effortplan.models.forecast.shares import NO_PART, SHARE_CALIBRATION, ShareCalibration, coming_shares
from effortplan.planner.allocation.parts_history import bugs_of
from effortplan.planner.views.text.layout import table

from ..replay.exports import Week, weeks_of

_WEEKS, _FEWEST = timedelta(weeks=8), 5
_TRIED = [ShareCalibration(*own) for own in product((6.5, 13, 26), (13, 26, 52), (5, 15, 45))]


def _reported(week: Week, start, end) -> Counter:
    rows = (row for row in week.reports() if start.isoformat() <= row["created"] < end.isoformat())
    return Counter(row["component"] or NO_PART for row in rows)


def _error(forecast: dict, true: Counter) -> float:
    total = sum(forecast.values())
    return (
        sum(abs(forecast.get(part, 0) / total - true[part] / true.total()) for part in {*forecast, *true}) / 2
    )


def errors(week: Week) -> list[float] | None:
    """Of the naive rule, the shipped constants and each other set. None with too few reports."""
    last, coming = _reported(week, week.day - _WEEKS, week.day), _reported(week, week.day, week.day + _WEEKS)
    if min(last.total(), coming.total()) < _FEWEST or {*last} == {NO_PART}:
        return None
    try:
        history = read_history(week.rows(), for_version=week.version, as_of=week.as_of, by="component")
    except EffortplanError:
        return None
    own, earlier = bugs_of(history)
    forecasts = (coming_shares(own, earlier, week.as_of, known) for known in (SHARE_CALIBRATION, *_TRIED))
    return [_error(own, coming) for own in (last, *forecasts)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    cases = [
        (week.project, found)
        for week in weeks_of(parser.parse_args().folder, (-8, 0))
        if (found := errors(week))
    ]
    projects, scores = (np.array(own) for own in zip(*cases, strict=True))
    left_out = np.zeros(len(scores))
    for name in set(projects):
        left_out[projects == name] = scores[
            projects == name, 2 + scores[projects != name, 2:].mean(axis=0).argmin()
        ]
    groups = {name: projects == name for name in sorted(set(projects))} | {"all": projects != ""}
    rows = [
        [
            name,
            str(own.sum()),
            *(f"{one[own].mean():.3f}" for one in (scores[:, 0], left_out, scores[:, 1])),
            f"{left_out[own].mean() / scores[own, 0].mean():.2f}",
        ]
        for name, own in groups.items()
    ]
    print(table(["", "cuts", "naive", "left out", "shipped", "left out over naive"], rows))
    print(f"\nThe best on all projects is {_TRIED[scores[:, 2:].mean(axis=0).argmin()]}.")


if __name__ == "__main__":
    main()
