"""Estimate the prior of the testing elasticity, and score forecasts of the next period given its effort.

python -m experiments.forecasts.response FOLDER

FOLDER holds histories with effort, as CSV files. Each is scored under a prior from the others, at up to eight
origins from a third of its length on. The score is the log of the forecast's probability of the true count.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import nbinom

from effortplan.history import History, read_history
from effortplan.models import compare_models, outlook
from effortplan.models.clocks.amdahl import Amdahl
from effortplan.models.clocks.response import PRIOR, fit_response
from effortplan.planner.views.text.layout import table

_ORIGINS, _DRAWS = 8, 500


def slope(history: History) -> tuple[float, float]:
    """The coefficient of ln(effort) and its variance, by quasi-Poisson regression with the faults so far."""
    counts, efforts = np.diff([history.detected, history.effort], prepend=0)
    before, kept = (history.detected - counts) / history.detected[-1], efforts > 0
    counts, design = counts[kept], np.column_stack([np.log(efforts[kept]), before[kept], np.ones(kept.sum())])
    found = minimize(
        lambda b: np.exp(design @ b).sum() - counts @ design @ b,
        np.zeros(3),
        method="trust-exact",
        jac=lambda b: (np.exp(design @ b) - counts) @ design,
        hess=lambda b: design.T * np.exp(design @ b) @ design,
    )
    if not found.success:
        raise SystemExit(f"The regression on {history.name} failed: {found.message}")
    means = np.exp(design @ found.x)
    dispersion = max(((counts - means) ** 2 / means).sum() / (len(counts) - 3), 1)
    return found.x[0], dispersion * np.linalg.inv(found.hess)[0, 0]


def pooled_prior(slopes: list[tuple[float, float]]) -> tuple[float, float]:
    """The mean and spread between series, by DerSimonian and Laird's random-effects estimator."""
    values, variances = np.transpose(slopes)
    weights = 1 / variances
    scatter = weights @ (values - np.average(values, weights=weights)) ** 2
    between = max(scatter - len(values) + 1, 0) / (weights.sum() - weights @ weights / weights.sum())
    weights = 1 / (variances + between)
    return np.average(values, weights=weights), np.sqrt(between + 1 / weights.sum())


def log_score(history: History, origin: int, elasticity: float, usual: float) -> float:
    view = outlook(history.until(history.time[origin - 1]), elasticity=elasticity)
    length, effort, count = (
        own[origin] - own[origin - 1] for own in (history.time, history.effort, history.detected)
    )
    means = view.draws(_DRAWS).detected([Amdahl(elasticity, usual).work(effort, length)])[:, 0]
    excess = max(view.dispersion - 1, 1e-6)
    return logsumexp(nbinom.logpmf(count, means / excess, 1 / (1 + excess))) - np.log(_DRAWS)


def gains(history: History, prior: tuple[float, float]) -> list[float]:
    """The fitted elasticity's score less that of proportion, at each origin with effort after it."""
    size, found = len(history.time), []
    for origin in np.unique(np.linspace(max(size // 3, 5), size - 1, _ORIGINS).round().astype(int)):
        if history.effort[origin] > history.effort[origin - 1] and history.detected[origin - 1]:
            own = fit_response(history.until(history.time[origin - 1]), prior)
            fitted = own and log_score(history, origin, own.estimate, own.usual)
            found.append(fitted - log_score(history, origin, 1.0, 1.0) if own else 0.0)
    return found


def covariate_misses(published: Path) -> list[float]:
    """The distance from each published log-likelihood. The file goes by history, then by covariates."""
    return [
        abs(
            compare_models(
                read_history(published.with_name(f"{name}.csv"), covariates=own.split()),
                ["goel-okumoto"],
                clock="time",
                covariates=own.split(),
            )
            .fits[0]
            .log_likelihood
            - value
        )
        for name, subsets in json.loads(published.read_text()).items()
        for own, value in subsets.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.csv"))
    histories = [read_history(path, cumulative=False) for path in paths]
    if not histories or not all(own.effort for own in histories):
        parser.error("the folder must hold CSV histories, each with effort")
    slopes = list(map(slope, histories))
    priors = [pooled_prior(slopes[:place] + slopes[place + 1 :]) for place in range(len(paths))]
    scores = Parallel(-1)(map(delayed(gains), histories, priors))
    rows = [
        [
            own.name,
            f"{fitted.estimate:.2f}" if (fitted := fit_response(own)) else "-",
            f"{mean:.2f} ± {sd:.2f}",
            f"{np.mean(gain):+.3f}",
        ]
        for own, (mean, sd), gain in zip(histories, priors, scores, strict=True)
    ]
    print(table(["history", "elasticity", "prior from the others", "gain in log score"], rows))
    means = np.array(list(map(np.mean, scores)))
    print(
        f"\nMean gain on proportion: {means.mean():+.3f} ± {means.std(ddof=1) / len(means) ** 0.5:.3f}, "
        f"better on {(means > 0).sum()} of {len(means)}. The prior from all is "
        f"{np.round(pooled_prior(slopes), 2)}; {PRIOR} is shipped."
    )
    if (published := paths[0].with_name("covariate-log-likelihoods.json")).exists():
        misses = covariate_misses(published)
        print(
            f"{len(misses)} published log-likelihoods with covariates are matched within {max(misses):.1e}."
        )


if __name__ == "__main__":
    main()
