"""Score the release meeting's answers on real release days, beside naive rules.

python -m experiments.forecasts.release_days FOLDER

`experiments/replay/exports.py` describes the folder. Each export is read as it stood 8 and 4 weeks before the
day, where 15 reports are in, and on the day. A "held out" row tunes its constants without the project that it
scores. A "shipped" row uses the constants in the code, which were tuned on all of them.
"""

import argparse
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

from effortplan.history import InputError
from effortplan.models.lifetimes import after_release, life_table, population
from effortplan.planner.from_history.inputs import inputs_of
from effortplan.planner.planning.bug_forecast import KnownBugs
from effortplan.planner.views.text.layout import table
from effortplan.planner.weekly import aftermath, meeting
from effortplan.planner.weekly.advice import advise, weekly_inputs
from experiments.replay.exports import REAL_FAULTS, Week, weeks_of

SERIOUS, LIMIT, FEWEST = ("Blocker", "Critical"), 2, 15
SETTINGS = list(product((0.0, 0.25, 0.5, 0.75, 1.0), ((0.5, 0.3), (0.8, 0.6))))
"""The forecast's weight in the pace of reports, and how far the classes' rates of closing may differ."""
SHIPPED = population.FORECAST_WEIGHT, (life_table._CLASS, life_table._CLASS_BY_AGE)
_NORMAL_95, _HUBER = 1.645, 0.3


def open_on(week: Week, days: Sequence[int], classes: Sequence[str] = ()) -> np.ndarray:
    """The bugs that were really open on the morning of each of these days after the cut."""
    # A report that is dismissed without a date is in no export, on any day.
    rows = [
        (row["created"], row["resolved"] or "9999")
        for row in week.reports()
        if (row["resolved"] or row["resolution"].lower() in REAL_FAULTS)
        and (not classes or row["priority"] in classes)
    ]
    mornings = (str(week.day + timedelta(day)) for day in days)
    return np.array([sum(opened < morning <= closed for opened, closed in rows) for morning in mornings])


def before_the_day(week: Week) -> dict | None:
    try:
        history = week.history()
    except InputError:
        return None
    if len(history.ledger.opened) < FEWEST:
        return None
    days, deadline = (0, -7 * week.weeks), {"latest": week.shipped - timedelta(1)}

    def exit_status(criterion: str):
        inputs = weekly_inputs(history, {"exit": {"open": {criterion: LIMIT}}, "release": deadline})
        return meeting.exit_status(advise(inputs).fitted)[0]

    trial = {"project": week.project, "all": (exit_status("all").criteria[0].as_now, *open_on(week, days))}
    if history.severities:
        trial["serious"], trial["by setting"] = tuple(open_on(week, days, SERIOUS)), {}
        for weight, spread in SETTINGS:
            with (
                patch.object(population, "FORECAST_WEIGHT", weight),
                patch.multiple(life_table, _CLASS=spread[0], _CLASS_BY_AGE=spread[1]),
            ):
                trial["by setting"][weight, spread] = exit_status("+".join(SERIOUS))
        met = open_on(week, range(729), SERIOUS) <= LIMIT
        trial["first met"] = met.argmax() / 7 if met.any() else np.inf
    return trial


def on_the_day(week: Week) -> dict:
    history, span = week.history(), timedelta(weeks=after_release.WEEKS)
    faults = [row for row in week.reports() if row["resolution"].lower() in REAL_FAULTS]
    before, came = (
        [row for row in faults if str(start) <= row["created"] < str(start + span)]
        for start in (week.day - span, week.day)
    )
    known = np.interp(
        history.time[-1] - span.days / 7, [0, *history.time], [history.strays, *history.detected]
    )
    return {
        "project": week.project,
        "came": len(came),
        "serious": [sum(row["priority"] in SERIOUS for row in rows) for rows in (before, came)],
        "naive": history.detected[-1] - known,
        "predictors": after_release.predictors(history),
        "shipped": aftermath.after_release(KnownBugs(inputs_of(history))),
    }


def by_project(name: str, projects: np.ndarray, score) -> Iterator[list[str]]:
    """`score` takes a mask of the trials."""
    yield [name, str(len(projects)), *score(projects == projects)]
    for own in dict.fromkeys(projects):
        yield [f"  {own}", str((projects == own).sum()), *score(projects == own)]


