"""Invented exports in which each severity closes at a known, constant rate."""

from datetime import timedelta

import numpy as np
from simulated_exports import MONDAY

RATES = {"Blocker": 0.8, "Critical": 0.4, "Major": 0.15}
SHARES = (0.15, 0.15, 0.7)


def bug(key, severity, opened, closed=None, version="2.0"):
    """Days count from `MONDAY`."""
    return {
        "key": key,
        "version": version,
        "priority": severity,
        "resolution": "" if closed is None else "Fixed",
        "created": day(opened),
        "resolved": "" if closed is None else day(closed),
    }


def day(number):
    return str(MONDAY + timedelta(int(number)))


def steady_rows(seed, weeks=30, weekly=8, rates=RATES, version="2.0", start=0):
    """With every bug's day of closing, however late."""
    random = np.random.default_rng(seed)
    opened = np.sort(random.uniform(start, start + 7 * weeks, random.poisson(weekly * weeks)))
    classes = random.choice(list(rates), len(opened), p=SHARES)
    return [
        bug(f"V{version[0]}-{row}", str(name), time, time + 7 * random.exponential(1 / rates[name]), version)
        for row, (name, time) in enumerate(zip(classes, opened, strict=True))
    ]


def open_count(rows, when, classes):
    """At the end of that day."""
    return sum(
        row["created"] <= when < (row["resolved"] or "9") for row in rows if row["priority"] in classes
    )
