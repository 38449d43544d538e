"""Each part's share of the coming reports: the mean of a Dirichlet posterior with exponential forgetting.

The prior is the parts' shares in the project's earlier releases, so that a small part borrows from them.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from ...history.ledger import Bug

NO_PART = "(none)"


@dataclass(frozen=True)
class ShareCalibration:
    """`experiments.forecasts.parts` estimates these."""

    half_life: float = 13.0
    earlier_half_life: float = 26.0
    """With `half_life`, the age in weeks at which a report counts half."""
    earlier_reports: float = 15.0
    """The earlier releases count for so many of this one's reports, at most."""


SHARE_CALIBRATION = ShareCalibration()
_AVERAGE_FINDS = 2.0
"""Each part is credited with so many finds at the average yield, so a few bugs cannot mark it as rich."""
_EVEN = 1.0
"""So many reports are spread evenly over this release's parts, so that none is ruled out."""


def tally(bugs: Iterable[Bug], today: date | None = None, half_life: float = 1.0) -> dict[str, float]:
    """By part. A bug of several parts is shared evenly among them. With `today`, old bugs count less."""
    counts: dict[str, float] = Counter()  # type: ignore[assignment]
    for bug in bugs:
        weight = 0.5 ** ((today - bug.opened).days / 7 / half_life) if today else 1
        for part in bug.parts or (NO_PART,):
            counts[part] += weight / (len(bug.parts) or 1)
    return counts


def coming_shares(
    own: list[Bug], earlier: list[Bug], today: date, known: ShareCalibration = SHARE_CALIBRATION
) -> dict[str, float]:
    recent, usual = tally(own, today, known.half_life), tally(earlier, today, known.earlier_half_life)
    weight = min(known.earlier_reports / (sum(usual.values()) or 1), 1)
    counts = {
        part: recent[part] + weight * usual[part] + _EVEN / len(recent) * (part in recent)
        for part in {**recent, **usual}
    }
    total = sum(counts.values())
    return {part: count / total for part, count in counts.items()}


def relative_yields(own: list[Bug], today: date) -> dict[str, float]:
    """Each part's recent finds over those that its share of all the finds would bring, shrunk towards 1."""
    found, recent = tally(own), tally(own, today, SHARE_CALIBRATION.half_life)
    lately = sum(recent.values()) / len(own)
    return {
        part: (recent[part] + _AVERAGE_FINDS) / (lately * count + _AVERAGE_FINDS)
        for part, count in found.items()
    }
