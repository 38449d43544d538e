"""The scenario's tables `[severity.NAME]` and `[exit]`: classes of bugs, and how many of each may be open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ...basics.errors import nearest
from ...history.severity import class_named
from .toml_tables import CheckedTable, check_number, refused

ALL = "all"
QUIET, CONFIDENCE = 2.0, 0.8


@dataclass(frozen=True)
class SeverityClass:
    """`share` is of the new faults, and `weight` multiplies the cost of one that is left at release."""

    share: float | None = None
    weight: float | None = None
    open: float | None = None
    lingering: float | None = None
    max_open_at_release: float | None = None
    rate: float | None = None
    lingering_share: float | None = None
    lingering_rate: float | None = None

    def check(self, table: str) -> None:
        for key, value in vars(self).items():
            bound = {"at_most": 1} if key.endswith("share") else {}
            check_number(f"{table}.{key}", value, positive=key == "rate", **bound)


@dataclass(frozen=True)
class Criterion:
    subject: str
    """As it was given: a class, several joined by `+`, or `all`."""
    limit: float
    is_new: bool
    """Whether it limits the bugs that were found lately, and not those that are open."""

    @property
    def name(self) -> str:
        return "new:" * self.is_new + self.subject

    @property
    def key(self) -> str:
        return f"exit.{'new' if self.is_new else 'open'}.{self.subject}"

    def parts(self, classes: Sequence[str]) -> list[str]:
        """The names of its classes, or none for all the bugs. A class may have a `+` in its own name."""
        if self.subject.strip().casefold() in map(str.casefold, classes):
            return [self.subject.strip()]
        names = [own.strip() for own in self.subject.split("+")]
        return [] if ALL in map(str.casefold, names) else names

    def places(self, classes: Sequence[str], is_empty: Callable[[str], bool] = lambda _: False) -> set[int]:
        """Of its classes among `classes`. Any other name is an error, unless that class `is_empty`."""
        if not (parts := self.parts(classes)):
            return set(range(len(classes) or 1))
        for name in parts:
            if place_of(name, classes) is None and not is_empty(name):
                advice = nearest(name, [*classes, ALL])
                if not classes:
                    advice = f"No severities are known, so only `{ALL}` can be limited. {_WHERE_FROM}"
                raise refused(self.key, f"names '{name}', which is no severity. {advice}")
        return {place for name in parts if (place := place_of(name, classes)) is not None}


_WHERE_FROM = "If a column of the history has them, name it with --column severity=NAME."


@dataclass(frozen=True)
class Exit(CheckedTable):
    open: Mapping[str, float] = field(default_factory=dict)
    new: Mapping[str, float] = field(default_factory=dict)
    quiet: float | None = None
    """The periods over which `new` counts."""
    confidence: float | None = None
    """The chance of meeting a criterion for which a plan aims."""

    def _check(self) -> None:
        for own in self.criteria:
            check_number(own.key, own.limit)
            if own.limit % 1:
                raise refused(own.key, f"counts bugs, so it must be a whole number, not {own.limit:g}.")
        check_number("exit.quiet", self.quiet, positive=True)
        if self.confidence is not None and not 0 < self.confidence < 1:
            raise refused("exit.confidence", f"must be above 0 and below 1, not {self.confidence:g}.")

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        tables = ((self.open, False), (self.new, True))
        return tuple(Criterion(*entry, is_new) for table, is_new in tables for entry in table.items())


def place_of(name: str, classes: Sequence[str]) -> int | None:
    """Case does not matter, and `critical` names `1 - Critical`."""
    own = name if name in classes else class_named(name.strip(), classes)
    return None if own is None else classes.index(own)
