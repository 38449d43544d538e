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
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import IO, Any, Generic, NamedTuple, TypeVar

from ...basics.interrupts import held

Item = TypeVar("Item")
Task = Callable[[], Iterable[Item]]
"""It yields the same each time, so that it can be run again after its worker has died."""

_BATCH_SECONDS = 0.1
_MOST_TRIES = 3
_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from {module} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Harvest(Generic[Item]):
    items: list[Item]
    lost: int
    """How many are missing because their workers kept dying."""
    warnings: list[str]


class _Message(NamedTuple):
    task: int
    start: int = 0
    """How many results this run of the task has sent before."""
    batch: Sequence[Any] = ()
    end: bool | Exception = False
    """Whether the task is over, or what it raised."""


def harvest(
    tasks: Iterable[Task[Item]],
    total: int,
    noun: str,
    *,
    jobs: int = 1,
    client: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Harvest[Item]:
    """The `total` results of the tasks, in any order. An interrupt or a dead worker loses none that came."""
    items: list[Item] = []
    deaths = Counter[int]()
    if client is not None:
        batches = _on_cluster(list(tasks), client, deaths)
    elif jobs > 1:
        batches = _in_processes(list(tasks), jobs, deaths)
    else:
        batches = ([item] for task in tasks for item in task())
    lost, warnings = 0, []
    with held() as interrupted, suppress(KeyboardInterrupt), closing(batches):
        for batch in batches:
            for item in batch:
                items.append(item)
                if progress:
                    progress(len(items), total)
            if interrupted():
                break
        else:
            lost = total - len(items)
    if lost:
        warnings.append(
            f"{lost:,} of {total:,} {noun} were lost, because workers kept dying or the cluster went away. "
            "The finished rows are kept. Memory may be short: try again with fewer --jobs."
        )
    elif len(items) < total:
        warnings.append(f"Interrupted after {len(items):,} of {total:,} {noun}. The finished rows are kept.")
    elif deaths:
        warnings.append(f"A worker process died, perhaps for want of memory. Its {noun} were done again.")
    return Harvest(items, lost, warnings)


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


def worker_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """A worker's input and output, moved off the standard descriptors."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading SciPy hangs while another thread waits on standard input.
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)  # Whatever a task prints must stay out of the results.
    return pipes


def serve() -> None:
    """A worker: tasks come on standard input and messages leave on standard output, until either closes."""
    tasks, out = worker_pipes()
    with suppress(EOFError, OSError, pickle.UnpicklingError), out:
        while True:
            for message in _messages(*pickle.load(tasks)):
                pickle.dump(message, out)
                out.flush()


def _in_processes(
    tasks: Sequence[Task[Item]], jobs: int, deaths: Counter[int]
) -> Generator[Sequence[Item], None, None]:
    """Closing it ends the workers."""
    waiting, messages = deque(enumerate(tasks)), queue.SimpleQueue[_Message | int]()
    workers = []

    def hire() -> None:
        workers.append(worker := start_worker(__name__))
        threading.Thread(target=_feed, args=(worker, waiting, messages.put), daemon=True).start()

    def receive() -> list[_Message]:
        try:
            news = messages.get(timeout=2 * _BATCH_SECONDS)
        except queue.Empty:
            return []
        if isinstance(news, _Message):
            return [news]
        deaths[news] += 1
        is_given_up = deaths[news] == _MOST_TRIES
        if not is_given_up:
            waiting.appendleft((news, tasks[news]))
        if waiting:
            hire()
        return [_Message(news, end=is_given_up)]

    try:
        for _ in range(min(jobs, len(tasks))):
            hire()
        with suppress(OSError):  # Memory may be too short to start another worker. The rest is then lost.
            yield from _batches(len(tasks), receive)
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def _feed(
    worker: Any, waiting: deque[tuple[int, Task[Any]]], deliver: Callable[[_Message | int], None]
) -> None:
    """If the worker dies, this delivers the number of its task."""
    import cloudpickle  # A user's own curve may be a lambda.

    try:
        with suppress(IndexError), worker:
            while True:
                number, task = waiting.popleft()
                worker.stdin.write(cloudpickle.dumps((number, task)))
                worker.stdin.flush()
                message = _Message(number)
                while not message.end:
                    deliver(message := pickle.load(worker.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        deliver(number)
    except Exception as error:
        deliver(_Message(number, end=error))


def _on_cluster(
    tasks: Sequence[Task[Item]], client: Any, deaths: Counter[int]
) -> Generator[Sequence[Item], None, None]:
    """Dask itself runs a dead worker's tasks again, and in the end gives them up."""
    from distributed import KilledWorker, Queue

    channel, begun = Queue(client=client), set[int]()
    futures = [client.submit(_run_on_cluster, *task, channel, pure=False) for task in enumerate(tasks)]

    def receive() -> list[_Message]:
        # The scheduler logs a traceback for each wait that times out, so this polls.
        time.sleep(_BATCH_SECONDS)
        failures = [
            _Message(number, end=isinstance(error := future.exception(), KilledWorker) or error)
            for number, future in enumerate(futures)
            if future.status == "error"
        ]
        failures += [_Message(n, end=True) for n, future in enumerate(futures) if future.cancelled()]
        messages: list[_Message] = list(map(pickle.loads, channel.get(batch=True)))
        for message in messages:
            if message == _Message(message.task):
                deaths.update({message.task} & begun)
                begun.add(message.task)
        return messages + failures

    try:
        yield from _batches(len(tasks), receive)
    except Exception as error:
        # Without its scheduler, a client fails in many ways. What has not come by then is lost.
        if client.status == "running" and not isinstance(error, OSError):
            raise
    finally:
        with suppress(Exception):
            client.cancel(futures)
            channel.close()


def _run_on_cluster(number: int, task: Task[Any], channel: Any) -> None:
    # A task that is announced twice has lost a worker.
    channel.put(pickle.dumps(_Message(number)))
    for message in _messages(number, task):
        channel.put(pickle.dumps(message))


def _messages(number: int, task: Task[Any]) -> Iterator[_Message]:
    start, batch, sent = 0, [], 0.0
    try:
        for item in task():
            batch.append(item)
            if time.monotonic() - sent >= _BATCH_SECONDS:
                yield _Message(number, start, batch)
                start, batch, sent = start + len(batch), [], time.monotonic()
    except Exception as error:
        error.add_note(f"In a worker: {traceback.format_exc()}")  # Pickling drops the traceback.
        yield _Message(number, start, batch, error)
    else:
        yield _Message(number, start, batch, True)


def _batches(count: int, receive: Callable[[], list[_Message]]) -> Iterator[Sequence[Any]]:
    """Each result once, however often its task runs, and empty batches while nothing comes."""
    had = dict.fromkeys(range(count), 0)
    while had:
        fresh: list[Any] = []
        for task, start, batch, end in receive():
            if isinstance(end, Exception):
                raise end
            if task in had:
                fresh += batch[had[task] - start :]
                had[task] = max(had[task], start + len(batch))
                if end:
                    del had[task]
        yield fresh
