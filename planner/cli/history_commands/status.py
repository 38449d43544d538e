"""`effortplan status`"""

from ..history_input import History, takes_history
from ..options import AsJson, Details, Earlier
from ..printing import answer
from ..scenario_input import (
    Deadline,
    Developers,
    Flexible,
    ReleaseOn,
    ScenarioOption,
    Sets,
    Testers,
    scenario_from,
)


@takes_history
def command(
    history: History,
    scenario: ScenarioOption = None,
    testers: Testers = None,
    developers: Developers = None,
    flexible: Flexible = None,
    deadline: Deadline = None,
    release_on: ReleaseOn = None,
    sets: Sets = None,
    earlier: Earlier = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Are we ready, and what do we do next?"""
    from ...views.briefs.status import status_text
    from ...weekly.status import status

    people = {"testers": testers, "developers": developers, "flexible": flexible}
    given = scenario_from(scenario, sets, **people, deadline=deadline, release_on=release_on)
    result = status(history, given, earlier=earlier or ())
    answer(result, lambda: status_text(result, details), as_json, comment_mark=None)
