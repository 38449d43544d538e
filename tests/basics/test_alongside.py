import os
import subprocess
import sys

import pytest

from effortplan.basics.alongside import alongside

SCRIPT = """
import os, signal, time
from effortplan.basics.alongside import MAY_FORK, alongside
MAY_FORK.set(True)
with alongside(os.getpid) as result:
    print(result() != os.getpid())
parent = os.getpid()
with alongside(lambda: "again" if os.getpid() == parent else os.kill(os.getpid(), 9)) as result:
    print(result())
with alongside(lambda: time.sleep(600)):
    print("left")
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
with alongside(os.getpid) as result:
    print("here" if result() == parent else "forked")
signal.signal(signal.SIGCHLD, signal.SIG_DFL)
with alongside(lambda: 1 / 0) as result:
    result()
"""


def test_a_library_call_stays_in_its_own_process():
    with alongside(os.getpid) as result:
        assert result() == os.getpid()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_fork_gives_its_result_and_loses_no_error(tmp_path):
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=tmp_path)
    assert run.stdout.split() == ["True", "again", "left", "here"]
    assert run.stderr.count("ZeroDivisionError") == 1
