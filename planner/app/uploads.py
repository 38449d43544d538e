"""The files that the page was given. They stay in memory, so that none can outlast the app."""

import secrets
import threading
from collections import OrderedDict
from typing import Generic, TypeVar

from ...basics.errors import InputError
from ...history import Survey, bundled_names
from ...history.bundled import bundled_path
from ...history.limits import MAX_FILE_BYTES
from ...history.sources import FileContent
from .form import SOURCE

Key = TypeVar("Key")
Value = TypeVar("Value")

_MOST_BYTES = 3 * MAX_FILE_BYTES
_LEAST_BYTES = 1_000_000
"""What a file counts for at least, so that their number has a limit too."""
_MOST_READINGS = 32


class Recent(Generic[Key, Value]):
    """Keeps what was used last, up to a total weight."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._items = OrderedDict[Key, tuple[Value, int]]()

    def get(self, key: Key) -> Value | None:
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def put(self, key: Key, value: Value, weight: int = 1) -> None:
        with self._lock:
            self._items[key] = value, weight
            while sum(own for _, own in self._items.values()) > self._most:
                self._items.popitem(last=False)


class Uploads:
    """A request names a file by a token or a bundled name, and never by a path."""

    def __init__(self) -> None:
        self._files = Recent[str, FileContent](_MOST_BYTES)
        self.readings = Recent[object, Survey](_MOST_READINGS)

    def add(self, file: FileContent) -> str:
        token = secrets.token_urlsafe()
        self._files.put(token, file, max(len(file.data), _LEAST_BYTES))
        return token

    def file(self, token: str) -> FileContent:
        if token in bundled_names():
            return FileContent(token, bundled_path(token).read_bytes())
        if file := self._files.get(token):
            return file
        raise InputError("The app no longer holds this file. Choose it again.", {"field": SOURCE})
