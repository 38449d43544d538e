"""The verdict, the plan and the forecast, which follow every change."""

from collections.abc import Iterator
from contextlib import suppress

from ....basics.errors import EffortplanError, InputError
from ....basics.numbers import number
from ....history.record import period_name
from ...from_history.fitted_model import FittedModel
from ...from_history.inputs import Inputs
from ...solving.classes import seeks_earliest
from ...solving.posing import Origin
from ...views.briefs.plan import PlanView
from ...views.briefs.recommendation import round_money
from ...views.briefs.status import StatusView
from ...views.plots.chart import Chart
from ...views.plots.forecast import plot_forecast
from ...views.plots.solution import effort_chart
from ...views.text.changepoint import change_point_text
from ...weekly.advice import RELEASE
from ..commands import command_line
from ..fields import SCENARIO_FIELDS, SET
from ..question import Message, Question, Send, plan_for, status_for
from ..rendering import part
from .comparison import comparison

_SCHEDULE_ROWS = 7


def warm_up(send: Send) -> None:
    """To be given this job, a worker has to load all that an answer needs."""


def answer(question: Question, pinned: Question | str | None, send: Send) -> None:
    """`pinned` may be the reason that the pinned plan is lost."""
    weekly = planned = None
    try:
        weekly = status_for(question.weekly)
    except InputError as error:
        # Another problem's costs need not suit the split problem.
        if question == question.weekly:
            raise
        send(part("verdict", view=None, error=str(error)))
    else:
        send(part("verdict", view=weekly, is_other_problem=question != question.weekly))
    try:
        planned = plan_for(question)
    except EffortplanError as error:
        needs_date = error.details.get("growth") is False
        send(part("plan", view=None, error=str(error), needs_date=needs_date))
        if not needs_date and (field := question.form.field_at_fault(error)):
            send({"remark": str(error), "field": field})
    else:
        chart = effort_chart("Who does what", planned.plan, planned.fitted)
        told = weekly.status.warnings if weekly else ()
        send(part("plan", view=planned, chart=chart, rows=_SCHEDULE_ROWS, already_told=told))
    inputs = planned.fitted if planned else weekly.inputs if weekly else None
    fitted = weekly.fitted if weekly else planned.fitted if planned else None
    send(
        {
            "headline": _headline(weekly, planned),
            "planned": bool(planned),
            "defaults": dict(_defaults(inputs)) if inputs else {},
        }
    )
    send(part("units", period=period_name(question.history), unit=inputs and inputs.clocks.unit))
    send(part("comparison", **comparison(question, pinned)))
    send(_forecast(fitted, planned))
    lines = {"status": question.weekly, "plan": question, "backtest": question.weekly}
    send(part("commands", lines={name: command_line(name, own) for name, own in lines.items()}))


def _headline(weekly: StatusView | None, planned: PlanView | None) -> list[str]:
    """Short enough to stay in view on a phone."""
    verdict = [weekly.title] if weekly else []
    if planned is None:
        return [*verdict, "no plan" if weekly and weekly.status.growth else "no release date"]
    if not planned.plan.release_time and weekly and weekly.status.verdict == RELEASE:
        verdict = []  # It would be said twice.
    if not (kind := planned.fitted.kind).on_forecast:  # The verdict is not about this plan.
        verdict = [f"{kind.name.capitalize()} problem"]
    cost = [] if planned.cost is None else [f"cost {round_money(planned.cost)}"]
    return [*verdict, f"release {planned.release}", *cost]


def _forecast(fitted: FittedModel | None, planned: PlanView | None) -> Message:
    if fitted is None:
        return part("forecast", view=None)
    history, view, charts = fitted.history, fitted.outlook, list[Chart]()
    with suppress(EffortplanError):
        charts += plot_forecast(history, view, plan=planned.plan if planned else None).charts
    changes = [change_point_text(history, point) for point in view.change_points]
    return part("forecast", view=view, charts=charts, changes=changes)


def _defaults(inputs: Inputs) -> Iterator[tuple[str, str]]:
    """What stands in the empty fields, in a form that could be typed."""
    costs = {} if seeks_earliest(inputs.scenario) else vars(Origin().completed(inputs.scenario).costs)
    used = {f"costs.{key}": value for key, value in costs.items()}
    if inputs.has_head_count:
        used["history.people"] = inputs.scenario.history.people
    for key, value in used.items():
        if key in SCENARIO_FIELDS and inputs.kind.uses(key) and isinstance(value, float | int):
            yield SET + key, number(value, 4).replace(",", "")
