from .bundled import bundled_names as bundled_names
from .from_basics import (
    EffortplanError as EffortplanError,
    InputError as InputError,
    NoAnswerError as NoAnswerError,
)
from .reading import HistorySource as HistorySource, read_history as read_history
from .record import History as History
from .severity import Severity as Severity
from .surveying import Survey as Survey, survey as survey
