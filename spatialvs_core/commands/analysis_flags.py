"""From the flags of `spatialvs fit` and `spatialvs read`, or the arguments of `analyse`, to settings and a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..model.options import DECLARATIONS, Options
from ..service import Deployment
from ..settings import Settings, check_published, input_error, published_analysis
from ..study import InputError, Study, load_study, locate, settings_from_flags
from ..study.read import isolation
from .fit import NOT_DATA_FLAGS, REPORTING_FLAGS
from .terminal import read_settings

Flags = Mapping[str, Any]

_LIST_FLAGS = tuple(name for name, it in DECLARATIONS.items() if it.kind in ("covariates", "numbers"))


def read_study(flags: Flags) -> tuple[Settings, dict[str, Path], Study]:
    """The settings, their files by name, and the study. A flag that is None was not given."""
    isolation.policy.allowance = Deployment.from_environment().read_allowance
    given = {name: value for name, value in flags.items() if value is not None}
    for name in (name for name in _LIST_FLAGS if isinstance(given.get(name), str)):
        given[name] = [part.strip() for part in given[name].split(",") if part.strip()]
    try:
        settings, files = _settings(given)
    except ValidationError as error:
        raise input_error(error) from error
    study = load_study(settings.data, files, settings.reading)
    if "preset" in given:
        check_published(study)
    return settings, files, study


def _settings(given: Flags) -> tuple[Settings, dict[str, Path]]:
    """The settings of --config or of the data flags, changed by the other flags; and the input files."""
    data_flags = {name: value for name, value in given.items() if name not in NOT_DATA_FLAGS}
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
    return settings.but(model=options, **_among(given, REPORTING_FLAGS)), files


def _among(given: Flags, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}
