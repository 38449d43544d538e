"""The published histories that ship with effortplan. data/CREDITS.md says whose they are."""

from pathlib import Path

_FOLDER = Path(__file__).parent / "data"
_NOT_HISTORIES = {"ten-components"}


def bundled_names() -> tuple[str, ...]:
    """Return the names that `read_history` accepts in place of a path, in alphabetical order."""
    return tuple(sorted({path.stem for path in _FOLDER.glob("*.csv")} - _NOT_HISTORIES))


def bundled_path(name: str) -> Path:
    return _FOLDER / f"{name}.csv"
