"""Catches the usual mistakes in a user's definition of a family, before they become a wrong fit."""

import casadi
import numpy as np

from ...basics.errors import InputError, nearest
from .curve import FamilyCurve
from .family import Family, apply, arguments_of


def check_family(family: Family) -> None:
    problem = _naming_problem(family) or _formula_problem(family)
    if problem:
        raise InputError(f"Cannot register '{family.name}': {problem}")


def _naming_problem(family: Family) -> str | None:
    if len(set(family.names)) < len(family.names) or {"x", "span"} & set(family.names):
        return "parameters need distinct names, other than x and span."
    for role in ("detected", "corrected", "content", "limit"):
        formula = getattr(family, role)
        known = family.names if role == "limit" else ("x", *family.names)
        for name in arguments_of(formula) if formula else ():
            if name not in known:
                return f"`{role}` takes '{name}', which is not a parameter. {nearest(name, known)}"
    for parameter in family.parameters:
        if (
            not parameter.search
            and parameter.held is None
            and parameter.name not in (family.scale, family.break_point)
        ):
            return (
                f"'{parameter.name}' has no starting guess. Make it with Parameter.rate or Parameter.number."
            )
    if family.scale is None and family.limit is None:
        return "it needs a `limit`, or a parameter made with Parameter.scale."
    return None


def _formula_problem(family: Family) -> str | None:
    values = {p.name: min(p.search.starts[0], p.high) if p.search else 1.0 for p in family.parameters}
    if family.from_search:
        values |= apply(family.from_search, values, span=1.0)
    values |= {p.name: p.held for p in family.parameters if p.held is not None}
    curve, x = FamilyCurve(family, values), np.linspace(0.0, 2.0, 9)
    try:
        counts, intensities = curve.detected(x), curve.intensity(x[1:])
        for series in ("corrected", "content"):
            curve.expression(series, casadi.SX.sym("x"), curve.values)
    except Exception as error:
        return (
            f"its formulas fail on arrays or symbols ({str(error).splitlines()[0]}). "
            "Write them with effortplan.models.maths, and `maths.where` in place of `if`."
        )
    if not (np.isfinite(counts).all() and np.isfinite(intensities).all()):
        return "`detected` or its slope is not finite at the first starting guess."
    if abs(counts[0]) > 1e-9 * counts[-1] or (np.diff(counts) < -1e-9 * counts[-1]).any() or counts[-1] <= 0:
        return "`detected` must be 0 at x = 0, and rise from there."
    if family.scale:
        doubled = {p.name: values[p.name] * (2 if p.faults else 1) for p in family.parameters}
        if not np.allclose(FamilyCurve(family, doubled).detected(x), 2 * counts):
            return f"`detected` is not proportional to '{family.scale}'. Make that with Parameter.number."
    far = float(curve.detected(1e30))
    if family.limit is None and np.isfinite(far) and not np.isclose(far, curve.limit, rtol=0.01):
        return f"`detected` does not tend to '{family.scale}'. Give its `limit`."
    return None
