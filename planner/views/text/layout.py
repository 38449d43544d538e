"""Tables and paragraphs as plain text."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

WIDTH = 100

Table = tuple[list[str], list[list[str]]]
"""A header and its rows."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Columns are set to the right, apart from those numbered in `left`."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def aligned(line: Sequence[str]) -> str:
        cells = (cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(line))
        return ("  " + "  ".join(cells)).rstrip()

    return "\n".join(map(aligned, lines))


def paragraph(text: str, first: str = "  ") -> str:
    indent = " " * len(first)
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False)


def bullets(items: Iterable[str]) -> str:
    return "\n".join(paragraph(item, "  - ") for item in items)


def section(title: str, *blocks: str) -> str:
    """A title over its blocks, or nothing if they are all empty."""
    return "\n".join([title, *filter(None, blocks)]) if any(blocks) else ""


def screen(*sections: str) -> str:
    return "\n\n".join(filter(None, sections))


def toml_table(name: str, keys: Mapping[str, object]) -> str:
    return "\n".join([f"[{name}]", *_toml_pairs(keys)])


def scenario_toml(tables: Mapping[str, Any]) -> str:
    blocks = (
        block
        for name, keys in tables.items()
        if name != "problem"
        for block in (
            [toml_table(f"[{name}]", own) for own in keys]
            if isinstance(keys, list)
            else [toml_table(name, keys)]
        )
    )
    return screen(f"problem = {json.dumps(tables['problem'])}", *blocks) + "\n"


def toml_value(value: object) -> str:
    """Numbers and text are written alike in JSON and TOML."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_toml_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def _toml_pairs(keys: Mapping[str, object]) -> list[str]:
    bare = re.compile(r"[A-Za-z0-9_-]+").fullmatch
    return [f"{key if bare(key) else toml_value(key)} = {toml_value(value)}" for key, value in keys.items()]
