"""For a team that cannot price a bug in the field: the price at which more testing would pay."""

import math
from dataclasses import dataclass, replace
from datetime import date

from ...basics.errors import NoAnswerError
from ...history.record import period_name
from ...models.lifetimes.records import is_calendar, weeks_per_unit
from ..from_history.fitted_model import FittedModel
from ..scenario.calendar import day_of
from ..scenario.keys import Costs
from ..scenario.roles import heads_today, person_effort
from ..solving.posing import crews_of, responses_of
from ..solving.solving import certified_optimum

_WORKING_DAYS = 5
_PRICES = 3


@dataclass(frozen=True)
class PricedRelease:
    price: float
    time: float | None
    """The best release time at that price, whatever the deadline. None where no plan was found."""
    date: date | None


@dataclass(frozen=True)
class BreakEven:
    """Only the team's time counts as a cost, so prices are in that."""

    found: float
    """The faults that another period is expected to find."""
    price: float | None
    """Above this cost of a fault in the field, that period pays. None if it finds nothing."""
    unit: str
    """Such as `person-day`, or without a head count `team-day`."""
    releases: tuple[PricedRelease, ...]
    """For three round prices from just below `price`. Empty without growth, or if the date is fixed."""


def break_even(fitted: FittedModel) -> BreakEven:
    history, view = fitted.history, fitted.outlook
    scenario, clocks = fitted.scenario, fitted.clocks
    # A period of today's team, without holidays, on the forecast's own clock.
    effort = (
        person_effort(scenario) * heads_today(scenario.team).sum()
        if scenario.team.has_roles
        else max(crews_of(scenario)[0])
    )
    work = responses_of(scenario)[0].work(clocks.share * effort)
    found = float(view.curve.detected([work * view.now / clocks.testing[-1]])[0])
    who, cost = (
        ("person", float(heads_today(fitted.scenario.team).sum())) if fitted.has_head_count else ("team", 1.0)
    )
    unit, days = period_name(history), 7 * history.period * weeks_per_unit(history)
    if is_calendar(history) and days >= 1:
        unit, cost = "day", cost * (days * _WORKING_DAYS / 7 if days >= 7 else days)
    price, (earliest, latest) = cost / found if found > 1e-6 else None, fitted.scenario.release.window()
    prices = _round_prices(price) if price and view.growth and earliest != latest else []
    return BreakEven(found, price, f"{who}-{unit}", tuple(_release(fitted, own, cost) for own in prices))


def _round_prices(price: float) -> list[float]:
    """From the series 1, 3, 10, 30."""
    power = 10.0 ** math.floor(math.log10(price))
    series = [float(f"{step * power:.1g}") for step in (1, 3, 10, 30)]
    return series[price >= series[1] :][:_PRICES]


def _release(fitted: FittedModel, price: float, period: float) -> PricedRelease:
    """The whole team is paid until the release, whatever it does."""
    costs = Costs("constant", fix=0.0, testing=0.0, debugging=0.0, backlog=0.0, delay=period, field=price)
    free = replace(fitted.scenario.release, latest=None)
    try:
        time = certified_optimum(fitted.pose(replace(fitted.scenario, costs=costs, release=free))).final_time
    except NoAnswerError:
        return PricedRelease(price, None, None)
    return PricedRelease(price, time, day_of(time, fitted.history))
