"""The HISTORY argument and its flags, for every command that takes a history.

Decorate the command, and give it a parameter `history`:

    @takes_history
    def command(history: History, as_json: AsJson = False) -> None: ...

    @takes_history  # with a default, HISTORY may be left out
    def command(history: History | None = None, as_json: AsJson = False) -> None: ...

On the command line that parameter becomes HISTORY, `--until` and the flags that override the
reader. The command gets the History, already cut, and standard error says how it was read.
Import History from here. A command that also declares `until: float | None = None` is
told its value, so that it can cut a history of its own choosing when HISTORY is left out. One that
declares `reading` is told the reader's keywords. Its own `covariate` and `by` go to the reader too.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...basics.errors import InputError
from .options import option
from .printing import CAVEAT, tell
from .scenario_input import stored_reading

if TYPE_CHECKING:
    from ...history import History as History
else:
    History = object  # Commands only name it, and `--help` need not load the reader.

_SOURCE_HELP = "A table, a tracker export, or a bundled name such as system-t1."
_SOURCE = typer.Argument(metavar="HISTORY", help=_SOURCE_HELP, show_default=False)


def _flag(kind: Any, name: str, metavar: str, help: str) -> Any:
    return Annotated[kind | None, option(metavar, help, name)]


_FLAGS = {
    "until": _flag(float, "--until", "T", "Ignore periods after time T. For a date, use --as-of."),
    "for_version": _flag(
        str,
        "--for-version",
        "NAME",
        "Keep the bugs reported against this version, and learn from earlier ones.",
    ),
    "where": _flag(
        list[str],
        "--where",
        "COLUMN=VALUE",
        "Keep these rows of an export: priority=Blocker,Critical. Repeatable.",
    ),
    "columns": _flag(
        list[str],
        "--column",
        "ROLE=NAME",
        "Say which column is which, by header or number: found=Bugs, time=1, effort=none. Roles: time, "
        "found, fixed, effort, testing, debugging, failure-time, interval, opened, closed, type, "
        "resolution, status, labels, id, version, project, severity. Repeatable.",
    ),
    "sheet": _flag(str, "--sheet", "NAME", "The sheet of a workbook, by name or number."),
    "cumulative": _flag(list[str], "--cumulative", "ROLE", "This column, or 'all', holds running totals."),
    "per_period": _flag(list[str], "--per-period", "ROLE", "This column, or 'all', is per period."),
    "date_order": _flag(str, "--date-order", "ORDER", "How to read 01/02/03: dmy, mdy or ymd."),
    "decimal": _flag(str, "--decimal", "MARK", "The decimal mark: point or comma."),
    "encoding": _flag(str, "--encoding", "NAME", "The code page of a text file, such as cp1251."),
    "start": _flag(
        str, "--start", "DATE", "The day testing began (YYYY-MM-DD), or its place on the time column."
    ),
    "as_of": _flag(str, "--as-of", "DATE", "The last day that the record covers (YYYY-MM-DD, or 'today')."),
    "period": _flag(str, "--period", "LENGTH", "Count an export by day, week (default), month, 2w, 10d..."),
    "issue_types": _flag(
        list[str], "--issue-type", "NAME", "The type or label that marks a bug in an export, or 'all'."
    ),
    "count_as": _flag(
        list[str],
        "--count-as",
        "NAME=STATE",
        "Count a status or resolution as open, fixed or rejected. Repeatable.",
    ),
    "severity_order": _flag(str, "--severity-order", "NAMES", "The severities, most severe first: P0,P1,P2."),
}


def takes_history(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the parameter `history` of a command into HISTORY and the reader's flags."""
    return _reading(command, _SOURCE)


def takes_history_option(command: Callable[..., None]) -> Callable[..., None]:
    """The same as `--history`, for a command whose argument is a scenario."""
    meaning = "Start from this history, with the forecast and defaults of `plan`."
    return _reading(command, option("HISTORY", meaning, "--history"))


def takes_unread_history(command: Callable[..., None]) -> Callable[..., None]:
    """For a command that does its own reading: `history` is HISTORY, and the keywords with `until`."""
    return _reading(command, _SOURCE, unread=True)


