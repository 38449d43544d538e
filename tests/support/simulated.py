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


def responding_history(elasticity, seed, *, s_shaped=False, spread=0.6, faults=3000):
    """Sixty periods whose effort varies, and whose finds follow it by Amdahl's law."""
    random = np.random.default_rng(seed)
    efforts = 10 * np.exp(spread * random.standard_normal(60))
    work = np.append(0, np.cumsum(efforts / (elasticity + (1 - elasticity) * efforts / efforts.mean())))
    x = work / work[-1]
    found = faults * (1 - (1 + 4 * x) * np.exp(-4 * x) if s_shaped else 1 - np.exp(-2 * x))
    return History(
        tuple(range(1, 61)), tuple(random.poisson(np.diff(found)).cumsum()), effort=tuple(efforts.cumsum())
    )
