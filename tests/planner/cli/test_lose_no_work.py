import csv
import os
import signal
import subprocess
import sys
import time

import pytest
from scenarios import CASES

from effortplan.history import NoAnswerError
from effortplan.planner.cli import printing
from effortplan.planner.studies.workers import in_processes
from effortplan.planner.views.outputs import write_files

PROGRAM = [sys.executable, "-c", "import sys; from effortplan.planner.cli import main; sys.exit(main())"]
SCENARIO = CASES / "split-constant.toml"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


@pytest.fixture
def usual_ctrl_c():
    """A test run that was started in the background ignores the signal, and so would its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@posix
def test_ctrl_c_keeps_the_workers_rows_and_the_finished_sweep(tmp_path, usual_ctrl_c):
    write_files(tmp_path, {"sweep.csv": "finished"})
    words = ["sweep", SCENARIO, "--vary", "costs.field=2000:9000:100000", "--jobs", "2", "--out", tmp_path]
    with subprocess.Popen(
        [*PROGRAM, *words],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as run:
        shown = int(run.stderr.readline().split(" of ")[0].replace(",", ""))
        os.killpg(run.pid, signal.SIGINT)
        # This ends only when the workers, which share the pipe, have gone too.
        told = run.stderr.read()
    assert run.returncode == 130
    assert "Traceback" not in told
    assert (tmp_path / "sweep.csv").read_text() == "finished"
    rows = list(csv.DictReader((tmp_path / "sweep-partial.csv").read_text().splitlines()))
    assert len(rows) >= shown > 0
    assert {row["status"] for row in rows} == {"ok"}


def test_rows_arrive_while_their_task_is_running(tmp_path):
    def task():
        yield "first"
        while not (tmp_path / "seen").exists():
            time.sleep(0.01)
        raise ZeroDivisionError

    batches = in_processes([task], 1)
    assert next(filter(None, batches)) == ["first"]
    (tmp_path / "seen").touch()
    with pytest.raises(ZeroDivisionError):
        list(batches)


def test_a_dead_worker_is_an_error_and_not_a_wait():
    with pytest.raises(NoAnswerError, match="worker process died"):
        list(in_processes([lambda: os._exit(1)], 1))


@pytest.mark.parametrize("then", ["goes on", "answers", "fails"])
def test_a_swallowed_ctrl_c_still_stops_the_command(cli, monkeypatch, usual_ctrl_c, then):
    waited = []

    def swallowing(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if then == "fails":
                raise SystemError("returned a result with an exception set") from None
        while then == "goes on" and len(waited) < 1000:
            waited.append(time.sleep(0.01))
        return "a = 1"

    monkeypatch.setattr("effortplan.planner.views.starter.starter_scenario", swallowing)
    run = cli("init")
    assert (run.status, run.out) == (130, "")
    assert len(waited) < 1000
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("plan missing.csv", "report.html"),
        ("fit missing.csv", "model.toml"),
        ("changepoint missing.csv", "changepoint.png"),
        ("solve missing.toml", "schedule.csv"),
        ("compare missing.toml", "compare.json"),
        ("release missing.toml", "release.csv"),
        ("sweep missing.toml --vary costs.field=1:2:3", "sweep.csv"),
        ("sensitivity missing.toml", "tornado.png"),
        ("staff missing.toml", "staff.json"),
    ],
)
def test_a_clash_is_found_before_any_work(cli, tmp_path, line, name):
    (tmp_path / name).write_text("mine")
    run = cli(*line.split(), "--out", tmp_path)
    assert run.status == 2
    assert f"{name} exists" in run.err
    assert "is not a folder" in cli(*line.split(), "--out", tmp_path / name / "below").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_clash_that_arises_during_the_work_keeps_the_answer(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        printing, "stop_if_interrupted", lambda: (tmp_path / "schedule.csv").write_text("mine")
    )
    run = cli("solve", SCENARIO, "--json", "--out", tmp_path)
    assert (run.status, run.json["certificate"]["passed"]) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@posix
@pytest.mark.parametrize(("source", "status"), [("nofile", 2), ("system-t1", 0)])
def test_a_closed_pipe_gives_no_traceback(source, status):
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*PROGRAM, "history", source, "--json"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert run.returncode == status
    assert b"BrokenPipe" not in run.stderr


def test_an_old_console_gets_plain_signs():
    run = subprocess.run(
        [*PROGRAM, "history", "é−1≤ő.csv"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert "é-1<=o.csv" in run.stderr.decode("cp1252")
