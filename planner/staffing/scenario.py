"""The scenario of `effortplan staff`: components, their queues, a deadline and the question to answer."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...basics.errors import InputError, nearest
from ...models.queues.architecture import Label
from ..scenario.toml_tables import check_number, convert, read_table, read_toml, refuse_unknown

OBJECTIVES = ("wait", "backlog")
MAX_QUEUES = 100
MAX_DEBUGGERS = 1_000_000

ByComponent = float | tuple[float, ...] | dict[str, float]
"""One number for all, a list in component order, or a table by name."""


@contextmanager
def located(where: object) -> Iterator[None]:
    """Put the place in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}", error.details) from error


@dataclass(frozen=True)
class ComponentSettings:
    """The table `[components]`."""

    transitions: str | tuple[tuple[int | float | str, ...], ...] | None = None
    """Rows of from, to and probability; a square matrix; or the path of a file that holds either."""
    names: tuple[str, ...] | None = None
    times: ByComponent | None = None
    entry: Label | None = None
    exit: Label | None = None
    a: ByComponent | None = None
    b: ByComponent | None = None
    p: ByComponent = 1.0
    r: ByComponent = 0.0

    def __post_init__(self) -> None:
        for key in ("times", "a", "b", "p", "r"):
            value = getattr(self, key)
            numbers = list(value.values()) if isinstance(value, Mapping) else value
            check_number(f"components.{key}", numbers, positive=key in ("times", "p"))


@dataclass(frozen=True)
class QueueSettings:
    """One table `[[queues]]`."""

    components: tuple[Label, ...] | str = "rest"
    """A list, or "critical" for the suggested ones, or "rest" for all that no other queue takes."""
    rate: float | None = None
    isolation_rate: float | None = None
    name: str | None = None
    debuggers: int | None = None
    max_wait: float | None = None
    max_backlog: float | None = None
    rho: float | None = None
    beta: float | None = None

    def __post_init__(self) -> None:
        for key in ("rate", "isolation_rate"):
            _check_scale(key, getattr(self, key))
        for key in ("max_wait", "max_backlog", "beta"):
            check_number(key, getattr(self, key))
        check_number("rho", self.rho, at_most=1)
        _check_count("debuggers", self.debuggers, 1, MAX_DEBUGGERS)


@dataclass(frozen=True)
class StaffingSettings:
    """The table `[staffing]`."""

    max_wait: float | None = None
    max_backlog: float | None = None
    head_count: int | None = None
    objective: str | None = None
    replications: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_number("max_wait", self.max_wait)
        check_number("max_backlog", self.max_backlog)
        _check_count("head_count", self.head_count, 1, MAX_DEBUGGERS)
        _check_count("replications", self.replications, 2, 100_000)
        _check_count("seed", self.seed, 0, 2**64)
        if self.objective not in (None, *OBJECTIVES):
            raise InputError(f"objective cannot be '{self.objective}'. {nearest(self.objective, OBJECTIVES)}")


@dataclass(frozen=True)
class StaffScenario:
    components: ComponentSettings
    queues: tuple[QueueSettings, ...]
    deadline: float
    """`release.latest` in the file."""
    staffing: StaffingSettings = field(default_factory=StaffingSettings)
    folder: Path = Path()
    """Where a relative path in `components.transitions` starts."""

    def __post_init__(self) -> None:
        _check_scale("release.latest", self.deadline)
        if len(self.queues) > MAX_QUEUES:
            raise InputError(f"There are {len(self.queues)} queues; the limit is {MAX_QUEUES}. Merge some.")


StaffSource = StaffScenario | Mapping[str, Any] | str | os.PathLike[str]


def load_staff_scenario(source: StaffSource) -> StaffScenario:
    """A scenario from a TOML file, or from a dict of the same shape."""
    if isinstance(source, StaffScenario):
        return source
    if isinstance(source, Mapping):
        return from_tables(source, Path())
    tables = read_toml(source)
    with located(source):
        return from_tables(tables, Path(source).parent)


def tables_of(source: StaffSource | None) -> Mapping[str, Any]:
    """For a history to fill in."""
    if isinstance(source, StaffScenario):
        raise InputError("With a history, give the scenario as a TOML file or a dict of its shape.")
    return source if isinstance(source, Mapping) else {} if source is None else read_toml(source)


def from_tables(tables: Mapping[str, Any], folder: Path) -> StaffScenario:
    if tables.get("problem", "components") != "components" or "model" in tables:
        raise InputError(
            '`staff` needs a scenario with problem = "components" and the tables [components], '
            "[[queues]] and [release]. For one with a [model], run `effortplan solve` or `release`."
        )
    for key in tables.keys() & StaffingSettings.__dataclass_fields__.keys():
        raise InputError(f"Unknown key '{key}' at the top level. It belongs under [staffing].")
    refuse_unknown(tables, ("problem", "components", "queues", "release", "staffing"))
    deadline = read_table(_Release, tables.get("release", {}), "release").latest
    if deadline is None:
        raise InputError("release.latest is missing. Give the deadline, in the time unit of the rates.")
    return StaffScenario(
        components=read_table(ComponentSettings, tables.get("components", {}), "components"),
        queues=tuple(_queues(tables.get("queues", []))),
        deadline=deadline,
        staffing=read_table(StaffingSettings, tables.get("staffing", {}), "staffing"),
        folder=folder,
    )


@dataclass(frozen=True)
class _Release:
    latest: float | None = None


def _queues(tables: object) -> Iterator[QueueSettings]:
    if isinstance(tables, Mapping):
        raise InputError("Write [[queues]], with double brackets, above each queue's keys.")
    for number, table in enumerate(convert(tables, list, "queues"), 1):
        with located(f"queue {number}"):
            queue = read_table(QueueSettings, table, "queues")
        yield queue


def _check_scale(key: str, value: float | None) -> None:
    check_number(key, value, positive=True)
    if value is not None and value < 1e-18:
        raise InputError(f"{key} must be at least 1e-18, not {value:g}.")


def _check_count(key: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not (isinstance(value, int) and least <= value <= most):
        raise InputError(f"{key} must be a whole number from {least} to {most:,}, not {value}.")
