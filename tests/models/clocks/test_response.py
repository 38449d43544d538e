"""The elasticity of finds to effort, and the forecast that rests on it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from simulated import responding_history

from effortplan.history import History, InputError
from effortplan.models import outlook
from effortplan.models.clocks.amdahl import Amdahl
from effortplan.models.clocks.response import LEAST, PRIOR, fit_response


@given(st.floats(0.05, 1), st.floats(0.01, 1000), st.floats(0.1, 10))
def test_the_elasticity_holds_at_the_usual_rate(elasticity, usual, length):
    law = Amdahl(elasticity, usual)
    below, at, above = (law.work(usual * length * factor, length) for factor in (1 / 1.0001, 1, 1.0001))
    assert at == pytest.approx(usual * length)
    assert np.log(above / below) / np.log(1.0001**2) == pytest.approx(elasticity, abs=1e-6)


@pytest.mark.parametrize("s_shaped", [False, True])
@pytest.mark.parametrize("true", [0.4, 0.7, 1.0])
def test_it_comes_back_from_sixty_periods(true, s_shaped):
    found = [fit_response(responding_history(true, seed, s_shaped=s_shaped)) for seed in range(3)]
    assert [own.estimate for own in found] == pytest.approx([true] * 3, abs=0.15)
    assert sum(own.lower <= true <= own.upper for own in found) >= 2
    assert all(own.upper - own.lower < 0.3 for own in found)


def test_few_counts_leave_it_near_the_prior_with_a_wide_interval():
    found = fit_response(History((1, 2, 3, 4, 5, 6), (3, 5, 7, 9, 10, 11), effort=(4, 9, 13, 19, 24, 28)))
    assert found.estimate == pytest.approx(PRIOR[0], abs=0.1)
    assert found.upper - found.lower > 0.6


def test_steady_effort_and_pauses_show_nothing():
    history = responding_history(0.5, 0)
    paused = np.cumsum(np.arange(60) % 7 != 3)
    assert fit_response(replace(history, effort=None)) is None
    assert fit_response(replace(history, effort=tuple(paused))) is None


def test_units_do_not_matter():
    history = responding_history(0.6, 1)
    other = replace(
        history, time=tuple(7 * np.array(history.time)), effort=tuple(40 * np.array(history.effort))
    )
    first, second = fit_response(history), fit_response(other)
    assert second.estimate == pytest.approx(first.estimate, abs=1e-4)
    assert second.usual == pytest.approx(first.usual * 40 / 7)


def test_finds_that_ignore_effort_are_told_of():
    view = outlook(responding_history(0.01, 2))
    assert view.response.estimate == pytest.approx(LEAST, abs=0.01)
    assert any("lower bound" in warning for warning in view.warnings)


def test_a_bigger_team_is_not_taken_for_growth():
    """Finds per hour fall as effort rises, though no fault is used up."""
    random = np.random.default_rng(0)
    efforts = np.linspace(4, 30, 40) * random.uniform(0.4, 1.6, 40)
    counts = random.poisson(3 * Amdahl(0.4, efforts.mean()).work(efforts))
    history = History(tuple(range(1, 41)), tuple(counts.cumsum()), effort=tuple(efforts.cumsum()))
    assert outlook(history, elasticity=1, change_points=()).growth
    assert not outlook(history, change_points=()).growth
    with pytest.raises(InputError, match="elasticity"):
        outlook(history, elasticity=1.5)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1e-7, 1, 3, 1e6]), st.sampled_from([0, 1, 50, 5000])),
        min_size=5,
        max_size=9,
    )
)
@settings(max_examples=25)
def test_any_history_gets_an_ordered_interval_or_none(periods):
    efforts, counts = np.cumsum(periods, axis=0).T
    found = fit_response(History(tuple(range(1, len(periods) + 1)), tuple(counts), effort=tuple(efforts)))
    assert found is None or LEAST <= found.lower <= found.estimate + 1e-6 <= found.upper + 2e-6 <= 1.00001
