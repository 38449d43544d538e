"""The definition of a family of curves: formula, parameters, ranges and starting guesses."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Real

from ...basics.errors import InputError, nearest
from ..maths import Value

Formula = Callable[..., Value]
"""Takes the clock `x` and any of the family's parameters, by name."""


@dataclass(frozen=True)
class Search:
    """Where a fit looks for a parameter, on a clock that reads 1 at the end of the history.

    The fit begins at each of `starts`, and stays between `low` and `high`.
    """

    starts: tuple[float, ...] = (0.3, 2.0, 8.0)
    low: float = 1e-6
    high: float = 1e6
    linear_below: float = 0.3
    """The search is logarithmic above this value and linear below it, so that it can reach 0."""
    ends: tuple[str | None, str | None] | None = None
    """Which parameter is at a bound of the model at each end, if `from_search` puts another number here."""


@dataclass(frozen=True)
class Parameter:
    """A named parameter of a `Family`, with its range from `low` to `high`, by default all above 0.

    One without a `search` or a `held` value is the curve's scale. `scale`, `rate` and `number` make the usual
    kinds.
    """

    name: str
    search: Search | None = None
    low: float = 0.0
    high: float = math.inf
    may_equal_low: bool = False
    may_equal_high: bool = True
    faults: bool = False
    """Whether it grows in proportion to the number of faults."""
    clock_power: int = 0
    """Its unit as a power of the clock's: −1 for a rate, 1 for a duration."""
    held: float | None = None
    """Its value in fits, where data can identify only its combination with another parameter."""

    @staticmethod
    def scale(name: str = "a") -> "Parameter":
        """The factor that multiplies the whole curve. Fits solve for it in closed form."""
        return Parameter(name, faults=True)

    @staticmethod
    def rate(name: str, *starts: float, may_be_zero: bool = False, high: float = math.inf) -> "Parameter":
        """Make a rate per unit of the clock.

        Args:
            name: Its name in the formulas.
            starts: Starting guesses of the rate times the history's length.
            may_be_zero: Whether 0 is allowed.
            high: The largest value allowed.
        """
        search = Search(starts or Search.starts, low=0.0 if may_be_zero else Search.low)
        return Parameter(name, search, high=high, may_equal_low=may_be_zero, clock_power=-1)

    @staticmethod
    def number(name: str, *starts: float, may_be_zero: bool = False, high: float = math.inf) -> "Parameter":
        """Make a parameter without a unit. The arguments are as in `rate`, but `starts` are plain values."""
        search = Search(starts or Search.starts, low=0.0 if may_be_zero else Search.low, high=1e30)
        return Parameter(name, search, high=high, may_equal_low=may_be_zero)

    def checked(self, owner: str, value: object) -> float:
        """Return `value` as a float. If it is out of range, raise an InputError that names `owner`."""
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(
                f"Parameter '{self.name}' of {owner} must be a finite number, not {value!r}.", about="model"
            )
        number = float(value)
        above = number >= self.low if self.may_equal_low else number > self.low
        below = number <= self.high if self.may_equal_high else number < self.high
        if above and below:
            return number
        limits = [f"{'at least' if self.may_equal_low else 'above'} {self.low:g}"] * math.isfinite(self.low)
        if math.isfinite(self.high):
            limits.append(f"{'at most' if self.may_equal_high else 'below'} {self.high:g}")
        raise InputError(
            f"Parameter '{self.name}' of {owner} must be {' and '.join(limits)}, not {number:g}.",
            about="model",
        )


@dataclass(frozen=True, eq=False)
class Family:
    """A parametric family of mean value functions, for `register`.

    This one definition serves values, derivatives, fits and the solver. `detected` is the formula of m(x). A
    formula takes the clock `x` and any of the `parameters` by name, and must work element by element on
    arrays and on symbols, so write it with `effortplan.models.maths`.
    """

    name: str
    parameters: tuple[Parameter, ...]
    detected: Formula
    limit: Formula | None = None
    """The value that `detected` tends to. By default the scale parameter."""
    content: Formula | None = None
    """The fault content a(x), where testing introduces faults."""
    corrected: Formula | None = None
    """The formula of r(x), where the family has a correction process."""
    from_search: Formula | None = None
    """Returns a dict of parameters from the searched numbers and `span`, the history's length.

    For families whose likelihood has straighter ridges in other coordinates than their parameters.
    """
    objection: Formula | None = None
    """Returns what is wrong with a combination of parameters, or None."""
    break_point: str | None = None
    """The parameter at which the formula changes. Fits try the ends of periods for it."""
    detected_alone: "Family | None" = None
    """What to fit where only detections are fitted, if this family has a correction process."""
    tries: int = 4
    """How many of the most promising starting guesses a fit follows up."""
    note: str = ""
    """What the reader of a fit must know."""
    typical: tuple[float, ...] = ()
    """Usual values of the searched parameters, all positive, on a clock that reads 1. Priors centre there."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def searched(self) -> tuple[tuple[Parameter, Search], ...]:
        """The parameters that a fit searches for, each with its `Search`."""
        return tuple((parameter, parameter.search) for parameter in self.parameters if parameter.search)

    @cached_property
    def scale(self) -> str | None:
        """The name of the parameter that multiplies the whole curve, if there is one."""
        found = (p.name for p in self.parameters if p.faults and p.search is None and p.held is None)
        return next(found, None)

    def checked(self, given: Mapping[str, float]) -> dict[str, float]:
        """Return the `given` parameters in order. Raise InputError if one is unknown, missing or out of
        range.
        """
        for name in given:
            if name not in self.names:
                raise InputError(
                    f"{self.name} has no parameter '{name}'. {nearest(str(name), self.names)}", about="model"
                )
        if missing := [name for name in self.names if name not in given]:
            raise InputError(
                f"{self.name} needs a value for {', '.join(missing)}. "
                f"Its parameters are {', '.join(self.names)}."
            )
        return {p.name: p.checked(self.name, given[p.name]) for p in self.parameters}


@cache
def arguments_of(formula: Formula) -> tuple[str, ...]:
    return tuple(inspect.signature(formula).parameters)


def apply(formula: Formula, values: Mapping[str, Value], **more: Value) -> Value:
    """Call a formula with the values that it names."""
    return formula(*(more[name] if name in more else values[name] for name in arguments_of(formula)))
