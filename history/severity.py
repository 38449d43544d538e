"""The classes into which a team sorts its bugs, by severity or by priority."""

from dataclasses import dataclass

UNRATED = "Unrated"
"""The class of the bugs that have none, in a record where others do. It comes last."""


@dataclass(frozen=True)
class Severity:
    """One class of a history's faults. Its running totals are like the history's own, and add up to those."""

    name: str
    detected: tuple[float, ...]
    corrected: tuple[float, ...] | None = None
    serious: bool = False
    """Whether it ranks above the ordinary bug, as Blocker and Critical do."""


@dataclass(frozen=True)
class Ranking:
    """The classes of a file, the most severe first."""

    names: tuple[str, ...] = ()
    serious: int = 0
    """How many of the leading names are serious."""


def could_rank_among(name: str, names: tuple[str, ...]) -> bool:
    """Whether `name` is a class of the tracker's scale that has these `names`, though no bug may have it."""
    return name.casefold() in ("blocker", "critical", "major", "minor", "trivial") and "Major" in names
