"""`effortplan sweep`"""

import contextlib
import logging
import math
import os
import signal
from typing import Annotated, Any, cast

from ..history_input import History, takes_history_option
from ..options import AsJson, Out, option
from ..printing import Files, answer_rows, progress, writes
from ..scenario_input import FromStart, OptionalScenario, ProblemName, Sets, study_scenario

_WORTH_WORKERS = 500
"""Fewer points than this are done before more processes would have started."""


@writes("sweep.json", "sweep.csv", "sweep.png")
@takes_history_option
def command(
    vary: Annotated[list[str], option("KEY=LOW:HIGH:COUNT", "Such as costs.field=500:9000:20. Repeatable.")],
    scenario: OptionalScenario = None,
    history: History | None = None,
    from_start: FromStart = False,
    problem: ProblemName = None,
    sets: Sets = None,
    jobs: Annotated[
        int | None, option("N", "Processes. Default: all cores for a large sweep.", min=1)
    ] = None,
    dask: Annotated[
        str | None, option("ADDRESS", "Run on this Dask scheduler, or on a 'local' cluster.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How does the answer move with my inputs?"""
    from ...studies.sweeping import sweep
    from ...views.text.studies import sweep_csv, sweep_text

    given, axes = study_scenario(scenario, sets, problem), _axes(vary)
    if jobs is None and math.prod(map(len, axes.values())) >= _WORTH_WORKERS:
        from joblib import cpu_count

        jobs = cpu_count()

    def files() -> Files:
        from ...views.plots.studies import plot_sweep

        return {"json": result, "csv": sweep_csv(result), "png": plot_sweep(result)}

    with _cluster(dask, jobs) as client:
        result = sweep(
            given,
            axes,
            history,
            jobs=jobs or 1,
            client=client,
            progress=progress("points"),
            from_start=from_start,
        )
        answer_rows(result, lambda: sweep_text(result), as_json, out, "sweep", files)


def _axes(texts: list[str]) -> dict[str, list[float]]:
    import numpy as np

    from ....basics.errors import InputError
    from ...studies.sweeping import MAX_POINTS

    axes: dict[str, list[float]] = {}
    for text in texts:
        key, _, span = (part.strip() for part in text.partition("="))
        try:
            first, last, points = span.split(":")
            low, high, count = float(first), float(last), int(points)
        except ValueError:
            raise InputError(
                f"--vary {text} must be KEY=LOW:HIGH:COUNT, as in costs.field=500:9000:20."
            ) from None
        if not (math.isfinite(high - low) and 1 <= count <= MAX_POINTS):
            raise InputError(f"--vary {text} needs finite ends, and a count from 1 to {MAX_POINTS:,}.")
        if key in axes:
            raise InputError(f"--vary names {key} twice. Give each key once.")
        axes[key] = np.linspace(low, high, count).tolist()
    return axes


def dask_setup(_worker: object) -> None:
    """Dask calls this in each local worker. An interrupt is for the command, which then ends them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setsid()


def _cluster(address: str | None, jobs: int | None) -> contextlib.AbstractContextManager[Any]:
    from ....basics.errors import InputError

    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'effortplan[dask]'.") from None
    local = {
        "n_workers": jobs or os.cpu_count(),
        "threads_per_worker": 1,
        "dashboard_address": None,
        "preload": [__name__],
        "silence_logs": logging.CRITICAL,  # The sweep itself says what went wrong.
    }
    try:
        client = Client(**local) if address == "local" else Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    return cast("contextlib.AbstractContextManager[Any]", client)
