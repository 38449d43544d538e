import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from app_client import PATIENCE, Client

pytestmark = pytest.mark.xdist_group("app")
JIRA = Path(__file__).parents[2] / "inputs" / "jira.csv"
MAIN = "import sys; from effortplan.planner.cli import main; sys.exit(main())"


def test_without_its_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    run = cli("app")
    assert run.status == 2 and "pip install 'effortplan[app]'" in run.err


def test_a_busy_port_or_a_missing_file_is_a_clear_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        run = cli("app", "--port", port, "--no-browser")
        assert run.status == 2 and f"port {port}: it is in use" in run.err
        run = cli("app", "missing.csv", "--port", port, "--no-browser")
        assert run.status == 2 and "Cannot read the history missing.csv" in run.err


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_it_starts_from_its_arguments_and_ctrl_c_leaves_nothing_behind(tmp_path, monkeypatch):
    scenario, scratch = tmp_path / "team.toml", tmp_path / "scratch"
    scenario.write_text("[team]\ntesters = 2\n")
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    words = ["app", JIRA, "--as-of", "2026-03-01", "--scenario", scenario, "--port", "0", "--no-browser"]
    with subprocess.Popen(
        [sys.executable, "-c", MAIN, *words],
        cwd=scratch,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background inherits an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as app:
        try:
            client = Client(app.stdout.readline().split()[-1])
            start = dict(json.loads(re.search("data-settings='(.*)'", client.request("/").text)[1])["start"])
            assert (start["read.as_of"], start["set.team.testers"]) == ("2026-03-01", "2")
            assert "source" in client.upload("large.csv", b"1\n" * 1_000_000)
            with client.connect() as connection:
                connection.request("POST", "/ask/backtest", f"source={start['source']}")
                connection.getresponse().readline()
                workers = psutil.Process(app.pid).children()
                app.send_signal(signal.SIGINT)
                assert app.wait(PATIENCE) == 0
        finally:
            app.kill()
        assert app.stderr.read() == ""
    assert workers and not any(worker.is_running() for worker in workers)
    assert list(scratch.iterdir()) == []
