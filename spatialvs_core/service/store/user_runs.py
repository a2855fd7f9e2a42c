"""One user's runs."""

import json
import shutil
import sqlite3
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...study.errors import InputError
from .. import records
from ..database import reading, writing
from ..records import Run, User, local_time
from . import files, queue
from .owned_items import OwnedItems, tidy_title
from .user_studies import UserStudies

if TYPE_CHECKING:
    from ...settings import Settings
    from ...study.study import Study

PARAMETERS_VERSION = 1


class UserRuns(OwnedItems):
    """One user's runs. Those with whom a run is shared can read and export it; all else is for its owner."""

    table = "runs"
    noun = "run"

    def list(self, *, kind: str | None = None, study_id: str | None = None) -> list[Run]:
        """The runs that this user may see, newest first."""
        with reading(self.home) as database:
            waiting = queue.waiting(database)
            rows = self._visible(database)
        runs = (self._record(row, waiting) for row in rows)
        return [run for run in runs if kind in (None, run.kind) and study_id in (None, run.study_id)]

    def get(self, run_id: str) -> Run:
        with reading(self.home) as database:
            return self._record(self._one(database, run_id), queue.waiting(database))

    def submit(self, study_id: str, settings: "Settings", study: "Study") -> Run:
        """Check an analysis and queue it. Later changes to the study's files do not reach the run."""
        record = UserStudies(self.deployment, self.user).get(study_id)
        return self._submit_analysis(study_id, settings, study, record.files)

    def repeat(self, run_id: str, settings: "Settings") -> Run:
        """Queue an analysis of the very data of an earlier run. If the model is the same, so are the replicates."""
        from ...study import open_study

        run = self.get(run_id)
        before = run.settings
        if settings.data != before.data:
            raise InputError("A run can be repeated only with the same data. Start a new one from the study.")
        journal = run.folder / records.JOURNAL
        settings = self.deployment.protected(settings)
        decisive = ("model", "region_tuning", "suppress_below", "exact_effects")
        same_model = all(getattr(settings, name) == getattr(before, name) for name in decisive)
        return self._submit_analysis(
            run.study_id or "",
            settings,
            open_study(run.folder / records.STUDY),
            sorted(run.inputs_folder.iterdir()),
            journal if same_model and journal.exists() else None,
        )

    def _submit_analysis(
        self,
        study_id: str,
        settings: "Settings",
        study: "Study",
        inputs: Sequence[Path],
        journal: Path | None = None,
    ) -> Run:
        from ... import analysis

        def add_files(folder: Path) -> None:
            (folder / records.SETTINGS).write_text(settings.to_toml(), encoding="utf-8")
            (folder / records.INPUTS).mkdir()
            for file in inputs:
                files.link_or_copy(file, folder / records.INPUTS / file.name)
            if journal:
                shutil.copyfile(journal, folder / records.JOURNAL)

        settings = self.deployment.protected(settings).but(reading=study.reading)
        cores, memory = self.deployment.cores, self.deployment.run_memory
        analysis.check(study, settings, memory)
        model, regions = settings.model, len(study.regions)
        summary = (
            model.method,
            f"{len(study.analysed):,} areas" + (f" in {regions} regions" if regions > 1 else ""),
            f"{model.bootstrap:,} replicates" if model.bootstrap else "no bootstrap",
        )
        return self.submit_job(
            "analysis",
            settings.title,
            {},
            summary=" · ".join(summary),
            study_id=study_id,
            study=study,
            add_files=add_files,
            expected_seconds=analysis.expected_seconds(study, settings, cores, memory),
        )

    def submit_job(
        self,
        kind: str,
        title: str,
        parameters: Mapping[str, Any],
        *,
        summary: str = "",
        study_id: str | None = None,
        study: "Study | None" = None,
        add_files: Callable[[Path], None] | None = None,
        expected_seconds: float | None = None,
    ) -> Run:
        """Queue a run of any kind in `kinds.KINDS`. With `study_id`, it is deleted when that study is."""
        source = UserStudies(self.deployment, self.user).get(study_id) if study_id is not None else None
        with reading(self.home) as database:
            self._require_under_limit(database)
        files.require_room(self.deployment)

        run_id = files.new_id()
        folder = self.deployment.run_folder(run_id)
        with files.staged(self.deployment, folder) as scratch:
            scratch.mkdir()
            stored = {"version": PARAMETERS_VERSION, "parameters": parameters}
            (scratch / records.PARAMETERS).write_text(json.dumps(stored), encoding="utf-8")
            if study is not None:
                from ...study import save_study

                save_study(study, scratch / records.STUDY)
            if add_files is not None:
                add_files(scratch)

        title = tidy_title(title, source.title if source else kind.capitalize())
        try:
            with writing(self.home) as database:
                self._require_under_limit(database)
                self._ensure_user_row(database)
                database.execute(
                    """INSERT INTO runs (id, owner, study, kind, title, summary, seconds_left, created)
                       VALUES (?, ?, ?, ?, ?, ?, ?, ?)""",
                    (run_id, self.user.id, study_id, kind, title, summary, expected_seconds, time.time()),
                )
                self._audit(database, "submit", run_id, f"{kind} of study {study_id}" if study_id else kind)
        except Exception:
            files.remove(folder)
            raise
        return self.get(run_id)

    def cancel(self, run_id: str) -> None:
        """Stop a run that has not ended. Its estimates and finished replicates are kept."""
        with writing(self.home) as database:
            self._owned(database, run_id, "cancel")
            if queue.end(database, run_id, "cancelled"):
                self._audit(database, "cancel", run_id)

    def resume(self, run_id: str) -> None:
        """Queue a failed or cancelled run again. It goes on from its finished replicates."""
        files.require_room(self.deployment)
        with writing(self.home) as database:
            if self._owned(database, run_id, "resume")["status"] in ("failed", "cancelled"):
                self._require_under_limit(database)
                database.execute(
                    """UPDATE runs SET status = 'queued', message = '', finished = NULL, deaths = 0,
                       deaths_in_place = 0 WHERE id = ?""",
                    (run_id,),
                )
                self._audit(database, "resume", run_id)

    def rename(self, run_id: str, title: str) -> None:
        with writing(self.home) as database:
            row = self._owned(database, run_id, "rename")
            database.execute(
                "UPDATE runs SET title = ? WHERE id = ?", (tidy_title(title, row["title"]), run_id)
            )

    def delete(self, run_id: str) -> None:
        with reading(self.home) as database:
            self._owned(database, run_id, "delete")
        files.remove(self.deployment.run_folder(run_id))  # First: on a full disk this makes room.
        with writing(self.home) as database:
            database.execute("DELETE FROM runs WHERE id = ?", (run_id,))
            self._audit(database, "delete", run_id)

    def _require_under_limit(self, database: sqlite3.Connection) -> None:
        """Raise InputError if the user already has as many active runs as the server allows."""
        (active,) = database.execute(
            "SELECT count(*) FROM runs WHERE owner = ? AND status IN ('queued', 'running')", (self.user.id,)
        ).fetchone()
        if active >= self.deployment.runs_per_user:
            raise InputError(
                f"You already have {active} runs waiting or running, which is the limit on this server. "
                "Let one finish, or cancel one on the Runs page."
            )

    def _record(self, row: sqlite3.Row, waiting: queue.Waiting) -> Run:
        status, message = row["status"], row["message"]
        if queue.is_abandoned(row):
            status, message = "queued", queue.INTERRUPTED
        if status == "queued" and not files.has_room(self.deployment):
            message = queue.NO_ROOM
        return Run(
            id=row["id"],
            kind=row["kind"],
            title=row["title"],
            summary=row["summary"],
            owner=User(row["owner"], row["owner_name"]),
            study_id=row["study"],
            folder=self.deployment.run_folder(row["id"]),
            status=status,
            stage=row["stage"],
            fraction=row["fraction"],
            seconds_left=row["seconds_left"],
            has_estimates=bool(row["has_estimates"]),
            message=message,
            created=local_time(row["created"]),
            seconds=row["seconds"],
            position=next((place for place, run in enumerate(waiting, 1) if run["id"] == row["id"]), None),
        )
