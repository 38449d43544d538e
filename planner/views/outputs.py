"""Writing files under `--out`: atomically, and never over a user's own work."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ...basics.errors import InputError
from ...basics.interrupts import held
from ...basics.serialise import to_json

MANIFEST = ".effortplan-files.json"
"""Digests of what effortplan wrote in a folder. Only a file that still matches may be replaced."""


def check_folder(folder: str | os.PathLike[str], names: Iterable[str]) -> dict[str, str]:
    """Refuse what `write_files` would, and change nothing. Returns the digests on record."""
    folder = Path(folder)
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise _unwritable(folder, f"{existing} is not a folder")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise _unwritable(folder, "Permission denied")
        digests = _read_manifest(folder / MANIFEST)
        for name in names:
            _refuse_foreign(folder / name, str(digests.get(name)).split())
    except OSError as error:
        raise _unwritable(folder, f"{error.strerror} for {error.filename or 'a file there'}") from error
    return digests


def encoded(files: Mapping[str, Any]) -> dict[str, str | bytes]:
    """A result becomes JSON and a picture PNG, as each name ends. What is None is left out."""
    from .plots.canvas import png

    writers: dict[str, Callable[[Any], str | bytes]] = {".json": to_json, ".png": png}
    return {
        name: own if isinstance(own, str | bytes) else writers[Path(name).suffix](own)
        for name, own in files.items()
        if own is not None
    }


def write_files(folder: str | os.PathLike[str], files: Mapping[str, str | bytes]) -> list[Path]:
    """Write all of `files`, or none of them if one is not ours to replace or cannot be replaced."""
    folder = Path(folder)
    contents = {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    before = check_folder(folder, contents)
    after = before | {name: _digest(data) for name, data in contents.items()}
    # Meanwhile the manifest owns both versions, so that the next run accepts the folder even after a crash.
    meanwhile = after | {name: f"{before[name]} {after[name]}" for name in contents if name in before}
    first, last = ((MANIFEST, json.dumps(digests, indent=1).encode()) for digests in (meanwhile, after))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts:
            swaps = [_stage(folder / name, data, drafts) for name, data in (first, *contents.items(), last)]
            with held() as interrupted:
                _swap_all(swaps)
    except OSError as error:
        raise _unwritable(folder, error.strerror) from error
    if interrupted():
        raise KeyboardInterrupt
    return [folder / name for name in contents]


class _Swap(NamedTuple):
    path: Path
    new: Path
    old: Path | None


def _stage(path: Path, data: bytes, drafts: ExitStack) -> _Swap:
    """The old file is copied now, so that putting it back needs no room on the disk."""
    new, old = (path.with_name(f".{uuid.uuid4().hex}.part") for _ in range(2))
    for draft in (new, old):
        drafts.callback(draft.unlink, missing_ok=True)
    new.write_bytes(data)
    return _Swap(path, new, Path(shutil.copy2(path, old)) if path.exists() else None)


def _swap_all(swaps: list[_Swap]) -> None:
    for done, (path, new, _) in enumerate(swaps):
        try:
            new.replace(path)
        except OSError as error:
            state = "Nothing was written" if _undo(swaps[:done]) else "Some other files there are new"
            raise InputError(
                f"Cannot replace {path}: {error.strerror}. {state}. "
                "Close the file if another program has it open, or choose another --out."
            ) from error


def _undo(swaps: list[_Swap]) -> bool:
    """The manifest goes back last, and only if all else did."""
    try:
        for path, _, old in reversed(swaps):
            if old:
                old.replace(path)
            else:
                path.unlink()
    except OSError:
        return False
    return True


def _unwritable(folder: Path, cause: str | None) -> InputError:
    return InputError(f"Cannot write under {folder}: {cause}. Choose another --out.")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _read_manifest(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged. Delete it, or choose another --out.") from None


def _refuse_foreign(path: Path, digests: list[str]) -> None:
    if path.is_symlink() or (
        path.exists() and not (path.is_file() and _digest(path.read_bytes()) in digests)
    ):
        raise InputError(
            f"{path} exists, and effortplan did not write it or it has been edited since. "
            "Nothing was written. Move the file, or choose another --out."
        )
