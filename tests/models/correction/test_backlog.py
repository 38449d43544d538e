import numpy as np
import pytest
from scipy.integrate import solve_ivp

from effortplan.history import InputError
from effortplan.models import FixingDraws


def teams(*rows):
    return FixingDraws(*np.array(rows, dtype=float).T)


def integrated(row, found, effort):
    rate, share, slow, most, *state = row

    def slope(_, state, new, work):
        demand = np.array([rate, slow]) * state
        return new * np.array([1 - share, share]) - work * demand / np.hypot(1, demand.sum() / most)

    path = []
    for step in zip(found, effort, strict=True):
        state = solve_ivp(slope, (0, 1), state, args=step, method="LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
        path.append(state)
    return np.array(path).T


@pytest.mark.parametrize("seed", range(20))
def test_steps_follow_an_independent_integrator(seed):
    random = np.random.default_rng(seed)
    rate, most = np.exp(random.uniform(-3, 4)), np.exp(random.uniform(1, 4))
    row = (rate, random.random(), 0.03 * random.random(), most, *random.uniform(0, 100, 2))
    found, effort = random.uniform(0, 30, 12), random.uniform(0, 2, 12) * (random.random(12) > 0.2)
    prompt, lingering = teams(row).open_after(found, effort)
    truth = integrated(row, found, effort)
    # Within a fiftieth of what the team can fix in a step.
    assert np.vstack([prompt, lingering]) == pytest.approx(truth, abs=0.02 * most * effort.max())
    fixed = found - np.diff((prompt + lingering)[0], prepend=sum(row[4:]))
    assert (fixed > -1e-8).all()
    assert (fixed <= most * effort * (1 + 1e-3) + 1e-8).all()


def test_without_a_top_pace_steps_are_exact_for_each_draw():
    rows = [(0.7, 0.3, 0.02, np.inf, 20, 50), (9.0, 0.0, 0.0, np.inf, 5, 0)]
    found, effort = np.array([[4, 0, 9.0], [1, 2, 3]]), [1, 0, 2.5]
    stepped = np.array(teams(*rows).open_after(found, effort))
    for index, row in enumerate(rows):
        assert stepped[:, index] == pytest.approx(integrated(row, found[index], effort), abs=1e-7)


@pytest.mark.parametrize(("found", "effort"), [([1, 2], [1, 2, 3]), ([1, -2], [1, 1]), ([1, 2], [1, np.nan])])
def test_bad_steps_are_refused(found, effort):
    with pytest.raises(InputError, match="finds and"):
        teams((1, 0, 0, 5, 0, 0)).open_after(found, effort)
