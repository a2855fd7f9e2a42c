"""Who did what, and when. Entries hold ids, sizes and checksums: never a title, a file name or a value."""

import sqlite3
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ..database import reading

COLUMNS = ("time", "user", "action", "item", "detail")


def record(database: sqlite3.Connection, user: str, action: str, item: str = "", detail: str = "") -> None:
    """Add an entry within the transaction that does the deed, so that neither is stored without the other."""
    database.execute("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", (time.time(), user, action, item, detail))


def entries(home: Path, since: float = 0) -> Iterator[tuple[str, ...]]:
    """The log as rows of `COLUMNS`, oldest first."""
    with reading(home) as database:
        rows = database.execute("SELECT * FROM audit WHERE time >= ? ORDER BY rowid", (since,)).fetchall()
    for when, *rest in rows:
        yield (datetime.fromtimestamp(when, UTC).isoformat(timespec="seconds"), *rest)
