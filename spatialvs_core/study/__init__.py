"""Users' files in, a checked Study out."""

from .errors import InputError, Question
from .files import locate
from .flags import settings_from_flags
from .spec import DataSettings, SplitSettings, TableSettings
from .storage import open_study, save_study
from .study import InputFile, Study

__all__ = [
    "DataSettings",
    "InputError",
    "InputFile",
    "Question",
    "SplitSettings",
    "Study",
    "TableSettings",
    "locate",
    "open_study",
    "save_study",
    "settings_from_flags",
]
