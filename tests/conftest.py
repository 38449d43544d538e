import gc
import json
import os
from contextvars import ContextVar
from dataclasses import dataclass

import pytest
from hypothesis import settings

from effortplan.models.curves import catalogue
from effortplan.planner.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["EFFORTPLAN_TRACEBACK"] = "1"  # A defect must reach the test as the exception that it is.
SLOW_FOLDERS = ("solving", "weekly", "app", "trackers")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share cached answers, so they run in one process. Slow folders go first."""
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    # As in the command line: frequent collection of so many long-lived objects only costs time.
    gc.freeze()
    gc.set_threshold(50_000)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs `effortplan ...` in this process. It does not fork, which would lose compiled solvers."""
    monkeypatch.setattr("effortplan.planner.cli.MAY_FORK", ContextVar("unused"))

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        return Run(status, *capfd.readouterr())

    return run


@pytest.fixture
def own_catalogue(monkeypatch):
    """Families that a test registers are forgotten after it."""
    monkeypatch.setattr(catalogue, "_FAMILIES", dict(catalogue._FAMILIES))
