"""The answer of `allocate` for a terminal, and as a table."""

import re
from collections.abc import Iterator, Sequence

from ....basics.numbers import count, number
from ....basics.serialise import to_csv
from ....history import History
from ....history.record import period_name
from ....models.forecast.shares import NO_PART
from ...allocation.parts_history import PERIODS
from ...allocation.result import Allocation, PartShare
from .layout import bullets, paragraph, screen, section, table

MAIN_PARTS, _NAME_LETTERS, _MOST_CLASSES = 10, 26, 2
_WORTH_MOVING = 0.01


def main_parts(result: Allocation, most: int = MAIN_PARTS) -> tuple[list[PartShare], list[PartShare]]:
    """Those with the most testing, before or after, and the rest. A rest of one is not worth summing."""
    ranked = sorted(result.parts, key=lambda own: -max(own.share, own.share_as_now or 0))
    cut = most if len(ranked) > most + 1 else len(ranked)
    return sorted(ranked[:cut], key=lambda own: -own.effort), ranked[cut:]


def short_names(result: Allocation) -> dict[str, str]:
    """Long names lose the path that all share, and then their middles, unless that would confuse two."""
    names, half = [own.name for own in result.parts], _NAME_LETTERS // 2
    named = [name for name in names if name != NO_PART]
    folders = (named[0][: mark.end()] for mark in re.finditer(r"[/\\]", "".join(named[:1])))
    shared = [folder for folder in folders if all(name.startswith(folder) for name in named)]
    prefix = shared[-1] if shared and max(map(len, names)) > _NAME_LETTERS else ""
    ends = [name.removeprefix(prefix) or name for name in names]
    short = [name if len(name) <= _NAME_LETTERS else f"{name[: half - 3]}...{name[-half:]}" for name in ends]
    return {
        name: own if short.count(own) == 1 else end for name, own, end in zip(names, short, ends, strict=True)
    }


def allocation_text(result: Allocation) -> str:
    (main, rest), names = main_parts(result), short_names(result)
    groups = [(names[own.name], [own]) for own in main] + [(f"{len(rest)} others", rest)] * bool(rest)
    if history := result._export:
        return _export_text(result, history, groups)
    rows = (
        [
            name,
            number(_sum(own, "effort"), 4),
            f"{_sum(own, 'share'):.0%}",
            count(_sum(own, "finds")),
            count(_sum(own, "faults_left")),
            "" if own[1:] else number(round(own[0].marginal_yield, 12)),
            "" if own[1:] or not own[0].bound else f"at its {own[0].bound}" * bool(own[0].effort),
        ]
        for name, own in groups
    )
    effort, left = number(result.effort, 5), number(result.faults_left, 5)
    headline = f"An effort of {effort} leaves {left} weighted faults."
    headline += " No less effort meets the target." * (result.question == "least-effort")
    even = (
        ""
        if result.faults_left_as_now is None
        else f" Shared evenly, it would leave {number(result.faults_left_as_now, 5)}."
    )
    header = ["part", "effort", "share", "finds", "weighted faults left", "marginal yield", ""]
    return screen(
        section("Best allocation", paragraph(headline + even), paragraph(" ".join(_optimality(result)))),
        section(
            "By part", table(header, rows, left=(0, 6)), paragraph("--json lists every part.") * bool(rest)
        ),
    )


def _sum(parts: Sequence[PartShare], figure: str) -> float:
    return sum(getattr(own, figure) or 0.0 for own in parts)


def _optimality(result: Allocation) -> Iterator[str]:
    yield (
        f"Shadow price: one more unit of effort saves {number(round(result.shadow_price, 12))} weighted "
        "faults."
    )
    yield "The KKT check passed."
    if result.convex:
        yield "The Lagrangian bound shows that the optimum is global."
    else:
        yield (
            "Equal yields need not prove the optimum here, so dynamic programming searched the other "
            "allocations."
        )


