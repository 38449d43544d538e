import csv
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from scenarios import CASES
from teams import team_history, write_csv

from effortplan.history import InputError
from effortplan.planner import backtest, sweep
from effortplan.planner.cli import printing
from effortplan.planner.studies.workers import Harvest
from effortplan.planner.views.briefs.backtest import backtest_view
from effortplan.planner.views.outputs import write_files

PROGRAM = [sys.executable, "-c", "import sys; from effortplan.planner.cli import main; sys.exit(main())"]
SCENARIO = CASES / "split-constant.toml"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


@pytest.fixture
def usual_ctrl_c():
    """A test run that was started in the background ignores the signal, and so would its children."""
    usual = {"SIGINT": signal.default_int_handler, "SIGTERM": signal.SIG_DFL, "SIGHUP": signal.SIG_DFL}
    known = {getattr(signal, name): handler for name, handler in usual.items() if hasattr(signal, name)}
    before = {number: signal.signal(number, handler) for number, handler in known.items()}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def signal_at(monkeypatch, command, row, *names):
    """The command gets these signals as it finishes that row."""

    def report(done, _total):
        for name in names * (done == row):
            send(name)

    monkeypatch.setattr(f"effortplan.planner.cli.{command}.progress", lambda _: report)


def send(name):
    assert callable(signal.getsignal(getattr(signal, name))), "The signal would end the test run."
    signal.raise_signal(getattr(signal, name))


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_keeps_the_workers_rows_and_the_finished_sweep(tmp_path, usual_ctrl_c, name):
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
        os.killpg(run.pid, getattr(signal, name))
        # This ends only when the workers, which share the pipe, have gone too.
        told = run.stderr.read()
    assert run.returncode == 130
    assert "Traceback" not in told
    assert (tmp_path / "sweep.csv").read_text() == "finished"
    rows = list(csv.DictReader((tmp_path / "sweep-partial.csv").read_text().splitlines()))
    assert len(rows) >= shown > 0
    assert {row["status"] for row in rows} == {"ok"}


@posix
def test_a_signal_that_comes_twice_or_during_the_writing_loses_nothing(
    cli, tmp_path, monkeypatch, usual_ctrl_c
):
    signal_at(monkeypatch, "scenario_commands.sweep", 2, "SIGHUP", "SIGHUP", "SIGTERM")
    monkeypatch.setattr(printing, "stop_if_interrupted", lambda: send("SIGTERM"))
    run = cli("sweep", SCENARIO, "--vary", "costs.field=2000:9000:9", "--json", "--out", tmp_path)
    assert (run.status, run.json["complete"], len(run.json["rows"])) == (130, False, 2)
    assert (tmp_path / "sweep.json").read_text() == run.out
    assert signal.getsignal(signal.SIGTERM) is signal.getsignal(signal.SIGHUP) is signal.SIG_DFL


@posix
def test_a_closed_terminal_does_not_stop_the_files(cli, tmp_path, monkeypatch):
    window, terminal = os.openpty()
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        os.close(window)
        patch.setattr(sys, "stdout", stream)
        run = cli("sweep", SCENARIO, "--vary", "costs.field=2000:9000:2", "--out", tmp_path)
    assert (run.status, (tmp_path / "sweep.csv").exists()) == (0, True)


def test_the_library_leaves_sigterm_to_its_caller(usual_ctrl_c):
    seen = []
    sweep(
        SCENARIO, {"costs.field": [2000]}, progress=lambda *_: seen.append(signal.getsignal(signal.SIGTERM))
    )
    assert seen == [signal.SIG_DFL]


