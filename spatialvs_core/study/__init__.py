"""Users' files in, a checked Study out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .data_settings import CrosswalkSettings, DataSettings, LandmarkSettings, SplitSettings, TableSettings
from .errors import InputError, Question

if TYPE_CHECKING:
    from .flags import settings_from_flags
    from .load import load_study
    from .read.files import locate
    from .storage import open_study, save_study
    from .study import InputFile, Study

__all__ = [
    "CrosswalkSettings",
    "DataSettings",
    "InputError",
    "InputFile",
    "LandmarkSettings",
    "Question",
    "SplitSettings",
    "Study",
    "TableSettings",
    "load_study",
    "locate",
    "open_study",
    "save_study",
    "settings_from_flags",
]

# Imported on first use, so that commands which read no study start without pandas and GDAL.
_MODULES = {
    "InputFile": "study",
    "Study": "study",
    "load_study": "load",
    "locate": "read.files",
    "open_study": "storage",
    "save_study": "storage",
    "settings_from_flags": "flags",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
