"""A forecast in plain words: what it is made of, and what to be wary of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..changes.change_searcher import ChangePoint
from ..changes.tally import Tally
from ..changes.trend import Trend
from .forecasters import Panel

FEW_PERIODS, FEW_FAULTS = 8, 20


@dataclass(frozen=True)
class Member:
    """One curve in a forecast."""

    model: str
    weight: float
    half_life: float | None
    """The age, on the clock, at which a period counts half in its fit. None where all count alike."""
    uses_change_points: bool


def members_of(panel: Panel) -> tuple[Member, ...]:
    members = []
    for record, weight in zip(panel.records, panel.weights.tolist(), strict=True):
        age = record.forecaster.half_life * record.tally.now
        half_life = age if math.isfinite(age) else None
        members.append(Member(record.fits.shape.name, weight, half_life, bool(record.changes.size)))
    return tuple(members)


def describe(members: Sequence[Member], clock: str, pinned: bool) -> str:
    changed = sum(member.weight for member in members if member.uses_change_points)
    if pinned:
        changes = ", with the change points" if changed else ""
        return f"{members[0].model}, as pinned, fitted against {clock} by maximum likelihood{changes}."
    weights: dict[str, float] = {}
    for member in members:
        label = member.model + (" on recent periods" if member.half_life else "")
        weights[label] = weights.get(label, 0.0) + member.weight
    shares = ", ".join(
        f"{label} {weights[label]:.0%}" for label in sorted(weights, key=lambda k: -weights[k])
    )
    text = f"Curves against {clock}, weighted by how well each forecast this history's own past: {shares}."
    if all(member.uses_change_points for member in members):
        return f"{text} All allow for the change in rate."
    return f"{text} Half the weight takes the change in rate to be lasting." if changed else text


def cautions(
    tally: Tally,
    trend: Trend,
    change_points: Sequence[ChangePoint],
    faults_left: tuple[float, float, float] | None,
) -> list[str]:
    found, warnings = float(tally.total[-1]), []
    if not trend.growth:
        warnings.append(
            "The history shows no reliability growth yet. Any slowing in the forecast is assumed, not "
            "observed: use it for the next few periods only, and never for the faults left or a release date."
        )
    elif faults_left is None:
        warnings.append("This model goes on finding faults for ever, so it has no number of faults left.")
    elif faults_left[2] > found:
        warnings.append(
            f"The data say little about how many faults are left: {faults_left[1]:,.0f} to "
            f"{faults_left[2]:,.0f} (90% interval), against {found:,.0f} found. The expected "
            f"{faults_left[0]:,.0f} leans on the assumption that the rate keeps falling."
        )
    if tally.periods < FEW_PERIODS or found < FEW_FAULTS:
        warnings.append(
            f"The history is short ({tally.periods} period(s), {found:g} fault(s)), so the forecast rests "
            "largely on its priors."
        )
    if change_points and change_points[-1].time > 0.85 * tally.time[-1]:
        warnings.append(
            f"The rate changed as lately as time {change_points[-1].time:g}. Too little has happened since "
            "to tell whether that will last."
        )
    return warnings
