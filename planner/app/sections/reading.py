"""How the file was read, and the menus that correct it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from ....basics.errors import InputError
from ....history import Survey, survey
from ....history.overrides import MEASURES
from ....history.sources import FileContent
from ...views.plots.forecast import history_chart
from ...views.text.history import summary
from ..fields import READ, Options
from ..form import PER_PERIOD, TOTALS, Form
from ..question import Message, Question
from ..rendering import part

_TRACKER_ROLES = {
    "opened": "Opened on",
    "closed": "Closed on",
    "type": "Type",
    "status": "Status",
    "resolution": "Resolution",
    "version": "Version",
    "priority": "Priority",
}
_COUNT_ROLES = {
    "time": "Period",
    "found": "Bugs found",
    "fixed": "Bugs fixed",
    "effort": "All effort",
    "testing": "Testing effort",
    "debugging": "Debugging effort",
}
_FAILURE_ROLES = {"failure-time": "Time of failure", "interval": "Time between failures"}
_ALL_ROLES = _TRACKER_ROLES | _COUNT_ROLES | _FAILURE_ROLES
_ROLES: Mapping[str | None, Mapping[str, str]] = {
    "tracker": _TRACKER_ROLES,
    "counts": _COUNT_ROLES,
    "failures": _FAILURE_ROLES,
}
_STATES = (("", "As detected"), ("open", "Open"), ("fixed", "Fixed"), ("rejected", "Not a bug"))
_SUMS = (("", "Detect"), (TOTALS, "Running totals"), (PER_PERIOD, "Per period"))


@dataclass(frozen=True)
class Menu:
    name: str
    label: str
    options: Options
    chosen: list[str]


def read(file: FileContent, form: Form, send: Callable[[Survey], None]) -> None:
    keywords = form.keywords()
    until = keywords.pop("until")
    found = survey(file, **keywords)
    try:
        if found.history and until:
            cut = found.history.until(_number(until))
            note = [f"Only the part up to time {cut.time[-1]:g} is used."] * (cut is not found.history)
            found = replace(found, history=replace(cut, notes=(*cut.notes, *note)))
    except InputError as error:
        found = replace(found, history=None, error=str(error), option="until")
    send(found)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--until must be a number, not '{text}'. For a date, use --as-of.") from None


def parts(question: Question) -> Iterator[Message]:
    found, form, history = question.survey, question.form, question.survey.history
    yield part(
        "menus",
        choices=list(_choices(found, form)),
        columns=list(_columns(found, form)),
        sums=_for_each(
            form, "cumulative", {r: _COUNT_ROLES[r] for r in MEASURES if r in found.chosen}, _SUMS
        ),
        types=_menu(form, "issue_types", "Types that are bugs", _counted(found.types)),
        filters=list(_filters(found, form)),
        states=_for_each(form, "count_as", dict(_counted(found.statuses)), _STATES),
    )
    yield part(
        "reading",
        name=question.file_name,
        history=history,
        summary=history and summary(history),
        chart=history and history_chart(history),
    ) | {"readable": bool(history)}


def _menu(form: Form, name: str, label: str, options: Options) -> Menu:
    """What was chosen stays on offer, even where the file no longer has it."""
    chosen, offered = form.values(READ + name), dict(options)
    return Menu(READ + name, label, (*options, *((own, own) for own in chosen if own not in offered)), chosen)


def _for_each(form: Form, keyword: str, labels: Mapping[str, str], options: Options) -> list[Menu]:
    keys = dict.fromkeys([*labels, *dict(form.under(f"{READ}{keyword}."))])
    return [_menu(form, f"{keyword}.{key}", labels.get(key, key), options) for key in keys]


def _counted(counts: Mapping[str, int]) -> Options:
    return tuple((name, f"{name} ({rows:,})") for name, rows in counts.items())


def _choices(found: Survey, form: Form) -> Iterator[Menu]:
    sheets = (("", f"{found.sheet} (detected)" if found.sheet else "Detect"), *((n, n) for n in found.sheets))
    menus = (
        _menu(form, "sheet", "Sheet", sheets),
        _menu(form, "for_version", "Version", (("", "All versions"), *_counted(found.versions))),
    )
    return (menu for menu in menus if len(menu.options) > 1)


def _columns(found: Survey, form: Form) -> Iterator[Menu]:
    usual = _ROLES.get(found.kind, _ALL_ROLES) if found.columns else {}
    for role in dict.fromkeys([*usual, *found.chosen, *dict(form.under(f"{READ}columns."))]):
        is_detected = role in found.chosen and not form.value(f"{READ}columns.{role}")
        first = ("", f"{found.chosen[role]} (detected)" if is_detected else "Detect")
        options = (first, *((name, name) for name in dict.fromkeys(found.columns)), ("none", "None"))
        yield _menu(
            form, f"columns.{role}", _ALL_ROLES.get(role, role.replace("-", " ").capitalize()), options
        )


def _filters(found: Survey, form: Form) -> Iterator[Menu]:
    offered = {"priority": found.priorities, "project": found.projects, "component": found.components}
    for column in dict.fromkeys([*offered, *dict(form.under(f"{READ}where."))]):
        menu = _menu(form, f"where.{column}", f"Keep by {column}", _counted(offered.get(column, {})))
        if len(menu.options) > 1 or menu.chosen:
            yield menu
