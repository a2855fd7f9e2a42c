"""The work behind `spatialvs fit`, apart from its flags so that `--help` need not import the model."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import typer

from .. import analysis
from ..results.content.console import console_text
from ..results.content.reading_text import sentence, unsure_text
from ..results.privacy.data_summary import data_summary_of
from ..results.privacy.release import Release, release
from ..results.render.exports import EXPORTS, SETTINGS_FILE, exports_of
from ..service import Deployment
from ..settings import Settings
from ..study import InputError, Study
from ..study.protection.masking import mask
from .analysis_flags import Flags, read_study
from .terminal import check_writable, progress_bar, read_settings, saying_when_compiling, write_files


def run(flags: Flags) -> None:
    """Read the study that the flags describe, fit it, and write the results."""
    check_writable(flags["out"])
    fit_and_write(*read_study(flags), flags)


def fit_and_write(settings: Settings, files: Mapping[str, Path], study: Study, flags: Flags) -> None:
    """Fit a study, write the results to the flag `out`, and print the answer."""
    out, enforced = flags["out"], Deployment.from_environment()
    names = output_names(out, settings, files, flags["config"])
    data_summary = data_summary_of(mask(study, settings.data, enforced.protected(settings).suppress_below))
    typer.echo(" ".join(filter(None, [sentence(data_summary), unsure_text(data_summary)])) + "\n")
    with progress_bar() as show, saying_when_compiling():
        shown = analyse_study(study, settings, flags, show)
        show(analysis.Progress("Writing the results", 1.0))
        write_results(shown, out, names, files)
    answer, remarks = console_text(shown)
    typer.echo(answer)
    for remark in remarks:
        typer.echo(remark, err=True)
    typer.echo(f"The results are in {out}. Start with brief.html, or with report.html for the detail.")


def analyse_study(
    study: Study,
    settings: Settings,
    flags: Flags,
    on_progress: Callable[[analysis.Progress], None] | None = None,
) -> Release:
    """Fit a study here and now, within the limits and the protection that the environment sets."""
    deployment = Deployment.from_environment()
    settings = deployment.protected(settings)
    results = analysis.analyse(
        study,
        settings,
        jobs=flags.get("jobs") or (deployment.cores if settings.model.bootstrap else 1),
        scheduler=flags.get("scheduler") or deployment.scheduler,
        memory=deployment.run_memory,
        on_progress=on_progress,
    )
    return release(results, deployment.suppress_below)


def write_results(shown: Release, out: Path, names: list[str], files: Mapping[str, Path]) -> None:
    """Write those of the files `names` that this run has."""
    contents = {name: export.build(shown) for name, export in exports_of(shown).items()}
    contents[SETTINGS_FILE] = _relative_to(out, shown.settings, files).to_toml().encode()
    write_files(out, {name: contents[name] for name in names if name in contents})
    for stale in EXPORTS.keys() - contents.keys():  # An earlier run's file would pass for this one's.
        (out / stale).unlink(missing_ok=True)


def output_names(out: Path, settings: Settings, files: Mapping[str, Path], config: Path | None) -> list[str]:
    """The names of the files to write. Raises InputError if that would overwrite an input or other settings."""
    check_writable(out)
    names = [*EXPORTS, SETTINGS_FILE]
    if config and (out / SETTINGS_FILE).exists() and config.samefile(out / SETTINGS_FILE):
        if read_settings(config).but(data=settings.data) != settings:
            raise InputError(
                f"These flags would overwrite {config} with other settings. Choose another --out."
            )
        names.remove(SETTINGS_FILE)
    for target in (out / name for name in names):
        if target.is_dir() or (target.exists() and any(map(target.samefile, files.values()))):
            raise InputError(f"The results would overwrite {target}. Choose another --out.")
    return names


def _relative_to(out: Path, settings: Settings, files: Mapping[str, Path]) -> Settings:
    """The settings with their files as seen from `out`, so that `--config` finds them from there."""

    def seen(name: str) -> str:
        path = files[name].parent.resolve() / files[name].name
        same_drive = path.drive == out.resolve().drive
        return Path(os.path.relpath(path, out.resolve()) if same_drive else path).as_posix()

    return settings.but(data=settings.data.with_files(seen))
