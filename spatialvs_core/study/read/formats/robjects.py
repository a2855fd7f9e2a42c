"""R's serialised objects, taken one at a time, so that one which means nothing here does not spoil the rest."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from .. import limits
from ..table import unique_names
from ..unpacked_size import OPENERS

WORKSPACE_OPENING = b"RDX"
RAW, BASE_NAMESPACE, UNBOUND, NAMESPACE, PACKAGE, GLOBAL_ENVIRONMENT = 24, 247, 252, 249, 248, 253
HAS_ATTRIBUTES = 1 << 9
LISTS = (16, 19, 20)  # Of texts, of objects and of expressions: each member is parsed by itself.
# How a text begins: in ASCII, in UTF-8, in Latin-1, and missing.
TEXT_MARKS = (b"\0\4\0\t", b"\0\0\x80\t", b"\0\0\x40\t", b"\0\0\0\t\xff\xff\xff\xff")

Node = Any  # An object of rdata's parser, which is imported only when it is needed.


def parse(name: str, path: Path) -> dict[str, Node]:
    """The file's objects by name. Nothing in the file is run."""
    with path.open("rb") as stream:
        opener = OPENERS.get(stream.read(2), open)
    with opener(path, "rb") as stream:
        content = stream.read(limits.MAX_FILE_BYTES + 1)
    if len(content) > limits.MAX_FILE_BYTES:
        raise InputError(f"{name} holds more than {limits.MAX_FILE_BYTES >> 20} MB. Save a smaller table.")
    if content[:2] in OPENERS:
        raise ValueError("compressed twice")
    limits.check_count(name, sum(map(content.count, TEXT_MARKS)), limits.MAX_ROWS, "texts")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        top = _parse(name, content).object
    return _pairs(top) if content.startswith(b"RD") else {"data": top}


def _parse(name: str, content: bytes) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data
    from rdata.parser._xdr import ParserXDR

    room = limits.MAX_LOOSE_CELLS

    def bounded(expand: Any) -> Any:
        def sequence(state: Node) -> Any:
            """A sequence is stored as its length, start and step, however long it is."""
            nonlocal room
            room -= max(int(state.value[0]), 0)
            limits.check_shape(name, int(state.value[0]) if room >= 0 else limits.MAX_ROWS + 1, 1)
            return expand(state)

        return sequence

    class Tolerant(ParserXDR):
        """Steps over the kinds of object for which rdata refuses a whole file, and refuses an endless list."""

        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            references = [] if reference_list is None else reference_list
            if info_int is None:
                flags = self.parse_int()
                if flags & 0xFF in LISTS:
                    limits.check_shape(name, self.parse_int(), 1)
                    self.file.seek(-4, 1)
                if flags & 0xFF == RAW:
                    self.file.seek(max(self.parse_int(), 0), 1)
                    if flags & HAS_ATTRIBUTES:
                        self.parse_R_object(references, bytecode_rep_list)
                kind = {
                    RAW: GLOBAL_ENVIRONMENT,
                    BASE_NAMESPACE: GLOBAL_ENVIRONMENT,
                    UNBOUND: GLOBAL_ENVIRONMENT,
                    PACKAGE: NAMESPACE,
                }.get(flags & 0xFF)
                self.file.seek(-4, 1)
                if kind:
                    self.file.write(kind.to_bytes(4))
                    self.file.seek(-4, 1)
            return super().parse_R_object(references, bytecode_rep_list, info_int)

    expanders = {
        kind: bounded(expand) if kind.startswith(b"compact") else expand
        for kind, expand in DEFAULT_ALTREP_MAP.items()
    }
    body = content[5:] if content.startswith(WORKSPACE_OPENING) else content
    if not body.startswith(b"X\n"):  # Saved as text, which is rare.
        return parse_data(content, altrep_constructor_dict=expanders)
    return Tolerant(memoryview(body[2:]), expand_altrep=True, altrep_constructor_dict=expanders).parse_all()


def _pairs(node: Node) -> dict[str, Node]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[_string(symbol.value) or ""], node = node.value
    return found


def _string(node: Node) -> str | None:
    try:
        return None if node.value is None else node.value.decode()
    except UnicodeError:
        return node.value.decode("latin-1")


def attributes(node: Node) -> dict[str, Node]:
    """An object's attributes, by name."""
    return _pairs(node.attributes)


def strings(node: Node | None) -> list[Any]:
    """The texts of a character vector; none for anything else."""
    return list(map(_string, node.value)) if node is not None and node.info.type.name == "STR" else []


def classes(node: Node) -> list[str]:
    """An object's R classes."""
    return strings(attributes(node).get("class"))


def members(node: Node) -> dict[str, Node]:
    """The named members of a list, or the columns of a data frame."""
    if node.info.type.name != "VEC":
        return {}
    names = strings(attributes(node).get("names"))
    return dict(zip(unique_names(name or "" for name in names), node.value, strict=False))


def vector(node: Node) -> pd.Series | None:
    """A vector as R would print it; None for anything else."""
    kind, marks = node.info.type.name, classes(node)
    if kind == "STR":
        return pd.Series(strings(node), dtype="str")
    if kind not in ("INT", "REAL", "LGL"):
        return None
    if "integer64" in marks:
        whole = np.asarray(node.value).view(np.int64)
        return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
    numbers = pd.Series(np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan))
    if "factor" in marks:
        return numbers.map(dict(enumerate(strings(attributes(node)["levels"]), 1))).astype("str")
    if "Date" in marks or "POSIXct" in marks:
        moments = pd.to_datetime(numbers, unit="D" if "Date" in marks else "s", errors="coerce")
        return moments.dt.strftime("%Y-%m-%d")
    if kind == "LGL":
        return numbers.map({1: "True", 0: "False"}).astype("str")
    return numbers.astype("int64") if kind == "INT" and not numbers.hasnans else numbers


def shape(node: Node) -> shapely.Geometry | None:
    """The shape of one feature of the package sf. Its rings are matrices, stored column by column."""

    def points(matrix: Node) -> np.ndarray:
        return np.reshape(matrix.value, tuple(attributes(matrix)["dim"].value), order="F")[:, :2]

    def polygon(rings: Node) -> shapely.Polygon:
        outlines = list(map(points, rings.value))
        return shapely.Polygon(outlines[0], outlines[1:]) if outlines else shapely.Polygon()

    match classes(node)[1]:
        case "POINT":
            return shapely.Point(node.value[:2])
        case "MULTIPOINT":
            return shapely.MultiPoint(points(node))
        case "LINESTRING":
            return shapely.LineString(points(node))
        case "MULTILINESTRING":
            return shapely.MultiLineString(list(map(points, node.value)))
        case "POLYGON":
            return polygon(node)
        case "MULTIPOLYGON":
            return shapely.MultiPolygon(list(map(polygon, node.value)))
        case "GEOMETRYCOLLECTION":
            return shapely.GeometryCollection(list(filter(None, map(shape, node.value))))
    return None
