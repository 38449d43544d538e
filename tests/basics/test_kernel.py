import casadi as ca
import numpy as np
import pytest

from effortplan.basics.errors import NoAnswerError
from effortplan.basics.kernel import Kernel

X, P = ca.SX.sym("x"), ca.SX.sym("p", 2)


@pytest.mark.parametrize("rows", [1, 2, 33, 700])
def test_rows_are_mapped_bound_and_chained_as_numpy_does(rows):
    x, p = np.random.default_rng(rows).random((rows, 1)), np.array([2.0, 3.0])
    kernel, result = Kernel([X, P], [P[0] * X + P[1]]), np.empty((rows, 1))
    kernel.bind([x, p], [result])()
    assert result == pytest.approx(2 * x + 3)
    assert kernel(rows, x, p)[0] == pytest.approx(2 * x + 3)
    total = ca.SX.sym("total")
    assert Kernel([total, X], [total + X], chained=True)(rows, 0.0, x)[0] == pytest.approx(x.cumsum(axis=0))


class Failing(ca.Callback):
    def __init__(self):
        super().__init__()
        self.construct("failing")

    def has_eval_buffer(self):
        return True

    def eval_buffer(self, arguments, results):
        return 1


def test_a_failed_evaluation_is_an_error_and_not_a_stale_number(monkeypatch):
    failing = Failing()
    # No scalar expression makes CasADi fail on demand, so a function that does takes its place.
    monkeypatch.setattr("effortplan.basics.kernel._mapped", lambda _, rows, shared: failing.map(rows))
    kernel = Kernel([X], [X])
    for call in (lambda: kernel.one(1.0), lambda: kernel(3, np.ones((3, 1)))):
        with pytest.raises(NoAnswerError, match="failed to evaluate"):
            call()


@pytest.mark.parametrize("x", [np.ones((6, 1))[::2], np.ones((3, 1), np.float32), np.ones((3, 1), int)])
def test_an_array_that_casadi_would_misread_is_refused(x):
    with pytest.raises(ValueError, match="C-contiguous arrays of float64"):
        Kernel([X], [2 * X]).bind([x], [np.empty((3, 1))])
