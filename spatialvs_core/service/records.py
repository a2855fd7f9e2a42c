"""What the store hands out: people, studies and runs."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from ..settings import Settings

Status = Literal["queued", "running", "done", "failed", "cancelled"]

# Inside a run's folder.
PARAMETERS = "parameters.json"
SETTINGS = "analysis.toml"
INPUTS = "inputs"
STUDY = "study"
ESTIMATES = "estimates"
RESULTS = "results"
JOURNAL = "journal.txt"
LOG = "log.txt"
LOCK = "lock"
SCRATCH = "scratch"


@dataclass(frozen=True)
class User:
    """A person. `id` is "local:NAME", "oidc:SUBJECT", "guest:HASH" or "sole"; `name` is what colleagues see."""

    id: str
    name: str


SOLE_USER = User("sole", "(no sign-in)")


@dataclass(frozen=True)
class StudyRecord:
    """Uploaded files and the draft settings that go with them.

    Attributes
    ----------
    folder
        Holds the files under their names, and nothing else. Read it; change it only through the store.
    example
        The name of the example that the study began as.
    updated
        Changes with every change to the files or the settings.
    """

    id: str
    title: str
    owner: User
    folder: Path
    example: str | None
    settings_toml: str | None
    created: datetime
    updated: datetime

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.glob("*"))

    @property
    def settings(self) -> "Settings | None":
        """The draft, or None until one is saved."""
        from ..settings import Settings

        return Settings.from_toml(self.settings_toml) if self.settings_toml else None


@dataclass(frozen=True)
class Run:
    """A run as it stood when it was asked for.

    Attributes
    ----------
    summary
        Its method and size in a few words.
    message
        Why it failed, or why it is waiting again.
    seconds
        Time that the worker has spent on it.
    position
        Its place among the waiting runs, from 1; None unless it is queued.
    """

    id: str
    kind: str
    title: str
    summary: str
    owner: User
    study_id: str | None
    folder: Path
    status: Status
    stage: str
    fraction: float
    seconds_left: float | None
    has_estimates: bool
    message: str
    created: datetime
    seconds: float
    position: int | None

    @property
    def active(self) -> bool:
        return self.status in ("queued", "running")

    @property
    def results_folder(self) -> Path | None:
        """The final results; else the estimates, once selection has ended; else None.

        What such a folder holds never changes, so its path can key a cache.
        """
        if self.status == "done":
            return self.folder / RESULTS
        return self.folder / ESTIMATES if self.has_estimates else None

    @property
    def inputs_folder(self) -> Path:
        """The study's files as they were when the run was submitted."""
        return self.folder / INPUTS

    @property
    def settings(self) -> "Settings":
        """The settings that an analysis was submitted with."""
        from ..settings import Settings

        return Settings.from_toml((self.folder / SETTINGS).read_text(encoding="utf-8"))


def local_time(timestamp: float) -> datetime:
    return datetime.fromtimestamp(timestamp).astimezone()
