"""Writing files under `--out`: atomically, and never over a user's own work."""

import hashlib
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from ...basics.errors import InputError

MANIFEST = ".effortplan-files.json"
"""Digests of what effortplan wrote in a folder. Only a file that still matches may be replaced."""


def write_files(folder: str | os.PathLike[str], files: Mapping[str, str | bytes]) -> list[Path]:
    """Write all of `files`, or none of them if one would replace something that is not ours."""
    folder = Path(folder)
    contents = {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    staged: dict[Path, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        digests = _read_manifest(folder / MANIFEST)
        for name in contents:
            _refuse_foreign(folder / name, digests.get(name))
        digests |= {name: _digest(data) for name, data in contents.items()}
        for name, data in {**contents, MANIFEST: json.dumps(digests, indent=1).encode()}.items():
            staged[folder / name] = draft = folder / f".{uuid.uuid4().hex}.part"
            draft.write_bytes(data)
        for path, draft in staged.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write under {folder}: {error.strerror}. Choose another --out.") from error
    finally:
        for draft in staged.values():
            draft.unlink(missing_ok=True)
    return [folder / name for name in contents]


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
