"""Each component's share of the execution time, when control moves between them by a Markov chain.

The architecture is that of Cheung, "A User-Oriented Software Reliability Model". The expected visits are a
row of the absorbing chain's fundamental matrix (Kemeny and Snell, "Finite Markov Chains").
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...basics.errors import InputError, nearest
from ...history.table import listed

Label = int | str
"""A component's number or name."""
Transition = tuple[Label, Label, float]
"""From, to, probability."""

MAX_COMPONENTS = 1000
ROUNDING = 2e-4
"""A row this close to 1 is rescaled, so that thirds may be written 0.3333."""
MOST_VISITS = 1e10
CRITICAL_FRACTION = 0.2


@dataclass(frozen=True)
class ExecutionShares:
    """The result of `execution_shares`. Every tuple but `critical` has one entry for each component, in
    order.
    """

    names: tuple[str, ...]
    visits: tuple[float, ...]
    """Expected visits on one pass from the entry to the exit."""
    shares: tuple[float, ...]
    critical: tuple[str, ...]
    """Suggested: the fifth with the largest shares, ties included, if they are above the average."""
    entry: str
    exit: str


class Roster:
    """The components in order, each known by its name and, if the transitions use numbers, its number."""

    def __init__(self, transitions: Sequence[Transition], names: Sequence[str] | None = None) -> None:
        labels = list(dict.fromkeys(str(label) for row in transitions for label in row[:2]))
        numbered = all(label.isdecimal() and len(label) < 19 for label in labels)
        if names is None:
            names = (sorted(labels, key=int) if numbered else labels) or ["1"]
        self.names = tuple(names)
        self._check()
        self._places = {name: place for place, name in enumerate(self.names)}
        if not any(name.isdecimal() for name in self.names):
            first = 0 if "0" in labels else 1
            self._places |= {str(first + place): place for place in range(len(self.names))}

    def _check(self) -> None:
        if not 0 < len(self.names) <= MAX_COMPONENTS:
            raise InputError(
                f"There are {len(self.names):,} components; give between 1 and {MAX_COMPONENTS:,}. "
                "Small ones can be merged."
            )
        for name in self.names:
            if not name.strip() or self.names.count(name) > 1:
                raise InputError(f"The component name '{name}' is empty or given twice. Give each its own.")

    def place(self, label: Label, where: str) -> int:
        if str(label) not in self._places:
            few = len(self.names) <= 20
            hint = nearest(str(label), self.names) if few else f"The components are {listed(self.names)}."
            raise InputError(f"There is no component '{label}' (named in {where}). {hint}")
        return self._places[str(label)]


def execution_shares(
    transitions: Sequence[Transition],
    *,
    names: Sequence[str] | None = None,
    times: Sequence[float] | None = None,
    entry: Label | None = None,
    exit: Label | None = None,
) -> ExecutionShares:
    """Compute each component's expected visits times its mean time per visit, normalised to sum to 1.

    Args:
        transitions: Rows of (from, to, probability). A component is given by its name or its number.
        names: The components in order. By default they are in the order of their numbers, or else of first
            mention.
        times: The mean time of a visit to each component, as (components,). By default all are equal.
        entry: Where a run starts. The default is the first component.
        exit: Where a run ends. The default is the component that control never leaves.

    Returns:
        The visits and shares, and the components suggested as critical.

    Raises:
        InputError: If a name or a time cannot be used, a component's probabilities are not a distribution,
            there is no single exit, or some component is on no path from the entry to the exit.
    """
    roster = Roster(transitions, names)
    matrix = _matrix(transitions, roster)
    start = 0 if entry is None else roster.place(entry, "entry")
    end = _only_exit(matrix, roster) if exit is None else roster.place(exit, "exit")
    matrix = _normalised(matrix, start, end, roster)
    _check_paths(matrix, start, end, roster)
    visits = _visits(matrix, start)
    busy = visits * _times(times, len(visits))
    shares = busy / busy.sum()
    return ExecutionShares(
        names=roster.names,
        visits=tuple(visits.tolist()),
        shares=tuple(shares.tolist()),
        critical=tuple(roster.names[place] for place in _critical(shares)),
        entry=roster.names[start],
        exit=roster.names[end],
    )


