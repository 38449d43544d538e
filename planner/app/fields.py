"""The fields that the page always has, and the flags that they stand for."""

from dataclasses import dataclass

from ...history.overrides import DATE_ORDERS
from ..scenario.keys import LAWS, PROBLEMS
from ..scenario.overrides import SHORT_KEYS

READ, SET, MORE = "read.", "set.", "more"
"""A field's name is READ and a keyword of the reader, or SET and a scenario key. MORE holds other keys."""

READER_FLAGS = {
    "sheet": "--sheet",
    "columns": "--column",
    "cumulative": "--cumulative",
    "date_order": "--date-order",
    "decimal": "--decimal",
    "encoding": "--encoding",
    "start": "--start",
    "as_of": "--as-of",
    "period": "--period",
    "issue_types": "--issue-type",
    "count_as": "--count-as",
    "for_version": "--for-version",
    "where": "--where",
    "severity_order": "--severity-order",
    "until": "--until",
}
SCENARIO_FLAGS = {key: f"--{name.replace('_', '-')}" for name, key in SHORT_KEYS.items()}
FIELD_OF_FLAG = (
    {flag: READ + keyword for keyword, flag in READER_FLAGS.items()}
    | {flag: SET + key for key, flag in SCENARIO_FLAGS.items()}
    | {"--per-period": f"{READ}cumulative"}
)

Options = tuple[tuple[str, str], ...]
"""The values of a menu, with their labels."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    hint: str = ""
    options: Options = ()
    example: str = ""


@dataclass(frozen=True)
class Group:
    title: str
    fields: tuple[Field, ...]
    note: str = ""
    folded: bool = False


def _first_is_default(values: tuple[str, ...], *labels: str) -> Options:
    return tuple(zip(("", *values[1:]), labels, strict=True))


_DETECT, _DAY = ("", "Detect"), "YYYY-MM-DD"
_ORDERS = zip(DATE_ORDERS, ("Day, month, year", "Month, day, year", "Year, month, day"), strict=True)

READER_FIELDS = (
    Field(f"{READ}date_order", "Date order", options=(_DETECT, *_ORDERS)),
    Field(f"{READ}start", "Testing began on", example=_DAY),
    Field(f"{READ}as_of", "The record runs to", example=f"{_DAY} or today"),
    Field(
        f"{READ}period",
        "Count bugs by",
        options=(("", "Week"), ("day", "Day"), ("2w", "Fortnight"), ("month", "Month")),
    ),
    Field(f"{READ}severity_order", "Severities, the most severe first", example="Detect"),
    Field(f"{READ}until", "Ignore what came after period"),
    Field(f"{READ}decimal", "Decimal mark", options=(_DETECT, ("point", "Point"), ("comma", "Comma"))),
    Field(f"{READ}encoding", "Encoding", example="Detect"),
)

GROUPS = (
    Group(
        "People",
        (
            Field(f"{SET}team.testers", "Testers"),
            Field(f"{SET}team.developers", "Developers"),
            Field(f"{SET}team.flexible", "Can do either"),
            Field(f"{SET}history.people", "Team size so far"),
        ),
        "To see what more or fewer people would do, give the team’s size so far.",
    ),
    Group(
        "Date",
        (
            Field(f"{SET}release.latest", "Deadline", example=_DAY),
            Field(f"{SET}release.on", "Fixed release date", example=_DAY),
        ),
        "A date, or a number of periods from the end of the history.",
    ),
    Group(
        "Costs",
        (
            Field(f"{SET}costs.field", "Bug in the field", "each one shipped"),
            Field(f"{SET}costs.delay", "Delay", "each period"),
            Field(f"{SET}costs.testing", "Testing", "a unit of effort"),
            Field(f"{SET}costs.debugging", "Debugging", "a unit of effort"),
            Field(f"{SET}costs.fix", "Fix", "each, beyond the effort"),
            Field(f"{SET}costs.lingering", "Known bug shipped", "if triage left it waiting"),
        ),
        "Grey figures are placeholders for your own.",
    ),
    Group(
        "Problem and cost law",
        (
            Field(
                f"{SET}problem",
                "Problem",
                options=_first_is_default(tuple(PROBLEMS), *map(str.capitalize, PROBLEMS)),
            ),
            Field(f"{SET}costs.law", "Cost law", options=_first_is_default(LAWS, "Constant", "Quadratic")),
        ),
        "Under the quadratic law, a fix is cheaper when fewer people debug.",
    ),
    Group(
        "Targets and limits",
        (
            Field(f"{SET}release.max_faults_left", "Most bugs left", "at release, found or not"),
            Field(f"{SET}team.max_open", "Most bugs open", "at any time"),
            Field(f"{SET}team.budget", "Budget", "in units of effort"),
            Field(f"{SET}costs.backlog", "Cost of an open bug", "each period"),
        ),
        folded=True,
    ),
)
SCENARIO_FIELDS = {field.name.removeprefix(SET): field for group in GROUPS for field in group.fields}
