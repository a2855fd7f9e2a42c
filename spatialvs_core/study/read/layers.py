"""Reading a layer of shapes from any supported kind of file."""

import os
import re
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import geopandas as gpd
import pandas as pd
import shapely

from ...notices import Notices
from ..errors import InputError
from .cache import cached
from .files import Files, input_file, open_zip, sidecars, suffix
from .formats import LAYER_FORMATS, format_names
from .geometry import assign_crs, repair
from .isolation import read_guarded
from .readers import choose_part
from .table import Table, plain

GEODATABASE_PART = re.compile(r"(?i)(.*\.gdb)/(a[0-9a-f]{8}\.gdb(?:table|tablx)|gdb)")

Members = Mapping[str, Path | zipfile.Path]


@dataclass(frozen=True, eq=False)
class Layer:
    """Valid polygons or points, with a row of `table` each. Without a CRS, their unit is the kilometre.

    `kilometres` is the length of the file's own unit when the user declared a plain plane, and otherwise 1.
    """

    table: Table
    shapes: gpd.GeoSeries
    kilometres: float


@dataclass(frozen=True)
class _Entry:
    """Where a layer is: the file or geodatabase, and its name in there."""

    member: str
    inner: str

    @property
    def name(self) -> str:
        return self.inner or PurePosixPath(self.member).stem


def layer_names(name: str, files: Files) -> list[str]:
    """The layers in a file; none if it is a table."""
    return list(_entries(name, files))


def read_layer(
    name: str,
    files: Files,
    layer: str | None,
    crs: str | None,
    encoding: str | None = None,
    section: str = "",
    lines: bool = False,
) -> Layer:
    """Read one layer. `section` is where the settings that answer a question are, such as "split."."""
    entries = _entries(name, files)
    if not entries:
        raise InputError(
            f"{name} holds no boundaries. These formats are read: {format_names(LAYER_FORMATS)}."
        )
    by_file = {plain(PurePosixPath(entry.member).name): label for label, entry in entries.items()}
    wanted = by_file.get(plain(layer), layer) if layer and layer not in entries else layer
    entry = entries[choose_part(name, "layer", section + "layer", wanted, list(entries))]

    arguments = name, _with_sidecars(name, files), entry, crs, encoding, section, lines
    return cached(
        ("layer", _checksums(name, files), entry, crs, encoding, lines),
        lambda: read_guarded(name, max(arguments[1].values(), key=os.path.getsize), _read, *arguments),
    )


def _read(
    name: str, files: Files, entry: _Entry, crs: str | None, encoding: str | None, section: str, lines: bool
) -> Layer:
    notices = Notices()
    reader = LAYER_FORMATS[suffix(entry.member)].read_layer
    assert reader is not None
    with _members(name, files) as members, _unpacked(entry.member, members) as path:
        frame, declared = reader(name, path, entry.inner, encoding, notices)
    if frame.empty or not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{name} has no areas in it. Check that it is the right file and layer.")
    shapes = gpd.GeoSeries(shapely.force_2d(frame.geometry.to_numpy()))
    shapes, kilometres = assign_crs(name, shapes, declared or frame.crs, crs, section + "crs", notices)
    shapes = repair(name, shapes, notices, lines)
    table = Table.from_frame(name, pd.DataFrame(frame.drop(columns=frame.geometry.name)))
    table.notices.extend(notices)
    return Layer(table, shapes, kilometres)


def _with_sidecars(name: str, files: Files) -> dict[str, Path]:
    """A file and those that go with it."""
    return {part: files[part] for part in (name, *sidecars(name, files))}


def _checksums(name: str, files: Files) -> tuple[object, ...]:
    return tuple(input_file(part, files) for part in (name, *sidecars(name, files)))


@contextmanager
def _members(name: str, files: Files) -> Iterator[Members]:
    if suffix(name) == ".zip":
        with open_zip(name, files[name]) as members:
            yield members
    else:
        yield files


def _entries(name: str, files: Files) -> dict[str, _Entry]:
    return cached(
        ("layers", input_file(name, files)),
        lambda: read_guarded(name, files[name], _find_entries, name, _with_sidecars(name, files)),
    )


def _find_entries(name: str, files: Files) -> dict[str, _Entry]:
    """Layers by label. Of one layer saved in several formats, the preferred one gets the plain name."""
    entries: dict[str, _Entry] = {}
    with _members(name, files) as members:
        containers = {member for member in members if suffix(member) in LAYER_FORMATS}
        containers |= {part[1] for member in members if (part := GEODATABASE_PART.fullmatch(member))}
        for member in sorted(containers, key=lambda it: (list(LAYER_FORMATS).index(suffix(it)), it)):
            kind = LAYER_FORMATS[suffix(member)]
            if kind.rare and any(not LAYER_FORMATS[suffix(it.member)].rare for it in entries.values()):
                continue
            with _unpacked(member, members) as path:
                inside = kind.layers(name, path)
            for inner in inside:
                entry = _Entry(member, inner)
                earlier = entries.get(entry.name)
                if earlier is None:
                    entries[entry.name] = entry
                elif not _same_layer(earlier, entry):
                    entries[f"{member}:{inner}" if inner else member] = entry
    return entries


def _same_layer(first: _Entry, second: _Entry) -> bool:
    """Whether two layers of one name are the copies that publishers offer side by side."""
    return PurePosixPath(first.member).with_suffix("") == PurePosixPath(second.member).with_suffix("")


@contextmanager
def _unpacked(member: str, members: Members) -> Iterator[Path]:
    """Copy one dataset into a scratch folder, under names that no upload chose."""
    kind = suffix(member)
    with TemporaryDirectory() as folder:
        path = Path(folder, "layer" + kind)
        if kind == ".gdb":
            path.mkdir()
            parts = filter(None, map(GEODATABASE_PART.fullmatch, members))
            copies = {part[0]: path / part[2].lower() for part in parts if part[1] == member}
        else:
            copies = {part: path.with_suffix(suffix(part)) for part in (member, *sidecars(member, members))}
        for part, copy in copies.items():
            with members[part].open("rb") as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
        yield path
