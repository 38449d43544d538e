"""The answer of `release` for a terminal, and as a table."""

import math

from ....basics.numbers import number
from ....basics.serialise import to_csv
from ....control.release.policies import ReleasePoint
from ...studies.release_timing import ReleaseTiming
from .layout import bullets, paragraph, screen, section, table

_REASONS = {
    "target": "the target stays met from here",
    "minimum": "the cost is least here",
    "earliest": "the earliest time allowed",
    "latest": "the deadline",
    "life": "the end of life",
    "history": "the history ends here",
}


def release_text(result: ReleaseTiming) -> str:
    # Enough decimals that a near miss of the target does not print as the target.
    decimals = 4 if result.target is None else max(4, 2 - math.floor(math.log10(1 - result.target)))
    rows = [
        [
            policy,
            number(point.time, 5),
            number(point.cost, 5),
            f"{point.reliability:.{decimals}f}",
            number(point.effort, 4),
            number(point.faults_left),
            _REASONS[point.decided_by],
        ]
        for policy, point in [
            *named_policies(result),
            *([("the team", result.actual)] if result.actual else []),
        ]
    ]
    header = ["policy", "time", "cost", "reliability", "effort", "faults left", "why then"]
    meaning = (
        f"Reliability is the chance of no failure in a mission of length {number(result.mission, 6)}, "
        f"under the {result.rule} rule."
    )
    return screen(
        _headline(result),
        section("Policies", table(header, rows, left=(0, 6)), paragraph(meaning)),
        section("Assumptions", bullets(result.assumptions)),
    )


def named_policies(result: ReleaseTiming) -> list[tuple[str, ReleasePoint]]:
    points = {"reliability": result.reliability, "cost": result.cost, "mixed": result.mixed}
    return [(policy, point) for policy, point in points.items() if point]


def _headline(result: ReleaseTiming) -> str:
    point = result.mixed or result.cost
    when = f"at time {number(point.time, 5)}" if point.time else "at once"
    if result.mixed is None:
        return f"Release {when}: the least cost."
    extra = point.cost - result.cost.cost
    price = (
        f" Meeting the target adds {number(extra)} to the least cost." if extra > 1e-9 * point.cost else ""
    )
    return paragraph(
        f"Release {when}: the least cost at which reliability stays at {result.target} or more.{price}", ""
    )


def curves_csv(result: ReleaseTiming) -> str:
    curves = vars(result.curves)
    return to_csv(list(curves), zip(*curves.values(), strict=True))
