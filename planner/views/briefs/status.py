"""The weekly answer as every surface shows it, and its text on one screen."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import starmap, zip_longest
from textwrap import indent

from ....basics.numbers import number
from ....history import History
from ....history.record import period_name
from ...from_history.fitted_model import FittedModel
from ...from_history.inputs import Inputs
from ...planning.planning import staleness
from ...weekly.advice import HORIZON, KEEP_TESTING
from ...weekly.meeting import burn_downs, course_until, meeting_time
from ...weekly.status import Status
from ..plots.burn_down import plot_burn_downs
from ..plots.chart import Picture
from ..text.layout import Table, bullets, paragraph, screen, section, table
from . import meeting
from .calendar import (
    chance,
    faults,
    on,
    on_one_screen,
    period_note,
    periods,
    schedule_unit,
    team_table,
    too_far,
    wait,
    when,
    window_line,
)
from .conditions import placeholder_line, target_words
from .tiles import Tile, is_too_far, next_period, release_words

_READY = "of being ready (more work no longer pays)"
_SCREEN_LINES, _LABEL_WIDTH = 25, 12
_FIRST_TO_GO = ("Changed", "Break-even", "Release", "Stop rule", "If shipped", "Open", "Team")
"""The lines that give way, in this order, where the screen is full."""
_BEFORE_OPTIONS = ("Chance", "First met", "Oldest")
_FEW_PEOPLE, _FEW_MORE = 3, 0.5
"""To ask for more people than this, or without a head count for a larger share, is no practical advice."""


@dataclass(frozen=True)
class StatusView:
    status: Status
    inputs: Inputs
    fitted: FittedModel | None
    title: str
    now: str
    tiles: list[Tile]
    lines: dict[str, str]
    """By label, a sentence or two."""
    unit: str
    next: Table | None
    placeholders: str
    criteria: Table | None
    options: Table | None
    cautions: list[str]
    """For a page that is sent on without the terminal's warnings."""
    picture: Callable[[], Picture | None]


def status_view(result: Status) -> StatusView:
    advice, exit = result._advice, result.exit
    inputs, history = advice.inputs, advice.inputs.history
    parts: dict[str, Iterable[str]] = {}
    if exit:
        parts["Chance"] = meeting.chance_words(exit, inputs)
        parts["First met"] = meeting.first_met_words(exit, history)
        parts["Oldest"] = meeting.oldest_words(exit)
        parts["Obstacle"] = meeting.obstacle_words(exit, history)
    parts |= {
        "Open": _open(result, history),
        "Release": _release(result, inputs, out_of_budget=advice.bound == "budget"),
        "Break-even": meeting.break_even_words(result, inputs),
        "Deadline": () if exit else _deadline(result, inputs),
        "If shipped": meeting.shipping_words(result, history),
        "Changed": _change(result, inputs),
        "Stop rule": () if exit else _stop(result, history),
        "Team": meeting.team_words(inputs),
    }
    told = (history.caveat, *history.warnings, *((*exit.warnings, *exit.assumptions) if exit else ()))
    return StatusView(
        result,
        inputs,
        advice.fitted,
        title=result.verdict.replace("-", " ").capitalize(),
        now=when(history, 0),
        tiles=list(_tiles(result, inputs)),
        lines={label: text for label, part in parts.items() if (text := " ".join(part).strip())},
        unit=schedule_unit(inputs),
        next=_next_table(result, inputs) if result.next else None,
        placeholders=placeholder_line(inputs).strip() * inputs.has_price,
        criteria=meeting.criteria_table(exit, history) if exit else None,
        options=meeting.options_table(exit) if exit else None,
        cautions=[*filter(None, told), *staleness(history)],
        picture=partial(_burn_down, advice.fitted or inputs),
    )


def _burn_down(inputs: Inputs) -> Picture | None:
    end = max(1.15 * meeting_time(inputs), HORIZON / 2)
    courses = burn_downs(course_until(inputs, end), end)
    return plot_burn_downs(inputs.history, courses, inputs.scenario.release.window()[1]) if courses else None


