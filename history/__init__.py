"""A team's record: the History type, file readers and bundled data."""

from .errors import EffortplanError, InputError, NoAnswerError
from .record import History

__all__ = ["EffortplanError", "History", "InputError", "NoAnswerError"]
