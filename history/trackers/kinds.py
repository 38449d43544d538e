"""Which rows of an export are bugs, going by their types and labels."""

import re
from collections import Counter
from functools import lru_cache

from ...basics.errors import InputError
from ..cells.glossary import type_named, vocabulary, words
from ..cells.headers import field_of
from ..table import Column, Table, listed, quoted, tallied, texts_by_row

_UNTYPED = ("", "issue", "---", "none", "no type")
_FALSE = ("", "false", "no", "0", "nan", "null", "none")
_SCOPES = vocabulary("type kind category class issue is t c i k a typ tipo report confirmed")
_SEVERITIES = vocabulary("minor major critical blocker")

Labels = tuple[str, ...]


def other_kinds(table: Table) -> list[str]:
    """For each row, why its type leaves it out, or the empty string."""
    if "all" in table.overrides.issue_types:
        kinds = [""] * len(table)
    else:
        kinds = _named_kinds(table) if table.overrides.issue_types else _detected_kinds(table)
    is_pull = [any(text.lower() not in _FALSE for text in texts) for texts in table.texts("pull-request")]
    return ["pull" if pull else kind for pull, kind in zip(is_pull, kinds, strict=True)]


def labels_by_row(table: Table, *, severities: bool = True) -> list[Labels]:
    columns = label_columns(table, severities=severities)
    return list(map(split_labels, texts_by_row(columns))) or [()] * len(table)


def label_columns(table: Table, *, severities: bool) -> list[Column]:
    is_named = "labels" in table.overrides.columns
    return [
        column
        for column in table.every_column("labels")
        if severities or is_named or field_of(column.header) != "severity"
    ]


def types_by_row(table: Table) -> list[str]:
    """GitLab gives the type twice, and calls whatever has none an issue."""
    rows = table.texts("type")
    first = {row: next((text for text in row if text.lower() not in _UNTYPED), "") for row in set(rows)}
    return [first[row] for row in rows]


@lru_cache(maxsize=4096)
def split_labels(cells: tuple[str, ...]) -> Labels:
    return tuple(label.strip() for cell in cells for label in re.split("[,;|\n]", cell) if label.strip())


def says_type(label: str) -> bool:
    return any(_of_labels((label,)))


def _named_kinds(table: Table) -> list[str]:
    given = table.overrides.issue_types
    wanted = {words(name) for text in given for name in (text, *text.split(","))}
    marks = [kind + own for kind, own in zip(table.texts("type"), labels_by_row(table), strict=True)]
    kind_of = {texts: "other" if wanted.isdisjoint(map(words, texts)) else "" for texts in set(marks)}
    if kind_of and all(kind_of.values()):
        raise _no_bugs_error(table, marks)
    seen = {words(text) for texts in kind_of for text in texts}
    absent = [name for text in given if words(text) not in seen for name in text.split(",")]
    if absent := [name for name in absent if words(name) not in seen]:
        table.warnings.append(f"No row has the type or label {listed(map(quoted, absent))} (--issue-type).")
    return [kind_of[texts] for texts in marks]


def _detected_kinds(table: Table) -> list[str]:
    """A row's type decides. Where it has none, its labels do."""
    types, labels = types_by_row(table), labels_by_row(table, severities=False)
    named = Counter(filter(None, types))
    if not any(_of_type(name) in ("bug", "other-type") for name in named):
        # In a list of bugs alone, `Type` says which sort of bug: UI, logic, crash.
        types = [""] * len(types)
    is_bug = [
        _of_type(kind) in ("bug", "sort-of-bug") if kind else "bug" in _of_labels(own)
        for kind, own in zip(types, labels, strict=True)
    ]
    is_other = [
        _of_type(kind) == "other-type" if kind else "other-type" in _of_labels(own)
        for kind, own in zip(types, labels_by_row(table), strict=True)
    ]
    if any(is_bug):
        pairs = zip(is_bug, is_other, strict=True)
        kinds = ["" if bug else "other" if other else "unmarked" for bug, other in pairs]
        _tell_unmarked(table, kinds, types, labels)
        return kinds
    if any(types):
        raise _no_bugs_error(
            table, [kind + own for kind, own in zip(table.texts("type"), labels, strict=True)]
        )
    if any(_of_type(name) is None for name in named):
        table.warnings.append(
            f"No type is known to mean a bug, so all are counted: {tallied(named)}. "
            "If only some are bugs, name them with --issue-type NAME."
        )
    else:
        table.notes.append("No type or label marks the bugs, so every report counts as one (--issue-type).")
    return ["other" if other else "" for other in is_other]


@lru_cache(maxsize=4096)
def _of_type(name: str) -> str | None:
    """`Production defect` is a bug and `Bug fix task` is not: the last word that is known decides."""
    said = words(name)
    if whole := type_named(name):
        return whole
    known = [kind for word in said if (kind := type_named(word))]
    if not known or {"not", "no", "non"}.intersection(said):
        return None
    is_romance = {"de", "del", "en", "em"}.intersection(said)
    return known[0 if is_romance else -1]


@lru_cache(maxsize=4096)
def _of_labels(labels: Labels) -> frozenset[str | None]:
    """`kind/bug` and `bug: crash` give a type. `good-first-bug` merely contains the word."""

    def kind(label: str) -> str | None:
        label = re.sub(r"(?<!\S):\w+:", "", label).strip() or label  # An emoji, as GitHub writes it.
        parts = (label, re.split("[:/]", label)[0], re.split("[:/]", label)[-1])
        bare = (" ".join(word for word in words(part) if word not in _SCOPES | _SEVERITIES) for part in parts)
        return type_named(label) or next(filter(None, map(type_named, bare)), None)

    return frozenset(map(kind, labels))


def _tell_unmarked(table: Table, kinds: list[str], types: list[str], labels: list[Labels]) -> None:
    unmarked = [i for i, kind in enumerate(kinds) if kind == "unmarked"]
    doubtful = Counter(types[i] for i in unmarked if types[i])
    doubtful.update(
        label
        for i in unmarked
        if not types[i]
        for label in labels[i]
        if _of_type(label) in ("bug", "sort-of-bug")
    )
    if doubtful:
        table.warnings.append(
            f"Left out, as not known to mean a bug: {tallied(doubtful)}. To count one, give "
            "--issue-type NAME for it and for each other type or label of bug."
        )
    if sum(not types[i] for i in unmarked) > kinds.count(""):
        table.warnings.append(
            f"Only {kinds.count(''):,} reports are marked as bugs, and {len(unmarked):,} are of no "
            "known type. If those are bugs too, pass --issue-type NAME or --issue-type all."
        )


def _no_bugs_error(table: Table, marks: list[Labels]) -> InputError:
    seen = Counter(text for texts in marks for text in texts if text)
    return table.error(
        f"no row has the type or label {listed(map(quoted, table.overrides.issue_types or ['bug']))}. The "
        f"file has {listed((quoted(name) for name, _ in seen.most_common()), 10) or 'no types or labels'}. "
        "Say what marks a bug with --issue-type NAME, or count every row with --issue-type all.",
        about="--issue-type",
    )
