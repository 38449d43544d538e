"""The longer work: both cost laws, release time against field cost, and the backtest."""

from collections.abc import Callable

import numpy as np

from ....basics.errors import InputError
from ....basics.numbers import money
from ....history.record import period_name
from ...from_history.fitted_model import assess
from ...studies.comparing import compare
from ...studies.sweeping import sweep
from ...views.briefs.backtest import backtest_view
from ...views.briefs.laws import laws_view
from ...views.briefs.tiles import release_words
from ...views.plots.studies import field_cost_chart
from ...weekly.backtest import backtest
from ..question import Question, Send
from ..rendering import part

_FIELD_FACTORS = 2.0 ** np.linspace(-3, 3, 13)
"""From an eighth of the field cost to eight times it, since it is seldom known better."""


def laws(question: Question, send: Send) -> None:
    history, scenario = question.history, question.form.scenario()
    fitted, result = assess(history, scenario), compare(scenario, history)
    send(part("laws", laws=laws_view(result, fitted)))


def field_cost(question: Question, send: Send) -> None:
    history, scenario = question.history, question.form.scenario()
    fitted = assess(history, scenario)
    if not (own := fitted.scenario.costs.field):
        raise InputError("Give costs.field above 0, to see how the release moves around it.")
    result = sweep(
        scenario, {"costs.field": own * _FIELD_FACTORS}, history, progress=_progress(send, "costs")
    )
    rows = [
        [
            money(row.values["costs.field"]),
            row.status if row.release_time is None else release_words(fitted, row.release_time),
            money(row.cost),
        ]
        for row in result.rows
    ]
    earliest, latest = fitted.scenario.release.window()
    send(
        part(
            "field-cost",
            chart=field_cost_chart(
                history, result, own, [f"{day}, at a cost of {cost}" for _, day, cost in rows]
            ),
            table=(["cost of a bug in the field", "release", "expected cost"], rows),
            is_fixed=earliest == latest,
            reasons=dict.fromkeys(row.reason for row in result.rows if row.reason),
        )
    )


def replay(question: Question, send: Send) -> None:
    history = question.history
    progress = _progress(send, f"{period_name(history)}s")
    result = backtest(history, question.weekly.form.scenario(), progress=progress)
    send(part("backtest", result=result, view=backtest_view(result)))


def _progress(send: Send, noun: str) -> Callable[[int, int], None]:
    return lambda done, total: send({"progress": done / total, "text": f"{done:,} of {total:,} {noun}"})
