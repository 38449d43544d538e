"""Histories with a known truth."""

import numpy as np

from effortplan.history import History
from effortplan.models import make_curve


def growth_curve(name="goel-okumoto", rate=2.5, periods=30, changes=None, **more):
    """A curve of one fault, whose `rate` is b times the history's length."""
    changes = changes or {}
    return make_curve(name, {"a": 1, "b": rate / periods, **more}, list(changes), list(changes.values()))


def expected_counts(curve, periods=30, faults=400):
    return np.diff(curve.detected(np.arange(periods + 1))) * faults / curve.detected(periods)


def counted(counts, **more):
    return History(np.arange(1, len(counts) + 1), np.cumsum(counts), **more)
