"""A plan as every surface shows it, and its text for a terminal."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import partial

from ....history import History
from ...from_history.fitted_model import FittedModel
from ...planning.planning import Plan, true_to_the_mean
from ...planning.spread import Range, Spread
from ...planning.timing import targets_of
from ...solving.classes import seeks_earliest
from ...weekly.advice import HORIZON
from ..text.layout import Table, bullets, paragraph, screen, section, table
from ..text.solution import certificate_line, price_lines, schedule_csv, severity_line
from . import grounds, recommendation as words
from .calendar import faults, first_day, on_one_screen, schedule_unit, team_table, when
from .recommendation import round_money
from .tiles import Tile, is_too_far, next_period, release_words

DETAIL_ROWS = 60
_SCREEN_LINES, _SCREEN_ROWS = 25, (6, 5, 4, 3)
_OPEN, _UNFOUND = "Open at release", "Not yet found at release"


@dataclass(frozen=True)
class PlanView:
    plan: Plan
    fitted: FittedModel
    """With `plan`, what the charts are made from when a surface wants them."""
    start: str
    release: str
    cost: float | None
    """The futures' mean stands in where the plan's own figure is far from it. None if nothing has a price."""
    at_release: Mapping[str, Range]
    """Faults, by label. The mean is the figure to show."""
    headline: str
    expectations: list[str]
    tiles: list[Tile]
    """The figures of `expectations`."""
    advice: list[str]
    prices: list[str]
    first_period: Tile | None
    unit: str
    schedule: Callable[[int], Table]
    """In at most so many rows."""
    csv: Callable[[], str]
    rounding: str
    caution: str
    risk: list[str]
    baselines: Table
    footnote: str
    changes: Table | None
    """The plan across the interval of t1."""
    model: list[str]
    certificate: str


def plan_view(plan: Plan) -> PlanView:
    fitted, spread = plan._situation, plan.spread
    history = fitted.history
    cost = plan.cost if spread is None or true_to_the_mean(plan.cost, spread) else spread.cost.mean
    priced = not seeks_earliest(fitted.scenario)
    costs = (cost, spread.cost) if spread and priced else None
    counts = _at_release(plan, spread, fitted.kind.has_backlog) if spread else {}
    # Of a plan that ends years away, only the start means anything.
    is_vague = not priced and is_too_far(fitted, plan.release_time)
    broken = not all(one.meets_conditions for one in plan.baselines)
    return PlanView(
        plan,
        fitted,
        start=when(history, 0),
        release=release_words(fitted, plan.release_time),
        cost=cost if priced else None,
        at_release=counts,
        headline=words.headline(plan, fitted),
        expectations=list(_expectations(plan, costs, counts)) if spread and not is_vague else [],
        tiles=list(_tiles(costs, counts)) if spread else [],
        advice=[
            *filter(None, [" ".join(words.exit_lines(plan, fitted))]),
            *words.saving_lines(plan, fitted),
            *words.phase_lines(plan, fitted),
        ],
        prices=price_lines(plan) * priced,
        first_period=next_period(fitted, plan.schedule[0]) if plan.schedule else None,
        unit=schedule_unit(fitted),
        schedule=partial(team_table, fitted, plan.schedule[: HORIZON if is_vague else None]),
        csv=partial(_csv, plan, history),
        rounding=words.rounding_line(plan, fitted),
        caution=words.main_caution(plan, fitted),
        risk=words.risk_lines(plan, fitted, plan.risk)
        if plan.risk and (targets_of(fitted.scenario) or not plan.exit)
        else [],
        baselines=grounds.baseline_table(plan, history, priced),
        footnote="* breaks a condition of the scenario" * broken,
        changes=grounds.change_table(plan, history) if plan.across_change else None,
        model=grounds.model_lines(plan, fitted),
        certificate=certificate_line(plan.certificate),
    )


def _at_release(plan: Plan, spread: Spread, has_backlog: bool) -> dict[str, Range]:
    """The open faults are the plan's own figure, so that they agree with its schedule."""
    own = plan.schedule[-1].open if plan.schedule else plan.at_release.detected - plan.at_release.corrected
    waiting = {_OPEN: replace(spread.open, mean=max(own, 0))} if has_backlog else {}
    return waiting | {_UNFOUND: spread.unfound}


def _expectations(
    plan: Plan, costs: tuple[float, Range] | None, counts: Mapping[str, Range]
) -> Iterator[str]:
    unfound = faults(counts[_UNFOUND])
    if _OPEN in counts:
        yield f"Expect {faults(counts[_OPEN])} faults still open, and {unfound} not yet found."
    else:
        yield f"Expect {unfound} faults not yet found. This model has no backlog of fixes."
    if plan.release_time and (by_class := severity_line(plan)):
        yield by_class
    if costs:
        cost, (lower, usual, upper) = round_money(costs[0]), map(round_money, astuple(costs[1])[:3])
        yield f"Expected cost {cost}; typically {usual} ({lower} to {upper}). Ranges hold 90% of the futures."


def _tiles(costs: tuple[float, Range] | None, counts: Mapping[str, Range]) -> Iterator[Tile]:
    if costs:
        lower, usual, upper = map(round_money, astuple(costs[1])[:3])
        yield Tile(
            "Expected cost", round_money(costs[0]), f"typically {usual}\n90% range: {lower} to {upper}"
        )
    remark = "\nthis model has no backlog of fixes" * (_OPEN not in counts)
    for label, own in counts.items():
        yield Tile(label, f"{own.mean:,.0f}", f"90% range: {own.lower:,.0f} to {own.upper:,.0f}{remark}")


def _csv(plan: Plan, history: History) -> str:
    extra: dict[str, list[object]] = {
        "history_time": [plan.start_at + r.end * history.period for r in plan.schedule]
    }
    if plan.release_date:
        extra["first_day"] = [first_day(history, row) for row in plan.schedule]
    return schedule_csv(plan.schedule, {**extra})


def plan_text(plan: Plan, details: bool = False, risk: bool = False) -> str:
    """One screen, unless `details` or `risk` ask for more."""
    view, rows = plan_view(plan), (DETAIL_ROWS,) if details else _SCREEN_ROWS[:1] if risk else _SCREEN_ROWS
    return on_one_screen(_SCREEN_LINES, view.fitted.history, partial(_text, view, details, risk), rows)


def _text(view: PlanView, details: bool, risk: bool, rows: int) -> str:
    plan, rounding = view.plan, paragraph(view.rounding) * (details or view.fitted.has_head_count)
    top = [
        section(
            f"Plan for {view.fitted.history.name}, from the end of {view.start}",
            *map(paragraph, [view.headline, *view.expectations, *view.advice, *view.prices * details]),
        ),
        section(
            f"Schedule ({view.unit}; expected faults in total)",
            *[table(*view.schedule(rows)), rounding] * bool(plan.schedule),
        ),
        section("Risk", bullets(view.risk * (risk or details))),
    ]
    if not details:
        rest = "--details has the baselines, the grounds and every assumption."
        return screen(*top, paragraph(f"{view.caution} {rest}".strip(), ""))
    return screen(
        *top,
        section(
            "Other courses" if view.cost is None else "Expected cost",
            table(*view.baselines, left=(0, 1)),
            paragraph(view.footnote),
        ),
        section("Across the interval of t1", table(*view.changes, left=(0, 1)) if view.changes else ""),
        section("Grounds", bullets([*view.model, view.certificate])),
        section(
            "Assumptions (`effortplan init` prints a scenario that replaces them)",
            bullets(line for line in plan.assumptions if line != plan.fit.description),
        ),
    )
