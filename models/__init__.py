"""Growth curves, fitting, change points, forecasts and debugger queues."""

from typing import TYPE_CHECKING

from ..history.lazy_names import lazy_names
from . import maths
from .catalogue import make_curve, model_names, register
from .curve import Curve
from .effort_curves import EffortCurve, make_effort_curve
from .family import Family, Parameter, Search

if TYPE_CHECKING:
    from .architecture import ExecutionShares, execution_shares
    from .change_points import ChangeSearch, find_change_points
    from .change_searcher import ChangePoint
    from .comparison import Comparison, ScoredFit, compare_models
    from .correction_rate import CorrectionFit, fit_correction_rate
    from .effort_fitting import EffortFit, fit_effort_curve
    from .fitting import Fit, fit
    from .forecasting import Forecast, Outlook, outlook
    from .queue_simulation import QueueOutcome, simulate_queue
    from .queues import Component, DebuggerQueue
    from .rate_peaks import RateCurve, rate_curve
    from .reduction_factor import ReductionFactor, fault_reduction_factor
    from .scores import PairedTest, Scores, score, wilcoxon_test
    from .trend import Trend, trend_test

# Imported on first use, so that solving a scenario does not wait for SciPy or SimPy.
_LAZY = {
    "architecture": ("ExecutionShares", "execution_shares"),
    "change_points": ("ChangeSearch", "find_change_points"),
    "change_searcher": ("ChangePoint",),
    "comparison": ("Comparison", "ScoredFit", "compare_models"),
    "correction_rate": ("CorrectionFit", "fit_correction_rate"),
    "effort_fitting": ("EffortFit", "fit_effort_curve"),
    "fitting": ("Fit", "fit"),
    "forecasting": ("Forecast", "Outlook", "outlook"),
    "queue_simulation": ("QueueOutcome", "simulate_queue"),
    "queues": ("Component", "DebuggerQueue"),
    "rate_peaks": ("RateCurve", "rate_curve"),
    "reduction_factor": ("ReductionFactor", "fault_reduction_factor"),
    "scores": ("PairedTest", "Scores", "score", "wilcoxon_test"),
    "trend": ("Trend", "trend_test"),
}

__all__ = [
    "ChangePoint",
    "ChangeSearch",
    "Comparison",
    "Component",
    "CorrectionFit",
    "Curve",
    "DebuggerQueue",
    "EffortCurve",
    "EffortFit",
    "ExecutionShares",
    "Family",
    "Fit",
    "Forecast",
    "Outlook",
    "PairedTest",
    "Parameter",
    "QueueOutcome",
    "RateCurve",
    "ReductionFactor",
    "ScoredFit",
    "Scores",
    "Search",
    "Trend",
    "compare_models",
    "execution_shares",
    "fault_reduction_factor",
    "find_change_points",
    "fit",
    "fit_correction_rate",
    "fit_effort_curve",
    "make_curve",
    "make_effort_curve",
    "maths",
    "model_names",
    "outlook",
    "rate_curve",
    "register",
    "score",
    "simulate_queue",
    "trend_test",
    "wilcoxon_test",
]

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.
    __getattr__, __dir__ = lazy_names(__name__, _LAZY, __all__)
