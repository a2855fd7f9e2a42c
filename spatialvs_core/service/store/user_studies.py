"""One user's studies."""

import hashlib
import shutil
import sqlite3
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ...study.errors import InputError
from ..database import reading, writing
from ..people import audit
from ..records import Run, StudyRecord, User, local_time
from . import files
from .owned_items import OwnedItems, tidy_title

if TYPE_CHECKING:
    from ...settings import Settings

UNTITLED = "Untitled study"


class UserStudies(OwnedItems):
    """One user's studies. Those with whom one is shared can change and run it; only its owner shares or deletes it."""

    table = "studies"
    noun = "study"

    def list(self) -> list[StudyRecord]:
        """The studies that this user may see, newest first."""
        with reading(self.home) as database:
            return [self._record(row) for row in self._visible(database)]

    def get(self, study_id: str) -> StudyRecord:
        with reading(self.home) as database:
            return self._record(self._one(database, study_id))

    def create(self, title: str = "") -> StudyRecord:
        """An empty study, to upload files to."""
        self._refuse_in_demo_mode()
        return self._create(title, (), None, None)

    def from_example(self, name: str) -> StudyRecord:
        from ...examples import EXAMPLES

        example = EXAMPLES[name]
        return self._create(example.title, example.files.values(), example.settings, name)

    def from_run(self, run: Run) -> StudyRecord:
        """A new study with the files and settings of a run, whose own study may have changed since."""
        self.get(run.study_id or "")  # A run that is shared alone is for reading, not for new work.
        return self._create(run.title, run.inputs_folder.glob("*"), run.settings, None)

    def add_file(self, study_id: str, name: str, content: bytes) -> str:
        """Store an upload, in place of any file of that name, and return the name that it was given."""
        self._refuse_in_demo_mode()
        return self._put(study_id, name, content, "upload")

    def add_computed(self, study_id: str, name: str, content: bytes) -> str:
        """As `add_file`, for what the server itself made, which demo mode allows."""
        return self._put(study_id, name, content, "add computed file")

    def _put(self, study_id: str, name: str, content: bytes, action: str) -> str:
        target = self.get(study_id).folder / files.safe_name(name)
        files.require_room(self.deployment, len(content))
        with files.staged(self.deployment, target) as scratch:
            scratch.write_bytes(content)
            with writing(self.home) as database:
                detail = f"{len(content)} bytes, sha256 {hashlib.sha256(content).hexdigest()}"
                audit.record(database, self.user.name, action, study_id, detail)
        self.update(study_id)  # Only now, so that nothing caches the old file under the new time.
        return target.name

    def remove_file(self, study_id: str, name: str) -> None:
        """Delete one of a study's files. Runs that were made from it keep their own copy."""
        self._refuse_in_demo_mode()
        (self.get(study_id).folder / files.safe_name(name)).unlink(missing_ok=True)
        with writing(self.home) as database:
            self._change(database, study_id)
            audit.record(database, self.user.name, "delete file", study_id)

    def update(
        self, study_id: str, *, title: str | None = None, settings: "Settings | None" = None
    ) -> StudyRecord:
        with writing(self.home) as database:
            self._change(
                database,
                study_id,
                None if title is None else tidy_title(title, UNTITLED),
                None if settings is None else settings.to_toml(),
            )
            return self._record(self._one(database, study_id))

    def count_runs(self, study_id: str) -> int:
        """How many runs, by anyone, would be deleted with the study."""
        with reading(self.home) as database:
            self._one(database, study_id)
            return len(_runs_of(database, study_id))

    def delete(self, study_id: str) -> None:
        """Remove the study, its files, and every run made from it, since those hold its data too."""
        with reading(self.home) as database:
            self._owned(database, study_id, "delete")
            runs = _runs_of(database, study_id)
        # Files go first: on a full disk that makes the room which the database needs.
        for folder in (self.deployment.study_folder(study_id), *map(self.deployment.run_folder, runs)):
            files.remove(folder)
        with writing(self.home) as database:
            for run_id in _runs_of(database, study_id):
                audit.record(database, self.user.name, "delete run", run_id, f"with study {study_id}")
            database.execute("DELETE FROM studies WHERE id = ?", (study_id,))
            self._audit(database, "delete", study_id)

    def _create(
        self, title: str, sources: Iterable[Path], settings: "Settings | None", example: str | None
    ) -> StudyRecord:
        study_id, now = files.new_id(), time.time()
        files.require_room(self.deployment)
        with files.staged(self.deployment, self.deployment.study_folder(study_id)) as folder:
            folder.mkdir()
            for source in sources:
                shutil.copyfile(source, folder / source.name)
        with writing(self.home) as database:
            self._ensure_user_row(database)
            draft = settings.to_toml() if settings else None
            database.execute(
                "INSERT INTO studies VALUES (?, ?, ?, ?, ?, ?, ?)",
                (study_id, self.user.id, tidy_title(title, UNTITLED), example, draft, now, now),
            )
            self._audit(database, "create", study_id, f"example {example}" if example else "")
            return self._record(self._one(database, study_id))

    def _change(
        self,
        database: sqlite3.Connection,
        study_id: str,
        title: str | None = None,
        settings: str | None = None,
    ) -> None:
        self._one(database, study_id)
        database.execute(
            """UPDATE studies SET updated = ?, title = coalesce(?, title), settings = coalesce(?, settings)
               WHERE id = ?""",
            (time.time(), title, settings, study_id),
        )

    def _refuse_in_demo_mode(self) -> None:
        if self.deployment.demo:
            raise InputError(
                "This server is in demo mode and takes no uploads. Open an example from the Home page."
            )

    def _record(self, row: sqlite3.Row) -> StudyRecord:
        return StudyRecord(
            id=row["id"],
            title=row["title"],
            owner=User(row["owner"], row["owner_name"]),
            folder=self.deployment.study_folder(row["id"]),
            example=row["example"],
            settings_toml=row["settings"],
            created=local_time(row["created"]),
            updated=local_time(row["updated"]),
        )


def _runs_of(database: sqlite3.Connection, study_id: str) -> list[str]:
    return [row[0] for row in database.execute("SELECT id FROM runs WHERE study = ?", (study_id,))]
