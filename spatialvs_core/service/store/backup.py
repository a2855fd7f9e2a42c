"""A backup is a zip of the data folder as it stood at one moment, less its sessions, secrets and caches."""

import json
import os
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing, suppress
from pathlib import Path

from ...study.errors import InputError
from ...version import __version__
from .. import records
from ..database import FILE_NAME, reading, writing
from ..deployment import Deployment
from ..people import audit
from ..people.accounts import ADMINISTRATOR
from . import files, queue

MANIFEST = "backup.json"
VERSION = 1


def back_up(deployment: Deployment, target: Path) -> str:
    """Write the backup, whole or not at all, and say what it holds."""
    home = deployment.home
    if not (home / FILE_NAME).exists():
        raise InputError(f"{home} holds nothing to back up. Set SPATIALVS_HOME to the server's data folder.")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            snapshot, packed = Path(scratch, FILE_NAME), Path(scratch, "backup.zip")
            folders = _snapshot(deployment, snapshot)
            contents = _count(snapshot.parent)
            packed.touch(mode=0o600)
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                archive.writestr(MANIFEST, json.dumps({"version": VERSION, "release": __version__}))
                archive.write(snapshot, FILE_NAME)
                for folder in folders:
                    _add(archive, folder, home)
            files.flush(packed)
            packed.replace(target)
    except OSError as error:
        raise InputError(f"The backup could not be written to {target}: {error.strerror}.") from error
    with writing(home) as database:
        audit.record(database, ADMINISTRATOR, "backup", detail=contents)
    return contents


def restore(deployment: Deployment, source: Path) -> str:
    """Unpack a backup, and say what it held. Nothing is ever overwritten."""
    home = deployment.home
    if any((home / name).exists() for name in (FILE_NAME, "studies", "runs")):
        raise InputError(
            f"{home} is in use already. Restore into an empty folder: set SPATIALVS_HOME to a new one."
        )
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with zipfile.ZipFile(source) as archive, tempfile.TemporaryDirectory(dir=home) as scratch:
            if json.loads(archive.read(MANIFEST))["version"] > VERSION:
                raise InputError(f"{source} was made by a newer SpatialVS. Upgrade, and then restore it.")
            archive.getinfo(FILE_NAME)
            archive.extractall(scratch)
            contents = _count(Path(scratch))
            files.flush(Path(scratch))
            for name in ("studies", "runs", FILE_NAME):  # The database last: it makes the folder a store.
                with suppress(FileNotFoundError):
                    Path(scratch, name).replace(home / name)
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, json.JSONDecodeError) as error:
        raise InputError(
            f"{source} is damaged, or is not a SpatialVS backup. Nothing was restored."
        ) from error
    except OSError as error:
        raise InputError(f"{source} could not be restored in {home}: {error.strerror}.") from error
    with writing(home) as database:
        audit.record(database, ADMINISTRATOR, "restore", detail=contents)
    return contents


def _snapshot(deployment: Deployment, path: Path) -> list[Path]:
    """Copy the database and list the folders that it refers to. A folder is always there before its row."""
    with closing(sqlite3.connect(path, isolation_level=None)) as copy:
        with reading(deployment.home) as database:
            database.backup(copy)
        copy.execute("PRAGMA secure_delete = ON")
        for table in ("sessions", "attempts", "facts"):
            copy.execute(f"DELETE FROM {table}")
        copy.execute(
            "UPDATE runs SET status = 'queued', message = ? WHERE status = 'running'", (queue.INTERRUPTED,)
        )
        studies = [deployment.study_folder(row[0]) for row in copy.execute("SELECT id FROM studies")]
        return studies + [deployment.run_folder(row[0]) for row in copy.execute("SELECT id FROM runs")]


def _add(archive: zipfile.ZipFile, folder: Path, home: Path) -> None:
    passing = {records.SCRATCH, records.LOCK} if folder.parent.name == "runs" else set()
    for parent, children, names in os.walk(folder):
        if parent == str(folder):
            children[:], names = set(children) - passing, list(set(names) - passing)
        for path in (Path(parent), *(Path(parent, name) for name in sorted(names))):
            with suppress(FileNotFoundError):  # Deleted since the snapshot.
                archive.write(path, path.relative_to(home).as_posix())


def _count(home: Path) -> str:
    with reading(home) as database:
        studies, runs = database.execute(
            "SELECT (SELECT count(*) FROM studies), count(*) FROM runs"
        ).fetchone()
    return f"{studies} {'study' if studies == 1 else 'studies'} and {runs} {'run' if runs == 1 else 'runs'}"
