"""Numbers as people read them."""

import math


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant figures, with thousands marked and no trailing zeros."""
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float | None) -> str:
    return number(value, 4) if value is not None and abs(value) < 1000 else number(value)


def count(faults: float) -> str:
    """An expected number of faults."""
    return f"{max(faults, 0.0):,.1f}"
