"""The store's SQLite database: its schema, its versions and its transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .errors import DISK_FULL, StorageError, is_disk_full

FILE_NAME = "spatialvs.db"
RESERVE_NAME = "reserve"
BUSY_SECONDS = 30

# Step k takes a store from version k to k + 1. A released step is never edited: add another.
MIGRATIONS = (
    """
    CREATE TABLE facts (name TEXT PRIMARY KEY, value NOT NULL);
    CREATE TABLE users (id TEXT PRIMARY KEY, name TEXT NOT NULL, password TEXT);
    CREATE TABLE sessions (
        token_hash TEXT PRIMARY KEY, user TEXT NOT NULL REFERENCES users, expires REAL NOT NULL,
        ended INTEGER NOT NULL
    );
    CREATE TABLE attempts (key TEXT NOT NULL, time REAL NOT NULL);
    CREATE TABLE studies (
        id TEXT PRIMARY KEY, owner TEXT NOT NULL REFERENCES users, title TEXT NOT NULL, example TEXT,
        settings TEXT, created REAL NOT NULL, updated REAL NOT NULL
    );
    CREATE TABLE runs (
        id TEXT PRIMARY KEY, owner TEXT NOT NULL REFERENCES users,
        study TEXT REFERENCES studies ON DELETE CASCADE,
        kind TEXT NOT NULL, title TEXT NOT NULL, summary TEXT NOT NULL, status TEXT NOT NULL DEFAULT 'queued',
        stage TEXT NOT NULL DEFAULT '', fraction REAL NOT NULL DEFAULT 0, seconds_left REAL,
        has_estimates INTEGER NOT NULL DEFAULT 0, message TEXT NOT NULL DEFAULT '',
        created REAL NOT NULL, started REAL, finished REAL, heartbeat REAL, seconds REAL NOT NULL DEFAULT 0,
        deaths INTEGER NOT NULL DEFAULT 0, deaths_in_place INTEGER NOT NULL DEFAULT 0,
        died_at INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX runs_by_status ON runs (status);
    CREATE TABLE shares (item TEXT NOT NULL, user TEXT NOT NULL REFERENCES users, PRIMARY KEY (item, user));
    CREATE TRIGGER unshare_study AFTER DELETE ON studies BEGIN DELETE FROM shares WHERE item = old.id; END;
    CREATE TRIGGER unshare_run AFTER DELETE ON runs BEGIN DELETE FROM shares WHERE item = old.id; END;
    CREATE TABLE audit (
        time REAL NOT NULL, user TEXT NOT NULL, action TEXT NOT NULL, item TEXT NOT NULL, detail TEXT NOT NULL
    );
    """,
    # The tables stay, but the files beside them are of new formats. An older version must not take them up.
    "SELECT 'settings, studies and results of version 2'",
    "SELECT 'settings, studies and results of version 3'",
)
VERSION = len(MIGRATIONS)


@contextmanager
def reading(home: Path) -> Iterator[sqlite3.Connection]:
    """A connection to the store in `home`, which is created or upgraded first if need be.

    The rollback journal is kept, not WAL: reading then needs no free space, so a full disk hides nothing.
    """
    path = home / FILE_NAME
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.execute("PRAGMA foreign_keys = ON")
            database.execute("PRAGMA secure_delete = ON")
            if _version(database, path) < VERSION:
                _migrate(database, path)
            yield database
    except (OSError, sqlite3.DatabaseError) as error:
        if is_disk_full(error):
            (home / RESERVE_NAME).unlink(missing_ok=True)  # Room to record the failure, and to delete.
            raise StorageError(DISK_FULL) from error
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise StorageError(
                f"The database {path} is damaged. Restore a backup into an empty folder."
            ) from error
        if isinstance(error, OSError) or code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
            raise StorageError(
                f"The data folder {home} cannot be written ({error}). "
                "Give this user the right to write there, or set SPATIALVS_HOME to another folder."
            ) from error
        raise


@contextmanager
def writing(home: Path) -> Iterator[sqlite3.Connection]:
    """A connection inside one transaction: all that the block does is stored, or none of it."""
    with reading(home) as database:
        database.execute("BEGIN IMMEDIATE")
        yield database
        database.execute("COMMIT")


def _version(database: sqlite3.Connection, path: Path) -> int:
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise StorageError(
            f"{path} was written by a newer SpatialVS (store version {version}, not {VERSION}). "
            "Upgrade SpatialVS, or restore a backup made with this version."
        )
    return version


def _migrate(database: sqlite3.Connection, path: Path) -> None:
    database.execute("BEGIN IMMEDIATE")
    for step in MIGRATIONS[_version(database, path) :]:  # Asked again: another process may have been first.
        for statement in step.split(";\n"):
            database.execute(statement)
    database.execute(f"PRAGMA user_version = {VERSION}")
    database.execute("COMMIT")
