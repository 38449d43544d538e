"""The columns of a table of periods that the user names as covariates."""

from collections.abc import Mapping
from itertools import pairwise

from ...basics.errors import nearest
from ..cells.headers import says_cumulative
from ..cells.numerals import read_numbers
from ..record import Series
from ..table import Table, quoted
from .accumulation import Measure

_LONG_RUN = 5


def read_covariates(
    table: Table, measures: Mapping[str, Measure], blank: list[int], rows: list[int]
) -> dict[str, Series]:
    """Each one's amount in each of `rows`. A `blank` row is a period without any."""
    covariates, filled = {}, sorted(set(range(len(table))) - set(blank))
    for name in table.overrides.covariates:
        if not (columns := table.columns[f"covariate {name}"]):
            known = [*table.unused, *(column.header for column in table.every_column())]
            raise table.error(
                f"--covariate names {quoted(name)}, which is no column. {nearest(name, known)}", "--covariate"
            )
        column = columns[0].take(filled)
        same = next((own for own in measures.values() if own.column.number == column.number), None)
        if same and same.role == "found":
            raise table.error(
                f"{column.name} holds the faults found, so it cannot explain them.", "--covariate"
            )
        values = read_numbers(table, column, "covariate", signed=True)
        said = same.cumulative if same else says_cumulative(column.header)
        if said:
            values = [after - before for before, after in pairwise((0.0, *values))]
        elif said is None and values == sorted(values) and len(set(values)) > _LONG_RUN:
            table.warnings.append(
                f"{column.name} never falls, but is taken as each period's own value. If it is a running "
                "total, put 'cumulative' in its header."
            )
        by_row = dict(zip(filled, values, strict=True))
        covariates[name] = tuple(by_row.get(row, 0.0) for row in rows)
    return covariates
