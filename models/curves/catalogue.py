"""The families by name, a user's own included."""

import copyreg
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ...basics.errors import InputError, nearest
from .curve import Curve, FamilyCurve
from .families.classic import CLASSIC
from .families.distributions import DISTRIBUTIONS
from .families.paired import PAIRED
from .families.reduction import REDUCTION
from .families.two_phase import TWO_PHASE
from .family import Family, apply
from .family_check import check_family

_BUILT_IN = {family.name: family for family in (*CLASSIC, *REDUCTION, *DISTRIBUTIONS, *PAIRED, TWO_PHASE)}
_FAMILIES = dict(_BUILT_IN)


def model_names() -> tuple[str, ...]:
    """Return the name of every model that can be fitted or built, registered ones included."""
    return tuple(_FAMILIES)


def find_family(name: str) -> Family:
    if name in _FAMILIES:
        return _FAMILIES[name]
    for family in _FAMILIES.values():
        if family.detected_alone and family.detected_alone.name == name:
            return family.detected_alone
    raise InputError(f"There is no model '{name}'. {nearest(str(name), _FAMILIES)}", about="model.name")


def _pickled(family: Family) -> Any:
    """Pickle a built-in family by name. That also keeps its curves' `shape` equal in other processes."""
    built_in = any(family in (known, known.detected_alone) for known in _BUILT_IN.values())
    return (find_family, (family.name,)) if built_in else object.__reduce_ex__(family, 4)


copyreg.pickle(Family, _pickled)


def added_family(name: str | None) -> Family | None:
    """A user's own family of that name, which another process must be told about."""
    return None if name is None or name in _BUILT_IN else _FAMILIES.get(name)


def register(family: Family) -> None:
    """Add a family to this process's catalogue, or redefine one that was added before.

    Args:
        family: The definition. Its formulas are tried at its first starting guess.

    Raises:
        InputError: If the name is a built-in model's, or the definition has a mistake, which the message
            explains.
    """
    if family.name in (*_BUILT_IN, "all"):
        raise InputError(f"'{family.name}' is a built-in model. Give yours another name.")
    check_family(family)
    _FAMILIES[family.name] = family


def make_curve(
    name: str,
    parameters: Mapping[str, float],
    change_points: Sequence[float] = (),
    rate_factors: Sequence[float] = (),
) -> Curve:
    """Build a model's curve from its parameters.

    Args:
        name: One of `model_names()`.
        parameters: A value for each of the model's parameters, by name.
        change_points: Readings of the clock at which the detection rate changes, in rising order.
        rate_factors: The clock's pace after each change point, as a multiple of its first pace.

    Returns:
        The mean value function.

    Raises:
        InputError: If the model is unknown, a parameter is unknown, missing or out of range, or the change
            points and rate factors are not positive, in order and equally many.
    """
    family = find_family(name)
    alone = family.detected_alone
    if alone and set(parameters) == set(alone.names) != set(family.names):
        missing = ", ".join(name for name in family.names if name not in parameters)
        raise InputError(
            f"{name} needs a value for {missing}. For its detection curve alone, use '{alone.name}'."
        )
    checked = family.checked(parameters)
    if family.objection and (objection := apply(family.objection, checked)):
        raise InputError(f"The parameters of {name} do not go together: {objection}.")
    points, factors = tuple(map(float, change_points)), tuple(map(float, rate_factors))
    if len(points) != len(factors):
        raise InputError(
            f"There are {len(points)} change_points and {len(factors)} rate_factors. Give as many of each."
        )
    if not all(early < late for early, late in pairwise((0.0, *points, math.inf))):
        raise InputError(f"change_points must be above 0 and in rising order, not {list(points)}.")
    if not all(0 < factor < math.inf for factor in factors):
        raise InputError(f"rate_factors must be above 0, not {list(factors)}.")
    return FamilyCurve(family, checked, points, factors)
