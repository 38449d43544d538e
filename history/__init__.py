"""A team's record: the History type, file readers and bundled data."""

from .bundled import bundled_names
from .errors import EffortplanError, InputError, NoAnswerError
from .reading import HistorySource, read_history
from .record import History

__all__ = [
    "EffortplanError",
    "History",
    "HistorySource",
    "InputError",
    "NoAnswerError",
    "bundled_names",
    "read_history",
]
