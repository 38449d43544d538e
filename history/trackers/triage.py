"""Which rows of a tracker export are real bugs, and which of those are still open."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from ...basics.errors import InputError
from ..cells.headers import vocabulary, words
from ..table import Table, as_text, listed, quoted

_BUG = vocabulary(
    "bug bugs defect defects fault failure error regression crash fehler bogue anomalie defecto"
)
_UNTYPED = ("", "issue", "---", "none")
_BUG_LABELS = vocabulary("bug bugs defect")
_OTHER_KINDS = vocabulary(
    "enhancement feature improvement question documentation docs task story epic chore discussion request "
    "requirement spike support test aufgabe"
)


def _phrases(text: str) -> frozenset[str]:
    return frozenset(phrase.replace(" ", "") for phrase in text.split(","))


_DUPLICATE = _phrases("duplicate, duplicated, dup, dupe, duplikat, doublon")
_REJECTED = _phrases(
    "invalid, wont fix, will not fix, wont do, not planned, rejected, declined, cannot reproduce, cant "
    "reproduce, could not reproduce, unable to reproduce, not reproducible, no repro, works for me, not a "
    "bug, not a defect, not a problem, not an issue, by design, as designed, works as designed, works as "
    "intended, working as intended, spam, user error, abgelehnt"
)
# As labels, these may describe the bug and not its fate.
_DROPPED = _phrases(
    "incomplete, obsolete, cancelled, canceled, removed, withdrawn, abandoned, moved, inactive, copied to "
    "backlog"
)
_REJECTED_OR_DROPPED = _REJECTED | _DROPPED
_OPEN = _phrases(
    "open, opened, new, reopened, re opened, active, to do, in progress, assigned, confirmed, "
    "unconfirmed, backlog, in review, blocked, unresolved, deferred, later, remind, postponed, offen"
)
_DONE = _phrases(
    "fixed, done, resolved, closed, completed, verified, fixed and verified, implemented, released, "
    "delivered, work finished, erledigt, fertig, behoben"
)


def reasons_to_leave_out(table: Table) -> list[str]:
    """For each row, why it is not a bug to count, or the empty string."""
    labels = [_split_labels(cells) for cells in _rows(table, "labels")]
    outcomes = [_outcome(cells, _REJECTED_OR_DROPPED) for cells in _rows(table, "resolution", "status")]
    return [
        kind or outcome or _outcome(own, _REJECTED)
        for kind, outcome, own in zip(_other_kinds(table, labels), outcomes, labels, strict=True)
    ]


def states(table: Table) -> list[bool | None]:
    """For each row, whether its status says closed, open, or nothing that is understood."""
    return [
        _state(status, resolution)
        for status, resolution in zip(_rows(table, "status"), _rows(table, "resolution"), strict=True)
    ]


def unknown_resolutions(table: Table, rows: Iterable[int]) -> list[str]:
    column = table.first("resolution")
    seen = {as_text(column.cells[i]) for i in rows} if column else set()
    return sorted(text for text in seen if _key(text) and _key(text) not in _DONE | _OPEN)


def _rows(table: Table, *roles: str) -> Iterable[tuple[str, ...]]:
    columns = [map(as_text, column.cells) for column in table.every_column(*roles)]
    return zip(*columns, strict=True) if columns else [()] * len(table)


def _key(text: str) -> str:
    return "".join(words(text))


@lru_cache(maxsize=4096)
def _split_labels(cells: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(label.strip() for cell in cells for label in re.split("[,;|]", cell) if label.strip())


@lru_cache(maxsize=4096)
def _outcome(texts: tuple[str, ...], rejections: frozenset[str]) -> str:
    """`status: duplicate`, `Closed - Won't Fix` and `RESOLVED INVALID` end with what matters."""
    endings = {"".join(words(text)[i:]) for text in texts for i in range(2)}
    return "duplicate" if endings & _DUPLICATE else "rejected" if endings & rejections else ""


@lru_cache(maxsize=4096)
def _state(status: tuple[str, ...], resolution: tuple[str, ...]) -> bool | None:
    said, why = set(map(_key, status)), set(map(_key, resolution))
    if said & _OPEN or why & (_OPEN - {"new", "reopened"}) or (not said and "reopened" in why):
        return False
    return True if (said | why) & _DONE else None


@lru_cache(maxsize=4096)
def _names_one(texts: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    return not set(map(_key, texts)).isdisjoint(map(_key, wanted))


@lru_cache(maxsize=4096)
def _mentions(texts: tuple[str, ...], among: frozenset[str]) -> bool:
    return any(among.intersection(said) and {"not", "no"}.isdisjoint(said) for said in map(words, texts))


def _other_kinds(table: Table, labels: list[tuple[str, ...]]) -> list[str]:
    """A row's type decides. Where it has none, its labels do."""
    wanted = table.overrides.issue_types
    if "all" in wanted:
        return [""] * len(labels)
    types = [
        cells[:1] if cells and cells[0].lower() not in _UNTYPED else () for cells in _rows(table, "type")
    ]
    if not wanted:
        return _detected_kinds(table, types, labels)
    marks = [kind + own for kind, own in zip(_rows(table, "type"), labels, strict=True)]
    kinds = ["" if _names_one(texts, wanted) else "other" for texts in marks]
    if kinds and all(kinds):
        raise _no_bugs_error(table, marks)
    return kinds


def _detected_kinds(table: Table, types: list[tuple[str, ...]], labels: list[tuple[str, ...]]) -> list[str]:
    named = {kind for kind in set(types) if kind not in ((), ("pull request",))}
    if not any(_mentions(kind, _BUG_LABELS | _OTHER_KINDS) for kind in named):
        # In a list of bugs alone, `Type` says which sort of bug: UI, logic, crash.
        types, named = [() if kind in named else kind for kind in types], set()
    marks = [kind or own for kind, own in zip(types, labels, strict=True)]
    is_bug = [
        _mentions(texts, _BUG if kind else _BUG_LABELS) for kind, texts in zip(types, marks, strict=True)
    ]
    if not any(is_bug):
        if named:
            raise _no_bugs_error(table, marks)
        table.notes.append("No type or label marks the bugs, so every report counts as one (--issue-type).")
        return ["other" if _mentions(texts, _OTHER_KINDS) else "" for texts in marks]
    kinds = [
        "" if bug else "other" if _mentions(texts, _OTHER_KINDS) else "unmarked"
        for bug, texts in zip(is_bug, marks, strict=True)
    ]
    if kinds.count("unmarked") > kinds.count(""):
        table.warnings.append(
            f"Only {kinds.count(''):,} reports are marked as bugs, and {kinds.count('unmarked'):,} are of no "
            "known type. If those are bugs too, pass --issue-type NAME or --issue-type all."
        )
    return kinds


def _no_bugs_error(table: Table, marks: list[tuple[str, ...]]) -> InputError:
    seen = Counter(text for texts in marks for text in texts if text)
    return table.error(
        f"no row has the type or label {listed(map(quoted, table.overrides.issue_types or ['bug']))}. The "
        f"file has {listed((quoted(name) for name, _ in seen.most_common()), 10) or 'no types or labels'}. "
        "Say what marks a bug with --issue-type NAME, or count every row with --issue-type all."
    )
