"""Ctrl-C that always counts. CasADi's wrappers may swallow an interrupt, or turn it into another error."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERRUPTED = 130
"""The exit status after Ctrl-C."""

_REPEAT_SECONDS = 0.2


class _Insistence:
    """A signal handler that interrupts again and again, until the work has stopped."""

    def __init__(self) -> None:
        self.heard = self.repeating = False
        self.over, self.turn = threading.Event(), threading.Lock()

    def __call__(self, *_: object) -> None:
        is_repeat, self.repeating = self.repeating, False
        if not self.heard:
            self.heard = True
            sys.unraisablehook = lambda _: None  # Python would print an interrupt that lands in a finaliser.
            # A Thread takes locks that the interrupted code may hold.
            _thread.start_new_thread(self._repeat, ())
        is_tidying_up = isinstance(sys.exception(), KeyboardInterrupt | SystemExit)
        if not (self.over.is_set() or (is_repeat and is_tidying_up)):
            raise KeyboardInterrupt

    def _repeat(self) -> None:
        while not self.over.wait(_REPEAT_SECONDS):
            with self.turn:
                if not self.over.is_set():
                    self.repeating = True
                    _thread.interrupt_main()


@contextmanager
def insisting() -> Iterator[None]:
    """After Ctrl-C, the block soon ends, and any error that it ends with is a KeyboardInterrupt."""
    handler, hook = _Insistence(), sys.unraisablehook
    with _handled_by(handler):
        try:
            yield
        except Exception:
            stop_if_interrupted()
            raise
        finally:
            handler.over.set()
            with handler.turn:
                sys.unraisablehook = hook


def stop_if_interrupted() -> None:
    """Work that went on after a swallowed interrupt cannot be trusted."""
    handler = signal.getsignal(signal.SIGINT)
    if isinstance(handler, _Insistence) and handler.heard:
        raise KeyboardInterrupt


@contextmanager
def held() -> Iterator[Callable[[], bool]]:
    """For work that keeps what is finished: it asks whether Ctrl-C came. A second one is raised at once."""
    heard: list[None] = []

    def note(*_: object) -> None:
        heard.append(None)
        if heard[1:]:
            raise KeyboardInterrupt

    with _handled_by(note):
        yield lambda: bool(heard)


@contextmanager
def _handled_by(handler: Callable[..., None]) -> Iterator[None]:
    """A program that ignores Ctrl-C, or has a handler of its own, keeps that."""
    before = signal.getsignal(signal.SIGINT)
    is_usual = before is signal.default_int_handler or isinstance(before, _Insistence)
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
