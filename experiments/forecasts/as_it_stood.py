"""Score the forecast of the next 8 weeks on real exports as they stood, beside naive rules.

python -m experiments.forecasts.as_it_stood FOLDER

`experiments/replay/exports.py` describes the folder. Each release is cut every thirteenth week from 26 weeks
before its day to 52 after, where 20 faults are in and the project's record goes on.
"""

import argparse
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from effortplan.history import InputError
from effortplan.models import outlook
from effortplan.planner.views.text.layout import table
from experiments.replay.exports import REAL_FAULTS, Week, bugs_of, weeks_of

AHEAD, FEWEST = 8, 20
MEASURES = ("found", "fixed", "open", "open, if none is dismissed", "dismissed")


def trial(week: Week) -> list[tuple[float, ...]] | None:
    """For each measure: the forecast with its interval, the naive rule's figure, and the truth."""
    today, then = str(week.day), str(week.day + timedelta(weeks=AHEAD))
    if then > max(row["created"] for row in bugs_of(week.folder, week.project)):
        return None
    try:
        history = week.history()
    except InputError:
        return None
    if history.detected[-1] < FEWEST or not history.corrected:
        return None
    now = history.time[-1]
    view = outlook(history)
    ahead, blind = (
        own.at(now + AHEAD) for own in (view, replace(view, _history=replace(history, ledger=None)))
    )
    (found_before, found), (fixed_before, fixed) = (
        np.interp([now - AHEAD, now], [0, *history.time], [0, *own])
        for own in (history.detected, history.corrected)
    )
    # A report that is dismissed without a date is in no export, on any day.
    reports = [
        (row["created"], row["resolved"] or "9999", row["resolution"].lower() in REAL_FAULTS)
        for row in week.reports()
        if row["resolved"] or row["resolution"].lower() in REAL_FAULTS
    ]
    new = sum(today <= opened < then for opened, _, real in reports if real)
    fixes = sum(today <= closed < then for _, closed, real in reports if real)
    waiting = sum(opened < then <= closed for opened, closed, _ in reports)
    lost, lost_before = (
        sum(
            start <= closed < end and not real and _monday(opened) != _monday(closed)
            for opened, closed, real in reports
        )
        for start, end in ((today, then), (str(week.day - timedelta(weeks=AHEAD)), today))
    )
    return [
        (ahead.detected - found, ahead.lower - found, ahead.upper - found, found - found_before, new),
        (
            ahead.corrected - fixed,
            ahead.corrected_lower - fixed,
            ahead.corrected_upper - fixed,
            fixed - fixed_before,
            fixes,
        ),
        *((own.open, own.open_lower, own.open_upper, found - fixed, waiting) for own in (ahead, blind)),
        (ahead.dismissed, np.nan, np.nan, lost_before, lost),
    ]


def _monday(day: str) -> np.datetime64:
    return np.busday_offset(day, 0, roll="backward", weekmask="Mon")


def scores(trials: np.ndarray) -> list[str]:
    forecast, lower, upper, naive, true = trials.T
    errors = [np.log((own + 1) / (true + 1)) for own in (forecast, naive)]
    cover = "" if np.isnan(lower).all() else f"{np.mean((lower <= true + 1e-9) & (true <= upper + 1e-9)):.0%}"
    return [
        str(len(true)),
        f"{np.exp(np.median(errors[0])):.2f}",
        *(f"{np.abs(own).mean():.3f}" for own in errors),
        cover,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    weeks = weeks_of(parser.parse_args().folder, range(-26, 53, 13))
    projects, trials = map(
        np.array, zip(*((week.project, own) for week in weeks if (own := trial(week))), strict=True)
    )
    rows = []
    for index, measure in enumerate(MEASURES):
        rows.append([measure, *scores(trials[:, index])])
        rows += ([f"  {name}", *scores(trials[projects == name, index])] for name in dict.fromkeys(projects))
    print(table(["next 8 weeks", "cuts", "forecast/true", "error", "naive", "covered"], rows))


if __name__ == "__main__":
    main()
