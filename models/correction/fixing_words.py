"""The assumptions and warnings of a fit of the fixes, as sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ...history.record import period_name
from ..fitting.observations import per_period
from .estimation import HeldParameters, LaplaceFit
from .fix_counts import FixCounts, FixingParameters

_FEW_FIXES = 15
_LATELY = 4
"""The number of periods that count as recent."""
_OUTLIER_SDS, _OUTLIER_RATIO = 2.0, 2.0
"""Recent fixes get a warning if they miss the fit by this many standard deviations and by this ratio."""


def fit_assumptions(
    history: History, given: HeldParameters, per_period: float, most: float, releases: Sequence[History]
) -> Iterator[str]:
    if math.isinf(given.most) and math.isfinite(most):
        unit = period_name(history)
        yield (
            f"correction.most = {number(most)}: the best pace of fixing that this team has sustained, or "
            f"{number(per_period)} per {unit} at its usual debugging effort."
        )
    if releases:
        names = ", ".join(release.name for release in releases)
        yield f"Until its own record says otherwise, the team fixes as it did in {names}."


def dismissals(share: float) -> Iterator[str]:
    if share:
        yield (
            f"correction.dismissed_share = {number(share, 2)}: as on record, that share of the open bugs "
            "that are closed prove to be duplicates or no fault. They leave the backlog, but are no fixes."
        )


def defaults(given: HeldParameters, team: FixingParameters) -> Iterator[str]:
    if given.rate is None:
        yield (
            f"correction.rate = {number(team.rate)} (default), since no fixes are recorded: "
            "the usual debugging effort would clear half of the open faults in a period."
        )
    if given.lingering_share is None:
        yield "correction.lingering_share = 0 (default), since no fixes are recorded: no fault lingers."
    elif given.lingering_share and given.lingering_rate is None:
        yield (
            f"correction.lingering_rate = {number(team.lingering_rate)} (default), since no fixes are "
            "recorded: what is usual for faults of this age."
        )
    if math.isinf(given.most):
        yield "No fixes are recorded, so nothing caps the pace of fixing. Give correction.most to cap it."


def sparse_data(history: History, data: FixCounts) -> Iterator[str]:
    if not history.corrected or not history.detected[-1]:
        return
    fixed = history.corrected[-1]
    if not fixed:
        yield "No fault has been fixed yet, so the pace of fixing is a guess."
    elif fixed < _FEW_FIXES:
        yield f"With only {number(fixed)} fixed so far, the pace of fixing leans on what is usual elsewhere."
    elif not data.open.any():
        yield "Every fault was fixed in the period that found it, so the record cannot time a fix."


def lack_of_fit(
    history: History, clock: Array, data: FixCounts, expected: Array, found: LaplaceFit
) -> Iterator[str]:
    if not found.converged:
        yield "The fit of the fixes did not converge. Treat the pace of fixing as rough."
    periods, seen = data.cells
    lately = periods >= len(data.time) - _LATELY
    came, due = float(seen[lately].sum()), float(expected[lately].sum())
    low, high = sorted((came, due))
    if high > _OUTLIER_RATIO * low and high - low > _OUTLIER_SDS * math.sqrt(found.dispersion * (due + 1)):
        what = "fixes" if data.fixed.sum() <= (history.corrected or (0,))[-1] else "closures"
        since = history.time[-1] - np.append(0.0, data.time)[-1 - min(_LATELY, len(data.time))]
        yield (
            f"The last {number(since / history.period)} periods brought {number(came)} {what}, where the fit "
            f"expected {due:,.0f}. If the team has changed, its pace of fixing is misjudged."
        )
    if idle := int(((per_period(clock) <= 0) & (per_period(np.array(history.corrected)) > 0)).sum()):
        yield f"{idle} period(s) have fixes but no debugging effort. Each is counted with its neighbour."
