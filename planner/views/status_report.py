"""The weekly answer as something to send: one page, and Markdown."""

import base64
import re

from ...basics.serialise import to_json
from ..weekly.status import Status
from .briefs.status import StatusView, status_view
from .templating import render

_SPECIAL = re.compile(r"[\\`*_\[\]<>|&~#!@$]")
_IN_WORDS = re.compile(r"(?<=\w)([:.])(?=//|(?<=www\.))")


def status_files(result: Status) -> dict[str, str | bytes]:
    from .plots.canvas import png

    view = status_view(result)
    picture = png(own) if (own := view.picture()) else b""
    page = render("status.html.j2", view=view, picture=base64.b64encode(picture).decode())
    files: dict[str, str | bytes] = {
        "status.html": page,
        "status.md": _markdown(view),
        "status.json": to_json(result),
    }
    return files | ({"burn-down.png": picture} if picture else {})


def status_markdown(result: Status) -> str:
    return _markdown(status_view(result))


def _markdown(view: StatusView) -> str:
    return render("status.md.j2", view=view, text=_literal)


def _literal(text: str) -> str:
    """A tracker's text must not become markup, a mention or a link."""
    return _IN_WORDS.sub(r"\\\1", _SPECIAL.sub(r"\\\g<0>", " ".join(text.split())))
