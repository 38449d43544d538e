"""Sweeps and sensitivities as tables."""

from collections.abc import Callable

from ....basics.numbers import money, number
from ....basics.serialise import to_csv
from ...studies.sensitivities import Sensitivity
from ...studies.sweeping import Sweep
from .layout import bullets, paragraph, screen, section, table

_SHOWN = 60


def sweep_text(result: Sweep) -> str:
    rows, keys = result.rows, result.keys
    shown = (
        rows
        if len(rows) <= _SHOWN
        else [rows[round(i * (len(rows) - 1) / (_SHOWN - 1))] for i in range(_SHOWN)]
    )
    lines = [
        [
            *(number(row.values[key], 5) for key in keys),
            money(row.cost),
            number(row.release_time, 4),
            row.structure or row.status,
        ]
        for row in shown
    ]
    reasons: dict[str, str] = {}
    for row in rows:
        place = ", ".join(f"{key} = {number(value, 5)}" for key, value in row.values.items())
        if row.reason:
            reasons.setdefault(row.status, f"The first {row.status} point, {place}: {row.reason}")
    return screen(
        section(
            f"Sweep of {len(rows):,} points. Each answer has passed the Pontryagin check.",
            table([*keys, "cost", "release", "structure"], lines, left=(len(keys) + 2,)),
            paragraph(f"{len(shown)} rows are shown. --out and --json give all.")
            if shown is not rows
            else "",
        ),
        section("Points without an answer", bullets(reasons.values())),
        section("Assumptions", bullets(result.assumptions)),
    )


def sweep_csv(result: Sweep) -> str:
    return to_csv(
        [*result.keys, "status", "cost", "release_time", "switch_times", "structure", "reason"],
        (
            [
                *row.values.values(),
                *(
                    row.status,
                    row.cost,
                    row.release_time,
                    " ".join(map(repr, row.switch_times)),
                    row.structure,
                    row.reason,
                ),
            ]
            for row in result.rows
        ),
    )


def sensitivity_text(result: Sensitivity) -> str:
    def change(value: float | None, base: float, show: Callable[[float], str]) -> str:
        if value is None:
            return "-"
        return (
            "0"
            if abs(value - base) <= 1e-8 * abs(base)
            else f"{'+' if value > base else '-'}{show(abs(value - base))}"
        )

    step = number(100 * result.step)
    rows = [
        [
            one.key,
            *(change(value, result.cost, money) for value in (one.cost_low, one.cost_high)),
            *(
                change(value, result.release_time, number)
                for value in (one.release_time_low, one.release_time_high)
            ),
            *(
                "-" if value is None else f"{round(value, 4) + 0.0:.4f}"
                for value in (one.elasticity, one.finite_difference)
            ),
        ]
        for one in result.inputs
    ]
    header = [
        "input",
        f"cost -{step}%",
        f"cost +{step}%",
        f"release -{step}%",
        f"release +{step}%",
        "elasticity",
        "check",
    ]
    changes = section(
        f"Changes from a cost of {money(result.cost)} and release at {number(result.release_time, 4)}",
        table(header, rows),
        paragraph(
            "The elasticity is the per cent of cost for one per cent of the input, by the envelope theorem. "
            "The check is the same by finite differences."
        ),
    )
    return screen(changes, section("Assumptions", bullets(result.assumptions)))
