"""What a kind of run is given to do its work with."""

import json
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...study.errors import InputError
from .. import records
from ..database import writing
from ..deployment import Deployment
from ..errors import StorageError
from ..store import files
from ..store.journal import FileJournal
from ..store.user_runs import PARAMETERS_VERSION

if TYPE_CHECKING:
    import geopandas as gpd

    from ...settings import Settings
    from ...study.study import Study

REPORT_SECONDS = 0.5
PACE_SECONDS = (2.0, 60.0)  # The least and the most history that the time left is worked out from.


class Job:
    """A run in its own process. It may be killed at any moment and started again, with its journal intact."""

    def __init__(self, deployment: Deployment, run_id: str) -> None:
        self.deployment = deployment
        self.id = run_id
        self.folder = deployment.run_folder(run_id)
        self.jobs = deployment.cores
        self.scheduler = deployment.scheduler
        self.journal = FileJournal(self.folder / records.JOURNAL)
        self._pace: deque[tuple[float, float]] = deque()
        self._recorded = 0
        self._reported = -REPORT_SECONDS

    def parameters(self) -> dict[str, Any]:
        with _stored("parameters"):
            stored = json.loads((self.folder / records.PARAMETERS).read_text(encoding="utf-8"))
            if stored["version"] > PARAMETERS_VERSION:
                raise StorageError("This run was submitted by a newer SpatialVS. Upgrade the worker.")
            return stored["parameters"]

    def settings(self) -> "Settings":
        from ...settings import Settings

        with _stored("settings"):
            return Settings.from_toml((self.folder / records.SETTINGS).read_text(encoding="utf-8"))

    def study(self) -> "Study":
        """The study that the run was submitted with, if it was given one."""
        from ...study import open_study

        with _stored("data"):
            return open_study(self.folder / records.STUDY)

    def layer(self, name: str) -> "gpd.GeoDataFrame":
        """Areas that the run was submitted with."""
        import geopandas as gpd

        with _stored("areas"):
            return gpd.read_parquet(self.folder / name)

    def progress(self, stage: str, fraction: float) -> None:
        """Tell users how far the run is. It is cheap enough to call after every replicate."""
        now = time.monotonic()
        if self.journal.recorded == self._recorded:
            self._pace.clear()  # Only freshly drawn replicates tell the pace.
        else:
            self._pace.append((now, fraction))
            self._recorded = self.journal.recorded
            if now - self._reported < REPORT_SECONDS:
                return
        self._reported = now
        files.require_room(self.deployment)
        with writing(self.deployment.home) as database:
            database.execute(
                """UPDATE runs SET stage = ?, fraction = max(fraction, ?),
                   seconds_left = coalesce(?, seconds_left) WHERE id = ?""",
                (stage, fraction, self._seconds_left(), self.id),
            )

    @contextmanager
    def publishing(self, name: str = records.RESULTS) -> Iterator[Path]:
        """A path at which to make the folder of final results, or of `records.ESTIMATES`.

        Users see the folder only once it is whole. One that an earlier attempt published is kept.
        """
        files.require_room(self.deployment)
        scratch, target = self.folder / records.SCRATCH / files.new_id(), self.folder / name
        scratch.parent.mkdir(exist_ok=True)
        yield scratch
        if not target.exists():
            files.flush(scratch)
            scratch.replace(target)
        if name == records.ESTIMATES:
            with writing(self.deployment.home) as database:
                database.execute("UPDATE runs SET has_estimates = 1 WHERE id = ?", (self.id,))

    def _seconds_left(self) -> float | None:
        least, most = PACE_SECONDS
        while len(self._pace) > 2 and self._pace[-1][0] - self._pace[1][0] > most:
            self._pace.popleft()
        if not self._pace:
            return None
        (then, before), (now, fraction) = self._pace[0], self._pace[-1]
        if now - then < least or fraction <= before:
            return None
        return (1 - fraction) * (now - then) / (fraction - before)


@contextmanager
def _stored(what: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f" {error}" if isinstance(error, InputError) else ""
        raise StorageError(
            f"The stored {what} of this run cannot be read: a file is damaged or missing.{cause} "
            "Start a new run from the study. Other runs are not affected."
        ) from error
