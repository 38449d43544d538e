"""The project's Jinja templates. Text is escaped in the HTML ones."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined


def render(name: str, **context: object) -> str:
    environment = Environment(
        autoescape=".html" in name,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    source = files(f"{__package__}.templates").joinpath(name).read_text(encoding="utf-8")
    return environment.from_string(source).render(context)
