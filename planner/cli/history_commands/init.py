"""`effortplan init`"""

from typing import Any

from ..history_input import History, takes_history
from ..options import AsJson
from ..printing import answer
from ..scenario_input import ProblemName


@takes_history
def command(
    history: History | None = None,
    problem: ProblemName = None,
    as_json: AsJson = False,
    reading: dict[str, Any] | None = None,
) -> None:
    """Print a commented scenario to edit."""
    import tomllib

    from ...views.starter import starter_scenario

    text = starter_scenario(history, "split" if problem is None else problem, reading=reading)
    answer({"scenario": tomllib.loads(text), "toml": text}, text.rstrip, as_json, comment_mark="# ")
