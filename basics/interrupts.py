"""Ctrl-C that always counts. CasADi's wrappers may swallow an interrupt, or turn it into another error.

In a command, SIGTERM and SIGHUP are interrupts too. A library leaves those to its caller.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

INTERRUPTED = 130
"""The exit status after an interrupt."""

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_REPEAT_SECONDS = 0.2


class _Insistence:
    """A signal handler that interrupts again and again, until the work has stopped."""

    def __init__(self) -> None:
        self.heard = self.repeating = self.saving = False
        self.over, self.turn = threading.Event(), threading.Lock()

    def __call__(self, number: int, _frame: object) -> None:
        if self.saving and number != signal.SIGINT:
            return  # `timeout` and a closing terminal send theirs twice.
        is_repeat, self.repeating = self.repeating, False
        if not self.heard:
            self.heard = True
            sys.unraisablehook = lambda _: None  # Python would print an interrupt that lands in a finaliser.
            # A Thread takes locks that the interrupted code may hold.
            _thread.start_new_thread(self._repeat, (number,))
        is_tidying_up = isinstance(sys.exception(), KeyboardInterrupt | SystemExit)
        if not (self.over.is_set() or (is_repeat and is_tidying_up)):
            raise KeyboardInterrupt

    def _repeat(self, number: int) -> None:
        while not self.over.wait(_REPEAT_SECONDS):
            with self.turn:
                if not self.over.is_set():
                    self.repeating = True
                    _thread.interrupt_main(signal.Signals(number))


@contextmanager
def insisting() -> Iterator[None]:
    """After Ctrl-C, the block soon ends, and any error that it ends with is a KeyboardInterrupt."""
    handler, hook = _Insistence(), sys.unraisablehook
    with _handled_by(handler, signal.default_int_handler, signal.SIG_DFL):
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
    if (command := _insistence()) and command.heard:
        raise KeyboardInterrupt


@contextmanager
def held() -> Iterator[Callable[[], bool]]:
    """For work that keeps what is finished: it asks whether an interrupt came. A further Ctrl-C is raised."""
    heard, command = False, _insistence()

    def note(number: int, _frame: object) -> None:
        nonlocal heard
        if heard and number == signal.SIGINT:
            raise KeyboardInterrupt
        heard = True
        if command:
            command.saving = True

    with _handled_by(note, command or signal.default_int_handler):
        yield lambda: heard


def _insistence() -> _Insistence | None:
    return next((own for own in map(signal.getsignal, _SIGNALS) if isinstance(own, _Insistence)), None)


@contextmanager
def _handled_by(handler: Callable[..., None], *usual: object) -> Iterator[None]:
    """Only the `usual` handlers give way. A program that ignores a signal, or has its own, keeps that."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _SIGNALS if is_main and signal.getsignal(number) in usual]
    with ExitStack() as restoring:
        for number in taken:
            restoring.callback(signal.signal, number, signal.signal(number, handler))
        yield
