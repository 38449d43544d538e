"""What users import from this package although it lives in basics."""

from ..basics.errors import (
    EffortplanError as EffortplanError,
    InputError as InputError,
    NoAnswerError as NoAnswerError,
)
