import math
from dataclasses import replace

import numpy as np
import pytest

from effortplan.history import History, InputError, NoAnswerError, read_history
from effortplan.models import fit_fixing, forecast_fixes
from effortplan.models.correction.fixing import DRIFT

TRUTH = {"rate": 0.8, "lingering_share": 0.3, "lingering_rate": 0.02}
TICKS = 50


def simulated(seed, weeks=40, finds=25, effort=1.0, most=math.inf, **changes):
    """Bug by bug in short ticks: the dated history, and the lingering bugs open at its end."""
    rate, share, slow = (TRUTH | changes).values()
    random = np.random.default_rng(seed)
    counts = random.poisson(finds * (1 + 0.8 * np.sin(np.arange(weeks) / 2)))
    opened = np.sort(np.repeat(np.arange(weeks), counts) + random.random(counts.sum()))
    lingers = random.random(len(opened)) < share
    rates, fixed = np.where(lingers, slow, rate), np.full(len(opened), np.nan)
    for tick, work in enumerate(np.repeat(np.broadcast_to(effort, weeks), TICKS)):
        now = (tick + 0.5) / TICKS
        waiting = np.flatnonzero((opened < now) & np.isnan(fixed))
        exposure = rates[waiting] * work / TICKS / math.hypot(1, rates[waiting].sum() / most)
        fixed[waiting[random.random(len(waiting)) < -np.expm1(-exposure)]] = now
    time = np.arange(1.0, weeks + 1)
    totals = (np.sort(times).searchsorted(time) for times in (opened, fixed))
    return History(time, *totals, opened_at=opened, fixed_at=fixed), (lingers & np.isnan(fixed)).sum()


def counts(history):
    return replace(history, opened_at=None, fixed_at=None)


def parameters(fixing):
    return np.array([fixing.rate, fixing.lingering_share, fixing.lingering_rate])


@pytest.mark.parametrize("form", [counts, lambda dated: dated], ids=["counts", "dates"])
@pytest.mark.parametrize("most", [math.inf, 40.0])
def test_known_parameters_are_recovered_under_varying_effort(form, most):
    effort = np.tile([0.5, 1.5, 1.0, 1.0], 10)
    runs = [simulated(seed, finds=40, effort=effort, most=most) for seed in range(8)]
    fits = [fit_fixing(form(history), effort.cumsum(), most=most) for history, _ in runs]
    assert np.median([parameters(fit) for fit in fits], axis=0) == pytest.approx([*TRUTH.values()], rel=0.2)
    assert sum(fit.rate_lower < TRUTH["rate"] < fit.rate_upper for fit in fits) >= 7
    for fit, (history, lingering) in zip(fits, runs, strict=True):
        assert fit.open == history.detected[-1] - history.corrected[-1]
        assert fit.lingering == pytest.approx(lingering, rel=0.1)


def test_a_dedicated_test_phase_has_few_lingering_faults():
    fit = fit_fixing(counts(simulated(1, lingering_share=0.0)[0]))
    assert fit.lingering_share < 0.1
    assert fit.lingering < 0.3 * fit.open


def test_the_ages_of_the_open_bugs_give_the_lingering_count():
    opened, time = np.arange(40) / 2 + 0.25, np.arange(1, 21)
    held = {"rate": 1.0, "lingering_share": 0.2, "lingering_rate": 0.01, "most": math.inf}
    for still_open in (slice(0, 6), slice(34, 40)):
        fixed = opened + 0.1
        fixed[still_open] = np.nan
        corrected = np.sort(fixed).searchsorted(time)
        history = History(time, 2 * time, corrected, opened_at=opened, fixed_at=fixed)
        ages = 20 - opened[still_open]
        by_bayes = 1 / (1 + 4 * np.exp(-0.99 * ages))
        assert fit_fixing(history, **held).lingering == pytest.approx(by_bayes.sum(), rel=0.01)


def test_the_units_of_time_and_effort_do_not_matter():
    history, before = counts(simulated(2, weeks=8, finds=4)[0]), counts(simulated(3)[0])
    history, earlier = replace(history, time_unit="week"), [replace(before, time_unit="week")]
    in_days = replace(history, time=7 * np.array(history.time), time_unit="day")
    base, scaled = (
        fit_fixing(history, earlier=earlier),
        fit_fixing(in_days, 40.0 * np.arange(1, 9), earlier=earlier),
    )
    assert parameters(scaled) * [40, 1, 40] == pytest.approx(parameters(base), rel=1e-4)
    assert (40 * scaled.most, scaled.lingering) == pytest.approx((base.most, base.lingering), rel=1e-4)


def test_earlier_releases_inform_a_short_history_and_a_long_one_outvotes_them():
    earlier = tuple(
        replace(counts(simulated(seed, lingering_share=0.8)[0]), name=f"v{seed}") for seed in (1, 2)
    )
    short, long = counts(simulated(3, weeks=3, finds=1)[0]), counts(simulated(4, finds=60)[0])
    informed = fit_fixing(short, earlier=earlier)
    assert informed.lingering_share > fit_fixing(short).lingering_share + 0.15
    assert "v1, v2" in informed.assumptions[-1]
    assert fit_fixing(replace(short, earlier=earlier)) == informed
    assert fit_fixing(long, earlier=earlier, most=math.inf).lingering_share == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_at_the_usual_effort_the_top_pace_is_never_above_the_best_period(seed):
    random = np.random.default_rng(seed)
    fixed, effort = random.poisson(6, 12), random.exponential(3, 12)
    fit = fit_fixing(History(range(1, 13), fixed.cumsum() + 3, fixed.cumsum()), effort.cumsum())
    assert 0 < fit.most * max(effort[-3:].mean(), effort.mean()) <= fixed.max() * (1 + 1e-9)
    assert "best pace" in fit.assumptions[0]


