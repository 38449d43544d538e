"""One state of the page, and the command line's answers to it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import Any

from ...history import History, Survey
from ..planning.planning import plan
from ..scenario.calendar import passed_dates
from ..views.briefs.plan import PlanView, plan_view
from ..views.briefs.status import StatusView, status_view
from ..weekly.status import plan_of, status
from .form import Form

Message = dict[str, Any]
"""For the page's script: a `part` and its `html`, an `error` and its `field`, `progress`, or a `file`."""
Send = Callable[[Message], None]

_KEPT = 8
"""Answers that a worker remembers: a few tabs, each with a pinned plan."""


@dataclass(frozen=True)
class Question:
    form: Form
    file_name: str
    asked_on: date
    """Warnings and `--as-of today` depend on it."""
    survey: Survey = field(compare=False)

    @property
    def history(self) -> History:
        assert self.survey.history
        return self.survey.history

    @property
    def weekly(self) -> "Question":
        """The verdict is always that of the split problem."""
        return replace(self, form=self.form.without_key("problem"))


@lru_cache(maxsize=_KEPT)
def status_for(question: Question) -> StatusView:
    return status_view(status(question.history, question.form.scenario()))


@lru_cache(maxsize=_KEPT)
def plan_for(question: Question) -> PlanView:
    """From the verdict's solve, unless that is of another problem or has set a past date aside."""
    history, scenario = question.history, question.form.scenario()
    if question != question.weekly or passed_dates(scenario, history):
        return plan_view(plan(history, scenario))
    return plan_view(plan_of(status_for(question).status))
