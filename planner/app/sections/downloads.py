"""Files to take away, with the names and contents that the command line gives them."""

import tomli_w

from ...planning.planning import plan
from ...scenario.overrides import overridden
from ..question import Question, Send, plan_for

_HEADER = (
    "# For `effortplan plan HISTORY --scenario scenario.toml`. Keys that are left out keep their defaults.\n"
)


def report(question: Question, send: Send) -> None:
    from ...views.report import plan_files  # Matplotlib is slow to load.

    result = plan(question.history, question.form.scenario(), risk=True)
    send({"progress": 0.5, "text": "Drawing the plots"})
    send({"file": "report.html", "content": plan_files(result)["report.html"]})


def schedule(question: Question, send: Send) -> None:
    send({"file": "schedule.csv", "content": plan_for(question).csv()})


def scenario(question: Question, send: Send) -> None:
    tables = {"problem": question.form.scenario().problem} | overridden({}, question.form.texts())
    send({"file": "scenario.toml", "content": _HEADER + tomli_w.dumps(tables)})
