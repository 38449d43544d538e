"""From whatever a team has to a History."""

import csv
import os
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from .bundled import bundled_names, bundled_path
from .errors import InputError
from .record import History

HistorySource = History | str | os.PathLike[str] | Mapping[str, Any]


def read_history(source: HistorySource, **overrides: Any) -> History:
    if isinstance(source, History):
        return source
    if isinstance(source, Mapping):
        return History(**source)
    path = bundled_path(str(source)) if source in bundled_names() else Path(source)
    if not path.is_file():
        raise InputError(f"Cannot read {source}.")
    header, *rows = csv.reader(path.read_text().splitlines())
    found: dict[str, Any] = {"time_unit": header[0] if len(header[0]) > 1 else "period"}
    for i, name in enumerate(header):
        values = [float(row[i]) for row in rows]
        role = "time" if i == 0 else "effort" if "hours" in name or "effort" in name else "detected"
        role = "corrected" if "corrected" in name or "fixed" in name else role
        ready = i == 0 or "cumulative" in name or name in ("CFC", "detected", "corrected")
        found[role] = tuple(values if ready else accumulate(values))
    return History(name=path.stem, **found)
