"""Layouts that must be reshaped into a long table, which has a column of areas. One file a kind of layout.

To add one, write a subclass of `kind.LayoutKind` and name it in `KINDS`.
"""

from ..errors import InputError, quoted
from ..reading import Format
from .areas_in_columns import AreasInColumns
from .areas_in_sheets import AreasInSheets
from .kind import LayoutKind

# They are tried in this order, and the first that is recognised is used.
KINDS: list[LayoutKind] = [AreasInSheets(), AreasInColumns()]


def layout_of(entry: Format) -> tuple[LayoutKind, tuple[str, ...]] | None:
    """The kind of layout that a Reading records for a table, and its parts; None if the table is long already."""
    if (recorded := entry.layout) is None:
        return None
    name, parts = recorded
    for kind in KINDS:
        if kind.name == name:
            return kind, parts
    raise InputError(
        f"The saved reading of {entry.file} has the layout {quoted(name)}, which this version of SpatialVS does not "
        "know. Upgrade, or remove the reading from analysis.toml."
    )


def describe_layout(entry: Format) -> str:
    """A table's layout as a line of "How it is read"; "" if it is not reshaped."""
    if (layout := layout_of(entry)) is None:
        return ""
    kind, parts = layout
    return kind.describe(parts)


def describe_source_of_cases(entry: Format) -> str:
    """Where a reshaped table's cases come from, such as "52 columns, one an area"; "" if from a column of its own."""
    if (layout := layout_of(entry)) is None:
        return ""
    kind, parts = layout
    return kind.describe_values(parts)
