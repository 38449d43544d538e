"""A plan's files: schedule, result, plots, and one page to hand round."""

import base64
import os
from pathlib import Path

from ...basics.alongside import alongside
from ...basics.errors import NoAnswerError
from ...basics.serialise import to_json
from ...history.record import period_name
from ..planning.planning import Plan
from ..scenario.roles import person_effort
from ..solving.stages import in_words
from ..studies.comparing import compare_laws
from .briefs import calendar, grounds, plan as words
from .outputs import write_files
from .plots.canvas import png
from .plots.forecast import plot_forecast
from .plots.solution import EffortAxis, plot_effort, plot_laws, plot_switching
from .plots.studies import plot_risk
from .plots.time_axis import TimeAxis
from .templating import render
from .text.compare import law_table, regret_lines
from .text.solution import certificate_line, certificate_table, price_lines, sentence


def write_report(plan: Plan, folder: str | os.PathLike[str]) -> list[Path]:
    """Write what `effortplan plan --out` does. A file that effortplan did not write is never replaced."""
    return write_files(folder, plan_files(plan))


def plan_files(plan: Plan) -> dict[str, str | bytes]:
    fitted, history = plan._situation, plan._situation.history
    period = period_name(history)
    axis = TimeAxis(history)
    person = person_effort(fitted.scenario) if fitted.has_head_count else 1.0
    scale = EffortAxis(calendar.schedule_unit(fitted), person)
    law_lines, laws_side_by_side = list[str](), None
    with alongside(lambda: _plan_pictures(plan, scale, axis)) as own_pictures:
        try:
            laws = None if plan.problem == "effort" else compare_laws(fitted.scenario, fitted.origin)
        except NoAnswerError as error:
            law_lines, laws = [f"The laws could not be compared. {error}"], None
        pictures = {"laws": png(plot_laws(laws, scale, axis))} if laws else {}
        if plan.risk and len(plan.risk.chance_by_time) > 1:
            pictures = {"risk": png(plot_risk(plan.risk, axis))} | pictures
        pictures = own_pictures() | pictures
    if laws:
        laws_side_by_side = law_table(laws)
        law_lines = [
            f"{one.law.capitalize()} law: "
            + sentence(in_words(one.arcs, lambda time: calendar.when(history, time)))
            for one in (laws.constant, laws.quadratic)
        ] + regret_lines(laws)
    page = render(
        "report.html.j2",
        plan=plan,
        history=history,
        period=period,
        start=calendar.when(history, 0),
        recommendation=words.recommendation(plan),
        prices=price_lines(plan),
        schedule=words.plan_schedule(plan),
        following=words.rounding_line(plan),
        unit=calendar.schedule_unit(fitted),
        caution=words.main_caution(plan),
        baselines=grounds.baseline_table(plan),
        footnote=grounds.baseline_footnote(plan),
        risk=words.risk_lines(plan, plan.risk) if plan.risk else [],
        model=grounds.model_lines(plan),
        changes=grounds.change_table(plan),
        law_lines=law_lines,
        laws=laws_side_by_side,
        verdict=certificate_line(plan.certificate),
        checks=certificate_table(plan.certificate),
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
    )
    return {
        "report.html": page,
        "schedule.csv": words.plan_csv(plan),
        "plan.json": to_json(plan),
        **{f"{name}.png": data for name, data in pictures.items()},
    }


def _plan_pictures(plan: Plan, scale: EffortAxis, axis: TimeAxis) -> dict[str, bytes]:
    fitted = plan._situation
    return {
        "forecast": png(plot_forecast(fitted.history, fitted.outlook, plan.release_at)),
        "effort": png(plot_effort(plan, scale, axis)),
        "switching": png(plot_switching(plan, axis=axis)),
    }
