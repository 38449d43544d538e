"""The faults that users will report if the version ships today."""

from dataclasses import dataclass

import numpy as np

from ...models.forecast.predictive import sample_counts
from ...models.lifetimes.after_release import WEEKS, sample_reports
from ..from_history.fitted_model import FittedModel
from ..planning.bug_forecast import KnownBugs
from ..planning.spread import Range, range_of

_DRAWS = 2000


@dataclass(frozen=True)
class AfterRelease:
    """In the 26 weeks after a release today, with a 90% interval."""

    median: float
    lower: float
    upper: float
    serious: Range | None
    """Those of the serious classes. None where the history has none."""


def after_release(known: KnownBugs) -> AfterRelease | None:
    """The regression is fitted to trackers. Any other history gets its own forecast of finds."""
    fitted, history, random = known.inputs, known.inputs.history, np.random.default_rng(0)
    if history.ledger:
        counts = sample_reports(history, _DRAWS, random)
    elif isinstance(fitted, FittedModel):
        view = fitted.outlook
        means = view.draws(_DRAWS).detected([view.pace * history.period * WEEKS / known.weeks])[:, 0]
        counts = sample_counts(np.nan_to_num(means), view.dispersion, random)
    else:
        return None
    serious, names = None, [own.name for own in history.severities if own.serious]
    if names:
        shares = random.dirichlet(known.population.mix, _DRAWS) @ np.isin(known.classes, names)
        serious = range_of(random.binomial(counts.astype(np.int64), np.minimum(shares, 1)).astype(float))
    whole = range_of(counts)
    return AfterRelease(whole.median, whole.lower, whole.upper, serious)
