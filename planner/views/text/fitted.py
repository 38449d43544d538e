"""What an answer gains from a history: its range across t1, and what the team really did."""

from collections.abc import Sequence

from ....basics.numbers import count, money, number
from ...planning.change_range import ChangeCase
from ...planning.fitted_solution import FittedSolution
from ...planning.hindsight import Actual
from ...solving.kind import kind_of
from ...solving.solution import Solution
from .layout import Table, paragraph, section, table


def fitted_sections(solution: FittedSolution) -> list[str]:
    point, actual = solution.change_point, solution.actual
    sections = []
    if actual:
        sides = table(*actual_table(solution, actual))
        sections.append(section("Beside what the team did", sides, paragraph(actual_line(solution, actual))))
    if point and solution.across_change:
        title = f"Across the 95% interval of t1, which was put at {number(point.time, 5)}"
        sections.append(section(title, table(*change_table(solution.across_change))))
    return sections


def change_table(cases: Sequence[ChangeCase]) -> Table:
    rows = [
        [
            number(case.t1, 5),
            number(case.release_time),
            "-" if case.faults_left is None else count(case.faults_left),
            "no answer" if case.cost is None else money(case.cost),
        ]
        for case in cases
    ]
    return ["t1", "periods to release", "faults left", "cost"], rows


def actual_table(solution: Solution, actual: Actual) -> Table:
    both: tuple[Solution, Actual] = (solution, actual)
    rows = [
        ["periods to release", *(number(one.release_time, 4) for one in both)],
        *(
            [
                f"{task.name} effort",
                *(number(sum(row.of(task.name) for row in one.schedule), 4) for one in both),
            ]
            for task in kind_of(solution.problem).tasks
        ),
        ["faults found", count(solution.at_release.detected), count(actual.schedule[-1].detected)],
        ["faults left", count(solution.at_release.faults_left), count(actual.faults_left)],
        *cost_rows(both),
    ]
    return ["", "this schedule", "the team"], rows


def cost_rows(courses: Sequence[Solution | Actual]) -> list[list[str]]:
    """Each kind of cost that any of them has, and the total."""
    kinds = [kind for kind in courses[0].costs if any(one.costs[kind] for one in courses)]
    rows = [[f"{kind} cost", *(money(one.costs[kind]) for one in courses)] for kind in kinds]
    return [*rows, ["total cost", *(money(one.cost) for one in courses)]]


def actual_line(solution: Solution, actual: Actual) -> str:
    extra = actual.cost - solution.cost
    share = f" ({number(100 * abs(extra) / solution.cost, 2)}%)" if solution.cost else ""
    change = f"{money(abs(extra))}{share} {'less' if extra < 0 else 'more'}"
    line = f"Under this model, what the team did costs {change}, had it released at the end of the history."
    if not actual.meets_conditions:
        return f"{line} That would have broken a condition of the scenario."
    return line + " It worked outside the scenario's capacity or shares." * bool(
        extra < -1e-6 * solution.cost
    )
