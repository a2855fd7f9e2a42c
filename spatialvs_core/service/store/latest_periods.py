"""Adding the latest periods to a stored study, and queueing the same analysis again."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ...study.errors import InputError, listed
from ..records import Run
from . import files
from .store import Store

if TYPE_CHECKING:
    from ...study import DataSettings


def add_periods(store: Store, run: Run, data: "DataSettings", uploads: Sequence[tuple[str, bytes]]) -> Run:
    """Add files to a run's study, and queue that run's analysis of it. If that fails, the study stays as it was.

    `data` is the run's, with the answers to any questions that the files raised.
    """
    from ...study.updating import add_tables, unused_file_name

    record = store.studies.get(run.study_id or "")
    draft, stored = record.settings or run.settings, {path.name: path for path in record.files}
    if (draft.data.areas, *(it.file for it in draft.data.tables)) != (
        data.areas,
        *(it.file for it in data.tables),
    ):
        raise InputError(
            "The study's files have changed since this run. Start a run from the Model page, and add to that one."
        )
    # The run may be an earlier week's, and what was added since must not be lost.
    before = data
    if draft.data.additions != data.additions:
        before = data.but(
            **{name: getattr(draft.data, name) for name in ("additions", "span", "last_period")}
        )
    with TemporaryDirectory() as folder:
        new: dict[str, Path] = {}
        for name, content in uploads:
            path = Path(folder, unused_file_name(files.safe_name(name), [*stored, *new]))
            path.write_bytes(content)
            new[path.name] = path
        update = add_tables(before, stored | new, list(new))
        if not update.added:
            raise InputError(
                f"{listed(name for name, _ in uploads)} is in the study already, so nothing was changed."
            )
        try:
            for name in update.added:
                store.studies.add_file(record.id, name, new[name].read_bytes())
            started = store.runs.submit(record.id, run.settings.but(data=update.data), update.study)
        except Exception:
            for name in update.added:
                store.studies.remove_file(record.id, name)
            raise
    # The draft keeps its own choices, and takes those that the addition made.
    changes = {name: value for name, value in update.data if value != getattr(run.settings.data, name)}
    changed = draft.data.but(**changes | {"additions": update.data.additions})
    store.studies.update(record.id, settings=draft.but(data=changed, reading=None))
    for name in set(before.additions) - set(update.data.additions):
        store.studies.remove_file(record.id, name)
    return started
