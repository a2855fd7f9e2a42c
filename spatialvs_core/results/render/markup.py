"""The HTML templates. Everything that passes through them is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

# Folding constants takes longer than it saves in templates that a command renders once.
TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, optimized=False
)


def part(name: str, *arguments: Any, **options: Any) -> str:
    """The HTML of one macro of templates/parts.html."""
    return str(getattr(TEMPLATES.get_template("parts.html").module, name)(*arguments, **options))
