"""A life table of bugs: the rate at which they close, by class and by age.

It is a piecewise exponential survival model, in which open bugs are right-censored (Holford, "The Analysis
of Rates and of Survivorship Using Log-Linear Models"). The log rates have a Gaussian prior that makes
neighbouring ages and classes alike, and this release like the earlier ones. So a class of three bugs borrows
from all of those. The posterior is the Laplace approximation. The prior's constants are our own.

Ages are in weeks of the team's usual debugging, so that more people make a bug age faster.
"""

from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array, Indices
from ..fitting.newton import minimise
from .records import BugRecords

AGES = np.array([0, 1, 2, 4, 8, 13, 26, 52, 104, np.inf])
"""The edges of the age groups."""
_TYPICAL = np.array([0.45, 0.16, 0.1, 0.055, 0.035, 0.022, 0.014, 0.01, 0.007])
"""Round figures for the weekly rate of closing in each group, in open-source trackers."""

# Standard deviations of the log rate: of a project, and of one release around its project.
_PROJECT, _PROJECT_BY_AGE, _CLASS, _CLASS_BY_AGE = 0.7, 0.5, 0.8, 0.6
_RELEASE, _RELEASE_BY_AGE, _RELEASE_BY_CLASS, _CELL = 0.3, 0.2, 0.2, 0.1
_AGE_RANGE, _CLASS_RANGE = 3.0, 1.5
"""The distance, in groups and in ranks, over which a correlation falls by a factor of e."""
MEMORY, EARLIER_MEMORY = 26.0, 104.0
"""The weeks in which this release's record, and the earlier ones', loses weight by a factor of e."""
_DRIFT = 0.4
"""The standard deviation of the coming change in the team's log pace."""
_MAX_SHIFT, _MOST_STEPS, _TOLERANCE = 15.0, 60, 1e-6


@dataclass(frozen=True, eq=False)
class LifeTable:
    """The posterior of the log rates. `mean` is (classes, age groups), flattened for `covariance`."""

    mean: Array
    covariance: Array
    converged: bool

    def sample(self, count: int, random: np.random.Generator) -> Array:
        """The rates of the coming weeks, as (count, classes, age groups)."""
        noise = random.standard_normal((count, self.mean.size)) @ np.linalg.cholesky(self.covariance).T
        drift = _DRIFT * random.standard_normal((count, 1, 1))
        return np.asarray(np.exp(self.mean + noise.reshape(-1, *self.mean.shape) + drift))


def mean_survival(rates: Array, ages: Array, further: Array | float) -> Array:
    """The chance that bugs of these ages stay open so much longer, over `rates` of (draws, age groups)."""
    spent = np.diff(np.clip(AGES, ages[:, None], (ages + further)[:, None]))
    return np.asarray(np.exp(-spent @ rates.T).mean(axis=1))


def typical_hazard(age: Array) -> Array:
    return np.asarray(_TYPICAL[AGES.searchsorted(age, "right") - 1])


def mixture_rates(rate: float, lingering_share: float, lingering_rate: float) -> Array:
    """The mean rate in each age group, for a mixture of prompt and lingering faults. Rates are weekly."""
    ages = np.append(AGES[:-1], 2 * AGES[-2])
    with np.errstate(divide="ignore"):
        prompt, lingering = np.log([1 - lingering_share, lingering_share])
    return np.asarray(
        np.maximum(-np.diff(np.logaddexp(prompt - rate * ages, lingering - lingering_rate * ages)), 1e-12)
        / np.diff(ages)
    )


def fit_life_table(own: BugRecords, earlier: BugRecords, classes: int) -> LifeTable:
    """The records' times are in weeks of usual debugging. A dismissal closes a bug as a fix does."""
    tables = _tabulated(own, classes, MEMORY), _tabulated(earlier, classes, EARLIER_MEMORY)
    closures, exposure = np.swapaxes(tables, 0, 1).reshape(2, -1)
    usual, precision = np.tile(np.log(_TYPICAL), 2 * classes), np.linalg.inv(_prior_covariance(classes))

    def objective(shifts: Array, _: Indices) -> list[Array]:
        """The negative log posterior, with its gradient and Hessian."""
        shift = shifts[0]
        expected, pull = exposure * np.exp(usual + shift), precision @ shift
        value = expected.sum() - closures @ shift + shift @ pull / 2
        return [np.array([own]) for own in (value, expected - closures + pull, precision + np.diag(expected))]

    bound, size = np.full(len(usual), _MAX_SHIFT), len(usual) // 2
    best = minimise(objective, np.zeros((1, len(usual))), -bound, bound, _MOST_STEPS, _TOLERANCE)[0]
    mean, covariance = (usual + best.point)[:size], np.linalg.inv(best.hessian)[:size, :size]
    converged = best.converged and bool((abs(best.point) < _MAX_SHIFT).all())
    return LifeTable(mean.reshape(classes, -1), covariance.astype(float), converged)


def _tabulated(bugs: BugRecords, classes: int, memory: float) -> Array:
    """The closures and the weeks at risk, with exponential forgetting, as (2, classes, age groups)."""
    table, end = np.zeros((2, classes, len(_TYPICAL))), np.minimum(bugs.closed, 0)
    group = AGES.searchsorted(end - bugs.opened, "right") - 1
    np.add.at(table[0], (bugs.severity, group), bugs.count * np.isfinite(bugs.closed) * np.exp(end / memory))
    weights = np.exp(np.minimum(bugs.opened[:, None] + AGES, end[:, None]) / memory)
    np.add.at(table[1], bugs.severity, memory * np.diff(weights) * bugs.count[:, None])
    return table


def _prior_covariance(classes: int) -> Array:
    """Of the cells of this release, followed by those of the earlier ones."""
    release, rank, age = (
        abs(own[:, None] - own) for own in np.indices((2, classes, len(_TYPICAL))).reshape(3, -1)
    )
    by_age, by_class = np.exp(-age / _AGE_RANGE), np.exp(-rank / _CLASS_RANGE)
    project = _PROJECT**2 + _PROJECT_BY_AGE**2 * by_age + by_class * (_CLASS**2 + _CLASS_BY_AGE**2 * by_age)
    own = _RELEASE**2 + _RELEASE_BY_AGE**2 * by_age + _RELEASE_BY_CLASS**2 * by_class
    return np.asarray(project + (release == 0) * own + _CELL**2 * np.eye(len(age)))
