"""Finding a study's files, and opening zip archives without trusting what is in them."""

import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath

from ..data_settings import DataSettings
from ..errors import InputError
from ..study import InputFile
from . import limits

SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
COMPANIONS = {".shp": SIDECARS, ".csv": (".csv-metadata.json",)}
ZIP_ENTRY = b"PK\x01\x02"
REMEMBERED_BYTES = 2**22  # Smaller files are quick to read again.

Files = Mapping[str, Path]


def suffix(name: str) -> str:
    """The extension of a file name, in lower case."""
    return PurePosixPath(name).suffix.lower()


def sidecars(name: str, among: Mapping[str, object]) -> list[str]:
    """The names of the files that go with one, such as the parts of a shapefile, whatever their letter case."""
    wanted = {name[:-4].lower() + ending for ending in COMPANIONS.get(suffix(name), ())}
    return sorted(other for other in among if other.lower() in wanted)


def locate(data: DataSettings, folder: Path) -> tuple[DataSettings, dict[str, Path]]:
    """Find the files that `data` names, relative to `folder`.

    Returns the settings with bare file names, and name -> path of every input, shapefile parts included.
    """
    files: dict[str, Path] = {}

    def find(written: str) -> str:
        path = folder / written
        if not path.exists():  # The settings may have been written on Windows.
            path = folder / written.replace("\\", "/")
        if path.is_dir():
            raise InputError(f"{written} is a folder. Zip it, or name the file inside it.")
        if not path.is_file():
            raise InputError(f"The file {written} was not found. Check its name and its folder.")
        name, copy = path.name, 1
        while name in files and not files[name].samefile(path):
            copy += 1
            name = f"{path.stem}-{copy}{path.suffix}"
        files[name] = path
        if suffix(name) in COMPANIONS:
            beside = {other.name: other for other in path.parent.iterdir()}
            files.update(
                {name[:-4] + part[len(path.stem) :]: beside[part] for part in sidecars(path.name, beside)}
            )
        return name

    return data.with_files(find), files


def input_file(name: str, files: Files) -> InputFile:
    """Check that a file is there and within the limit, and take its checksum."""
    if name not in files or not files[name].is_file():
        raise InputError(f"The file {name} is not among the study's files. Add it, or choose another.")
    size = files[name].stat().st_size
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than {limits.MAX_FILE_BYTES >> 20} MB, which is the limit for one file. "
            "Zip it, or save a copy with only what the study needs."
        )
    if size == 0 and suffix(name) not in SIDECARS:
        raise InputError(f"{name} is empty. Download or export it again.")
    try:
        large = size > REMEMBERED_BYTES
        digest = (
            _remembered_checksum(files[name], size, files[name].stat().st_mtime_ns)
            if large
            else checksum(files[name])
        )
        return InputFile(name, digest, size)
    except OSError as error:
        raise InputError(f"{name} cannot be opened ({error.strerror}). Check its permissions.") from error


@lru_cache(maxsize=64)
def _remembered_checksum(path: Path, size: int, changed: int) -> str:
    return checksum(path)


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def file_contains(path: Path, marker: bytes) -> bool:
    """Whether a file has these bytes anywhere in it."""
    with path.open("rb") as stream:
        tail = b""
        while chunk := stream.read(2**22):
            if marker in tail + chunk:
                return True
            tail = chunk[-len(marker) :]
    return False


def inputs_of(data: DataSettings, files: Files) -> tuple[InputFile, ...]:
    """Every file that the settings use, with its checksum."""
    names = [part for name in data.file_names for part in (name, *sidecars(name, files))]
    return tuple(input_file(name, files) for name in dict.fromkeys(names))


@contextmanager
def open_zip(name: str, path: Path) -> Iterator[dict[str, zipfile.Path]]:
    """Open an archive within the limits, and give its real files by their path inside it.

    Nothing is written under those paths.
    """
    for counts in limits.running_counts(path, [ZIP_ENTRY]):  # Opening it would make an object of each entry.
        limits.check_count(name, counts[ZIP_ENTRY], limits.MAX_ZIP_MEMBERS, "files")
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            # Reading a member stops at its declared size, so the declared sizes can be trusted.
            unzipped = sum(member.file_size for member in members)
            if unzipped > limits.MAX_UNZIPPED_BYTES:
                raise InputError(
                    f"{name} unzips to more than {limits.MAX_UNZIPPED_BYTES >> 30} GB, which is the limit. "
                    "Zip only what the study needs."
                )
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{name} is protected by a password. Save it again without one.")
            yield {
                member.filename.replace("\\", "/"): zipfile.Path(archive, member.filename)
                for member in members
                if not member.is_dir() and not re.search(r"(^|[/\\])(__MACOSX|\.[^./\\])", member.filename)
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(
            f"{name} is damaged, or is not the kind of file that its name says. Download or save it again."
        ) from error
