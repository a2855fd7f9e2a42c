"""Removes what crashes, deletions and demo visitors leave behind."""

import contextlib
import time

from .. import records
from ..database import RESERVE_NAME, writing
from ..deployment import Deployment
from ..errors import StorageError
from . import files
from .store import Store

# Longer than a write takes, or than a reader holds estimates that results have replaced.
SETTLED_SECONDS = 600
GUEST_SECONDS = 24 * 3600
RESERVE_BYTES = 2 * 2**20


def tidy_up(deployment: Deployment) -> None:
    """Remove expired sessions, old guests' work and stray files, and restore the reserve of disk space."""
    now, home = time.time(), deployment.home
    with writing(home) as database:
        database.execute("DELETE FROM sessions WHERE expires < ?", (now,))
        guests = database.execute(
            """SELECT id, name FROM users WHERE id IN (
                   SELECT owner
                   FROM (SELECT owner, updated FROM studies UNION ALL SELECT owner, created FROM runs)
                   WHERE owner LIKE 'guest:%' GROUP BY owner HAVING max(updated) < ?)""",
            (now - GUEST_SECONDS,),
        ).fetchall()
        settled = database.execute(
            "SELECT id FROM runs WHERE status = 'done' AND has_estimates AND finished < ?",
            (now - SETTLED_SECONDS,),
        ).fetchall()
        database.executemany("UPDATE runs SET has_estimates = 0 WHERE id = ?", map(tuple, settled))
        deleted = {row[0] for row in database.execute("SELECT item FROM audit WHERE action LIKE 'delete %'")}
        deleted -= {row[0] for row in database.execute("SELECT id FROM studies UNION SELECT id FROM runs")}

    for guest in guests:
        store = Store(deployment, records.User(*guest))
        for items in (store.runs, store.studies):
            for item in items.list():
                items.delete(item.id)
    for (run_id,) in settled:
        files.remove(deployment.run_folder(run_id) / records.ESTIMATES)
    # Only what is known to be deleted: if the database is ever lost, the files must not follow it.
    for path in (*home.glob("studies/*"), *home.glob("runs/*")):
        if path.name in deleted:
            files.remove(path)
    for path in home.glob("scratch/*"):
        with contextlib.suppress(FileNotFoundError):
            if now - path.stat().st_mtime > SETTLED_SECONDS:
                files.remove(path)
    if not (home / RESERVE_NAME).exists():
        with contextlib.suppress(StorageError), files.staged(deployment, home / RESERVE_NAME) as reserve:
            files.require_room(deployment, RESERVE_BYTES)
            reserve.write_bytes(bytes(RESERVE_BYTES))
