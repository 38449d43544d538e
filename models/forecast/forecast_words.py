"""The members, description and warnings of a forecast, in plain words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..changes.change_searcher import ChangePoint
from ..changes.grouped_counts import GroupedCounts
from ..changes.trend import Trend
from .earlier import EarlierRelease
from .ensemble import Ensemble
from .pooling import PooledForecast
from .typical import HALF_LIFE

FEW_PERIODS, FEW_FAULTS = 8, 20
TYPICAL, EARLIER = "typical-release", "earlier-releases"
_MOST_NAMED, _WORTH_NAMING = 3, 0.005


@dataclass(frozen=True)
class Member:
    """One member of a pooled forecast: a curve of the catalogue, `typical-release` or `earlier-releases`."""

    model: str
    weight: float
    half_life: float | None
    """The age, on the clock, at which a period counts half in its fit. None where all count alike."""
    uses_change_points: bool


def members_of(ensemble: Ensemble, pooled: PooledForecast) -> tuple[Member, ...]:
    """The members of a pooled forecast, in order of falling weight."""
    now, earlier = ensemble.runs[0].data.now, float(pooled.analogue_weights.sum())
    members = [Member(TYPICAL, max(1 - pooled.curves_weight - earlier, 0.0), HALF_LIFE * now, False)]
    members += [Member(EARLIER, earlier, None, False)] if earlier else []
    for run, weight in zip(ensemble.runs, (pooled.curves_weight * ensemble.weights).tolist(), strict=True):
        age = run.forecaster.half_life * now
        half_life = age if math.isfinite(age) else None
        members.append(Member(run.fits.shape.name, weight, half_life, bool(run.changes.size)))
    return tuple(sorted(members, key=lambda member: -member.weight))


def describe(members: Sequence[Member], earlier: Sequence[EarlierRelease], clock: str, pinned: bool) -> str:
    if pinned:
        changes = ", with the change points" if members[0].uses_change_points else ""
        return f"{members[0].model}, as pinned, fitted against {clock} by maximum likelihood{changes}."
    curves = [member for member in members if member.model not in (TYPICAL, EARLIER)]
    heaviest = sorted(earlier, key=lambda release: -release.weight)[:_MOST_NAMED]
    names = ", ".join(release.name for release in heaviest if release.weight >= heaviest[0].weight / 10)
    typical = sum(member.weight for member in members if member.model == TYPICAL)
    parts = {
        "the recent rate, slowing as in typical releases": typical,
        f"earlier releases, chiefly {names}": sum(release.weight for release in earlier),
        f"curves fitted to this history, chiefly {curves[0].model}": sum(curve.weight for curve in curves),
    }
    ranked = sorted(parts.items(), key=lambda part: -part[1])
    shares = "; ".join(f"{label} ({weight:.0%})" for label, weight in ranked if weight >= _WORTH_NAMING)
    return f"The forecast, against {clock}, weighs {shares}."


def earlier_cautions(
    earlier: Sequence[EarlierRelease], pooled: PooledForecast, trend: Trend, today: float, pinned: bool
) -> list[str]:
    """Why earlier releases count for little, or for much on little evidence."""
    weight = sum(release.weight for release in earlier)
    if weight > 1 / 2 and not trend.growth:
        return [
            "The forecast takes this release to run about as long as the earlier ones. Its own counts cannot "
            "confirm that yet, so leave out any whose schedule was different."
        ]
    if not earlier or weight > (1 - pooled.curves_weight) / 3:
        return []
    if pinned:
        return ["A pinned model forecasts the finds from this history alone, without the earlier releases."]
    if all(release.time[-1] <= today for release in earlier):
        return ["No earlier release is on record for longer than this one, so none can say what comes next."]
    return [
        "The earlier releases are unlike this one so far, or on record for little longer, so they count for "
        f"only {weight:.0%} of the forecast."
    ]


def cautions(
    data: GroupedCounts,
    trend: Trend,
    change_points: Sequence[ChangePoint],
    faults_left: tuple[float, float, float] | None,
    strays: int,
) -> list[str]:
    found, warnings = float(data.total[-1]), []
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
            f"{faults_left[2]:,.0f} (90% interval), against {found + strays:,.0f} found. The central "
            f"{faults_left[0]:,.0f} leans on the assumption that the rate keeps falling."
        )
    if data.periods < FEW_PERIODS or found < FEW_FAULTS:
        warnings.append(
            f"The history is short ({data.periods} period(s), {found:g} fault(s)), so the forecast rests "
            "largely on its priors."
        )
    if change_points and change_points[-1].time > 0.85 * data.time[-1]:
        warnings.append(
            f"The rate changed as lately as time {change_points[-1].time:g}. Too little has happened since "
            "to tell whether that will last."
        )
    return warnings