def _matrix(transitions: Sequence[Transition], roster: Roster) -> NDArray[np.float64]:
    matrix = np.full((len(roster.names),) * 2, np.nan)
    for source, target, probability in transitions:
        cell = roster.place(source, "the transitions"), roster.place(target, "the transitions")
        if not 0 <= probability <= 1:
            raise InputError(
                f"The probability from component {source} to {target} is {probability:g}. "
                "It must be between 0 and 1."
            )
        if not math.isnan(matrix[cell]):
            raise InputError(f"The transition from component {source} to {target} is given twice. Keep one.")
        matrix[cell] = probability
    return np.where(np.isnan(matrix), 0.0, matrix)


def _never_left(matrix: NDArray[np.float64]) -> NDArray[np.bool_]:
    """An exit may be written as an empty row, or as a loop to itself with probability 1."""
    loops = np.diag(matrix)
    return np.asarray(~(matrix - np.diag(loops)).any(axis=1) & np.isin(loops, (0, 1)))


def _only_exit(matrix: NDArray[np.float64], roster: Roster) -> int:
    ends = np.flatnonzero(_never_left(matrix))
    if len(ends) == 0:
        raise InputError(
            "There is no exit: every component passes control on. Remove the transitions out of the "
            "component where a run ends, or name it as `exit` if it only returns to the entry."
        )
    if len(ends) > 1:
        raise InputError(
            f"Components {listed(roster.names[end] for end in ends)} have no transitions out, but there "
            "must be one exit. Add the missing transitions."
        )
    return int(ends[0])


def _normalised(matrix: NDArray[np.float64], start: int, end: int, roster: Roster) -> NDArray[np.float64]:
    sums = matrix.sum(axis=1)
    if not (_never_left(matrix)[end] or matrix[end, start] == sums[end] == 1):
        raise InputError(
            f"The exit, component {roster.names[end]}, passes control on. Remove its transitions, "
            "or add a component where a run ends."
        )
    sums[end] = np.inf  # Empties the exit's row.
    for place, total in enumerate(sums):
        if place != end and abs(total - 1) > ROUNDING:
            raise InputError(
                f"The probabilities out of component {roster.names[place]} sum to {total:.6g}, not 1. "
                "Correct them, or add the missing transition."
            )
    return np.asarray(matrix / sums[:, None])


def _check_paths(matrix: NDArray[np.float64], start: int, end: int, roster: Roster) -> None:
    if unreachable := _unreachable(matrix, start, roster):
        raise InputError(
            f"Unreachable from the entry, component {roster.names[start]}: {listed(unreachable)}. "
            "Add the missing transitions, or set `entry` to the component where a run starts."
        )
    if trapped := _unreachable(matrix.T, end, roster):
        raise InputError(
            f"The exit, component {roster.names[end]}, cannot be reached from {listed(trapped)}: "
            "control would circle there for ever. Add a transition that leads out."
        )


def _unreachable(matrix: NDArray[np.float64], start: int, roster: Roster) -> list[str]:
    reached = frontier = np.arange(len(matrix)) == start
    while frontier.any():
        frontier = matrix[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return [name for name, found in zip(roster.names, reached, strict=True) if not found]


def _visits(matrix: NDArray[np.float64], start: int) -> NDArray[np.float64]:
    identity = np.eye(len(matrix))
    try:
        visits = np.linalg.solve(identity - matrix.T, identity[start])
    except np.linalg.LinAlgError:
        visits = np.array([np.inf])
    if not np.abs(visits).sum() < MOST_VISITS:
        raise InputError(
            f"A run would take over {MOST_VISITS:.0e} steps to reach the exit, too many to count "
            "accurately. Check the smallest probabilities."
        )
    return np.maximum(visits, 0.0)


def _times(times: Sequence[float] | None, count: int) -> NDArray[np.float64]:
    if times is None:
        return np.ones(count)
    if len(times) != count or not all(0 < time < math.inf for time in times):
        raise InputError(f"times must hold {count} numbers above 0, one for each component.")
    return np.array([time / max(times) for time in times])


def _critical(shares: NDArray[np.float64]) -> list[int]:
    rounded = shares.round(10)
    ranked = np.argsort(-rounded, kind="stable")
    last = rounded[ranked[math.ceil(CRITICAL_FRACTION * len(shares)) - 1]]
    return [int(place) for place in ranked if rounded[place] >= last and shares[place] > shares.mean() + 1e-9]
