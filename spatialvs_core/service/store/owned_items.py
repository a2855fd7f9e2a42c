"""What studies and runs have in common: an owner, and the people they are shared with."""

import sqlite3
from collections.abc import Iterable

from ...study.errors import InputError
from ..database import reading, writing
from ..deployment import Deployment
from ..errors import NotFoundError
from ..people import audit
from ..records import User

MAX_TITLE = 120


class OwnedItems:
    """The studies or runs that one user owns or is given. Every row that leaves the store passes `_visible`."""

    table: str
    noun: str

    def __init__(self, deployment: Deployment, user: User) -> None:
        self.deployment = deployment
        self.home = deployment.home
        self.user = user

    def shared_with(self, item: str) -> list[User]:
        """The people with whom an item is shared."""
        with reading(self.home) as database:
            self._one(database, item)
            rows = database.execute(
                "SELECT id, name FROM shares JOIN users ON id = user WHERE item = ? ORDER BY name", (item,)
            )
            return [User(*row) for row in rows]

    def share(self, item: str, people: Iterable[User]) -> None:
        """Share with exactly these people, and nobody else."""
        wanted = {person.id for person in people} - {self.user.id}
        with writing(self.home) as database:
            self._owned(database, item, "share")
            present = {row[0] for row in database.execute("SELECT user FROM shares WHERE item = ?", (item,))}
            for person in sorted(wanted ^ present):
                row = database.execute("SELECT name FROM users WHERE id = ?", (person,)).fetchone()
                if row is None:
                    raise InputError("You can share only with people who have an account here.")
                if person in wanted:
                    database.execute("INSERT INTO shares VALUES (?, ?)", (item, person))
                else:
                    database.execute("DELETE FROM shares WHERE item = ? AND user = ?", (item, person))
                self._audit(database, "share" if person in wanted else "unshare", item, row["name"])

    def _visible(self, database: sqlite3.Connection, item: str | None = None) -> list[sqlite3.Row]:
        return database.execute(
            f"""SELECT t.*, users.name AS owner_name FROM {self.table} t JOIN users ON users.id = t.owner
                WHERE (t.owner = :user OR t.id IN (SELECT item FROM shares WHERE user = :user))
                {"" if item is None else "AND t.id = :item"} ORDER BY t.created DESC""",
            {"user": self.user.id, "item": item},
        ).fetchall()

    def _one(self, database: sqlite3.Connection, item: str) -> sqlite3.Row:
        """The row of an item that this user may see. Raises NotFoundError otherwise."""
        rows = self._visible(database, item or "")
        if not rows:
            raise NotFoundError(self.noun)
        return rows[0]

    def _owned(self, database: sqlite3.Connection, item: str, verb: str) -> sqlite3.Row:
        """The row of an item that this user owns. `verb` says, in the error, what only its owner can do."""
        row = self._one(database, item)
        if row["owner"] != self.user.id:
            raise InputError(f"Only its owner, {row['owner_name']}, can {verb} this {self.noun}.")
        return row

    def _ensure_user_row(self, database: sqlite3.Connection) -> None:
        database.execute(
            "INSERT OR IGNORE INTO users (id, name) VALUES (?, ?)", (self.user.id, self.user.name)
        )

    def _audit(self, database: sqlite3.Connection, verb: str, item: str, detail: str = "") -> None:
        audit.record(database, self.user.name, f"{verb} {self.noun}", item, detail)


def tidy_title(title: str, fallback: str) -> str:
    """A title on one line and not too long; `fallback` if it is blank."""
    return " ".join(title.split())[:MAX_TITLE] or fallback
