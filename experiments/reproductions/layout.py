"""What the four reproductions share: their parts, and how those are written as Markdown."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from effortplan.basics.numbers import number
from effortplan.planner.views.plots.chart import Picture


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: list[tuple]
    remark: str = ""


@dataclass(frozen=True)
class Refit:
    """A published measure of misfit beside ours. Lower is better."""

    what: str
    published: float
    ours: float

    @property
    def holds(self) -> bool:
        return self.ours <= 1.001 * self.published


@dataclass
class Reproduction:
    title: str
    source: str
    tables: list[Table] = field(default_factory=list)
    figures: dict[str, Picture | Figure] = field(default_factory=dict)
    refits: list[Refit] = field(default_factory=list)


def parameters_text(parameters) -> str:
    return ", ".join(f"{name} {number(value, 5)}" for name, value in parameters.items())


def flags_text(fit) -> str:
    if not fit.converged:
        return "not converged"
    if fit.at_infinity:
        return "no finite optimum"
    return f"{', '.join(fit.at_bound)} at a bound" if fit.at_bound else ""


def markdown(reproduction: Reproduction) -> str:
    blocks = [f"## {reproduction.title}", reproduction.source]
    for table in reproduction.tables:
        rows = [table.header, ["---"] * len(table.header), *table.rows]
        lines = ("| " + " | ".join(map(_cell, row)) + " |" for row in rows)
        blocks += [f"### {table.title}", "\n".join(lines), table.remark]
    blocks.append("Figures: " + ", ".join(f"`{name}`" for name in reproduction.figures) + ".")
    return "\n\n".join(filter(None, blocks))


def _cell(value) -> str:
    return value if isinstance(value, str) else number(value, 6)
