"""From a staffing scenario to the shares and queues that are simulated."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ...basics.errors import InputError
from ...history.table import listed
from ...models.queues.architecture import ExecutionShares, Roster, execution_shares
from ...models.queues.queues import Component, DebuggerQueue
from .scenario import ByComponent, ComponentSettings, QueueSettings, StaffScenario, located
from .transitions import read_transitions

_MEANINGS = {"a": "the expected faults in a component", "b": "the rate at which one fault is found"}


@dataclass(frozen=True)
class NamedQueue:
    name: str
    components: tuple[str, ...]
    model: DebuggerQueue
    settings: QueueSettings


@dataclass(frozen=True)
class QueueSystem:
    shares: ExecutionShares
    queues: list[NamedQueue]
    unused_columns: tuple[str, ...]


def build_system(scenario: StaffScenario) -> QueueSystem:
    settings = scenario.components
    if settings.transitions is None:
        raise InputError(
            "components.transitions is missing. Give rows of [from, to, probability], or the path of a "
            "CSV file. For a single component, write transitions = []."
        )
    table = read_transitions(settings.transitions, scenario.folder)
    transitions, names = table.rows, settings.names
    roster = Roster(transitions, names)
    times = None if settings.times is None else _spread("times", settings.times, roster)
    shares = execution_shares(transitions, names=names, times=times, entry=settings.entry, exit=settings.exit)
    components = _components(settings, shares, roster)
    queues = []
    for number, places in enumerate(_members(scenario.queues, shares, roster), 1):
        queue = scenario.queues[number - 1]
        if queue.rate is None:
            raise InputError(f"queue {number}: rate is missing. Give the fixes per period of one debugger.")
        model = DebuggerQueue(tuple(components[place] for place in places), queue.rate, queue.isolation_rate)
        members = tuple(roster.names[place] for place in places)
        queues.append(NamedQueue(queue.name or f"queue {number}", members, model, queue))
    return QueueSystem(shares, queues, table.unused_columns)


def _components(settings: ComponentSettings, shares: ExecutionShares, roster: Roster) -> list[Component]:
    values = {key: _spread(key, getattr(settings, key), roster) for key in ("a", "b", "p", "r")}
    components = []
    for place, name in enumerate(roster.names):
        with located(f"component {name}"):
            own = {key: numbers[place] for key, numbers in values.items()}
            components.append(Component(share=shares.shares[place], **own))
    return components


def _spread(key: str, value: ByComponent | None, roster: Roster) -> list[float]:
    """One number for each component."""
    count = len(roster.names)
    if value is None:
        raise InputError(f"components.{key} is missing: {_MEANINGS[key]}. Give a number or a list.")
    if isinstance(value, int | float):
        return [value] * count
    if isinstance(value, Mapping):
        given = {roster.place(label, f"components.{key}"): number for label, number in value.items()}
        if missing := [name for place, name in enumerate(roster.names) if place not in given]:
            raise InputError(f"components.{key} has no value for {listed(missing)}. Add each.")
        if len(value) == count:
            return [given[place] for place in range(count)]
    elif len(value) == count:
        return list(value)
    raise InputError(
        f"components.{key} has {len(value)} values, but there are {count} components: "
        f"{listed(roster.names)}. Give one number for all, or one for each."
    )


def _members(queues: tuple[QueueSettings, ...], shares: ExecutionShares, roster: Roster) -> list[list[int]]:
    """The places of each queue's components. Every component is in exactly one queue."""
    if not queues:
        critical = f" The shares suggest {listed(shares.critical)} as critical." if shares.critical else ""
        raise InputError(f"There is no queue. Add a table [[queues]] with `components` and `rate`.{critical}")
    named = [_named(queue, f"queue {number}", shares, roster) for number, queue in enumerate(queues, 1)]
    taken = {place for places in named for place in places or ()}
    rest = [place for place in range(len(roster.names)) if place not in taken]
    members = [rest if places is None else places for places in named]
    counts = Counter(place for places in members for place in places)
    if shared := [roster.names[place] for place, count in counts.items() if count > 1]:
        raise InputError(f"Components listed more than once: {listed(shared)}. Put each in one queue.")
    if left_out := [roster.names[place] for place in rest if place not in counts]:
        raise InputError(
            f"Components in no queue: {listed(left_out)}. Their faults would never be fixed. "
            'List them, or add a queue with components = "rest".'
        )
    if [] in members:
        raise InputError(f"queue {members.index([]) + 1} has no components. List some, or remove it.")
    return members


def _named(queue: QueueSettings, where: str, shares: ExecutionShares, roster: Roster) -> list[int] | None:
    if queue.components == "rest":
        return None
    labels = shares.critical if queue.components == "critical" else queue.components
    if isinstance(labels, str):
        raise InputError(f'{where}: components must be a list such as ["{labels}"], or "critical" or "rest".')
    return [roster.place(label, where) for label in labels]