def test_a_burst_is_not_a_sustained_pace():
    fixed = np.cumsum([2] * 10 + [30] + [2] * 10)
    history = History(range(1, 22), fixed + 5, fixed)
    assert fit_fixing(history).most == pytest.approx(16)
    assert fit_fixing(replace(history, time_unit="day")).most == pytest.approx(6)


@pytest.mark.parametrize("name", [*TRUTH, "most"])
def test_what_is_given_is_held_in_the_fit_and_its_draws(name):
    fit = fit_fixing(read_history("openproj"), **{name: 0.25})
    draws = fit.draws(50, seed=1)
    assert getattr(fit, name) == 0.25
    assert all((np.ptp(getattr(draws, own)) == 0) == (own == name) for own in (*TRUTH, "most"))
    assert (draws.lingering_rate <= draws.rate).all()
    assert draws.prompt + draws.lingering == pytest.approx(fit.open)
    assert np.array_equal(draws.rate, fit.draws(50, seed=1).rate)


def test_a_history_without_fixes_gets_stated_assumptions():
    history = read_history("monitor-control")
    fit = fit_fixing(history, 3 * np.array(history.time))
    assert (fit.fitted, fit.open, fit.lingering_share, fit.most) == (False, 0, 0, math.inf)
    assert math.exp(-3 * fit.rate) == pytest.approx(0.5)
    assert len(fit.assumptions) == 3
    assert fit_fixing(history, rate=1, lingering_share=0, most=4).assumptions == ()


@pytest.mark.parametrize(
    ("fixed", "warning"),
    [
        ([0] * 20, "No fault has been fixed"),
        ([0] * 19 + [1], "only 1 fixed"),
        ([20] * 20, "Every fault was fixed"),
        ([17] * 16 + [0] * 4, "last 4 periods brought 0 fixes"),
    ],
)
def test_odd_records_are_told(fixed, warning):
    fit = fit_fixing(History(range(1, 21), range(20, 401, 20), np.cumsum(fixed)))
    assert warning in " ".join(fit.warnings)
    assert 0 < fit.rate < math.inf


def test_a_given_rate_is_not_called_a_guess():
    assert fit_fixing(History([1, 2, 3], [4, 8, 9], [0, 0, 0]), rate=0.1).warnings == ()


def test_fixes_without_effort_are_told():
    fit = fit_fixing(History([1, 2, 3, 4], [20, 40, 60, 80], [10, 25, 40, 60]), [1, 1, 2, 3])
    assert fit.warnings == (
        "1 period(s) have fixes but no debugging effort. Each is counted with its neighbour.",
    )
    assert fit.open == 20


@pytest.mark.parametrize(
    "given", [{"rate": 0}, {"lingering_share": 1.1}, {"lingering_rate": -1}, {"most": math.nan}]
)
def test_impossible_parameters_are_refused(given):
    with pytest.raises(InputError, match=f"correction.{next(iter(given))} must"):
        fit_fixing(read_history("openproj"), **given)


def test_bad_clocks_are_refused():
    history = History([1, 2, 3], [4, 5, 6], [1, 2, 3])
    with pytest.raises(InputError, match="never falling"):
        fit_fixing(history, [1, 3, 2])
    with pytest.raises(NoAnswerError, match="no debugging effort"):
        fit_fixing(history, [0, 0, 0])


def test_forecasts_are_centred_and_cover_what_comes():
    ratios, covered = [], 0
    for seed in range(20):
        whole = counts(simulated(seed, weeks=24, finds=10)[0])
        fit, found = fit_fixing(whole.until(16)), np.diff(whole.detected[15:])
        forecast, true = forecast_fixes(fit, found, np.ones(8)), whole.corrected[-1] - whole.corrected[15]
        assert forecast.fixed + forecast.open == pytest.approx(fit.open + found.cumsum())
        assert (forecast.fixed_upper <= fit.open + found.cumsum()).all()
        # No wider than if the fixes followed the drifting pace in full.
        assert forecast.fixed_lower[-1] > math.exp(-1.645 * DRIFT) * forecast.fixed[-1]
        assert forecast.fixed_upper[-1] < math.exp(1.645 * DRIFT) * forecast.fixed[-1]
        ratios.append(forecast.fixed[-1] / true)
        covered += forecast.fixed_lower[-1] <= true <= forecast.fixed_upper[-1]
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert covered >= 18


def test_without_debugging_nothing_is_fixed():
    fit = fit_fixing(read_history("openproj"))
    forecast = forecast_fixes(fit, [[1, 2], [3, 6]], [0, 0])
    assert forecast.fixed_upper == pytest.approx(0, abs=1e-6)
    assert forecast.open_lower - fit.open == pytest.approx([1, 3])
    assert forecast.open_upper - fit.open == pytest.approx([3, 9])


@pytest.mark.parametrize("name", ["openproj", "weberp"])
def test_the_draws_leave_the_fitted_teams_backlog_on_average(name):
    fit, steps = fit_fixing(read_history(name)), (np.full(12, 3.0), np.ones(12))
    drawn, central = (np.add(*teams.open_after(*steps))[:, -1] for teams in (fit.draws(2000), fit.central))
    assert drawn.mean() == pytest.approx(central[0], rel=0.1)
    assert drawn.std() > 0.1 * central[0]
