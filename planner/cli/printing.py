"""What a command prints: its answer on standard output, all else on standard error."""

import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

# Control characters in a user's file must not reach the terminal as commands.
_UNPRINTABLE = dict.fromkeys({*range(32), *range(127, 160)} - {ord("\n")}, " ")


def tell(message: str) -> None:
    print(message.translate(_UNPRINTABLE), file=sys.stderr)


def answer(
    result: object,
    text: Callable[[], str],
    as_json: bool,
    *,
    warnings: Iterable[str] = (),
    out: Path | None = None,
    files: Callable[[], Mapping[str, str | bytes]] = dict,
) -> None:
    """Write `files()` under `out` if that is given, then print the result and its warnings."""
    from ...basics.serialise import to_json
    from ..views.outputs import write_files

    written = write_files(out, files()) if out is not None else []
    sys.stdout.write(to_json(result) if as_json else text().translate(_UNPRINTABLE) + "\n")
    sys.stdout.flush()
    for warning in warnings:
        tell(f"Warning: {warning}")
    if written:
        tell(f"Wrote {', '.join(path.name for path in written)} in {out}")
