"""A second piece of work on a second core, for a command that someone is waiting on."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn, TypeVar

Result = TypeVar("Result")

MAY_FORK = ContextVar("may_fork", default=False)
"""Only the command line sets this. A library must not fork its caller's process."""


@contextmanager
def alongside(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Gives the function that returns the result. Without a fork, or if that fails, it does the work itself.

    A fresh worker would spend longer on its imports than the work takes.
    """
    # Where SIGCHLD is ignored, a child that has ended gives up its id, perhaps to another's process.
    is_safe = sys.platform == "linux" and signal.getsignal(signal.SIGCHLD) is signal.SIG_DFL
    if not (MAY_FORK.get() and is_safe and threading.active_count() == 1):
        yield work
        return
    reading, writing = os.pipe()
    try:
        child: int | None = os.fork()
    except OSError:
        child = None
    if child == 0:
        os.close(reading)
        _send(work, writing)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:

            def result() -> Result:
                try:
                    sent: Result = pickle.load(pipe)
                except (EOFError, pickle.UnpicklingError):
                    return work()
                return sent

            yield result
    finally:
        if child:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _send(work: Callable[[], object], descriptor: int) -> NoReturn:
    """An error sends nothing, so that the parent meets it in doing the work again."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        with os.fdopen(descriptor, "wb") as pipe:
            pipe.write(pickle.dumps(work()))
    finally:
        os._exit(0)
