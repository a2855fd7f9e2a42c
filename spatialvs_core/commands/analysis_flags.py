"""From the flags of `spatialvs fit` and `spatialvs read`, or the arguments of `analyse`, to settings and a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..branding import logo_address
from ..model.options import DECLARATIONS, Options
from ..service import Deployment
from ..settings import FORECAST_QUESTIONS, Settings, check_published, input_error, published_analysis
from ..study import InputError, Study, load_study, locate, settings_from_flags
from ..study.errors import quoted
from ..study.read import isolation
from .flags import NOT_DATA_FLAGS, REPORTING_FLAGS
from .terminal import read_settings

Flags = Mapping[str, Any]

_FLAG_FOR_QUESTION = {
    "factors": "--covariates",
    "exposure": "--exposure",
    "clusters": "--clusters",
    "trend": "--over-time",
}
_LIST_FLAGS = tuple(name for name, it in DECLARATIONS.items() if it.kind in ("covariates", "numbers"))


def read_study(flags: Flags) -> tuple[Settings, dict[str, Path], Study]:
    """The settings, their files by name, and the study. A flag that is None was not given."""
    isolation.policy.allowance = Deployment.from_environment().read_allowance
    given = {name: value for name, value in flags.items() if value is not None}
    for name in (name for name in _LIST_FLAGS if isinstance(given.get(name), str)):
        given[name] = _listed(given[name])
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
        if given.get("forecast") or given.get("backtest") or given.get("question") in FORECAST_QUESTIONS:
            data_flags["over_time"] = True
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
    if given.get("question") == "clusters":
        given = {"clusters": True, **given}
    settings = _presented(settings.but(model=options, **_among(given, REPORTING_FLAGS)), given)
    if "question" in given and settings.question != settings.leading_question:
        raise InputError(f"--question {settings.question} needs {_FLAG_FOR_QUESTION[given['question']]}.")
    return settings, files


def _presented(settings: Settings, given: Flags) -> Settings:
    """The settings with the flags that need no new fit: the user's places, and the brief's heading."""
    brief = _among(given, ("department",))
    if "title" in given:
        settings, brief["title"] = settings.but(title=given["title"]), None
    if "logo" in given:
        logo = Path(given["logo"])
        try:
            brief["logo"] = logo_address(logo.name, logo.read_bytes())
        except OSError as error:
            raise InputError(
                f"{logo} cannot be read ({error.strerror}). Check its name and its folder."
            ) from error
    return settings.but(
        places=settings.places | _places(given.get("place", ())), brief=settings.brief.but(**brief)
    )


def _places(given: str | Sequence[str] | Mapping[str, Any]) -> dict[str, list[str]]:
    """The ids in each of the user's places, from texts such as NAME=ID,ID or from a dict."""
    if isinstance(given, Mapping):
        return {
            name: _listed(ids) if isinstance(ids, str) else list(map(str, ids)) for name, ids in given.items()
        }
    places: dict[str, list[str]] = {}
    for text in [given] if isinstance(given, str) else given:
        name, _, ids = (part.strip() for part in text.rpartition("="))
        if not name or not _listed(ids):
            raise InputError(f"--place takes a name and ids, such as North=51107,51043, not {quoted(text)}.")
        if name in places:
            raise InputError(f"Two places are called {quoted(name)}. Give each its own name.")
        places[name] = _listed(ids)
    return places


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _among(given: Flags, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}
