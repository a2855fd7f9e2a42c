"""The work behind `spatialvs update`.

The added files hold raw counts, or a row for each patient, and a folder of results is made to be shared. So their
copies are kept beside that folder and never in it.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import typer

from ..results.render.exports import SETTINGS_FILE
from ..service import Deployment
from ..study import DataSettings, InputError, Question, load_study, locate
from ..study.errors import listed
from ..study.read import isolation
from ..study.read.files import Files
from ..study.updating import add_tables, unused_file_name
from . import run_fit
from .terminal import check_writable, read_settings

EARLIER_ROWS = "area_periods.csv"


def run(folder: Path, tables: Sequence[Path], out: Path, keep: Path | None, jobs: int | None) -> None:
    """Add `tables` to the analysis whose results are in `folder`, and fit it again."""
    isolation.policy.allowance = Deployment.from_environment().read_allowance
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(f"{folder} has no {SETTINGS_FILE}. Name the folder that spatialvs fit --out wrote.")
    check_writable(out)
    settings = read_settings(folder / SETTINGS_FILE)
    data, files = locate(settings.data, folder)
    keep = _folder_of_copies(keep, data, files, folder, out)
    with _copies(tables, keep, files) as copies:
        files |= copies
        own = _moved_tables(dict(zip(copies, tables, strict=True)), data, files)
        data = data.with_files(lambda name: own.get(name, name))
        if own:
            _require_earlier_periods(data, files, folder, [files[name] for name in own])
        try:
            update = add_tables(data, files, list(copies))
        except Question as question:
            raise InputError(f"{question} For an update, answer in {folder / SETTINGS_FILE}.") from question
        for name, table in zip(list(copies), tables, strict=True):
            if name not in update.data.file_names:
                copies.pop(name).unlink()
                typer.echo(f"{table} is in the study already.")
        if not copies and out.resolve() == folder.resolve():
            typer.echo("Nothing was changed.")
            return
        settings = settings.but(data=update.data, reading=None)
        run_fit.fit_and_write(settings, files, update.study, {"out": out, "config": None, "jobs": jobs})
    if copies:
        typer.echo(
            f"The study now needs {listed(copies)} in {keep}. That folder holds raw data: keep it private."
        )


def _folder_of_copies(keep: Path | None, data: DataSettings, files: Files, folder: Path, out: Path) -> Path:
    """Where the added files are kept. Raises InputError if that is among the results."""
    beside = out.resolve().parent / f"{out.resolve().name}-inputs"
    keep = keep or (files[data.additions[-1]].resolve().parent if data.additions else beside)
    if any(keep.resolve().is_relative_to(it.resolve()) for it in (folder, out)):
        raise InputError(
            f"{keep} is among the results, which may be shared, so raw counts are not kept there. Choose a private "
            "folder (--keep)."
        )
    return keep


@contextmanager
def _copies(tables: Sequence[Path], keep: Path, files: Files) -> Iterator[dict[str, Path]]:
    """A copy of each table under a name of its own, in order. They are removed again if the block fails."""
    copies: dict[str, Path] = {}
    try:
        for table in tables:
            if not table.is_file():
                raise InputError(f"The file {table} was not found. Check its name and its folder.")
            try:
                keep.mkdir(mode=0o700, parents=True, exist_ok=True)
                name = unused_file_name(table.name, [*files, *(path.name for path in keep.iterdir())])
                copies[name] = keep / name
                shutil.copyfile(table, keep / name)
            except OSError as error:
                raise InputError(
                    f"{table} cannot be copied to {keep} ({error.strerror}). Check that it can be read, and give "
                    "--keep a folder that you can write to."
                ) from error
        yield copies
    except BaseException:
        for path in copies.values():
            path.unlink(missing_ok=True)
        raise
    finally:
        with suppress(OSError):  # Only an empty folder goes.
            keep.rmdir()


def _moved_tables(originals: dict[str, Path], data: DataSettings, files: Files) -> dict[str, str]:
    """For each of the study's own tables that is also given as an update, the copy that takes its place."""
    return {
        table.file: copy
        for table in data.tables
        for copy, original in originals.items()
        if original.samefile(files[table.file])
    }


def _require_earlier_periods(data: DataSettings, files: Files, folder: Path, paths: list[Path]) -> None:
    """Raise InputError unless a table that was overwritten in place still has all its earlier periods."""
    with suppress(InputError, OSError):
        earlier = pd.read_csv(folder / EARLIER_ROWS, usecols=["period"], dtype="str")["period"].value_counts()
        now = load_study(data, files).periods["period"].value_counts()
        if not data.additions and (now.reindex(earlier.index, fill_value=0) >= earlier).all():
            return
    raise InputError(
        f"{listed(path.name for path in paths)} is the study's own table, so its earlier content is gone, and what it "
        "has now cannot take its place. Put the earlier table back, and give the new periods in a file of another name."
    )