def _reading(
    command: Callable[..., None], source_parameter: Any, unread: bool = False
) -> Callable[..., None]:
    own = dict(inspect.signature(command).parameters)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        flags = {name: given.pop(name) for name in _FLAGS}
        until = flags.pop("until")
        if "until" in own:
            given["until"] = until
        source = given.pop("history")
        keywords = {}
        if source is None:
            _refuse_unused({**flags, "until": None if "until" in own else until})
        else:
            if given.get("scenario"):
                from ..scenario.toml_tables import TomlFile

                given["scenario"] = TomlFile(given["scenario"])
            flags |= {"covariates": given.get("covariate"), "by": given.get("by")}
            keywords = _over_stored(_keywords(flags), given.get("scenario"), given.get("sets"))
            if "by" in own:
                keywords.setdefault("by", "component")
        if "reading" in own:
            given["reading"] = keywords
        if source is not None and unread:
            command(history=(source, {**keywords, "until": until}), **given)
            return
        history = None if source is None else _read(source, until, keywords)
        before = CAVEAT.set(history.caveat if history else None)
        try:
            command(history=history, **given)
        finally:
            CAVEAT.reset(before)

    def parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)

    parameters = [
        parameter("history", Annotated[str | None, source_parameter], own.pop("history").default),
        *(
            parameter(name, p.annotation, p.default)
            for name, p in own.items()
            if name not in ("until", "reading")
        ),
        *(parameter(name, annotation, None) for name, annotation in _FLAGS.items()),
    ]
    # Typer reads both of these.
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def _refuse_unused(flags: dict[str, Any]) -> None:
    if any(value not in (None, [], ()) for value in flags.values()):
        raise InputError("Flags that say how to read a history need one. Give HISTORY, or leave them out.")


def _keywords(flags: dict[str, Any]) -> dict[str, Any]:
    flags["columns"] = dict(map(_role_and_column, flags["columns"] or ()))
    flags["count_as"] = dict(map(_name_and_state, flags["count_as"] or ()))
    flags["where"] = _values_by_column(flags["where"] or [])
    flags["cumulative"] = _cumulative_by_role(flags["cumulative"] or [], flags.pop("per_period") or [])
    return flags


def _over_stored(flags: dict[str, Any], scenario: Path | None, sets: list[str] | None) -> dict[str, Any]:
    """The scenario's `[read]`, overruled by the flags. In a table such as `where`, that goes key by key."""
    keywords = stored_reading(scenario, sets) if scenario or sets else {}
    for name, value in flags.items():
        if isinstance(value, dict) and isinstance(stored := keywords.get(name), dict):
            value = {
                key: own for key, own in stored.items() if key.casefold() not in map(str.casefold, value)
            } | value
        if value not in (None, [], {}):
            keywords[name] = value
    return keywords


def _read(source: str, until: float | None, keywords: dict[str, Any]) -> History:
    from ...history import read_history

    whole = read_history(source, **keywords)
    history = whole if until is None else whole.until(until)
    cut = [] if history is whole else [f"Only the part up to time {history.time[-1]:g} is used."]
    tell(" ".join([*history.notes, *cut]))
    for warning in history.warnings:
        tell(f"Warning: {warning}")
    return history


def _role_and_column(text: str) -> tuple[str, str]:
    role, equals, column = text.partition("=")
    if not equals:
        raise InputError(f"--column {text} must be ROLE=NAME, as in --column found={text}.")
    return role, column


def _name_and_state(text: str) -> tuple[str, str]:
    name, equals, state = text.rpartition("=")
    if not equals:
        raise InputError(f"--count-as {text} must be NAME=STATE, as in --count-as Parked=open.")
    return name, state


def _values_by_column(texts: list[str]) -> dict[str, list[str]]:
    chosen: dict[str, list[str]] = {}
    for text in texts:
        column, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--where {text} must be COLUMN=VALUE, as in --where priority=Blocker,Critical.")
        chosen.setdefault(column.strip(), []).append(values)
    return chosen


def _cumulative_by_role(cumulative: list[str], per_period: list[str]) -> dict[str, bool]:
    totals, others = (
        {role for text in texts for role in text.split(",")} for texts in (cumulative, per_period)
    )
    if both := totals & others:
        raise InputError(f"'{min(both)}' cannot be both --cumulative and --per-period. Drop one.")
    return dict.fromkeys(totals, True) | dict.fromkeys(others, False)
