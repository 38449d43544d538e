"""Mean value functions with a constant, rising or falling fault reduction factor.

They are from Hsu, Huang and Chang, "Enhancing software reliability modeling and prediction through the
introduction of time-variable fault reduction factor".
"""

from ...maths import Value, convolved, saturation, where
from ..family import Family, Parameter, Search
from .classic import A

_R = Parameter.rate("r")
_K = Parameter.rate("k", 0.0, 2.0, 10.0, may_be_zero=True, high=1.0)


def _rising(x: Value, a: Value, r: Value, B0: Value, k: Value) -> Value:
    return a * saturation(r * (B0 * x + (1 - B0) * k * convolved(x, 0, 0, k)))


def _rising_from_search(span: Value, r: Value, B0: Value, k: Value) -> dict[str, Value]:
    """The search is for the first detection rate r·B0, and for how fast that starts to rise."""
    final = B0 + r / k
    return {"r": final / span, "B0": B0 / final}


def _falling(x: Value, a: Value, r: Value, B0: Value, k: Value) -> Value:
    return a * saturation(r * B0 * convolved(x, 0, k))


def _falling_limit(a: Value, r: Value, B0: Value, k: Value) -> Value:
    return a * where(k > 0, saturation(r * B0 / where(k > 0, k, 1.0)), 1.0)


REDUCTION = (
    Family(
        "frf-constant",
        (A, _R, Parameter("B", high=1.0, held=1.0)),
        lambda x, a, r, B: a * saturation(B * r * x),
        tries=1,
        note="Data tell only B·r, so B is held at 1.",
    ),
    Family(
        "frf-rising",
        (
            A,
            Parameter("r", Search((0.5, 5.0, 30.0, 150.0), 0.0, ends=("B0", None))),
            Parameter("B0", Search((0.1, 2.0), ends=("B0", None)), high=1.0),
            Parameter(
                "k", Search((0.1, 2.0, 10.0, 70.0), 1e-4), high=1.0, may_equal_low=True, clock_power=-1
            ),
        ),
        _rising,
        from_search=_rising_from_search,
        tries=8,
    ),
    Family(
        "frf-falling",
        (A, _R, Parameter("B0", high=1.0, held=1.0), _K),
        _falling,
        _falling_limit,
        note="Data tell only B0·r, so B0 is held at 1.",
    ),
)
