import os
import time

import pytest

from effortplan.planner.studies.workers import harvest


def mortal(folder, name, deaths):
    """A task of three results. Its worker dies so many times, once the first result has come home."""

    def task():
        yield f"{name}1"
        while not (folder / "seen").exists():
            time.sleep(0.01)
        if (tries := len(list(folder.glob(f"{name}-*")))) < deaths:
            (folder / f"{name}-{tries}").touch()
            os._exit(1)
        yield from (f"{name}2", f"{name}3")

    return task


def gathered(folder, deaths, **where):
    tasks = [mortal(folder, name, count) for name, count in deaths.items()]
    return harvest(tasks, 3 * len(tasks), "points", progress=lambda *_: (folder / "seen").touch(), **where)


def test_a_dead_workers_task_is_run_again_and_each_result_comes_once(tmp_path):
    done = gathered(tmp_path, {"a": 1, "b": 0}, jobs=2)
    assert (sorted(done.items), done.lost) == (["a1", "a2", "a3", "b1", "b2", "b3"], 0)
    assert "worker process died" in done.warnings[0]


def test_a_task_that_kills_every_worker_costs_only_its_own_results(tmp_path):
    done = gathered(tmp_path, {"a": 99, "b": 0}, jobs=2)
    assert (sorted(done.items), done.lost) == (["a1", "b1", "b2", "b3"], 2)
    assert "2 of 6 points were lost" in done.warnings[0]


def test_an_error_in_a_worker_is_raised_with_its_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        harvest([lambda: 1 / 0], 1, "points", jobs=2)
    assert "in <lambda>" in caught.value.__notes__[0]


def test_a_cluster_runs_a_task_again_gives_one_up_and_may_itself_go(tmp_path):
    import dask
    from distributed import Client, LocalCluster

    def endless():
        while True:
            yield time.sleep(0.01)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        done = gathered(tmp_path, {"a": 1}, client=client)
        assert (done.items, done.lost) == (["a1", "a2", "a3"], 0)
        assert "worker process died" in done.warnings[0]
        done = gathered(tmp_path, {"b": 99}, client=client)
        assert (done.items, done.lost) == (["b1"], 2)
        done = harvest([endless], 10**9, "points", client=client, progress=lambda *_: client.close())
        assert done.lost == 10**9 - len(done.items) < 10**9
