"""The order in which runs start, and every change of a run's status. A run's row is the truth about it.

Runs that have had the least time go first. Among those users take turns, and in each round the runs that are
expected to be quick lead. The run that has held its place longest is never paused, so something always gets
to its end; the others give way to a newer run after each turn.
"""

import math
import sqlite3
import time
from collections import Counter
from collections.abc import Container
from pathlib import Path

from ..people import audit
from ..records import JOURNAL, Status

TURN_SECONDS = 20.0
QUICK_SECONDS = 30.0
HEARTBEAT_SECONDS = 2.0
SILENCE_SECONDS = 20.0
MAX_DEATHS_WITHOUT_PROGRESS = 5
MAX_DEATHS = 30

INTERRUPTED = "The run was interrupted. It will go on from its finished replicates."
PAUSED = "Paused to let a shorter run through. It will go on from its finished replicates."

NO_ROOM = "The server's disk is full. The run will start when there is room."

Waiting = list[sqlite3.Row]


def waiting(database: sqlite3.Connection) -> Waiting:
    """The queued runs, in the order in which they will start."""
    queued = database.execute(
        """SELECT id, owner, seconds, seconds_left,
           (SELECT max(started) FROM runs WHERE owner = run.owner) AS last_turn
           FROM runs run WHERE status = 'queued' ORDER BY created"""
    ).fetchall()
    seen: Counter[tuple[str, int, bool]] = Counter()
    rank = {}
    for run in queued:
        used = _time_used_rank(run["seconds"])
        long = (run["seconds_left"] or 0) > QUICK_SECONDS
        seen[run["owner"], used, long] += 1
        rank[run["id"]] = (used, seen[run["owner"], used, long], long, run["last_turn"] or 0)
    return sorted(queued, key=lambda run: rank[run["id"]])


def claim(database: sqlite3.Connection, still_stopping: Container[str] = ()) -> str | None:
    """Mark the next run as running, and return its id."""
    queued = [run for run in waiting(database) if run["id"] not in still_stopping]
    if not queued:
        return None
    database.execute(
        """UPDATE runs SET status = 'running', stage = 'Starting', message = '',
           started = :now, heartbeat = :now WHERE id = :id""",
        {"now": time.time(), "id": queued[0]["id"]},
    )
    return queued[0]["id"]


def should_give_way(database: sqlite3.Connection, run_id: str, runs_at_once: int) -> bool:
    """Whether this run is the one to pause for the run at the head of the queue."""
    running = database.execute("SELECT * FROM runs WHERE status = 'running' ORDER BY started").fetchall()
    queued = waiting(database)
    if len(running) < runs_at_once or not queued:
        return False
    now, newcomer = time.time(), _time_used_rank(queued[0]["seconds"])
    served = [
        run
        for run in running[1:]
        if now - run["started"] >= TURN_SECONDS and _time_used_rank(run["seconds"]) > newcomer
    ]
    return bool(served) and max(served, key=lambda run: run["seconds"])["id"] == run_id


def run_heartbeat(database: sqlite3.Connection, run_id: str, seconds: float) -> None:
    """Note that a run is being watched, and has had `seconds` more.

    The time left runs down too, because a selection can go on for minutes with no report.
    """
    database.execute(
        """UPDATE runs SET heartbeat = :now, seconds = seconds + :more,
           seconds_left = CASE WHEN seconds_left > :more THEN seconds_left - :more END WHERE id = :id""",
        {"now": time.time(), "more": seconds, "id": run_id},
    )


def set_waiting(database: sqlite3.Connection, run_id: str, stage: str) -> None:
    """Record what a run is waiting for, and that its time left is unknown."""
    database.execute("UPDATE runs SET stage = ?, seconds_left = NULL WHERE id = ?", (stage, run_id))


def is_abandoned(run: sqlite3.Row) -> bool:
    """Whether a run is marked as running although no worker has watched it for a while."""
    return run["status"] == "running" and time.time() - run["heartbeat"] > SILENCE_SECONDS


def worker_heartbeat(database: sqlite3.Connection) -> None:
    database.execute("INSERT OR REPLACE INTO facts VALUES ('worker heartbeat', ?)", (time.time(),))


def worker_is_alive(database: sqlite3.Connection) -> bool:
    row = database.execute("SELECT value FROM facts WHERE name = 'worker heartbeat'").fetchone()
    return row is not None and time.time() - row[0] <= SILENCE_SECONDS


def set_compiling(database: sqlite3.Connection, compiling: bool) -> None:
    """Record whether the worker is compiling the model."""
    database.execute("INSERT OR REPLACE INTO facts VALUES ('worker compiling', ?)", (compiling,))


def is_compiling(database: sqlite3.Connection) -> bool:
    """Whether a living worker is compiling the model now."""
    row = database.execute("SELECT value FROM facts WHERE name = 'worker compiling'").fetchone()
    return row is not None and bool(row[0]) and worker_is_alive(database)


def put_back(database: sqlite3.Connection, run_id: str, message: str) -> None:
    """Return a running run to the queue, with a message that says why."""
    database.execute(
        "UPDATE runs SET status = 'queued', message = ? WHERE id = ? AND status = 'running'",
        (message, run_id),
    )


def end(database: sqlite3.Connection, run_id: str, status: Status, message: str = "") -> bool:
    """Give a run its last status. False if it had one already."""
    changed = database.execute(
        """UPDATE runs SET status = :status, message = :message, finished = :now,
           fraction = CASE :status WHEN 'done' THEN 1 ELSE fraction END
           WHERE id = :id AND status IN ('queued', 'running')""",
        {"status": status, "message": message, "now": time.time(), "id": run_id},
    ).rowcount
    if changed and status != "cancelled":
        audit.record(database, "(worker)", f"run {status}", run_id)
    return bool(changed)


def note_death(database: sqlite3.Connection, run_id: str, reason: str, folder: Path) -> None:
    """Record that a run's process ended without a result. Queue it again, or fail it if that keeps happening.

    A run has got further since its last death if its journal has grown.
    """
    journal = folder / JOURNAL
    database.execute(
        """UPDATE runs SET deaths = deaths + 1, died_at = :size,
           deaths_in_place = CASE WHEN :size > died_at THEN 1 ELSE deaths_in_place + 1 END
           WHERE id = :id AND status = 'running'""",
        {"id": run_id, "size": journal.stat().st_size if journal.exists() else 0},
    )
    run = database.execute("SELECT deaths, deaths_in_place FROM runs WHERE id = ?", (run_id,)).fetchone()
    if run and (run["deaths_in_place"] >= MAX_DEATHS_WITHOUT_PROGRESS or run["deaths"] >= MAX_DEATHS):
        end(
            database,
            run_id,
            "failed",
            f"The run was given up after it stopped {run['deaths']} times. {reason}",
        )
    else:
        put_back(database, run_id, INTERRUPTED)


def _time_used_rank(seconds: float) -> int:
    """Rank a run by the time that it has had: 0 in its first turn, and one more each time that doubles."""
    return 0 if seconds < TURN_SECONDS else 1 + int(math.log2(seconds / TURN_SECONDS))
