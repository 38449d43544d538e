"""The weekly answer as every surface shows it, and its text on one screen."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from textwrap import indent

from ....basics.numbers import number
from ....history import History
from ....history.record import period_name
from ...from_history.fitted_model import FittedModel
from ...from_history.inputs import Inputs
from ...weekly.advice import KEEP_TESTING
from ...weekly.backlog import MOST_FACTOR
from ...weekly.status import Status
from ..text.layout import Table, bullets, paragraph, screen, section, table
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
_SCREEN_LINES, _LABEL_WIDTH = 20, 11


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


def status_view(result: Status) -> StatusView:
    advice = result._advice
    inputs, history = advice.inputs, advice.inputs.history
    parts = {
        "Open": _open(result, history),
        "Release": _release(result, inputs, out_of_budget=advice.bound == "budget"),
        "Deadline": _deadline(result, history),
        "Changed": _change(result, history),
        "Stop rule": _stop(result, history),
    }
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
        placeholders=placeholder_line(inputs).strip(),
    )


def status_text(result: Status, details: bool = False) -> str:
    view, rows = status_view(result), range(len(result.next) or 1, -1, -1)
    text = on_one_screen(_SCREEN_LINES, view.inputs.history, partial(_text, view), rows)
    return screen(text, section("Assumptions", bullets(result.assumptions) * details))


def _text(view: StatusView, rows: int) -> str:
    """With no `rows` to spare, the first still shows and the last line goes."""
    result, history = view.status, view.inputs.history
    lines = [
        f"{result.verdict}: {history.name}, at the end of {view.now}{period_note(history)}",
        paragraph(result.reason),
    ]
    if view.next:
        (header, split), squeezed = view.next, rows < min(len(result.next), 2)
        header = [f"in {view.unit}", *header[1:]] if squeezed else header
        shown = indent(table(header, split[: rows or 1]), " " * (_LABEL_WIDTH - 2))
        about = f"{view.unit}{', and the faults expected in total' * result.growth}\n"
        lines.append("Next:".ljust(_LABEL_WIDTH) + (shown.lstrip() if squeezed else about + shown))
    lines += (paragraph(text, f"{label}:".ljust(_LABEL_WIDTH)) for label, text in view.lines.items())
    if rows:
        lines.append(view.placeholders or "--details lists the assumptions.")
    return "\n".join(lines)


def _next_table(result: Status, inputs: Inputs) -> Table:
    """Counts that rest on an assumed slowing, or an assumed pace of fixing, are left out."""
    header, rows = team_table(inputs, result.next, len(result.next), merge=True)
    kept = header.index("found") if not result.growth else None if result.backlog else header.index("fixed")
    return header[:kept], [row[:kept] for row in rows]


def _tiles(result: Status, inputs: Inputs) -> Iterator[Tile]:
    history, time = inputs.history, result.release_time
    if time is None:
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
    if result.deadline and (ready := result.deadline.chance_ready) is not None:
        yield Tile("Chance of being ready", chance(ready), f"by {when(history, result.deadline.time)}")


def _open(result: Status, history: History) -> Iterator[str]:
    if result.open is None:
        yield "No fixes are on record, so the open bugs cannot be forecast."
        return
    if not (backlog := result.backlog):
        yield f"{result.open:,.0f} now. There is no record of fixing to forecast them from."
        return
    ahead, who = periods(history, backlog.periods), "you" if result.growth else "you and the finds"
    yield f"{result.open:,.0f} now; {faults(backlog.open)} in {ahead} if {who} go on as now."
    if not backlog.growing:
        return
    yield "It is growing:"
    if backlog.more_debugging is None:
        yield f"even {MOST_FACTOR} times the people fixing would not hold it. Old bugs linger, so triage."
    elif (people := backlog.more_people) is not None:
        extra = {0.5: "half a person more", 1: "1 more person"}.get(people, f"{number(people)} more people")
        yield f"{extra} fixing would hold it."
    else:
        yield f"{max(backlog.more_debugging, 0.01):.0%} more people fixing would hold it."


def _release(result: Status, inputs: Inputs, out_of_budget: bool) -> Iterator[str]:
    if result.release is None or result.release_time is None:
        return
    history, time = inputs.history, result.release_time
    yield f"Plan for {when(history, time)}, {wait(history, time)}." if result.next else "Now."
    if out_of_budget:
        return
    yield too_far(history, time).strip() or window_line(inputs, result.release)


def _deadline(result: Status, history: History) -> Iterator[str]:
    if not (deadline := result.deadline):
        return
    chances = [] if deadline.chance_ready is None else [f"{_READY} is {chance(deadline.chance_ready)}"]
    if deadline.chance_of_targets is not None:
        chances.append(f"of {target_words(deadline.targets)} is {chance(deadline.chance_of_targets)}")
    if chances:
        yield f"By {when(history, deadline.time)}, the chance {', and '.join(chances)}."
        if deadline.ready and (even := deadline.ready.median) > deadline.time:
            far = too_far(history, even)
            yield "Even odds are far off." if far else f"Even odds need until {when(history, even)}."
    else:
        yield f"The data cannot say if you will be ready {on(history, deadline.time)}."
        yield "`plan --release-on` says what to expect then."


def _change(result: Status, history: History) -> Iterator[str]:
    if not (change := result.change):
        return
    expected = (
        "" if change.expected_found is None else f" ({number(round(change.expected_found, 1), 2)} expected)"
    )
    fixed = "" if change.fixed is None else f", {change.fixed:,.0f} fixed"
    yield f"Last {period_name(history)}: {change.found:,.0f} found{expected}{fixed}."
    if change.verdict != result.verdict:
        yield f"The verdict was {change.verdict}."
    if (moved := change.release_moved) is None or not result.next:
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
