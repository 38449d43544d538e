"""The answer of `allocate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...basics.serialise import NOT_IN_JSON
from ...control import Certificate
from ...control.allocation.problem import PartsProblem
from ...history import History


@dataclass(frozen=True)
class PartShare:
    """The fields from `people` on are None without a history."""

    name: str
    effort: float
    share: float
    """Of all the effort that is allocated."""
    finds: float
    """The further faults that this effort is expected to find."""
    faults_left: float
    """Weighted."""
    marginal_yield: float
    """The weighted faults that one more unit of effort would save here."""
    bound: str | None
    """`least` or `most`, if the effort is at that bound."""
    people: float | None = None
    """None also without a head count."""
    found: float | None = None
    open: float | None = None
    open_by_severity: Mapping[str, float] | None = field(default=None, hash=False)
    recent: float | None = None
    before: float | None = None
    """With `recent`, the faults found in the last 8 periods and in the 8 before."""
    trend: str | None = None
    """`rising`, `falling`, `steady`, or `unclear` where those are too few."""
    found_as_now: float | None = None
    """In the coming periods, if testing goes on as before."""
    share_as_now: float | None = None


@dataclass(frozen=True)
class Allocation:
    question: str
    """`fewest-faults` for a budget, or `least-effort` for a target."""
    parts: tuple[PartShare, ...]
    effort: float
    faults_left: float
    """Weighted, and not yet found."""
    shadow_price: float
    """The weighted faults that one more unit of effort would save."""
    faults_left_as_now: float | None
    """With the same effort divided as before, or without a history evenly. None if that breaks a bound."""
    finds_as_now: float
    """The further faults that the same effort would find, divided in that way."""
    certificate: Certificate
    """Of the Karush-Kuhn-Tucker conditions."""
    convex: bool
    """Whether the Lagrangian bound alone shows the optimum to be global. If not, a grid was searched too."""
    effort_unit: str
    periods: int | None
    testers: float | None
    """The people who have been testing, if that is known."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    _problem: PartsProblem = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    _export: History | None = field(default=None, repr=False, compare=False, metadata=NOT_IN_JSON)
