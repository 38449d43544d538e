"""Work in other processes, so that the server always answers and unwanted work can be ended.

The solver holds a lock and often the interpreter, so threads would not do. A worker lives on between
jobs, and with it the fits and compiled problems that it has cached.
"""

import os
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Generator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from ...basics.errors import EffortplanError, NoAnswerError
from ..studies.workers import start_worker, worker_pipes

Job = Callable[[Callable[[Any], None]], None]
"""It is given the function through which to send its results."""

_BEAT_SECONDS = 0.2
_PATIENCE_SECONDS = 3.0
"""About what a new worker takes to start. A busy one is waited for, and an unwanted job let run, so long."""
_MOST_WORKERS, _MOST_IDLE = 4, 2
_DIED = "The work was ended from outside, perhaps for want of memory. Try again."
_DEFECT = "This is a defect in effortplan ({!r}). The terminal that runs the app has the details."


class _Worker:
    def __init__(self) -> None:
        self.process, self.busy = start_worker(__name__), False
        self._messages = SimpleQueue[tuple[bool, Any]]()
        threading.Thread(target=self._listen, daemon=True).start()

    def begin(self, job: Job) -> None:
        assert self.process.stdin
        self.busy = True
        with suppress(OSError, ValueError):  # A dead worker is reported by `_listen`.
            _send(self.process.stdin, job)

    def results(self) -> Generator[Any, None, None]:
        while self.busy:
            try:
                is_last, value = self._messages.get(timeout=_BEAT_SECONDS)
            except Empty:
                is_last, value = False, None
            self.busy = not is_last
            if isinstance(value, EffortplanError):
                raise value
            yield value

    def end(self) -> None:
        self.process.kill()
        self.process.wait()

    def _listen(self) -> None:
        assert self.process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self.process:
            while True:
                self._messages.put(pickle.load(self.process.stdout))
        self._messages.put((True, NoAnswerError(_DIED)))


class WorkerPool:
    def __init__(self) -> None:
        self._all: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._changed, self._closed = threading.Condition(), False

    def run(self, job: Job) -> Generator[Any, None, None]:
        """What the job sends, and None now and then while nothing comes. Closing it gives the job up."""
        since = time.monotonic()
        while not (worker := self._take(time.monotonic() - since > _PATIENCE_SECONDS)):
            yield None
        try:
            worker.begin(job)
            yield from worker.results()
        finally:
            if worker.busy:
                threading.Thread(target=self._take_back, args=(worker,), daemon=True).start()
            else:
                self._take_back(worker)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for worker in self._all:
                worker.end()

    def _take(self, is_tired: bool) -> _Worker | None:
        with self._changed:
            if self._closed:
                raise NoAnswerError("The app has stopped.")
            self._all = [worker for worker in self._all if worker.process.poll() is None]
            self._idle = [worker for worker in self._idle if worker in self._all]
            if not self._idle and len(self._all) < (_MOST_WORKERS if is_tired else 1):
                self._all.append(_Worker())
                return self._all[-1]
            return self._idle.pop() if self._changed.wait_for(lambda: self._idle, _BEAT_SECONDS) else None

    def _take_back(self, worker: _Worker) -> None:
        limit = time.monotonic() + _PATIENCE_SECONDS
        with suppress(EffortplanError):
            for _ in worker.results():
                if time.monotonic() > limit:
                    break
        with self._changed:
            if worker.busy or len(self._idle) >= _MOST_IDLE:
                worker.end()
            else:
                self._idle.append(worker)
                self._changed.notify()


def serve() -> None:
    """A worker: jobs come on standard input, and results leave on standard output."""
    jobs, (source, out) = SimpleQueue[Job](), worker_pipes()

    def listen() -> None:
        """Even in the middle of a job, a worker does not outlive its server."""
        try:
            while True:
                jobs.put(pickle.load(source))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        outcome = None
        try:
            jobs.get()(lambda value: _send(out, (False, value)))
        except EffortplanError as error:
            outcome = error
        except Exception as error:
            traceback.print_exc()
            outcome = NoAnswerError(_DEFECT.format(error))
        _send(out, (True, outcome))


def _send(pipe: IO[bytes], value: object) -> None:
    pickle.dump(value, pipe)
    pipe.flush()
