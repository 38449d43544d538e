"""The page's templates. Whatever they are given is text, and is escaped."""

import re
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from .fields import FIELD_OF_FLAG

_MARKED = re.compile(r"(`[^`]+`|(?<![\w'-])--[a-z][a-z-]*|\b\d{4}-\d\d-\d\d\b)")


def _prose(text: str) -> Markup:
    """The command line's sentences name flags. Here each leads to the field that stands for it."""

    def marked(piece: str) -> Markup:
        if piece in FIELD_OF_FLAG:
            link = Markup('<a class="flag" href="#form" data-goto="{}">{}</a>')
            return link.format(FIELD_OF_FLAG[piece], piece)
        if piece[0].isdigit():  # A date, which must not break at its hyphens.
            return Markup("<time>{}</time>").format(piece)
        return Markup("<code>{}</code>").format(piece.strip("`"))

    pieces = _MARKED.split(text)
    return Markup().join(marked(piece) if place % 2 else escape(piece) for place, piece in enumerate(pieces))


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["prose"] = _prose


def render(template: str, /, **context: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html.j2").render(context)


def part(template: str, /, **context: object) -> dict[str, object]:
    """The message that fills the page's element of the same name."""
    return {"part": template, "html": render(template, **context)}
