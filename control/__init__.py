"""Optimal control in CasADi: state a `Problem`, `optimise` it, or `certify` a control of your own."""

from .solver.certificate.checks import Certificate, Check
from .solver.control_arcs import ControlArc
from .solver.course import Course, follow
from .solver.optimum import Optimum, certify, optimise
from .solver.problem import Change, Limit, Phase, Problem, System
from .solver.search.infeasibility import InfeasibleError

__all__ = [
    "Certificate",
    "Change",
    "Check",
    "ControlArc",
    "Course",
    "InfeasibleError",
    "Limit",
    "Optimum",
    "Phase",
    "Problem",
    "System",
    "certify",
    "follow",
    "optimise",
]