def status_text(result: Status, details: bool = False) -> str:
    view = status_view(result)
    room = range(len(result.next) or 1, 0 if details else -len(_FIRST_TO_GO) - 1, -1)
    text = on_one_screen(
        _SCREEN_LINES, view.inputs.history, partial(_text, view), room[: 1 if details else None]
    )
    return screen(text, section("Assumptions", bullets(result.assumptions) * details))


def _text(view: StatusView, room: int) -> str:
    """`room` is the schedule's rows. At 0 the first still shows and the last line goes, and then others."""
    result, history = view.status, view.inputs.history
    lines = [
        f"{result.verdict}: {history.name}, at the end of {view.now}{period_note(history)}",
        paragraph(result.reason),
    ]
    kept = {label: text for label, text in view.lines.items() if label not in _FIRST_TO_GO[: max(-room, 0)]}
    if view.criteria and view.options:
        lines.append(_labelled("Exit", table(*view.criteria, left=(0, 3))))
        lines += (_line(label, kept.pop(label)) for label in _BEFORE_OPTIONS if label in kept)
        options, half = view.options[1], (len(view.options[1]) + 1) // 2
        pairs = [
            [*one, "", *other]
            for one, other in zip_longest(options[:half], options[half:], fillvalue=["", ""])
        ]
        lines.append(_labelled("What if", table(pairs[0], pairs[1:], left=(0, 3))))
    elif view.next:
        (header, split), squeezed = view.next, room < min(len(result.next), 2)
        header = [f"in {view.unit}", *header[1:]] if squeezed else header
        about = f"{view.unit}{', and the faults expected in total' * result.growth}\n"
        lines.append(_labelled("Next", table(header, split[: max(room, 1)]), about * (not squeezed)))
    lines += starmap(_line, kept.items())
    if room > 0:
        hint = "" if result.exit else "Give exit criteria with --exit, for the chance of meeting them. "
        lines.append(view.placeholders or f"{hint}--details lists the assumptions.")
    return "\n".join(lines)


def _line(label: str, text: str) -> str:
    return paragraph(text, f"{label}:".ljust(_LABEL_WIDTH))


def _labelled(label: str, block: str, about: str = "") -> str:
    return f"{label}:".ljust(_LABEL_WIDTH) + (about + indent(block, " " * (_LABEL_WIDTH - 2))).lstrip()


def _next_table(result: Status, inputs: Inputs) -> Table:
    """Counts that rest on an assumed slowing, or an assumed pace of fixing, are left out."""
    header, rows = team_table(inputs, result.next, len(result.next), merge=True)
    kept = header.index("found") if not result.growth else None if result.backlog else header.index("fixed")
    return header[:kept], [row[:kept] for row in rows]


def _tiles(result: Status, inputs: Inputs) -> Iterator[Tile]:
    history, time = inputs.history, result.release_time
    if exit := result.exit:
        yield Tile("Chance of meeting the criteria", chance(exit.chance), on(history, exit.time))
    elif not inputs.has_price and result.growth and result.next:
        yield Tile("Best release", "No date yet", "it depends on the cost of a bug in the field")
    elif time is None:
        yield Tile("Best release", "No date yet", "" if result.growth else "the data cannot say")
    elif not result.next:
        yield Tile("Planned release", "Now")
    else:
        note = "too far off to date" if is_too_far(inputs, time) else wait(history, time)
        yield Tile("Planned release", release_words(inputs, time).capitalize(), note)
    if result.next:
        yield next_period(inputs, result.next[0])
    if result.open is None:
        yield Tile("Bugs found", f"{result.found:,.0f}", "fixes are not on record")
    else:
        yield Tile("Open bugs", f"{result.open:,.0f}", f"of {result.found:,.0f} found")
    if inputs.has_price and result.deadline and (ready := result.deadline.chance_ready) is not None:
        yield Tile("Chance of being ready", chance(ready), f"by {when(history, result.deadline.time)}")


