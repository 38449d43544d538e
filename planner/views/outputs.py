"""Writing files under `--out`: atomically, and never over a user's own work."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...basics.errors import InputError
from ...basics.interrupts import held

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
            _refuse_foreign(folder / name, digests.get(name))
    except OSError as error:
        raise _unwritable(folder, error.strerror) from error
    return digests


def write_files(folder: str | os.PathLike[str], files: Mapping[str, str | bytes]) -> list[Path]:
    """Write all of `files`, or none of them if one would replace something that is not ours."""
    folder = Path(folder)
    contents = {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    staged: dict[Path, Path] = {}
    digests = check_folder(folder, contents) | {name: _digest(data) for name, data in contents.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in {**contents, MANIFEST: json.dumps(digests, indent=1).encode()}.items():
            staged[folder / name] = draft = folder / f".{uuid.uuid4().hex}.part"
            draft.write_bytes(data)
        # Stopping half way would leave files that the manifest disowns.
        with held() as interrupted:
            for path, draft in staged.items():
                draft.replace(path)
        if interrupted():
            raise KeyboardInterrupt
    except OSError as error:
        raise _unwritable(folder, error.strerror) from error
    finally:
        for draft in staged.values():
            draft.unlink(missing_ok=True)
    return [folder / name for name in contents]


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


def _refuse_foreign(path: Path, digest: str | None) -> None:
    if path.is_symlink() or (path.exists() and not (path.is_file() and _digest(path.read_bytes()) == digest)):
        raise InputError(
            f"{path} exists, and effortplan did not write it or it has been edited since. "
            "Nothing was written. Move the file, or choose another --out."
        )