def test_an_interrupted_backtest_gives_its_rows_and_keeps_an_earlier_one(
    cli, tmp_path, monkeypatch, usual_ctrl_c
):
    write_files(tmp_path, {"backtest.csv": "finished"})
    signal_at(monkeypatch, "history_commands.backtest", 1, "SIGINT")
    run = cli("backtest", write_csv(tmp_path / "bugs.csv", team_history(8)), "--out", tmp_path)
    assert (run.status, run.out.startswith("Partial backtest")) == (130, True)
    assert "Interrupted after 1 of 6 periods" in run.err
    assert (tmp_path / "backtest.csv").read_text() == "finished"
    assert len((tmp_path / "backtest-partial.csv").read_text().splitlines()) == 2


def test_a_partial_backtest_claims_no_verdict_for_a_gap():
    whole = backtest(team_history(3))
    rows = tuple(replace(whole.rows[0], time=time) for time in (3, 4, 9, 10))
    assert len(backtest_view(replace(whole, rows=rows, complete=False)).verdicts[1]) == 2


def test_lost_rows_are_no_interrupt(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "effortplan.planner.weekly.backtest.harvest", lambda *_, **__: Harvest([], 6, ["Lost."])
    )
    words = ("backtest", write_csv(tmp_path / "bugs.csv", team_history(8)))
    run = cli(*words, "--json")
    assert (run.status, run.json["complete"], run.json["lost"], "Lost." in run.err) == (3, False, 6, True)
    assert "No period was finished" in cli(*words).out


def test_a_healthy_local_cluster_prints_no_noise():
    words = ["sweep", SCENARIO, "--vary", "costs.field=2000:9000:3", "--dask", "local", "--jobs", "1"]
    run = subprocess.run([*PROGRAM, *words], capture_output=True, text=True, start_new_session=True)
    assert (run.returncode, "Traceback" in run.stderr, "distributed" in run.stderr) == (0, False, False)


def locking(patch, is_locked):
    usual = Path.replace

    def replacing(source, target):
        if is_locked(target.name):
            raise PermissionError(13, "Permission denied")
        return usual(source, target)

    patch.setattr(Path, "replace", replacing)


def test_a_file_that_cannot_be_replaced_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    def contents():
        return {path.name: path.read_text() for path in tmp_path.iterdir()}

    write_files(tmp_path, {"a.json": "old", "c.csv": "old"})
    before, new = contents(), dict.fromkeys(("a.json", "b.png", "c.csv"), "new")
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"c\.csv.*Nothing was written"):
        locking(patch, lambda name: name == "c.csv")
        write_files(tmp_path, new)
    assert contents() == before
    write_files(tmp_path, new)
    assert new.items() <= contents().items()


def test_a_folder_that_could_not_be_put_back_is_accepted_by_the_next_run(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "b": "old"})
    tried = []
    with monkeypatch.context() as patch, pytest.raises(InputError, match="Some other files there are new"):
        locking(patch, lambda name: tried.append(name) or "b" in tried)
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert [(tmp_path / name).read_text() for name in "ab"] == ["new", "old"]
    assert [path.read_text() for path in write_files(tmp_path, {"a": "next", "b": "next"})] == ["next"] * 2


@pytest.mark.parametrize(
    ("broken", "key"), [("solving.solving.describe", "error"), ("views.outputs.write_files", "cost")]
)
def test_a_defect_gets_a_short_message_and_one_json_object(cli, tmp_path, monkeypatch, broken, key):
    monkeypatch.setattr(f"effortplan.planner.{broken}", lambda *_, **__: 1 / 0)
    words = ("solve", SCENARIO, "--json", "--out", tmp_path)
    with pytest.raises(ZeroDivisionError):
        cli(*words)
    monkeypatch.delenv("EFFORTPLAN_TRACEBACK")
    run = cli(*words)
    assert (run.status, key in run.json, "Traceback" in run.err) == (1, True, False)
    assert "ZeroDivisionError" in run.err and "EFFORTPLAN_TRACEBACK=1" in run.err


@pytest.mark.parametrize("then", ["goes on", "answers", "fails"])
def test_a_swallowed_ctrl_c_still_stops_the_command(cli, monkeypatch, usual_ctrl_c, then):
    waited = []

    def swallowing(*_, **__):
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
