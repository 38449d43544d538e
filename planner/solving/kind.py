"""A kind of planning problem: all that sets it apart from the others, in one object.

A subclass needs `name`, `controls`, `keys` and `pose`. The rest has defaults. Other code asks a kind what it
has or does, and never which kind it is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...control import InfeasibleError, Optimum, Problem
from ...control.problems.terms import Terms
from ...history import History
from ...models.curves.catalogue import make_curve
from ...models.curves.curve import Curve
from ..scenario.clocks import Clocks, clocks_of
from ..scenario.keys import PROBLEMS, Scenario, required
from .solution import Solution, Stage

if TYPE_CHECKING:
    from ...models import Outlook
    from ..from_history.fitted_model import FittedModel
    from ..from_history.inputs import Inputs
    from .posing import Origin, Posed


class Task(NamedTuple):
    """Something on which effort is spent."""

    name: str
    """Its key in a result."""
    verb: str
    heading: str


TESTING, DEBUGGING = Task("testing", "test", "testing"), Task("debugging", "debug", "debugging")
TEAM_AND_RELEASE = (
    *("team.capacity", "team.testing_share", "team.budget"),
    *(f"release.{key}" for key in ("earliest", "latest", "on", "reliability", "mission", "usage")),
    *("release.max_faults_left", "release.min_detected"),
)
"""The keys that go into the `Terms` of every problem."""


class ProblemKind(ABC):
    name: str
    controls: tuple[Task, ...]
    """In the order of the system's controls."""
    keys: tuple[str, ...]
    """The dotted scenario keys that it uses, apart from those of `[model]`."""
    in_shares = False
    """Whether effort is a share of the team, and the clock time. If not, effort has the history's unit."""
    has_backlog = True
    """Whether faults wait between being found and being fixed."""
    has_phases = False
    """Whether its model has a change point of its own."""
    on_forecast = False
    """Whether a plan from today rests on the forecast, and not on one fitted curve."""
    idle = "wait"
    """What a stage without effort is called."""
    even_split = "even split"
    """What the baseline that gives testing half of the capacity is called."""
    model_example = '[model]\n# name = "goel-okumoto"\n# a = 200\n# b = 0.01\n'
    """The `[model]` table of a starter scenario, with its keys switched off."""

    @property
    def tasks(self) -> tuple[Task, ...]:
        """The efforts that a schedule shows."""
        return self.controls

    def uses(self, key: str) -> bool:
        return key in self.keys

    @abstractmethod
    def pose(self, scenario: Scenario, curve: Curve, terms: Terms, origin: "Origin") -> Problem:
        """Its systems need the quantities `detected`, `corrected`, `faults_left` and `intensity`."""

    def curve(self, scenario: Scenario) -> Curve:
        model, meaning = scenario.model, "a growth curve with its parameters, as `effortplan fit` finds"
        name = required(model.name, "model.name", meaning)
        return make_curve(name, model.parameters, model.change_points, model.rate_factors)

    def natural_length(self, scenario: Scenario, curve: Curve, pace: float) -> float:
        """The periods that the work roughly needs at this effort per period. It scales the search."""
        return half_of_the_rest(scenario, curve, pace)[0] / pace

    def efforts(self, controls: Array, present: Array) -> Mapping[str, Array]:
        """Each task's effort, from rows of controls and each row's share of the largest team."""
        return {task.name: column for task, column in zip(self.controls, controls.T, strict=True)}

    def refusal(self, posed: "Posed") -> NoAnswerError | None:
        """Why there is no answer, if that is plain before solving."""
        return None

    def infeasibility(self, posed: "Posed", error: InfeasibleError) -> NoAnswerError | None:
        """The explanation, where a limit of this kind's own cannot be met."""
        return None

    def cautions(self, posed: "Posed", optimum: Optimum, stages: Sequence[Stage]) -> Iterable[str]:
        return ()

    def hindsight_cautions(self, solution: Solution, found: float) -> Iterable[str]:
        """For a schedule from time 0, beside a team that really `found` so many faults."""
        return ()

    def out_of_reach(self, curve: Curve) -> tuple[float, str]:
        """The share of the fault content that no testing finds, and a sentence on that."""
        return 0.0, ""

    def clocks(self, history: History, given: Scenario) -> Clocks:
        return clocks_of(history, given)

    def fit(self, inputs: "Inputs", outlook: "Outlook") -> "FittedModel":
        raise InputError(f"The {self.name} problem cannot be fitted to a history. Give its parameters.")


def kind_of(problem: str) -> ProblemKind:
    if problem not in PROBLEMS:
        raise InputError(
            "This scenario shares testing among parts. Run `effortplan allocate --scenario` on it.",
            about="problem",
        )
    kind: ProblemKind = import_module(PROBLEMS[problem]).KIND
    return kind


def has_criteria(scenario: Scenario) -> bool:
    """Whether the scenario gives exit criteria, and its problem has a place for them."""
    return bool(scenario.exit.criteria) and kind_of(scenario.problem).uses("exit")


def half_of_the_rest(scenario: Scenario, curve: Curve, pace: float) -> tuple[float, float]:
    """The effort that finds half of the faults that are left, and the number of those left."""
    start, life = scenario.start.effort or 0.0, scenario.release.life_effort
    further = pace * np.logspace(-6, 9, 151)
    found, counts = float(curve.detected(start)), curve.detected(start + further)
    content = min(float(curve.content(start) if life is None else curve.detected(life)), np.nanmax(counts))
    return float(further[np.argmax(counts >= (found + content) / 2)]), max(content - found, 0.0)


def check_life(scenario: Scenario, curve: Curve, content: float) -> None:
    """Without `release.life_effort`, the fault `content` must be finite."""
    life, effort = scenario.release.life_effort, scenario.start.effort or 0.0
    if life is not None and life < effort:
        raise InputError(
            f"release.life_effort ({life:g}) is below start.effort ({effort:g}).",
            about=("release.life_effort", "start.effort"),
        )
    if life is None and not math.isfinite(curve.limit) and not math.isfinite(content):
        raise InputError(
            f"{curve.name} has no limit, so give release.life_effort: the use the product will see.",
            about="release.life_effort",
        )
