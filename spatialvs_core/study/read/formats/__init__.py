"""One file a format. Each declares its `FORMATS`, and is named here in order of preference."""

from importlib import import_module

from ..file_format import FileFormat

MODULES = (
    "shapefiles",
    "geodatabases",
    "jsonlayers",
    "parquet",
    "rfiles",
    "workbooks",
    "statistical",
    "kml",
    "jsontables",
    "eurostat",
    "satscan",
    "delimited",
)
FORMATS: list[FileFormat] = [kind for name in MODULES for kind in import_module(f".{name}", __name__).FORMATS]
TABLE_FORMATS = {ending: kind for kind in FORMATS if kind.read_table for ending in kind.suffixes}
LAYER_FORMATS = {ending: kind for kind in FORMATS if kind.read_layer for ending in kind.suffixes}


def format_names(formats: dict[str, FileFormat]) -> str:
    """The names of some formats as a list for a message, with the rare ones last."""
    return ", ".join(
        dict.fromkeys(kind.label for kind in sorted(formats.values(), key=lambda kind: kind.rare))
    )
