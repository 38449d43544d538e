"""A solution's tables and sentences, for a terminal, a spreadsheet or a page."""

from collections.abc import Sequence
from itertools import groupby

from ....basics.numbers import count, money, number
from ....basics.serialise import plain, to_csv
from ....control import Certificate
from ...solving.kind import DEBUGGING, TESTING, kind_of
from ...solving.solution import Period, Solution, dismissed_by
from .layout import Table, bullets, paragraph, screen, section, table

_MOST_ROWS = 36
_PRICES = {
    "release.latest": ("One more period before the deadline", 1.0),
    "release.earliest": ("Being free to release one period sooner", 1.0),
    "team.budget": ("One more unit of budget", 1.0),
    "team.max_open": ("Allowing one more open fault", 1.0),
    "release.max_faults_left": ("Allowing one more fault at release", 1.0),
    "release.min_detected": ("Requiring one fault fewer to be found", 1.0),
    "release.reliability": ("A reliability target 0.001 lower", 0.001),
}


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def schedule_table(solution: Solution) -> Table:
    """In a long schedule, neighbouring periods share a row that gives their mean effort."""
    tasks, rows = [task.name for task in kind_of(solution.problem).tasks], []
    if not solution.schedule[0].others:
        tasks = [TESTING.name, DEBUGGING.name]  # As in the CSV file, even where one is always 0.
    for block in _blocks(solution.schedule, tasks, _MOST_ROWS):
        first, last = block[0], block[-1]
        efforts = (number(sum(row.of(task) for row in block) / len(block)) for task in tasks)
        span = str(first.period) if first is last else f"{first.period} to {last.period}"
        rows.append([span, *efforts, *map(count, (last.detected, last.corrected, last.open))])
    return ["period", *tasks, "found", "fixed", "open"], rows


def _blocks(schedule: Sequence[Period], tasks: Sequence[str], most: int) -> list[Sequence[Period]]:
    if len(schedule) <= most:
        return [[row] for row in schedule]
    alike: list[Sequence[Period]] = [
        list(rows) for _, rows in groupby(schedule, lambda row: [number(row.of(task)) for task in tasks])
    ]
    if len(alike) <= most:
        return alike
    size = -(-(len(schedule) - 1) // (most - 1))
    return [
        *(schedule[:-1][first : first + size] for first in range(0, len(schedule) - 1, size)),
        schedule[-1:],
    ]


def schedule_csv(schedule: Sequence[Period], extra: dict[str, Sequence[object]] | None = None) -> str:
    more, dismissed = dict(extra or {}), list(map(dismissed_by, schedule))
    if max(dismissed, default=0) > 1e-6:
        more["dismissed"] = dismissed
    rows = (
        [*plain(row).values(), *(column[i] for column in more.values())] for i, row in enumerate(schedule)
    )
    return to_csv([*plain(schedule[0] if schedule else Period(0, *[0.0] * 7)), *more], rows)


def following_line(solution: Solution) -> str:
    extra = solution.schedule_cost - solution.cost
    if abs(extra) <= 1e-7 * abs(solution.cost):
        return "Spreading each period's effort evenly over it costs the same."
    share = f" ({number(100 * abs(extra / solution.cost), 2)}%)" if solution.cost else ""
    change = f"{money(abs(extra))} {'more' if extra > 0 else 'less'}"
    return f"Spreading each period's effort evenly over it costs {change}{share}."


def price_lines(solution: Solution) -> list[str]:
    words = {
        key: _PRICES.get(key, (f"Allowing one more expected fault under {key}", 1.0))
        for key in solution.prices
    }
    return [
        f"{words[key][0]} would save about {money(price * words[key][1])}."
        for key, price in solution.prices.items()
        if price > 0
    ]


def severity_line(solution: Solution) -> str:
    waiting = solution.at_release.open_by_severity
    each = ", ".join(f"{count(faults)} {name}" for name, faults in waiting.items())
    return f"Open at release, on average: {each}." if len(waiting) > 1 else ""


def certificate_line(certificate: Certificate) -> str:
    if not certificate.passed:
        return f"The Pontryagin check FAILED on {', '.join(certificate.failures)}."
    return (
        f"The Pontryagin check passed, all {len(certificate.checks)} conditions. "
        "They are necessary for an optimum, but do not prove a global one."
    )


def certificate_table(certificate: Certificate) -> Table:
    rows = [
        [c.name, "passed" if c.passed else "FAILED", f"{c.value + 0.0:.0e}", f"{c.tolerance:.0e}", c.meaning]
        for c in certificate.checks
    ]
    return ["check", "result", "violation", "tolerance", "meaning"], rows


def solution_text(solution: Solution, sections: Sequence[str] = ()) -> str:
    """`sections` follow the optimum."""
    outcome = solution.at_release
    kinds = ", ".join(f"{kind} {money(amount)}" for kind, amount in solution.costs.items() if amount)
    unit = "share of the team" if kind_of(solution.problem).in_shares else "effort"
    return screen(
        section(
            "Optimum",
            paragraph(sentence(solution.structure)),
            paragraph(f"Cost {money(solution.cost)}" + (f": {kinds}." if kinds else ".")),
            paragraph(
                f"At release: {count(outcome.detected)} faults found, {count(outcome.corrected)} fixed and "
                f"{count(outcome.faults_left)} left, after {number(outcome.effort, 4)} units of effort."
            ),
            paragraph(severity_line(solution)),
            paragraph(certificate_line(solution.certificate)),
        ),
        *sections,
        section(
            f"Schedule ({unit} per period; faults in total)",
            table(*schedule_table(solution)) if solution.schedule else "",
            paragraph(following_line(solution)) if solution.schedule else "",
        ),
        section("Prices", bullets(price_lines(solution))),
        section("Assumptions", bullets(solution.assumptions)),
    )
