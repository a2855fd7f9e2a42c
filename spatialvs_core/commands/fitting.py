"""The work behind `spatialvs fit`, apart from its flags so that `--help` need not import the model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer
from pydantic import ValidationError

from .. import analysis
from ..model import Options
from ..model.options import DECLARATIONS
from ..results.content.console import console_text
from ..results.privacy.release import release
from ..results.render.exports import EXPORTS, SETTINGS_FILE, exports_of
from ..service import Deployment
from ..settings import Settings, check_published, input_error, published_analysis
from ..study import InputError, load_study, locate, settings_from_flags
from .terminal import check_writable, progress_bar, read_settings, write_files

Flags = Mapping[str, Any]

_LIST_FLAGS = tuple(name for name, it in DECLARATIONS.items() if it.kind in ("covariates", "numbers"))
_REPORTING_FLAGS = tuple(Settings.model_fields)
# Every other flag describes the data.
_NOT_DATA_FLAGS = (*DECLARATIONS, *_REPORTING_FLAGS, "out", "config", "preset", "jobs", "scheduler")


def run(flags: Flags) -> None:
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {
        name: [part.strip() for part in given[name].split(",") if part.strip()]
        for name in _LIST_FLAGS
        if name in given
    }
    deployment, out = Deployment.from_environment(), given["out"]
    try:
        settings, files = _settings(given)
    except ValidationError as error:
        raise input_error(error) from error
    names = _output_names(out, settings, files, given.get("config"))
    study = load_study(settings.data, files)
    if "preset" in given:
        check_published(study)
    analysis.check(study, settings, deployment.run_memory)

    with progress_bar() as show:
        results = analysis.analyse(
            study,
            settings,
            jobs=given.get("jobs") or (deployment.cores if settings.model.bootstrap else 1),
            scheduler=given.get("scheduler", deployment.scheduler),
            memory=deployment.run_memory,
            on_progress=show,
        )
        show(analysis.Progress("Writing the results", 1.0))
        shown = release(results, deployment.suppress_below)
        contents = {name: export.build(shown) for name, export in exports_of(shown).items()}
        contents[SETTINGS_FILE] = _relative_to(out, shown.settings, files).to_toml().encode()
        write_files(out, {name: contents[name] for name in names if name in contents})
        for stale in EXPORTS.keys() - contents.keys():  # An earlier run's file would pass for this one's.
            (out / stale).unlink(missing_ok=True)
    answer, remarks = console_text(shown)
    typer.echo(answer)
    for remark in remarks:
        typer.echo(remark, err=True)
    typer.echo(f"The results are in {out}. Start with report.html.")


def _settings(given: Flags) -> tuple[Settings, dict[str, Path]]:
    """The settings of --config or of the data flags, changed by the other flags; and the input files."""
    data_flags = {name: value for name, value in given.items() if name not in _NOT_DATA_FLAGS}
    if "config" in given:
        if data_flags:
            flag = next(iter(data_flags)).replace("_", "-")
            raise InputError(f"--config already describes the data. Remove --{flag}, or set it in that file.")
        settings = read_settings(given["config"])
        data, files = locate(settings.data, given["config"].parent)
        settings = settings.but(data=data)
    elif "areas" in given or "table" in given:
        if "population" in given and "expected" in given:
            raise InputError("Give either --population or --expected, not both.")
        data, files = settings_from_flags(tables=data_flags.pop("table", ()), **data_flags)
        title = Path(data.tables[0].file if data.tables else data.areas or "").stem[:200]
        settings = Settings(title=title, data=data)
    else:
        raise InputError("There is no data to fit. Give --areas FILE and --table FILE, or --config FILE.")
    if "preset" in given:
        if given["preset"] != "published":
            raise InputError(f"There is no preset {given['preset']!r}. The only one is published.")
        settings = published_analysis(settings)
    options = Options(**dict(settings.model) | _among(given, tuple(Options.model_fields)))
    return settings.but(model=options, **_among(given, _REPORTING_FLAGS)), files


def _among(given: Flags, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def _output_names(out: Path, settings: Settings, files: Mapping[str, Path], config: Path | None) -> list[str]:
    """The files to write. What would stop that is refused now, not after a long run."""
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
