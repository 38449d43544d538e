"""What lies behind a plan: the other courses, and the fit."""

import math

from ....basics.numbers import count, money, number
from ....history import History
from ...from_history.fitted_model import FittedModel
from ...planning.baselines import Baseline
from ...planning.planning import Plan
from ..text.fitted import change_table as case_table
from ..text.forecast import outlook_lines
from ..text.layout import Table
from .calendar import when


def baseline_table(plan: Plan, history: History, priced: bool) -> Table:
    own = Baseline("this plan", plan.cost, plan.release_time, plan.costs, plan.at_release.faults_left, True)
    courses = (*plan.baselines[2:], own, *plan.baselines[:2])
    kinds = [kind for kind in plan.costs if any(one.costs[kind] for one in courses)]
    rows = [
        [
            one.name + ("" if one.meets_conditions else " *"),
            when(history, one.release_time) if one.release_time else "now",
            count(one.faults_left),
            money(one.cost),
            *(money(one.costs[kind]) for kind in kinds),
        ]
        for one in courses
    ]
    kept = None if priced else 3
    return ["", "release", "faults left", "total", *kinds][:kept], [row[:kept] for row in rows]


def change_table(plan: Plan, history: History) -> Table:
    header, rows = case_table(plan.across_change)
    for row, case in zip(rows, plan.across_change, strict=True):
        if case.release_time is not None:
            row[1] = when(history, case.release_time) if case.release_time else "now"
    return [f"t1 ({history.time_unit})", "release", *header[2:]], rows


def model_lines(plan: Plan, fitted: FittedModel) -> list[str]:
    fit, lines = plan.fit, outlook_lines(fitted.history, fitted.outlook)
    if fitted.has_own_curve:
        lines = [lines[0], fit.description]
    elif not fit.change_points:
        lines.insert(1, "No change point was used.")
    if fit.faults_to_find:
        expected, lower, upper = fit.faults_to_find
        lines.append(
            f"Faults still to be found: typically {count(expected)} (90% interval {lower:,.0f} to "
            f"{upper:,.0f}). The plan is made on their mean, which is higher."
        )
    if fit.correction_interval:
        span = " to ".join(
            number(end, 2) if end < math.inf else "no limit" for end in fit.correction_interval
        )
        lines.append(f"Fitted correction rate: {number(fit.correction_rate)} (90% interval {span}).")
    if (fixing := fit.fixing) and fixing.lingering_share:
        lines.append(
            f"{fixing.lingering_share:.0%} of new faults linger, and are fixed at a rate of "
            f"{number(fixing.lingering_rate, 2)}. "
            f"Of the {fixing.open:,.0f} open now, {fixing.lingering:,.0f} linger."
        )
    return lines