def _export_text(result: Allocation, history: History, groups: list[tuple[str, list[PartShare]]]) -> str:
    unit, in_people = period_name(history), result.parts[0].people is not None
    serious = [own.name for own in history.severities if own.serious and history.corrected]
    classes = [[name] for name in serious] if len(serious) <= _MOST_CLASSES else [serious]

    def row(name: str, own: list[PartShare]) -> list[str]:
        waiting = (
            sum((part.open_by_severity or {})[one] for part in own for one in names) for names in classes
        )
        now = _sum(own, "share_as_now")
        testers = (f"{one:.1f}" for one in (now * (result.testers or 0), _sum(own, "people")))
        return [
            name,
            *(
                _whole(one)
                for one in (_sum(own, "found"), *[_sum(own, "open")] * bool(history.corrected), *waiting)
            ),
            "" if own[1:] else own[0].trend or "",
            count(_sum(own, "found_as_now")),
            *(testers if in_people else (f"{one:.0%}" for one in (now, _sum(own, "share")))),
        ]

    labels = [names[0][:_NAME_LETTERS] if len(names) == 1 else "serious" for names in classes]
    header = [
        "part",
        "found",
        *["open"] * bool(history.corrected),
        *labels,
        "trend",
        "to come",
        "now",
        "advised",
    ]
    shown = "testers" if in_people else "shares of the testers, and --testers gives them in people"
    legend = f"Under {' and '.join(labels)} are the open bugs of that severity. " * bool(labels) + (
        f'The trend compares the last {PERIODS} {unit}s with those before. "To come" is the finds to expect '
        f"if testing goes on as now. The last two columns are {shown}."
    )
    return screen(
        section(
            f"Testing for {history.name} in the next {result.periods} {unit}{'s' * (result.periods != 1)}",
            paragraph(" ".join(_advice(result))),
        ),
        section(
            "By part",
            table(header, (row(*own) for own in groups), left=(0, header.index("trend"))),
            paragraph(legend),
        ),
        section("Assumptions", bullets(result.assumptions)),
    )


def _whole(faults: float) -> str:
    return f"{faults:,.1f}".removesuffix(".0")


def _advice(result: Allocation) -> Iterator[str]:
    names, people, finds = short_names(result), _sum(result.parts, "people"), _sum(result.parts, "finds")
    moves = sorted(result.parts, key=lambda own: (own.share_as_now or 0) - own.share)
    moved = sum(max(own.share - (own.share_as_now or 0), 0) for own in moves)
    if not result.effort:
        yield (
            "There is no testing to share."
            if result.question != "least-effort"
            else "The target is met already."
        )
        return
    if result.question == "least-effort":
        yield f"The target takes {number(result.effort)} {result.effort_unit}."
    if result.testers and abs(people / result.testers - 1) > _WORTH_MOVING:
        yield f"This is for {number(people)} testers on average, against {number(result.testers)} so far."
    if moved < _WORTH_MOVING:
        yield f"Keep the testers divided as they are, and expect {count(finds)} finds."
        return
    who = f"{moved * people:.1f} of the {number(people)} testers" if people else f"{moved:.0%} of the testing"
    yield f"Move {who}, chiefly from {names[moves[-1].name]} to {names[moves[0].name]}."
    yield (
        f"Expect {count(finds)} finds, against {count(result.finds_as_now)} with the testers divided as now."
    )
    if abs(finds - result.finds_as_now) < finds**0.5:
        yield "The difference is less than the chance scatter of the counts, so the move is not urgent."
    else:
        yield "That gain rests on the assumptions below, so move people a step at a time."


def allocation_csv(result: Allocation) -> str:
    first = result.parts[0]
    figures = [
        name
        for name, value in vars(first).items()
        if name != "open_by_severity" and (value is not None or name == "bound")
    ]
    classes = list(first.open_by_severity or ())
    rows = (
        [*(getattr(own, name) for name in figures), *(own.open_by_severity or {}).values()]
        for own in result.parts
    )
    return to_csv([*figures, *(f"open {name}" for name in classes)], rows)
