"""Sharing work among processes, with results that come back while each task is still running.

A pool would hand over a task's results only at its end, and an interrupt would lose them.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from ...basics.errors import NoAnswerError

Item = TypeVar("Item")
Task = Callable[[], Iterable[Item]]
Message = tuple[list[Any], bool | Exception]
"""Some results, and whether their task has ended or what it raised."""

_BATCH_SECONDS = 0.1
_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from {module} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DIED = "A worker process died, perhaps for want of memory. Use fewer --jobs."


def in_processes(tasks: Sequence[Task[Item]], jobs: int) -> Iterator[list[Item]]:
    """Batches of what the tasks yield, which are empty while nothing comes. Closing it ends the workers."""
    waiting, messages = deque(tasks), queue.SimpleQueue[Message]()
    workers = []
    try:
        for _ in range(min(jobs, len(tasks))):
            workers.append(worker := start_worker(__name__))
            threading.Thread(target=_feed, args=(worker, waiting, messages.put), daemon=True).start()
        yield from _batches(len(tasks), lambda seconds: messages.get(timeout=seconds))
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def start_worker(module: str) -> "subprocess.Popen[bytes]":
    """Runs the module's `serve`. In a group of its own, it does not hear the terminal's Ctrl-C."""
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER.format(module=module), *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_ONE_THREAD | os.environ,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def on_cluster(tasks: Sequence[Task[Item]], client: Any) -> Iterator[list[Item]]:
    """The same on the cluster of a Dask client."""
    from distributed import Queue

    channel = Queue(client=client)
    futures = [client.submit(_run_on_cluster, task, channel, pure=False) for task in tasks]

    def receive(seconds: float) -> Any:
        try:
            return pickle.loads(channel.get(timeout=seconds))
        except TimeoutError:
            client.gather([future for future in futures if future.done()])  # Raises if one was lost.
            raise queue.Empty from None

    try:
        yield from _batches(len(tasks), receive)
    finally:
        client.cancel(futures)
        channel.close()


def serve() -> None:
    """A worker: tasks come on standard input and messages leave on standard output, until either closes."""
    with suppress(EOFError, OSError), os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # Whatever a task prints must stay out of the messages.
        while True:
            for message in _messages(pickle.load(sys.stdin.buffer)):
                pickle.dump(message, out)
                out.flush()


def _feed(worker: Any, waiting: deque[Task[Any]], deliver: Callable[[Message], None]) -> None:
    import cloudpickle  # A user's own curve may be a lambda.

    try:
        with suppress(IndexError), worker:
            while True:
                worker.stdin.write(cloudpickle.dumps(waiting.popleft()))
                worker.stdin.flush()
                message: Message = [], False
                while not message[1]:
                    deliver(message := pickle.load(worker.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        deliver(([], NoAnswerError(_DIED)))
    except Exception as error:
        deliver(([], error))


def _run_on_cluster(task: Task[Any], channel: Any) -> None:
    for message in _messages(task):
        channel.put(pickle.dumps(message))


def _messages(task: Task[Any]) -> Iterator[Message]:
    batch, sent = [], 0.0
    try:
        for item in task():
            batch.append(item)
            if time.monotonic() - sent >= _BATCH_SECONDS:
                yield batch, False
                batch, sent = [], time.monotonic()
    except Exception as error:
        yield batch, error
    else:
        yield batch, True


def _batches(running: int, receive: Callable[[float], Message]) -> Iterator[list[Any]]:
    while running:
        try:
            batch, end = receive(2 * _BATCH_SECONDS)
        except queue.Empty:
            batch, end = [], False
        yield batch
        if isinstance(end, Exception):
            raise end
        running -= end
