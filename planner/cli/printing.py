"""What a command prints: its answer on standard output, all else on standard error."""

import codecs
import errno
import functools
import io
import os
import stat
import sys
import textwrap
import time
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Protocol, TextIO

import typer

from ...basics.errors import InputError
from ...basics.interrupts import INTERRUPTED, held, stop_if_interrupted

Command = Callable[..., None]
Files = Mapping[str, object]
"""By name, what `views.outputs.encoded` takes."""

CAVEAT: ContextVar[str | None] = ContextVar("caveat", default=None)
"""That of the history which the running command has read."""
SHOWN = ContextVar("shown", default=False)
"""Whether the running command has used standard output, where only one JSON object may go."""

_WIDTH = 100
# Control characters in a user's file must not reach the terminal as commands.
_UNPRINTABLE = dict.fromkeys({*range(32), *range(127, 160)} - {ord("\n")}, " ")
_IN_ASCII = {
    "−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "²": "^2",
    "′": "'", "’": "'", "→": "->", "∞": "inf", "√": "sqrt", "∂": "d", "Δ": "d", "Σ": "sum",
}  # fmt: skip


def spell_for_console() -> None:
    """A console that lacks a character gets the nearest in ASCII."""

    def nearest(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        letter = error.object[error.start]
        bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        return _IN_ASCII.get(letter, bare or "?"), error.start + 1

    codecs.register_error("effortplan", nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="effortplan")


def show(text: str) -> None:
    SHOWN.set(True)
    _write(sys.stdout, text)


def tell(message: str) -> None:
    _write(sys.stderr, message.translate(_UNPRINTABLE) + "\n")


def progress(noun: str) -> Callable[[int, int], None]:
    """Silent for quick work. A terminal gets one line, rewritten; a log gets a line now and then."""
    started = shown = time.monotonic()
    first: tuple[float, int] | None = None
    terminal = sys.stderr.isatty()

    def report(done: int, total: int) -> None:
        nonlocal shown, first
        now = time.monotonic()
        # The pace counts from the first result, since starting up is slow.
        since, before = first = first or (now, done)
        if now - shown >= (0.5 if terminal else 2.0) or (done == total and shown > started):
            shown = now
            seconds = (now - since) * (total - done) / max(done - before, 1)
            left = f", about {seconds:.0f} s left" if now - since >= 1 else ""
            end = "\r" if terminal and done < total else "\n"
            _write(sys.stderr, f"{done:,} of {total:,} {noun}{left}  {end}")

    return report


def writes(*names: str) -> Callable[[Command], Command]:
    """The files that a command may write under `out`, so that a clash is refused before the work."""

    def checking(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            if given["out"] is not None:
                from ..views.outputs import check_folder

                check_folder(given["out"], names)
            command(**given)

        return run

    return checking


def answer(
    result: object,
    text: Callable[[], str],
    as_json: bool,
    out: Path | None = None,
    files: Callable[[], Files] = dict,
    *,
    warnings: Iterable[str] | None = None,
    comment_mark: str | None = "",
) -> None:
    """Print the result and its warnings, and then write `files()` under `out` if that is given.

    The history's caveat goes on top after `comment_mark`. With None, the text has placed the caveat itself.
    """
    from ...basics.serialise import to_json
    from ..views.outputs import encoded, write_files

    stop_if_interrupted()
    show(to_json(result) if as_json else _under_caveat(text(), comment_mark).translate(_UNPRINTABLE) + "\n")
    for warning in getattr(result, "warnings", ()) if warnings is None else warnings:
        tell(f"Warning: {warning}")
    if out is None:
        return
    contents = encoded(files())
    stop_if_interrupted()
    written = write_files(out, contents)
    tell(f"Wrote {', '.join(path.name for path in written)} in {out}")


class PartialResult(Protocol):
    """The result of long work, which may have stopped early."""

    @property
    def rows(self) -> tuple[object, ...]: ...
    @property
    def complete(self) -> bool: ...
    @property
    def lost(self) -> int: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...


def answer_rows(
    result: PartialResult,
    text: Callable[[], str],
    as_json: bool,
    out: Path | None,
    stem: str,
    files: Callable[[], Files],
) -> None:
    """`answer` with the rows that there are, safe from an interrupt. `files()` goes by suffix."""
    # A part must not replace an earlier whole.
    if not result.complete and out and any(out.glob(f"{stem}.*")):
        stem += "-partial"
    stop_if_interrupted()
    with held() as interrupted:
        kept = out if result.rows else None
        answer(result, text, as_json, kept, lambda: {f"{stem}.{end}": own for end, own in files().items()})
    if interrupted() or not result.complete:
        raise typer.Exit(3 if result.lost else INTERRUPTED)


def _under_caveat(text: str, mark: str | None) -> str:
    if (caveat := CAVEAT.get()) is None or mark is None:
        return text
    lines = textwrap.wrap(caveat, _WIDTH, break_on_hyphens=False)
    return "".join(f"{mark}{line}\n" for line in lines) + f"\n{text}"


def _write(stream: TextIO | None, text: str) -> None:
    """A reader that has gone, such as `head` or a closed terminal, is no reason to lose the files."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        hung_up = error.errno == errno.EIO and stat.S_ISCHR(os.fstat(stream.fileno()).st_mode)
        # Python flushes once more on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not (hung_up or isinstance(error, BrokenPipeError)):
            raise InputError(f"Cannot write to standard output: {error.strerror}.") from error
