"""What the commands share: reading settings, a progress bar, and writing files whole or not at all."""

import codecs
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ..analysis import Progress
from ..service.compiling import COMPILING, on_first_compile
from ..settings import Settings
from ..study import InputError


def read_settings(config: Path) -> Settings:
    """The settings in an analysis.toml. Raises InputError if it cannot be read."""
    try:
        content = config.read_bytes()
        # Windows PowerShell writes UTF-16.
        return Settings.from_toml(
            content.decode("utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8")
        )
    except OSError as error:
        raise InputError(
            f"{config} cannot be read ({error.strerror}). Check its name and its folder."
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(f"{config} is not UTF-8 text. Give an analysis.toml, saved as UTF-8.") from error


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """A function that shows progress on standard error, or does nothing if that is no terminal."""
    if not sys.stderr.isatty():
        yield lambda now: None
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda now: bar.update(task, description=now.stage, completed=now.fraction)


def saying_when_compiling() -> AbstractContextManager[None]:
    """Explain the wait on standard error, if the block has to compile the model."""
    return on_first_compile(lambda: print(COMPILING, file=sys.stderr))


def check_writable(out: Path) -> None:
    """Raise InputError if the folder `out` cannot be written, so that this is known before a long run."""
    with _writing(out):
        existing = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
        TemporaryDirectory(dir=existing).cleanup()


def write_files(out: Path, contents: Mapping[str, bytes]) -> None:
    """Write files into `out`, all or none: they are written aside first, and then moved into place."""
    with _writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        # Not a temporary folder: on Windows its files would stay closed to colleagues after they were moved.
        scratch = (out if out.exists() else out.parent) / f".spatialvs-{secrets.token_hex(8)}"
        scratch.mkdir()
        try:
            for name, content in contents.items():
                (scratch / name).write_bytes(content)
            out.mkdir(exist_ok=True)
            # Windows cannot replace a file that Excel has open. Finding that out first keeps two runs from mixing.
            for target in (out / name for name in contents if (out / name).exists()):
                target.open("ab").close()
            for name in contents:
                (scratch / name).replace(out / name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {out} ({error.strerror}). Give --out a folder that you can "
            "write to, with room, and close any of its files that are open."
        ) from error
