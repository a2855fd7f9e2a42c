"""Changing a study's candidate covariates, which other settings name."""

from typing import Any

from ...model.options import DECLARATIONS
from ...settings import Settings
from .draft import with_values

COVARIATE_OPTIONS = [name for name, declared in DECLARATIONS.items() if declared.kind == "covariates"]


def with_data(settings: Settings, **changes: Any) -> Settings:
    """The settings with some fields of the data changed. A dropped covariate loses every setting that names it."""
    data = settings.data.but(**changes)
    dependent = {f"model.{name}": getattr(settings.model, name) for name in COVARIATE_OPTIONS}
    dependent["data.categorical"] = data.categorical
    remaining = {
        path: [name for name in chosen if name in data.candidates] for path, chosen in dependent.items()
    }
    words = {name: own for name, own in settings.words.items() if name in data.candidates}
    return with_values(settings.but(data=data, words=words), remaining)
