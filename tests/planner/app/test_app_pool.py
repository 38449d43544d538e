from contextlib import closing

import app_client
import pytest

from effortplan.basics.errors import NoAnswerError
from effortplan.planner.app import pool

pytestmark = pytest.mark.xdist_group("app")


def results(workers, job):
    return list(filter(None, workers.run(job)))


def test_a_worker_outlives_a_defect_and_is_replaced_when_it_dies(capfd):
    with closing(pool.WorkerPool()) as workers:
        first = results(workers, app_client.tell_process)
        # No thread may wait on standard input, or SciPy would hang on Windows as it loads.
        assert results(workers, app_client.read_standard_input) == ["nothing"]
        with pytest.raises(NoAnswerError, match=r"defect.*slip"):
            results(workers, app_client.stumble)
        assert "Traceback" in capfd.readouterr().err
        assert results(workers, app_client.tell_process) == first
        with pytest.raises(NoAnswerError, match="ended from outside"):
            results(workers, app_client.die)
        assert results(workers, app_client.tell_process) not in ([], first)


def test_a_stuck_job_holds_up_no_other_and_is_ended_once_it_is_unwanted(monkeypatch):
    monkeypatch.setattr(pool, "_PATIENCE_SECONDS", 0)
    with closing(pool.WorkerPool()) as workers:
        with closing(workers.run(app_client.hog)) as stuck:
            process = next(filter(None, stuck))["process"]
            [worker] = workers._all
            assert results(workers, app_client.tell_process) not in ([], [process])
        assert worker.process.wait(app_client.PATIENCE)
