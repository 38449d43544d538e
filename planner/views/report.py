"""A plan's files: schedule, result, plots, and one page to hand round."""

import base64
import os
from pathlib import Path

from ...basics.alongside import alongside
from ...basics.errors import NoAnswerError
from ...basics.serialise import to_json
from ..planning.planning import Plan
from ..studies.comparing import compare_laws
from .briefs.laws import laws_view
from .briefs.plan import DETAIL_ROWS, PlanView, plan_view
from .outputs import write_files
from .plots.canvas import png
from .plots.forecast import plot_forecast
from .plots.solution import plot_effort, plot_switching
from .plots.studies import plot_risk
from .templating import render
from .text.solution import certificate_table


def write_report(plan: Plan, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the files of `effortplan plan --out`.

    Args:
        plan: A result of `plan`.
        folder: Where to write. It is made if it is missing.

    Returns:
        The paths of the files.

    Raises:
        InputError: If a file cannot be written, or effortplan did not write the one that is there.
    """
    return write_files(folder, plan_files(plan))


def plan_files(plan: Plan) -> dict[str, str | bytes]:
    view, laws, no_laws = plan_view(plan), None, ""
    fitted = view.fitted
    with alongside(lambda: _plan_pictures(view)) as own_pictures:
        try:
            if fitted.kind.uses("costs.law") and view.cost is not None:
                laws = laws_view(compare_laws(fitted.scenario, fitted.origin), fitted)
        except NoAnswerError as error:
            no_laws = f"The laws could not be compared. {error}"
        pictures = {"laws": png(laws.picture)} if laws else {}
        if plan.risk and view.risk and len(plan.risk.chance_by_time) > 1:
            pictures = {"risk": png(plot_risk(plan.risk, fitted.history))} | pictures
        pictures = own_pictures() | pictures
    page = render(
        "report.html.j2",
        view=view,
        rows=DETAIL_ROWS,
        laws=laws,
        no_laws=no_laws,
        checks=certificate_table(plan.certificate),
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
    )
    return {
        "report.html": page,
        "schedule.csv": view.csv(),
        "plan.json": to_json(plan),
        **{f"{name}.png": data for name, data in pictures.items()},
    }


def _plan_pictures(view: PlanView) -> dict[str, bytes]:
    plan, fitted = view.plan, view.fitted
    return {
        "forecast": png(plot_forecast(fitted.history, fitted.outlook, plan.release_at, plan)),
        "effort": png(plot_effort(plan, fitted)),
        "switching": png(plot_switching(plan, fitted.history)),
    }
