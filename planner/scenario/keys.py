"""The scenario: a model, a team, costs and conditions for release. None means "not given"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from ...basics.errors import InputError, nearest
from ...history.overrides import Overrides, parse_overrides
from .criteria import Exit, SeverityClass
from .toml_tables import (
    LARGEST_NUMBER,
    CheckedTable,
    check_number,
    refuse_unknown,
    refused,
)

PROBLEMS = {
    "split": "effortplan.planner.kinds.split",
    "two-phase": "effortplan.planner.kinds.two_phase",
    "effort": "effortplan.planner.kinds.effort",
}
"""The module that has each kind of problem."""
PARTS = "parts"
"""The one problem that is no schedule over time. `allocate` solves it."""
LAWS = ("constant", "quadratic")
RULES = ("frozen", "growing")
METHODS = ("mle", "lse")
RELEASE_TIMES = ("earliest", "latest", "on")
TASKS = ("testing", "debugging")
ROLES = ("testers", "developers", "flexible")

Value = TypeVar("Value")
ByPeriod = float | tuple[float, ...]
"""One number, or one for each period, the last of which goes on."""
When = float | date
"""Periods from the start of the plan, or a day, which needs a history with dates."""


def required(value: Value | None, key: str, meaning: str) -> Value:
    if value is None:
        raise refused(key, f"is missing: {meaning}. `effortplan init` prints a whole scenario.")
    return value


def _check_numbers(table: Any, name: str) -> None:
    for key, value in vars(table).items():
        check_number(f"{name}.{key}", value)


def _check_choice(key: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise refused(key, f"cannot be '{value}'. {nearest(value, choices)}")


@dataclass(frozen=True)
class Model(CheckedTable):
    name: str | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    change_points: tuple[float, ...] = ()
    """Readings of the curve's clock at which the detection rate changes."""
    rate_factors: tuple[float, ...] = ()
    """The detection rate after each change point, as a multiple of the first rate."""

    def _check(self) -> None:
        check_number("model.change_points", self.change_points, positive=True)
        check_number("model.rate_factors", self.rate_factors, positive=True)


@dataclass(frozen=True)
class PartSettings(CheckedTable):
    """One table `[parts.NAME]`."""

    model: Model = field(default_factory=Model)
    effort: float | None = None
    """The testing spent on it so far."""
    weight: float | None = None
    least: float | None = None
    most: float | None = None

    def check(self, table: str) -> None:
        _check_numbers(self, table)
        if self.most is not None and (self.least or 0) > self.most:
            raise refused(f"{table}.least", f"({self.least:g}) is more than {table}.most ({self.most:g}).")


@dataclass(frozen=True)
class Effort(CheckedTable):
    curve: str | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Correction(CheckedTable):
    rate: float | None = None
    lingering_share: float | None = None
    lingering_rate: float | None = None
    most: float | None = None
    """The most faults that one unit of debugging effort can fix."""
    dismissed_share: float | None = None
    """Of the bugs that leave the backlog, those that are closed without a fix."""

    def _check(self) -> None:
        check_number("correction.rate", self.rate, positive=True)
        check_number("correction.lingering_share", self.lingering_share, at_most=1)
        check_number("correction.lingering_rate", self.lingering_rate)
        check_number("correction.most", self.most, positive=True)
        if not 0 <= (self.dismissed_share or 0) < 1:
            raise refused(
                "correction.dismissed_share", f"must be 0 or more and below 1, not {self.dismissed_share:g}."
            )


@dataclass(frozen=True)
class Returns(CheckedTable):
    """The table `[response]`: each task's elasticity, and the effort per period at which that holds."""

    testing: float | None = None
    debugging: float | None = None
    usual_testing: float | None = None
    usual_debugging: float | None = None

    def _check(self) -> None:
        for key, value in vars(self).items():
            most = LARGEST_NUMBER if key.startswith("usual") else 1
            check_number(f"response.{key}", value, positive=True, at_most=most)


@dataclass(frozen=True)
class Start(CheckedTable):
    effort: float | None = None
    corrected: float | None = None
    lingering: float | None = None

    def _check(self) -> None:
        _check_numbers(self, "start")


@dataclass(frozen=True)
class Past(CheckedTable):
    """The table `[history]`: what the history file cannot say."""

    testing_share: float | None = None
    change_points: tuple[float, ...] | None = None
    """Times of known changes. An empty list turns the search off."""
    method: str | None = None
    people: float | None = None
    """The head count behind the history's recent effort."""

    def _check(self) -> None:
        _check_choice("history.method", self.method, METHODS)
        check_number("history.people", self.people, positive=True)
        check_number("history.change_points", self.change_points, positive=True)
        if self.testing_share is not None and not 0 < self.testing_share < 1:
            raise refused(
                "history.testing_share", f"must be above 0 and below 1, not {self.testing_share:g}."
            )


@dataclass(frozen=True)
class TeamChange(CheckedTable):
    """From `on`, each role that is given has that many people. Text such as "+2" or "-1" is a difference."""

    on: When = 0.0
    testers: float | str | None = None
    developers: float | str | None = None
    flexible: float | str | None = None

    def _check(self) -> None:
        for key, value in vars(self).items():
            negative = isinstance(value, int | float) and value < 0 and key != "on"
            if negative or (isinstance(value, str) and not re.fullmatch(r"[+-]\d{1,9}(\.\d+)?", value)):
                raise refused(
                    f"team.changes.{key}",
                    f'cannot be {value!r}. Give the new count, or a difference in quotes: "+2", "-1".',
                )
        _check_numbers(self, "team.changes")


