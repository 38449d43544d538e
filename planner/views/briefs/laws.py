"""The plan under each cost law, as the report and the app show it."""

from dataclasses import dataclass
from functools import partial

from ...from_history.inputs import Inputs
from ...solving.stages import in_words
from ...studies.comparing import LawComparison
from ..plots.chart import Picture
from ..plots.solution import plot_laws
from ..text.compare import law_table, law_warnings, regret_lines
from ..text.layout import Table
from ..text.solution import sentence
from .calendar import when


@dataclass(frozen=True)
class LawsView:
    structures: list[str]
    """A sentence for each chart."""
    picture: Picture
    table: Table
    regrets: list[str]
    warnings: list[str]


def laws_view(result: LawComparison, inputs: Inputs) -> LawsView:
    structures = [
        f"{one.law.capitalize()} law: {sentence(in_words(one.arcs, partial(when, inputs.history)))}"
        for one in (result.constant, result.quadratic)
    ]
    warnings = [line for line in law_warnings(result) if line not in inputs.warnings]
    return LawsView(structures, plot_laws(result, inputs), law_table(result), regret_lines(result), warnings)
