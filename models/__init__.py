"""Growth curves, fitting, change points, forecasts and debugger queues."""

from .catalogue import make_curve, model_names, register
from .correction_rate import CorrectionFit, fit_correction_rate
from .curve import Curve
from .effort_curves import EffortCurve, make_effort_curve
from .family import Family, Parameter, Search
from .fitting import Fit, fit

__all__ = [
    "CorrectionFit",
    "Curve",
    "EffortCurve",
    "Family",
    "Fit",
    "Parameter",
    "Search",
    "fit",
    "fit_correction_rate",
    "make_curve",
    "make_effort_curve",
    "model_names",
    "register",
]
