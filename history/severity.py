"""The classes into which a team sorts its bugs, by severity or by priority, and their order."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from ..basics.errors import InputError, nearest
from .cells.glossary import general_scale, tracker_scales
from .cells.severity_names import UNRATED as UNRATED, Meaning, is_unrated, meaning_of, spelling_key
from .table import listed, quoted

MOST_CLASSES = 12

_WORD_OF_NUMBER = ("blocker", "critical", "major", "normal", "low", "lowest")
"""Where numbered classes stand among named ones."""


@dataclass(frozen=True)
class Severity:
    """One class of a history's faults. Its running totals are like the history's own, and add up to those."""

    name: str
    detected: tuple[float, ...]
    corrected: tuple[float, ...] | None = None
    serious: bool = False
    """Whether it ranks above the ordinary bug, as Blocker and Critical do."""


@dataclass(frozen=True)
class Ranking:
    """The classes of a file, the most severe first."""

    names: tuple[str, ...] = ()
    serious: int = 0
    """How many of the leading names are serious."""

    def among(self, names: Collection[str]) -> "Ranking":
        """Only these classes, each as serious as before."""
        kept = tuple(name for name in self.names if name in names)
        return Ranking(kept, sum(name in names for name in self.names[: self.serious]))


def class_named(name: str, names: Sequence[str]) -> str | None:
    """The one of `names` that a user means: `critical` and `1` both name `1 - Critical`."""
    same = [one for one in names if spelling_key(one) == spelling_key(name)] or _synonyms(name, names)
    return same[0] if len(same) == 1 else None


def could_rank_among(name: str, names: tuple[str, ...]) -> bool:
    """Whether `name` is a class of the tracker's scale that has these `names`, though no bug may have it.

    Another word for one of `names` is not, since it would pass for a class without bugs.
    """
    if name.casefold() in map(str.casefold, names):
        return True
    own, others = meaning_of(name), [meaning_of(one) for one in names]
    if not own.is_exact or _synonyms(name, names):
        return False
    if own.number is not None:
        return own.number < len(_WORD_OF_NUMBER) and any(m.code and m.letter == own.letter for m in others)
    shared = [(scale, scale.keys() & {m.word for m in others}) for scale in tracker_scales()]
    # A file may mix scales, so each counts unless another explains the same names and more.
    return any(
        own.word in scale and some and not any(some < more for _, more in shared) for scale, some in shared
    )


def ranked(counts: Mapping[str, int], order: Sequence[str] = ()) -> tuple[Ranking, list[str]]:
    """From the bugs in each class and the user's order: the ranking, and a warning if it is a guess."""
    meanings = {name: meaning_of(name) for name in counts if name != UNRATED}
    guess, is_reversed = _guessed_order(meanings, counts)
    given = _given_order(order, guess)
    names = [*given, *(name for name in guess if name not in given)]
    known = [name for name in names if meanings[name].word or meanings[name].code]
    # The user's order says which classes lead, and the scale how many of them are serious.
    count = _count_serious([meanings[name] for name in known], is_reversed)
    serious = names.index(known[count - 1]) + 1 if count else int(bool(given) and given[0] not in known)
    names += [UNRATED] * (UNRATED in counts)
    ranking = Ranking(tuple(names), min(serious, len(names) - 1))
    doubtful = _doubtful({name: meanings[name] for name in guess if name not in given}, meanings)
    if not doubtful or len(guess) < 2:
        return ranking, []
    return ranking, [
        f"The rank of {listed(map(quoted, doubtful))} is a guess. The order assumed, most severe first, is "
        f"{', '.join(names)}. To correct it, list the severities with --severity-order."
    ]


def _synonyms(name: str, names: Sequence[str]) -> list[str]:
    own = meaning_of(name)
    return [
        one
        for one, other in zip(names, map(meaning_of, names), strict=True)
        if own.is_exact
        and (own.word == other.word != "" or (own.code and own.number == other.number))
        and (not own.letter or not other.letter or own.letter == other.letter)
    ]


def _guessed_order(meanings: Mapping[str, Meaning], counts: Mapping[str, int]) -> tuple[list[str], bool]:
    """Also whether higher numbers are more severe, which only words can show: `1 - Low`, `3 - High`."""
    places = {word: place for place, word in enumerate(general_scale())}
    both = sorted((m.number, places[m.word]) for m in meanings.values() if m.word and m.number is not None)
    is_reversed = sum((a > b) - (a < b) for (_, a), (_, b) in combinations(both, 2)) > 0
    all_numbered = all(m.code for m in meanings.values())

    def place(name: str) -> tuple[float, ...]:
        _, number, word, _ = meanings[name]
        if number is not None and not word:
            word = _WORD_OF_NUMBER[min(number, len(_WORD_OF_NUMBER) - 1)]
        by_number, by_word = (number or 0) * (-1 if is_reversed else 1), places.get(word)
        if by_word is None:
            # Letters go by the alphabet. Of other unknown classes, the rarer is likely the more severe.
            return places["moderate"] + 0.5, counts[name] if len(name.split()[-1]) > 1 else 0
        return (by_number, by_word) if all_numbered else (by_word, by_number)

    return sorted(sorted(meanings, key=str.casefold), key=place), is_reversed


def _count_serious(meanings: Sequence[Meaning], is_reversed: bool) -> int:
    """A class is serious if every scale that fits says so. Major is in Bugzilla's, but not in Jira's."""
    keys = [m.word if m.word and (m.is_exact or not m.code) else m.code for m in meanings]
    if fitting := [scale for scale in tracker_scales() if scale.keys() >= set(keys)]:
        return sum(all(scale[key] for scale in fitting) for key in keys)
    return sum(
        general_scale().get(key, own.number in (0, 1) and not is_reversed)
        for key, own in zip(keys, meanings, strict=True)
    )


def _doubtful(unplaced: Mapping[str, Meaning], meanings: Mapping[str, Meaning]) -> list[str]:
    """The names that are unknown, tie with another, or are numbers that may run either way."""
    every = list(meanings.values())
    by_number = all(m.code and m.letter == every[0].letter for m in every)
    steps = [m.number if by_number else m.word for m in every]

    def is_sure(own: Meaning) -> bool:
        if by_number:
            return steps.count(own.number) == 1 and bool(own.letter or own.word or own.number in range(1, 6))
        return own.is_exact and bool(own.word) and steps.count(own.word) == 1

    return [name for name, own in unplaced.items() if not is_sure(own)]


def _given_order(order: Sequence[str], names: Sequence[str]) -> list[str]:
    given = []
    for i, text in enumerate(order, 1):
        name = class_named(text, names)
        if name in given:
            cause = "twice. Name each severity once."
        elif is_unrated(text) and i < len(order):
            cause = "before others, but the bugs without a severity always come last."
        elif name is None and not meaning_of(text).is_exact:
            cause = f"but no bug has that severity. {nearest(text, names)}"
        else:
            given += [name] if name else []
            continue
        raise InputError(f"--severity-order names {quoted(text)}, {cause}", about="--severity-order")
    if order and not given:
        raise InputError(
            f"--severity-order names no severity that a bug has. Choose from: {', '.join(names)}.",
            about="--severity-order",
        )
    return given


def ranking_note(source: str, ranking: Ranking) -> str:
    names = (f"{name} (serious)" if i < ranking.serious else name for i, name in enumerate(ranking.names))
    return f"Severity is read from {source}: {', '.join(names)}."
