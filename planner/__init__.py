"""Scenarios, and the function behind each command."""

from typing import TYPE_CHECKING

from ..history.lazy_names import lazy_names

if TYPE_CHECKING:
    from .baselines import Baseline
    from .comparing import LawComparison, LawSolution, compare
    from .model_choice import FitReport, fit_models
    from .planning import Plan, plan
    from .release_timing import ReleaseTiming, release
    from .report import write_report
    from .risk import Risk
    from .scenario import Scenario, load_scenario
    from .sensitivities import Sensitivity, sensitivity
    from .serialise import to_json
    from .solution import Solution
    from .solving import solve
    from .staff_result import QueueStaffing, Staffing
    from .staffing import staff
    from .starter import starter_scenario
    from .sweeping import Sweep, SweepRow, sweep

# Imported on first use, so that `--help` does not wait for CasADi or Matplotlib.
_LAZY = {
    "baselines": ("Baseline",),
    "comparing": ("LawComparison", "LawSolution", "compare"),
    "model_choice": ("FitReport", "fit_models"),
    "planning": ("Plan", "plan"),
    "release_timing": ("ReleaseTiming", "release"),
    "report": ("write_report",),
    "risk": ("Risk",),
    "scenario": ("Scenario", "load_scenario"),
    "sensitivities": ("Sensitivity", "sensitivity"),
    "serialise": ("to_json",),
    "solution": ("Solution",),
    "solving": ("solve",),
    "staff_result": ("QueueStaffing", "Staffing"),
    "staffing": ("staff",),
    "starter": ("starter_scenario",),
    "sweeping": ("Sweep", "SweepRow", "sweep"),
}

__all__ = [
    "Baseline",
    "FitReport",
    "LawComparison",
    "LawSolution",
    "Plan",
    "QueueStaffing",
    "ReleaseTiming",
    "Risk",
    "Scenario",
    "Sensitivity",
    "Solution",
    "Staffing",
    "Sweep",
    "SweepRow",
    "compare",
    "fit_models",
    "load_scenario",
    "plan",
    "release",
    "sensitivity",
    "solve",
    "staff",
    "starter_scenario",
    "sweep",
    "to_json",
    "write_report",
]

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.
    __getattr__, __dir__ = lazy_names(__name__, _LAZY, __all__)
