"""The few figures that stand out on a page."""

from dataclasses import dataclass

from ....history.record import period_name
from ...from_history.inputs import Inputs
from ...solving.solution import Period
from .calendar import effort_texts, schedule_unit, too_far, when


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""


def release_words(inputs: Inputs, time: float) -> str:
    """A date that the history cannot bear must not stand out as one."""
    return "not soon" if is_too_far(inputs, time) else when(inputs.history, time) if time else "now"


def is_too_far(inputs: Inputs, time: float) -> bool:
    return time != inputs.scenario.release.window()[1] and bool(too_far(inputs.history, time))


def next_period(inputs: Inputs, row: Period) -> Tile:
    split = effort_texts(inputs, row)
    note = f"{' / '.join(split)} ({schedule_unit(inputs)})"
    return Tile(f"Next {period_name(inputs.history)}", " / ".join(split.values()), note)
