"""The project's Jinja templates. Whatever an HTML one is given is text, and is escaped."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape
from markupsafe import Markup, escape

_MARKED = re.compile(r"(`[^`]+`|(?<![\w'-])--[a-z][a-z-]*|\b\d{4}-\d\d-\d\d\b)")


def environment(*folders: Path, field_of_flag: Mapping[str, str] | None = None) -> Environment:
    """For the templates here and in `folders`. A flag in a sentence leads to its field, if it has one."""
    templates = Environment(
        loader=FileSystemLoader([*folders, Path(__file__).parent / "templates"]),
        autoescape=select_autoescape(["html.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["prose"] = partial(_prose, field_of_flag or {})
    return templates


def render(name: str, **context: object) -> str:
    return environment().get_template(name).render(context)


def _prose(field_of_flag: Mapping[str, str], text: str) -> Markup:
    def marked(piece: str) -> Markup:
        if piece in field_of_flag:
            link = Markup('<a class="flag" href="#form" data-goto="{}">{}</a>')
            return link.format(field_of_flag[piece], piece)
        if piece[0].isdigit():  # A date, which must not break at its hyphens.
            return Markup("<time>{}</time>").format(piece)
        return Markup("<code>{}</code>").format(piece.strip("`"))

    pieces = _MARKED.split(text)
    return Markup().join(marked(piece) if place % 2 else escape(piece) for place, piece in enumerate(pieces))