def _open(result: Status, history: History) -> Iterator[str]:
    if result.open is None:
        yield "No fixes are on record, so the open bugs cannot be forecast."
        return
    now = f"{result.open:,.0f} now{meeting.severity_words(result)}"
    if result.exit or not (backlog := result.backlog):
        yield f"{now}." + " There is no record of fixing to forecast them from." * (not result.exit)
        return
    ahead, who = periods(history, backlog.periods), "you" if result.growth else "you and the finds"
    yield f"{now}; {faults(backlog.open)} in {ahead} if {who} go on as now."
    if not backlog.growing:
        return
    yield "It is growing:"
    more, people = backlog.more_debugging, backlog.more_people
    if more is None or (more > _FEW_MORE if people is None else people > _FEW_PEOPLE):
        yield "a few more people fixing would not hold it. Old bugs linger, so they need triage."
    elif people is not None:
        extra = {0.5: "half a person more", 1: "1 more person"}.get(people, f"{number(people)} more people")
        yield f"{extra} fixing would hold it."
    else:
        yield f"{max(more, 0.01):.0%} more people fixing would hold it."


def _release(result: Status, inputs: Inputs, out_of_budget: bool) -> Iterator[str]:
    if result.release is None or result.release_time is None or not inputs.has_price:
        return
    history, time = inputs.history, result.release_time
    if is_too_far(inputs, time):
        yield "Not soon: the cheapest time is too far off for this history to date."
    elif result.exit:
        yield f"On costs alone, the best time is {when(history, time) if time else 'now'}."
    else:
        yield f"Plan for {when(history, time)}, {wait(history, time)}." if result.next else "Now."
        yield from () if out_of_budget else [window_line(inputs, result.release)]


def _deadline(result: Status, inputs: Inputs) -> Iterator[str]:
    if not (deadline := result.deadline):
        yield meeting.missed_words(inputs)
        return
    history, ready = inputs.history, deadline.chance_ready if inputs.has_price else None
    chances = [] if ready is None else [f"{_READY} is {chance(ready)}"]
    if deadline.chance_of_targets is not None:
        chances.append(f"of {target_words(deadline.targets)} is {chance(deadline.chance_of_targets)}")
    if chances:
        yield f"By {when(history, deadline.time)}, the chance {', and '.join(chances)}."
        if ready is not None and deadline.ready and (even := deadline.ready.median) > deadline.time:
            far = too_far(history, even)
            yield "Even odds are far off." if far else f"Even odds need until {when(history, even)}."
    elif deadline.time:
        yield f"Without exit criteria, the data cannot say if you will be ready {on(history, deadline.time)}."
        yield "`plan --release-on` says what to expect then."


def _change(result: Status, inputs: Inputs) -> Iterator[str]:
    if not (change := result.change):
        return
    history = inputs.history
    expected = (
        "" if change.expected_found is None else f" ({number(round(change.expected_found, 1), 2)} expected)"
    )
    fixed = "" if change.fixed is None else f", {change.fixed:,.0f} fixed"
    days = round(change.periods * history.period * (history.days_per_time_unit or 0))
    span = f"{days} days" if days and abs(change.periods - 1) > 0.1 else period_name(history)
    yield f"Last {span}: {change.found:,.0f} found{expected}{fixed}."
    if change.verdict != result.verdict:
        yield f"The verdict was {change.verdict}."
    if (moved := change.release_moved) is None or not (result.next and inputs.has_price):
        yield from ["Same verdict."] * (change.verdict == result.verdict)
    elif abs(moved) < 0.5:
        yield "The release has not moved."
    else:
        yield f"The release is {periods(history, abs(moved))} {'later' if moved > 0 else 'sooner'}."


def _stop(result: Status, history: History) -> Iterator[str]:
    rule = result.stop_rule
    stretch, bugs = (
        f"{periods(history, rule.periods)} running",
        f"{rule.most_found:,} bug{'s' * (rule.most_found != 1)}",
    )
    few = f"{bugs} or fewer in all" if rule.most_found else "no bug"
    if result.verdict == KEEP_TESTING:
        fresh = ", counting from today," * bool(rule.last_found <= rule.most_found)
        yield f"Stop testing once {stretch}{fresh} bring {few}"
    elif rule.last_found > rule.most_found:
        yield f"Stop the last of the testing once {stretch} bring {few}"
    else:
        yield f"Met: {stretch} brought {few}. Ask again as bugs come in."
        return
    yield f"(the last {rule.periods} brought {rule.last_found:,.0f})."
