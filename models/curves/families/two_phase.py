"""The two-phase model in closed form, with the whole team testing.

Other constant shares only rescale the rates of each phase. The model is from Pradhan, Kumar and Kumar, "An
Optimal Resource Allocation Model Considering Two-Phase Software Reliability Growth Model with Testing Effort
and Imperfect Debugging".
"""

from ...maths import Value, convolved, exp, larger, smaller
from ..family import Family, Parameter, Search
from .classic import LINEAR_INTRODUCTION, A


def first_phase(x: Value, alpha: Value, decay: Value) -> Value:
    """The count for each unit of a·b1, where decay = b1 + c1."""
    return convolved(x, 0, decay) + alpha * convolved(x, 0, 0, decay)


def _content(x: Value, a: Value, alpha: Value, b1: Value, c1: Value, t1: Value) -> Value:
    """a(1 + alpha·x) in the first phase, and a2 in the second."""
    return a * (1 + alpha * smaller(x, t1) - (x > t1) * b1 * first_phase(t1, alpha, b1 + c1))


def _detected(
    x: Value, a: Value, alpha: Value, b1: Value, c1: Value, b2: Value, c2: Value, t1: Value
) -> Value:
    early = smaller(x, t1)
    since = x - early
    found = a * b1 * first_phase(early, alpha, b1 + c1)
    a2 = _content(2 * t1, a, alpha, b1, c1, t1)
    return found / (exp((c2 - b2) * since) + found * b2 / a2 * convolved(since, 0, b2 - c2))


def _limit(a: Value, alpha: Value, b1: Value, c1: Value, b2: Value, c2: Value, t1: Value) -> Value:
    return _content(2 * t1, a, alpha, b1, c1, t1) * (1 - c2 / b2)


def _objection(a: float, alpha: float, b1: float, c1: float, b2: float, c2: float, t1: float) -> str | None:
    if c2 >= b2:
        return "b2 must be above c2, or the count would fall in the second phase"
    found, ceiling = a * b1 * first_phase(t1, alpha, b1 + c1), _limit(a, alpha, b1, c1, b2, c2, t1)
    if found <= ceiling * (1 + 1e-7):
        return None
    return (
        f"m(t1) = {found:.4g} is above a2·(1 − c2/b2) = {ceiling:.4g}, so the count would fall in the "
        "second phase. Lower b1, c2 or t1"
    )


def _from_search(span: Value, t1: Value, alpha: Value, b1: Value, b2: Value, c2: Value) -> dict[str, Value]:
    """The search is for b1 + c1, b2 − c2, and m(t1) as a share of the limit: the bound caps that at 1."""
    decay, pace, alpha = b1 / span, b2 / span, alpha / span
    found = decay * first_phase(t1, alpha, decay)
    limit = found / c2
    a = larger(1.0, (limit + found) / (1 + alpha * t1))
    ratio = larger((a * (1 + alpha * t1) - found) / limit, 1.0)
    return {"a": a, "b1": decay / a, "c1": decay - decay / a, "b2": pace * ratio, "c2": pace * (ratio - 1)}


TWO_PHASE = Family(
    "two-phase",
    (
        A,
        LINEAR_INTRODUCTION,
        Parameter("b1", Search((0.5, 8.0), 1e-4, 1e4)),
        Parameter("c1", may_equal_low=True, held=0.0),
        Parameter("b2", Search((1.0, 6.0), 1e-4, 1e4)),
        Parameter("c2", Search((0.3, 0.8), 1e-6, 1.0, 0.1, ends=(None, "c2")), may_equal_low=True),
        Parameter("t1", clock_power=1),
    ),
    _detected,
    _limit,
    _content,
    from_search=_from_search,
    objection=_objection,
    break_point="t1",
    tries=3,
    note="Data tell only five of the six rates and counts, so a is the smallest that fits: c1 or c2 is 0.",
)
