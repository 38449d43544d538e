"""Growth curves, fitting, change points, forecasts and debugger queues."""

from .catalogue import make_curve, model_names, register
from .curve import Curve
from .effort_curves import EffortCurve, make_effort_curve
from .family import Family, Parameter, Search

__all__ = [
    "Curve",
    "EffortCurve",
    "Family",
    "Parameter",
    "Search",
    "make_curve",
    "make_effort_curve",
    "model_names",
    "register",
]
