"""The app's life: a port on this machine, a page in the browser, and a clean end."""

import errno
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any

from werkzeug.serving import WSGIRequestHandler, make_server

from ...basics.errors import EffortplanError, InputError
from ...history.sources import file_content
from .form import SOURCE, Entry, reading_entries, scenario_entries
from .routes import Site
from .sections.answer import warm_up
from .uploads import Uploads

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8642
_POLL_SECONDS = 0.1


class _Quiet(WSGIRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        """The terminal is for the address and for defects."""


@contextmanager
def serving(
    port: int | None = None,
    history: tuple[str, Mapping[str, Any]] | None = None,
    scenario: Mapping[str, Any] | None = None,
) -> Iterator[str]:
    """Serves during the block, and gives the address. A new tab starts from the history and scenario.

    `history` is a path or bundled name, with the reader's keywords. `scenario` holds the tables of a file.
    """
    uploads = Uploads()
    start: list[Entry] = list(scenario_entries(scenario or {}))
    if history:
        start += [(SOURCE, uploads.add(file_content(history[0]))), *reading_entries(history[1])]
    with _listener(port) as listener:
        port = listener.getsockname()[1]
        with closing(Site(port, uploads, start)) as site:
            server = make_server(
                _LOOPBACK, port, site.flask, True, request_handler=_Quiet, fd=listener.fileno()
            )
            threading.Thread(target=server.serve_forever, args=(_POLL_SECONDS,), daemon=True).start()
            threading.Thread(target=_start_a_worker, args=(site,), daemon=True).start()
            try:
                yield f"http://{_LOOPBACK}:{port}/"
            finally:
                server.shutdown()


def _listener(port: int | None) -> socket.socket:
    """A port that was asked for is that or nothing. The usual one gives way to any that is free."""
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"Cannot listen on port {port}: {cause}. Give another --port, or leave it out for a free one."
        ) from error


def _start_a_worker(site: Site) -> None:
    """While the user looks for a file."""
    with suppress(EffortplanError):
        for _ in site.quick.run(warm_up):
            pass
