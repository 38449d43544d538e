"""The caller's time limit, which every long loop of the solver checks."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...basics.errors import InputError, NoAnswerError

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTimeError(NoAnswerError):
    """The time limit has passed."""


@contextmanager
def limited_to(seconds: float | None) -> Iterator[None]:
    if seconds is not None and not seconds > 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {seconds}.")
    token = _DEADLINE.set(time.monotonic() + (seconds or math.inf))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def seconds_left() -> float:
    """Return the time that is left, or raise `OutOfTimeError` if there is none."""
    left = _DEADLINE.get() - time.monotonic()
    if left <= 0:
        raise OutOfTimeError("The time limit passed before a control was found that meets every limit.")
    return left
