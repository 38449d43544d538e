"""Whether each report is open, fixed or rejected. A tracker's structure says more than its words."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

from ...basics.errors import nearest
from ..cells.dates import is_no_date
from ..cells.glossary import state_named, value_key, words
from ..cells.headers import field_of
from ..overrides import STATE_ROLES
from ..table import Table, counted, quoted, tallied, texts_by_row
from .kinds import labels_by_row

_REJECTIONS = ("duplicate", "rejected", "dropped", "refused")
_PLAIN_OPEN = frozenset(map(value_key, ("open", "offen", "ouvert", "abierta", "aberto", "new")))
_SCOPE = re.compile(r"(?i)^(.*[:/]|(status|state|resolution|resolved|closed|triage|[rs])[- ])")
_NO_RESOLUTION = "no resolution"
_MEANING_OF = {"open": "deferred", "fixed": "done", "rejected": "rejected"}


@dataclass(frozen=True)
class State:
    verdict: str | None
    """`open`, `fixed`, `duplicate` or `rejected`. None leaves it to the closing date."""
    guess: str = ""
    """The status or resolution that had to be guessed at."""
    guess_if_dated: bool = False
    """The guess matters only where a closing date speaks against it."""


def states(table: Table) -> list[State]:
    given = _given_meanings(table)
    expects_resolution = _sets_resolutions(table)

    @cache
    def state(*fields: tuple[str, ...]) -> State:
        why, status, category, cancelled, labels = fields
        found = _state(why, status, category, given, expects_resolution)
        keys = set(map(value_key, why + status))
        if keys & given.keys():
            return found
        if found.verdict in ("fixed", None) and cancelled:
            return State("rejected")
        fate = _fate_by_labels(labels) if found.verdict not in _REJECTIONS else None
        return State(fate) if fate and "reopened" not in keys else found

    cancelled = [() if all(map(is_no_date, row)) else ("yes",) for row in table.texts("cancelled")]
    return list(map(state, *map(table.texts, STATE_ROLES), cancelled, labels_by_row(table)))


def tell_guesses(table: Table, guesses: Iterable[tuple[str, str]]) -> None:
    """From each name that was guessed at, with what its bug was counted as."""
    counts = Counter(guesses)
    if reopened := counts.pop((_NO_RESOLUTION, "open"), 0):
        table.warnings.append(
            f"Taken as reopened, for having a closing date but no resolution: {counted(reopened, 'bug')}. "
            "If those are fixed, fill the resolution in."
        )
    for verdict, wording in (("fixed", "found and fixed"), ("open", "still open")):
        if names := Counter({name: count for (name, taken), count in counts.items() if taken == verdict}):
            table.warnings.append(
                f"A guess counts these statuses or resolutions as {wording}: {tallied(names, 10)}. "
                "To correct one, pass --count-as NAME=open, NAME=fixed or NAME=rejected."
            )


def _sets_resolutions(table: Table) -> bool:
    """Whether closed bugs usually have one. Only then does an empty resolution mean that a bug is open."""
    columns = [column for column in table.every_column("resolution") if field_of(column.header) != "reason"]
    rows = texts_by_row(columns)
    is_set = {row: any(_meaning(text, {}) != "unresolved" for text in row) for row in set(rows)}
    closing = zip(*(column.cells for column in table.every_column("closed")), strict=True)
    dated = [
        is_set[row] for row, cells in zip(rows, closing, strict=False) if not all(map(is_no_date, cells))
    ]
    return 2 * sum(dated) > len(dated) if dated else any(is_set.values())


def _state(
    resolutions: tuple[str, ...],
    statuses: tuple[str, ...],
    categories: tuple[str, ...],
    given: Mapping[str, str],
    expects_resolution: bool,
) -> State:
    why, said, category = (
        {_meaning(text, given): text for text in texts} for texts in (resolutions, statuses, categories)
    )
    for one in (why, said, category):
        one.pop("unresolved", None)
    told = [given[key] for text in (*resolutions, *statuses) if (key := value_key(text)) in given]
    if told and told[0] != "done":
        return State("open" if told[0] == "deferred" else "rejected")
    is_closed = bool(told) or not category.keys().isdisjoint(("done", *_REJECTIONS))
    if not is_closed and ("open" in category or "open" in said):
        return State("open")
    if "deferred" in why or ("deferred" in said and not told):
        return State("open")
    if "done" in told and "done" in why:
        return State("fixed")
    unresolved = expects_resolution and not why and not is_closed
    if unresolved and "refused" in said:
        return State("open", said["refused"])
    for one in (why, said, category):
        if rejections := one.keys() & _REJECTIONS:
            return State("duplicate" if "duplicate" in rejections else "rejected")
    if is_closed or "done" in said:
        # Mantis leaves `open` on a bug that was closed without a resolution. Others mean a failed retest.
        if "open" in why and not is_closed:
            return State("fixed" if value_key(why["open"]) in _PLAIN_OPEN else "open", why["open"])
        return State("fixed", why.get(None, ""))
    if "open" in why:
        return State("open")
    if any(state_named(text) == "unresolved" for text in resolutions) and not why:
        return State("open")
    if unresolved:
        return State("open", said.get(None, _NO_RESOLUTION), guess_if_dated=True)
    unknown = why.get(None) or said.get(None, "")
    return State("fixed" if "done" in why else None, unknown)


def _meaning(text: str, given: Mapping[str, str]) -> str | None:
    """`Closed - Won't Fix` and `3 - Done` end with what matters. `QA Rejected` does not."""
    said = words(text)
    if not said or is_no_date(text):
        return "unresolved"
    if whole := given.get(value_key(text)) or state_named(text):
        return whole
    is_prefix = said[0].isdecimal() or said[0] in ("status", "state") or state_named(said[0]) == "done"
    return state_named(" ".join(said[1:])) if is_prefix else None


@lru_cache(maxsize=4096)
def _fate_by_labels(labels: tuple[str, ...]) -> str | None:
    """`duplicate`, or in a scope as in `status: wontfix`. But not `possible duplicate`."""
    said = {state_named(_SCOPE.sub("", label)) for label in labels} | set(map(state_named, labels))
    return "duplicate" if "duplicate" in said else "rejected" if said & {"rejected", "refused"} else None


def _given_meanings(table: Table) -> dict[str, str]:
    if not table.overrides.count_as:
        return {}
    known = sorted({text for row in set(table.texts("status", "resolution")) for text in row if text})
    for name in table.overrides.count_as:
        if value_key(name) not in map(value_key, known):
            advice = nearest(name, known[:30]) if known else "No column of either is known."
            raise table.error(
                f"--count-as names {quoted(name)}, which is no row's status or resolution. {advice}",
                about="--count-as",
            )
    return {value_key(name): _MEANING_OF[state] for name, state in table.overrides.count_as.items()}
