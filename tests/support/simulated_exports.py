"""Invented exports with all that real ones have: strays, lingering bugs, and reports dismissed late."""

import csv
from datetime import date, timedelta

import numpy as np

MONDAY = date(2020, 1, 6)


def simulated_rows(seed, bugs=150, weeks=40, strays=0, dismissed=0.3):
    """Versions 1.0 and 2.0, of which the second runs from `MONDAY`. Days count from there."""
    random, rows = np.random.default_rng(seed), []
    for version, start in (("1.0", -250), ("2.0", 0)):
        opened = start + 7 * weeks * random.beta(random.uniform(1, 2.5), random.uniform(1, 5), bugs)
        opened = np.append(opened, start - random.uniform(300, 900, strays))
        for day in opened.astype(int).tolist():
            closed = day + int(random.exponential(random.choice([6, 120], p=[0.65, 0.35])))
            fate = random.choice(["Duplicate", "Won't Fix"]) if random.random() < dismissed else "Fixed"
            is_open = closed >= 7 * weeks
            rows.append(
                {
                    "key": f"SIM-{len(rows) + 1}",
                    "version": version,
                    "priority": str(random.choice(["Blocker", "Critical", "Major"], p=[0.1, 0.2, 0.7])),
                    "resolution": "" if is_open else str(fate),
                    "created": str(MONDAY + timedelta(day)),
                    "resolved": "" if is_open else str(MONDAY + timedelta(closed)),
                }
            )
    return rows


def as_it_stood(rows, day):
    """The export that the tracker would have given at the end of `day`."""
    made = (row for row in rows if row["created"] <= str(day))
    return [row | {"resolution": "", "resolved": ""} if row["resolved"] > str(day) else row for row in made]


def written(rows, path):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path
