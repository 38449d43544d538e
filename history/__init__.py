"""A team's record: the History type, file readers and bundled data."""

from typing import TYPE_CHECKING

from .errors import EffortplanError, InputError, NoAnswerError
from .lazy_names import lazy_names

if TYPE_CHECKING:
    from .bundled import bundled_names
    from .reading import HistorySource, read_history
    from .record import History

# Imported on first use, so that a command without a history does not wait for the readers.
_LAZY = {"bundled": ("bundled_names",), "reading": ("HistorySource", "read_history"), "record": ("History",)}

__all__ = [
    "EffortplanError",
    "History",
    "HistorySource",
    "InputError",
    "NoAnswerError",
    "bundled_names",
    "read_history",
]

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.
    __getattr__, __dir__ = lazy_names(__name__, _LAZY, __all__)
