import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

from effortplan.history import InputError
from effortplan.models.queues.architecture import execution_shares

EXAMPLE = tomllib.loads((Path(__file__).parents[2] / "cases/components.toml").read_text())
PUBLISHED = [0.12969, 0.11773, 0.11812, 0.05427, 0.17514, 0.03256, 0.07982, 0.11331, 0.04968, 0.12969]
LOOP = [("ui", "db", 1), ("db", "ui", 0.5), ("db", "log", 0.5)]


def test_the_papers_shares_and_critical_components():
    result = execution_shares(EXAMPLE["components"]["transitions"][::-1])
    assert result.shares == pytest.approx(PUBLISHED, abs=5e-6)
    assert (result.entry, result.exit, result.critical) == ("1", "10", ("5", "1", "10"))


def test_times_weigh_the_visits():
    result = execution_shares(LOOP, times=[1, 3, 2])
    assert result.visits == pytest.approx([2, 2, 1])
    assert result.shares == pytest.approx([0.2, 0.6, 0.2])
    assert result.critical == ("db",)


def test_names_set_the_order_and_stand_for_numbers():
    rows = [(3, 2, 1), (2, "ui", 0.5), (2, 1, 0.5)]
    assert execution_shares(rows, names=["log", "db", "ui"], entry="ui").visits == pytest.approx([1, 2, 2])


@pytest.mark.parametrize(("row", "exit"), [(("log", "log", 1), None), (("log", "ui", 1), "log")])
def test_other_ways_to_write_the_exit(row, exit):
    assert execution_shares([*LOOP, row], exit=exit) == execution_shares(LOOP)


def test_nothing_is_critical_among_equals():
    assert execution_shares([(0, 1, 1), (1, 2, 1)]).critical == ()
    assert execution_shares([]).shares == (1,)


@given(st.integers(2, 12), st.integers(0, 1000))
def test_shares_are_the_steady_state_of_the_restarted_chain(size, seed):
    matrix = np.random.default_rng(seed).dirichlet(np.ones(size), size)
    rows = [(i + 1, j + 1, matrix[i, j]) for i in range(size - 1) for j in range(size)]
    matrix[-1] = np.eye(size)[0]
    steady = np.linalg.matrix_power((matrix + np.eye(size)) / 2, 4096)[0]
    assert execution_shares(rows).shares == pytest.approx(steady, abs=1e-9)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([(1, 2, 0.9)], {}, "component 1 sum to 0.9"),
        ([(1, 2, 1.5)], {}, "between 0 and 1"),
        ([(1, 2, float("nan"))], {}, "between 0 and 1"),
        ([(1, 2, 0.5), (1, 2, 0.5)], {}, "given twice"),
        ([(1, 3, 1), (2, 3, 1)], {}, "Unreachable from the entry, component 1: 2"),
        ([(1, 2, 1), (2, 1, 1)], {}, "no exit"),
        ([(1, 2, 0.5), (1, 3, 0.5)], {}, "2, 3 have no transitions out"),
        ([(1, 2, 0.5), (1, 4, 0.5), (2, 3, 1), (3, 2, 1)], {}, "cannot be reached from 2, 3"),
        ([(1, 1, 1), (1, 2, 1e-30)], {}, "steps to reach the exit"),
        (LOOP, {"exit": "db"}, "passes control on"),
        (LOOP, {"entry": "uii"}, "Did you mean 'ui'"),
        (LOOP, {"times": [1, 2]}, "3 numbers"),
        (LOOP, {"names": ["ui", "db", "db"]}, "given twice"),
        ([(i, i + 1, 1) for i in range(1500)], {}, "1,501 components"),
    ],
)
def test_unsound_chains_are_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        execution_shares(rows, **options)
