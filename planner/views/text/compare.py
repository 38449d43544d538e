"""The two cost laws side by side."""

from ....basics.numbers import count, money, number
from ...scenario.keys import LAWS
from ...studies.comparing import LawComparison
from .fitted import cost_rows
from .layout import Table, bullets, paragraph, screen, section, table
from .solution import certificate_line, sentence


def law_table(result: LawComparison) -> Table:
    both = (result.constant, result.quadratic)
    rows = [
        ["periods to release", *(number(one.release_time, 4) for one in both)],
        ["faults left", *(count(one.at_release.faults_left) for one in both)],
        *cost_rows(both),
        ["if the other law is true", *(money(one.cost_under_other_law) for one in both)],
        *[["what the team did", *(money(one.actual.cost) for one in both if one.actual)]]
        * bool(both[0].actual),
    ]
    return ["planned for the law", *LAWS], rows


def regret_lines(result: LawComparison) -> list[str]:
    lines = []
    for own, other in ((result.constant, result.quadratic), (result.quadratic, result.constant)):
        loss = max(own.cost_under_other_law - other.cost, 0.0)
        share = f" ({number(100 * loss / other.cost, 2)}%)" if other.cost > 0 else ""
        wasted = f"{money(loss)}{share}" if loss > 1e-7 * abs(other.cost) else "nothing"
        lines.append(f"Planning for the {own.law} law when the {other.law} one is true wastes {wasted}.")
    return lines


def law_warnings(result: LawComparison) -> list[str]:
    first, second = result.constant.warnings, result.quadratic.warnings
    return [
        *result.warnings,
        *(text if text in second else f"Constant law: {text}" for text in first),
        *(f"Quadratic law: {text}" for text in second if text not in first),
    ]


def comparison_text(result: LawComparison) -> str:
    return screen(
        *(
            section(f"{one.law.capitalize()} law", paragraph(sentence(one.structure)))
            for one in (result.constant, result.quadratic)
        ),
        section("Side by side", table(*law_table(result))),
        section("If the law is wrong", bullets(regret_lines(result))),
        section("Both optima", paragraph(certificate_line(result.quadratic.certificate))),
        section("Assumptions", bullets([*result.assumptions, *result.constant.assumptions])),
    )