@dataclass(frozen=True)
class Team(CheckedTable):
    capacity: ByPeriod | None = None
    testing_share: tuple[float, float] | None = None
    budget: float | None = None
    testers: ByPeriod | None = None
    developers: ByPeriod | None = None
    flexible: ByPeriod | None = None
    holidays: tuple[date, ...] | None = None
    max_open: float | None = None
    changes: tuple[TeamChange, ...] | None = None

    def _check(self) -> None:
        _check_numbers(self, "team")
        check_number("team.testing_share", self.testing_share, at_most=1)
        for key in ("capacity", *ROLES):
            if getattr(self, key) == ():
                raise refused(
                    f"team.{key}", "is an empty list. Give a number, or one number for each period."
                )
        if self.testing_share and self.testing_share[0] > self.testing_share[1]:
            raise refused("team.testing_share", f"= {list(self.testing_share)} must be [low, high].")
        if self.changes and not self.has_roles:
            raise InputError(
                "A change of people needs the team before it. Give --testers, --developers and --flexible.",
                about=("team.changes", "team.testers", "team.developers", "team.flexible"),
            )

    @property
    def has_roles(self) -> bool:
        return any(getattr(self, role) is not None for role in ROLES)


@dataclass(frozen=True)
class Release(CheckedTable):
    earliest: When | None = None
    latest: When | None = None
    life: float | None = None
    life_effort: float | None = None
    reliability: float | None = None
    mission: float | None = None
    usage: float | None = None
    rule: str | None = None
    max_faults_left: float | None = None
    min_detected: float | None = None
    on: When | None = None
    """A release time that is already fixed."""

    def _check(self) -> None:
        _check_numbers(self, "release")
        _check_choice("release.rule", self.rule, RULES)
        for key in ("life", "life_effort", "mission", "usage"):
            check_number(f"release.{key}", getattr(self, key), positive=True)
        if self.reliability is not None and not 0 < self.reliability < 1:
            raise refused("release.reliability", f"must be above 0 and below 1, not {self.reliability:g}.")
        for first, second in (("earliest", "latest"), ("earliest", "on"), ("on", "latest")):
            sooner, later = getattr(self, first), getattr(self, second)
            alike = None not in (sooner, later) and isinstance(sooner, date) == isinstance(later, date)
            if alike and sooner > later:
                raise InputError(
                    f"release.{first} ({_shown(sooner)}) is after release.{second} ({_shown(later)}).",
                    about=(f"release.{first}", f"release.{second}"),
                )

    def window(self) -> tuple[float, float | None]:
        """The earliest and latest release, in periods. Dates must have been placed on a history by now."""
        times: dict[str, float] = {}
        for key in RELEASE_TIMES:
            if isinstance(value := getattr(self, key), date):
                raise refused(
                    f"release.{key}",
                    "is a date, which needs a history with dates to count from. "
                    "Give the number of periods from the start of the plan.",
                )
            if value is not None:
                times[key] = value
        return times.get("on", times.get("earliest", 0.0)), times.get("on", times.get("latest"))


def _shown(when: When) -> str:
    return when.isoformat() if isinstance(when, date) else f"{when:g}"


@dataclass(frozen=True)
class Costs(CheckedTable):
    law: str | None = None
    fix: float | tuple[float, float] | None = None
    testing: float | tuple[float, float] | None = None
    debugging: float | None = None
    backlog: float | None = None
    delay: float | None = None
    overtime: float | None = None
    field: float | None = None
    lingering: float | None = None
    """Of a known fault that is still left waiting at release. The default is `field`."""

    def _check(self) -> None:
        _check_numbers(self, "costs")
        _check_choice("costs.law", self.law, LAWS)


@dataclass(frozen=True)
class Scenario:
    """One attribute for each table of the TOML file."""

    problem: str = "split"
    model: Model = field(default_factory=Model)
    correction: Correction = field(default_factory=Correction)
    start: Start = field(default_factory=Start)
    history: Past = field(default_factory=Past)
    effort: Effort = field(default_factory=Effort)
    team: Team = field(default_factory=Team)
    release: Release = field(default_factory=Release)
    costs: Costs = field(default_factory=Costs)
    severity: Mapping[str, SeverityClass] = field(default_factory=dict)
    exit: Exit = field(default_factory=Exit)
    read: Mapping[str, Any] = field(default_factory=dict)
    """Keywords of `read_history`, for a history that has not been read yet."""
    response: Returns = field(default_factory=Returns)
    parts: Mapping[str, PartSettings] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_choice("problem", self.problem, (*PROBLEMS, PARTS))
        for name, own in self.severity.items():
            own.check(f"severity.{name}")
        for name, part in self.parts.items():
            part.check(f"parts.{name}")
        refuse_unknown(self.read, Overrides.__dataclass_fields__, "read")
        for key, value in self.read.items():
            _check_reading(key, value)


def _check_reading(key: str, value: object) -> None:
    if isinstance(value, float) and key != "start":
        raise refused(f"read.{key}", "is a name. Put it in quotes, or 2.10 would be read as 2.1.")
    try:
        parse_overrides(**{key: value})
    except InputError as error:
        raise refused(f"read.{key}", f"cannot be used: {error}") from error
    except (TypeError, AttributeError, ValueError) as error:
        raise refused(f"read.{key}", f"= {value!r:.60} is not of the kind that it takes.") from error
