"""How the answer moves with the inputs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

from ...basics.errors import InputError, NoAnswerError
from ...basics.serialise import INLINE
from ...control.solver.continuation import WarmSolver
from ...history import HistorySource
from ...models.curves.catalogue import added_family, register
from ...models.curves.family import Family
from ..scenario.keys import Scenario
from ..scenario.loading import ScenarioSource
from ..solving.posing import Origin, pose
from ..solving.solving import certified_optimum
from ..solving.stages import stages
from .varying import check_key, idle_keys, open_study, study_notes, varied
from .workers import harvest

MAX_POINTS = 1_000_000

Place = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class SweepRow:
    values: Mapping[str, float] = field(metadata=INLINE)
    """The varied keys."""
    status: str
    """`ok` (certified), `infeasible`, `invalid` (not a valid scenario) or `failed`."""
    cost: float | None = None
    release_time: float | None = None
    switch_times: tuple[float, ...] = ()
    structure: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Sweep:
    keys: tuple[str, ...]
    rows: tuple[SweepRow, ...]
    """The last key varies fastest."""
    complete: bool
    """False after an interrupt or a loss, when `rows` holds the finished points."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    scenario: Mapping[str, Any] | None = None
    """From the start of a history: the filled-in scenario, which gives the same answer without it."""
    lost: int = 0
    """The points that have no row, because their workers kept dying."""


def sweep(
    scenario: ScenarioSource | None,
    vary: Mapping[str, Iterable[float]],
    history: HistorySource | None = None,
    *,
    jobs: int = 1,
    client: Any = None,
    progress: Callable[[int, int], None] | None = None,
    from_start: bool = False,
    problem: str | None = None,
) -> Sweep:
    """Solve for every combination of some inputs' values.

    Args:
        scenario: A `Scenario`, a TOML file or a dict of its shape. With a history it may be left out.
        vary: The values to try, by dotted key.
        history: A history to fit the model to. Times then count from its end.
        jobs: The processes that share the work. They change no row.
        client: A Dask client, whose cluster does the work instead.
        progress: Called with the points done and their total.
        from_start: Plan the whole of testing from time 0, with the history's hindsight.
        problem: Replaces the scenario's `problem`.

    Returns:
        A row for each point, with a reason where it has no answer. After an interrupt, the finished rows.

    Raises:
        InputError: If an input cannot be used, a key cannot be varied, or no point is a valid scenario.
        NoAnswerError: If the history cannot be fitted, or shows no growth.
    """
    (given, fitted), axes = open_study(scenario, history, from_start, problem), _axes(vary)
    for key in axes:
        check_key(given, fitted, key)
    if jobs < 1:
        raise InputError(f"The number of jobs must be 1 or more, not {jobs}.")
    total = math.prod(map(len, axes.values()))
    if total > MAX_POINTS:
        raise InputError(
            f"This sweep has {total:,} points, and the limit is {MAX_POINTS:,}. Use fewer values."
        )
    # Each chunk starts cold, and the grid alone sets the chunks, so the workers cannot change a digit.
    size = min(max(total // 4, 8), 500)
    tasks, jobs = _tasks(given, fitted.origin if fitted else None, axes, size), jobs if total > size else 1
    done = harvest(tasks, total, "points", jobs=jobs, client=client, progress=progress)
    rows = tuple(row for _, row in sorted(done.items, key=lambda item: item[0]))
    warnings = [*idle_keys(given), *done.warnings]
    if len(rows) == total and all(row.status == "invalid" for row in rows):
        raise InputError(f"No point of the sweep is a valid scenario: {rows[0].reason}")
    if failed := sum(row.status != "ok" for row in rows):
        warnings.append(f"{failed:,} of {len(rows):,} points have no answer. Their rows give the reason.")
    return Sweep(tuple(axes), rows, len(rows) == total, lost=done.lost, **study_notes(fitted, *warnings))


def _axes(vary: Mapping[str, Iterable[float]]) -> dict[str, tuple[float, ...]]:
    try:
        axes = {key: tuple(map(float, islice(values, MAX_POINTS + 1))) for key, values in vary.items()}
    except (TypeError, ValueError):
        raise InputError("Each varied key needs a list of numbers.") from None
    if not axes or not all(values and all(map(math.isfinite, values)) for values in axes.values()):
        raise InputError("A sweep needs at least one key, each with at least one value, all finite.")
    return axes


def _snake(sizes: Sequence[int]) -> Iterator[Place]:
    """Every place on the grid, each beside the one before, so that a warm start is always near."""
    if not sizes:
        yield ()
        return
    for turn, outer in enumerate(_snake(sizes[:-1])):
        yield from ((*outer, index) for index in range(sizes[-1])[:: -1 if turn % 2 else 1])


Chunk = list[tuple[Place, dict[str, float]]]
Rows = Iterator[tuple[Place, SweepRow]]


def _tasks(
    scenario: Scenario, origin: Origin | None, axes: Mapping[str, Sequence[float]], size: int
) -> Iterator[Callable[[], Rows]]:
    sizes = [len(values) for values in axes.values()]
    points = ((place, {k: axes[k][i] for k, i in zip(axes, place, strict=True)}) for place in _snake(sizes))
    family = added_family(scenario.model.name)
    return (
        partial(_rows, scenario, origin, chunk, family)
        for chunk in iter(lambda: list(islice(points, size)), [])
    )


def _rows(scenario: Scenario, origin: Origin | None, chunk: Chunk, family: Family | None) -> Rows:
    if family is not None and added_family(family.name) is not family:
        register(family)
    solver = WarmSolver()
    for place, values in chunk:
        yield place, solve_point(scenario, origin, values, solver)


def solve_point(
    scenario: Scenario, origin: Origin | None, values: Mapping[str, Any], solver: WarmSolver
) -> SweepRow:
    try:
        posed = pose(varied(scenario, values), origin)
        optimum = certified_optimum(posed, solver.optimise)
    except InputError as error:
        return SweepRow(values, "invalid", reason=str(error))
    except NoAnswerError as error:
        return SweepRow(
            values, "infeasible" if "constraint" in error.details else "failed", reason=str(error)
        )
    found = stages(posed, optimum)
    structure = ", then ".join(stage.activity for stage in found) or "release now"
    return SweepRow(
        values, "ok", optimum.cost, optimum.final_time, tuple(s.end for s in found[:-1]), structure
    )