def chance_table(trials: list[dict]) -> str:
    trials = [one for one in trials if "serious" in one]
    projects, (now, came) = (
        np.array([one["project"] for one in trials]),
        np.transpose([one["serious"] for one in trials]),
    )
    errors, covered = {}, {}
    for setting in SETTINGS:
        forecasts = [one["by setting"][setting].criteria[0].as_now for one in trials]
        errors[setting] = (np.array([own.chance for own in forecasts]) - (came <= LIMIT)) ** 2
        covered[setting] = np.array(
            [own.lower <= count <= own.upper for own, count in zip(forecasts, came, strict=True)]
        )
    best = {
        own: min(SETTINGS, key=lambda setting: errors[setting][projects != own].mean())
        for own in set(projects)
    }
    naive, rows = (now <= LIMIT) != (came <= LIMIT), []
    for name, settings in (
        ("held out", map(best.get, projects)),
        ("shipped", [SHIPPED] * len(trials)),
    ):
        error, held = np.transpose(
            [(errors[own][row], covered[own][row]) for row, own in enumerate(settings)]
        )
        rows += by_project(
            name,
            projects,
            lambda k, e=error, h=held: [f"{e[k].mean():.3f}", f"{naive[k].mean():.3f}", f"{h[k].mean():.0%}"],
        )
    unmet = [one for one in trials if one["serious"][0] > LIMIT]
    firsts = [(one["by setting"][SHIPPED].first_met, one["first met"]) for one in unmet]
    reached = (
        f"{level} {np.mean([real <= (getattr(own, level) or np.inf) for own, real in firsts]):.0%}"
        for level in ("p50", "p85", "p95")
    )
    scores = table([f"at most {LIMIT} serious open", "cuts", "Brier", "no change", "covered"], rows)
    return f"{scores}\n  Of the {len(unmet)} cuts that failed it, first met by: {', '.join(reached)}"


def count_scores(median, lower, upper, naive, came) -> list[str]:
    errors = [np.log((own + 1) / (came + 1)) for own in (median, naive)]
    held = np.mean((lower <= came) & (came <= upper))
    return [
        *(f"{np.abs(own).mean():.3f}" for own in errors),
        f"{np.exp(np.median(errors[0])):.2f}",
        f"{held:.0%}",
    ]


def count_rows(name: str, trials: list[dict], columns: list[tuple]) -> list[list[str]]:
    figures, projects = np.array(columns, float), np.array([one["project"] for one in trials])
    return list(by_project(name, projects, lambda kept: count_scores(*figures[kept].T)))


def regression(trials: list[dict]) -> np.ndarray:
    """Huber's robust fit, by reweighted least squares."""
    design = np.array([one["predictors"][1] for one in trials])
    target = np.array([np.log1p(one["came"]) - one["predictors"][0] for one in trials])
    weights = np.ones(len(trials))
    for _ in range(50):
        coefficients = np.linalg.solve(design.T * weights @ design, design.T * weights @ target)
        weights = 1 / np.maximum(abs(target - design @ coefficients), _HUBER)
    return coefficients


def without(project: str, trials: list[dict]) -> list[dict]:
    return [one for one in trials if one["project"] != project]


def held_out_log(one: dict, trials: list[dict]) -> float:
    return one["predictors"][0] + one["predictors"][1] @ regression(without(one["project"], trials))


def deviation(trials: list[dict]) -> float:
    return float(
        np.sqrt(np.mean([(held_out_log(one, trials) - np.log1p(one["came"])) ** 2 for one in trials]))
    )


def counts_table(before: list[dict], days: list[dict]) -> str:
    spreads, held_out = {own: deviation(without(own, days)) for own in {one["project"] for one in days}}, []
    for one in days:
        logs = held_out_log(one, days) + _NORMAL_95 * spreads[one["project"]] * np.array([0, -1, 1])
        held_out.append((*np.expm1(logs).round(), one["naive"], one["came"]))

    def figures(own, *others) -> tuple:
        return own.median, own.lower, own.upper, *others

    rated = [one for one in days if one["shipped"].serious]
    rows = [
        *count_rows("all open on the day", before, [figures(*one["all"]) for one in before]),
        *count_rows("after release, held out", days, held_out),
        *count_rows(
            "after release, shipped",
            days,
            [figures(one["shipped"], one["naive"], one["came"]) for one in days],
        ),
        count_rows(
            "the serious among them",
            rated,
            [figures(one["shipped"].serious, *one["serious"]) for one in rated],
        )[0],
    ]
    scores = table(["count", "cuts", "log error", "naive", "forecast/true", "covered"], rows)
    tuned = f"coefficients {regression(days).round(2)}, deviation {deviation(days):.2f}"
    return f"{scores}\n  On all projects: {tuned}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        before = list(filter(None, pool.map(before_the_day, weeks_of(folder, (-8, -4)))))
        days = list(pool.map(on_the_day, weeks_of(folder, (0,))))
    print(chance_table(before), counts_table(before, days), sep="\n\n")


if __name__ == "__main__":
    main()
