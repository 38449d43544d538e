"""`effortplan app`"""

import threading
import time
from importlib.util import find_spec
from typing import Annotated, Any

import typer

from ....basics.errors import InputError
from ....basics.interrupts import held
from ..history_input import takes_unread_history
from ..printing import show
from ..scenario_input import ScenarioOption, scenario_from

_EXTRA = ("flask", "tomli_w")
_POLL_SECONDS = 0.1


@takes_unread_history
def command(
    history: tuple[str, dict[str, Any]] | None = None,
    scenario: ScenarioOption = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="Listen on this port. Default: a free one."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Plan in a browser, on this machine."""
    if not all(map(find_spec, _EXTRA)):
        raise InputError("The app needs its extra: pip install 'effortplan[app]'.")
    import webbrowser

    from ...app.serving import serving
    from ...scenario.toml_tables import read_toml

    scenario_from(scenario)  # Its errors name the line.
    # [read] is in the history's keywords by now.
    tables = {name: own for name, own in read_toml(scenario).items() if name != "read"} if scenario else None
    with held() as interrupted, serving(port, history, tables) as address:
        show(f"effortplan is at {address}\nPress Ctrl-C to stop it.\n")
        if not no_browser:
            # Some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while not interrupted():
            time.sleep(_POLL_SECONDS)
