"""Histories of an invented team, bug by bug, with prompt and lingering faults."""

from datetime import date

import numpy as np

from effortplan.history import History


def team_history(weeks=30, decay=0.07, seed=0, lingering=0.25, dated=True):
    """About 30 faults in the first week, falling by `decay` a week. It starts on Monday 2025-06-02."""
    random = np.random.default_rng(seed)
    counts = random.poisson(30 * np.exp(-decay * np.arange(weeks)))
    opened = np.repeat(np.arange(weeks), counts) + random.random(counts.sum())
    fixed = opened + random.exponential(np.where(random.random(len(opened)) < lingering, 60, 1.5))
    ends = np.arange(1, weeks + 1)
    dates = {"start_date": date(2025, 6, 2), "days_per_time_unit": 7} if dated else {}
    corrected = [(fixed <= end).sum() for end in ends]
    return History(ends, counts.cumsum(), corrected, name="team", time_unit="week", **dates)


def write_csv(path, history):
    columns = (np.diff([0, *counts]).astype(int) for counts in (history.detected, history.corrected))
    days = (history.date_at(time - 0.99) for time in history.time)
    path.write_text(
        "week,found,fixed\n" + "".join(f"{d},{a},{b}\n" for d, a, b in zip(days, *columns, strict=True))
    )
    return path
