"""Optimal control in CasADi: state a `Problem`, `optimise` it, or `certify` a control of your own."""

from .certificate import Certificate, Check
from .infeasibility import InfeasibleError
from .optimum import ControlArc, Optimum, certify, optimise
from .problem import Limit, Phase, Problem, System

__all__ = [
    "Certificate",
    "Check",
    "ControlArc",
    "InfeasibleError",
    "Limit",
    "Optimum",
    "Phase",
    "Problem",
    "System",
    "certify",
    "optimise",
]
