"""The HTML templates. Everything that passes through them is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..content.narrative import Answer
from ..content.region_comparison import RegionComparison
from ..content.topics import Block, Headline, Topic

# Folding constants takes longer than it saves in templates that a command renders once.
TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, optimized=False
)


def part(name: str, *arguments: Any, **options: Any) -> str:
    """The HTML of one macro of templates/parts.html or templates/summary.html."""
    modules = (TEMPLATES.get_template(file).module for file in ("parts.html", "summary.html"))
    macro = next(getattr(module, name) for module in modules if hasattr(module, name))
    return str(macro(*arguments, **options))


def block_html(block: Block) -> Markup:
    """The HTML of one part of the detailed answer."""
    match block:
        case Topic():
            html = part("topic", block)
        case Answer():
            html = part("answer", block)
        case RegionComparison():
            html = part("regions", block)
        case Headline():
            html = part("headline", block.title, block.text)
        case _:
            html = part("table", block)
    return Markup(html)
