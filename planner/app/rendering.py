"""The page's templates, beside those that it shares with the report."""

from pathlib import Path

from ..views.templating import environment
from .fields import FIELD_OF_FLAG
from .svg import Drawing

_TEMPLATES = environment(Path(__file__).parent / "templates", field_of_flag=FIELD_OF_FLAG)
_TEMPLATES.filters["drawing"] = Drawing


def render(template: str, /, **context: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html.j2").render(context)


def part(template: str, /, **context: object) -> dict[str, object]:
    """The message that fills the page's element of the same name."""
    return {"part": template, "html": render(template, **context)}
