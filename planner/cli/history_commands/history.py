"""effortplan history"""

from ..history_input import History, takes_history
from ..options import AsJson
from ..printing import answer


@takes_history
def command(history: History, as_json: AsJson = False) -> None:
    """Show how a bug history was read."""
    from ...views.text.history import describe_history

    answer(history, lambda: describe_history(history), as_json, warnings=())  # The reader has told them.
