"""Each report's severity, from a column or from one family of labels."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ..cells.glossary import words
from ..cells.headers import field_of
from ..cells.severity_names import RATING_FIELDS, is_unrated, labelled, meaning_of, spelling_key
from ..severity import MOST_CLASSES, UNRATED, Ranking, class_named, ranked, ranking_note
from ..table import Column, Table, counted, listed, quoted, texts_by_row
from .kinds import label_columns, split_labels

_LINEAR_NAMES = {"0": "", "1": "Urgent", "2": "High", "3": "Medium", "4": "Low"}
_LINEAR_HEADERS = {"identifier", "priority label", "canceled", "canceled at", "completed", "completed at"}

Texts = tuple[str, ...]


@dataclass(frozen=True)
class Ratings:
    classes: Sequence[str] = ()
    """By row. Empty where the export has none."""
    ranking: Ranking = field(default_factory=Ranking)
    filters: tuple[str, ...] = ()
    """The columns of `--where` that choose by severity."""
    source: str = ""

    def of(self, rows: Sequence[int]) -> "Ratings":
        """With only the classes that these rows have in its ranking."""
        present = {self.classes[i] for i in rows} if self.classes else set()
        return replace(self, ranking=self.ranking.among(present))


@dataclass
class _Rater:
    """A column or a family of labels that may give the severities."""

    name: str
    columns: list[Column]
    rows: list[Texts]
    classes: dict[Texts, Texts]
    """What each distinct row says. Labels may give several classes."""
    family: str | None = None
    counts: Counter[str] = field(default_factory=Counter)
    """The bugs in each class, under its commonest spelling."""
    rated: int = 0

    def count(self, bugs: Sequence[int]) -> None:
        rows, spellings = Counter(map(self.rows.__getitem__, bugs)), Counter[str]()
        for row, count in rows.items():
            spellings.update(dict.fromkeys(self.classes[row], count))
        usual = {spelling_key(name): name for name, _ in reversed(spellings.most_common())}
        for name, count in spellings.items():
            self.counts[usual[spelling_key(name)]] += count
        self.classes = {row: tuple(usual[spelling_key(name)] for name in self.classes[row]) for row in rows}
        self.rated = sum(count for row, count in rows.items() if self.classes[row])

    def is_plausible(self) -> bool:
        """A lone `S3` label, or a column such as `Priority changed by`, rates nothing."""
        if self.family is not None:
            return [name.casefold() for name in self.counts] != ["s3"]
        if any(field_of(part) in RATING_FIELDS for part in self.columns[0].header.split("(")):
            return True
        return len(self.counts) <= min(MOST_CLASSES, 2 * sum(meaning_of(one).is_exact for one in self.counts))


def read_ratings(table: Table, bugs: Sequence[int]) -> Ratings:
    """`bugs` are the rows of every bug, so that no filter changes the source or the order."""
    raters = _usable(table, bugs)
    if not raters:
        return Ratings()

    def merit(rater: _Rater) -> tuple[bool, int, int]:
        is_named = any(class_named(name, list(rater.counts)) for name in table.overrides.severity_order)
        if len(rater.counts) > 1 and 2 * rater.rated >= len(bugs):
            return is_named, 2, 0
        return is_named, len(rater.counts) > 1 or rater.rated < len(bugs), rater.rated

    best = max(raters, key=merit)
    unrated = [i for i in bugs if not best.classes[best.rows[i]]]
    counts = best.counts + Counter({UNRATED: len(unrated)})
    ranking, warnings = ranked(counts, table.overrides.severity_order)
    table.warnings += warnings
    top = {row: min(own, key=ranking.names.index, default=UNRATED) for row, own in best.classes.items()}
    table.notes.append(ranking_note(best.name, ranking.among(set(top.values()))))
    _tell_of_others(table, best, [rater for rater in raters if rater is not best], unrated)
    return Ratings([top.get(row, UNRATED) for row in best.rows], ranking, _filters(table, best), best.name)


def _usable(table: Table, bugs: Sequence[int]) -> list[_Rater]:
    named, usable = table.overrides.columns.get("severity"), []
    for rater in _raters(table) if (named or "").lower() != "none" else ():
        rater.count(bugs)
        if not (rater.rated and (named or rater.is_plausible())):
            continue
        if len(rater.counts) <= MOST_CLASSES:
            usable.append(rater)
            continue
        cause = f"There are {len(rater.counts):,} values in {rater.name}, too many to be severities."
        if named:
            raise table.error(f"--column severity={named} cannot be used. {cause}", "--column")
        table.warnings.append(f"{cause} If another column has them, pass --column severity=NAME.")
    if named and named.lower() != "none" and not usable:
        table.warnings.append(f"No bug has a severity in {quoted(named)} (--column severity).")
    return usable


def _raters(table: Table) -> Iterator[_Rater]:
    """The likeliest first."""
    labels, columns = label_columns(table, severities=False), table.every_column(*RATING_FIELDS)
    if "severity" in table.overrides.columns:
        named = columns[0]
        labels = [column for column in labels if column.header == named.header]
        lists = (split_labels(row) for row in set(texts_by_row([named])))
        if not labels and any(own[1:] and any(map(labelled, own)) for own in lists):
            labels = [named]
        columns = [] if labels else [named]
    headers = {" ".join(words(h)) for h in (*table.unused, *(c.header for c in table.every_column()))}
    for column in {column.number: column for column in columns}.values():
        rows, source = texts_by_row([column]), column.name
        names = {row: " ".join(row[0].split()) for row in set(rows)}
        if len(headers & _LINEAR_HEADERS) > 1 and set(names.values()) <= {"", *_LINEAR_NAMES}:
            names = {row: _LINEAR_NAMES.get(name, "") for row, name in names.items()}
            source += " (as Linear's numbers)"
        yield _Rater(source, [column], rows, {row: _rated([name]) for row, name in names.items()})
    rows = texts_by_row(labels)
    said = {row: list(filter(None, map(labelled, split_labels(row)))) for row in set(rows)}
    families = {family for own in said.values() for family, _ in own}
    for family in filter(families.__contains__, (*RATING_FIELDS, "")):
        classes = {row: _rated(name for kind, name in own if kind == family) for row, own in said.items()}
        yield _Rater(f"the {family or 'plain'} labels in {labels[0].name}", labels, rows, classes, family)


def _rated(names: Iterable[str]) -> Texts:
    return tuple(name for name in names if not is_unrated(name))


def _tell_of_others(table: Table, best: _Rater, others: list[_Rater], unrated: list[int]) -> None:
    if others:
        table.notes.append(
            f"To use {listed(other.name for other in others)} instead, pass --column severity=NAME"
            + ", or list the labels with --severity-order" * any(one.family is not None for one in others)
            + "."
        )
    for other in others:
        missed = [own for i in unrated if (own := other.classes[other.rows[i]])]
        if missed:
            names = listed(map(quoted, dict.fromkeys(name for own in missed for name in own)))
            table.warnings.append(
                f"Counted as {UNRATED}, though rated {names} by {other.name}: {counted(len(missed), 'bug')}. "
                f"Only one source is used, which is {best.name}."
            )


def _filters(table: Table, rater: _Rater) -> tuple[str, ...]:
    """Among labels, `--where labels=P0` chooses by severity, and `--where labels=ui` does not."""
    numbers = {column.number for column in rater.columns}
    return tuple(
        name
        for name, wanted in table.overrides.where.items()
        if any(column.number in numbers for column in table.columns[f"where {name}"])
        and (
            rater.family is None
            or all((own := labelled(label)) and own[0] == rater.family for label in split_labels(wanted))
        )
    )
