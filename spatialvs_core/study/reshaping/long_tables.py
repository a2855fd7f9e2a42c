"""Reading a study's files as long tables, in the way that the Reading records."""

from collections.abc import Sequence
from dataclasses import replace

from ...notices import Notices
from ..data_settings import DataSettings, TableSettings
from ..errors import asking_about_table
from ..join.inputs import Inputs, InputTable, apply_filter, apply_replacements, read_boundaries
from ..read.files import Files
from ..read.formats.satscan import align_case_file
from ..read.readers import read_table
from ..read.table import Table
from ..read.text.encodings import MIXED
from ..reading import Format
from . import layout_of
from .kind import VALUE_COLUMN


def read_inputs(data: DataSettings, files: Files, formats: Sequence[Format]) -> Inputs:
    """Read the boundaries and every table, and filter the tables' rows. `data` is from `with_point_table_first`."""
    layer, parts = read_boundaries(data, files), []
    for position, (spec, format_) in enumerate(zip(data.tables, formats, strict=True)):
        with asking_about_table(position):
            table = read_long_table(format_, spec, files)
        if sum(other.file == spec.file for other in data.tables) > 1:
            table = replace(table, name=f"{spec.file} ({spec.sheet or position + 1})")
        parts.append(apply_filter(InputTable(table, spec, position)))
    for position, table in enumerate(align_case_file([part.table for part in parts])):
        spec = parts[position].spec
        implied = {name: columns for name, columns in table.implied.items() if not getattr(spec, name)}
        parts[position] = replace(parts[position], table=table, spec=spec.but(**implied))
    return Inputs(layer, parts)


def read_long_table(format_: Format, spec: TableSettings, files: Files) -> Table:
    """Read one table, reshape it if its layout needs that, and make the user's replacements. No row is filtered."""
    found = format_.model_dump(include={"encoding", "delimiter", "header_row"}, exclude_none=True)
    kind, parts = layout_of(format_) or (None, ())
    table = kind.read(spec.but(**found), parts, files) if kind else read_table(spec.but(**found), files)
    table = replace(table, notices=Notices(table.notices))  # The table that was read is shared with a cache.
    if format_.encoding == MIXED:
        table.notices.note(
            "encoding", f"{table.name} is UTF-8, but for some letters that were read as cp1252."
        )
    elif not spec.encoding and not (format_.encoding or "utf").startswith("utf"):
        table.notices.note("encoding", f"{table.name} is not UTF-8, and was read as {format_.encoding}.")
    if kind:
        table = kind.reshape(table, parts, format_.values or VALUE_COLUMN)
    return apply_replacements(table, spec.replace)
