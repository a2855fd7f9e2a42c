"""From files and settings to a checked Study, in steps that each hand a value to the next."""

from dataclasses import replace
from pathlib import Path

from ..notices import Notices
from .errors import quoted
from .join.recoding.merging import open_merged
from .join.sources import Sources, open_sources
from .measure.areas import measure
from .measure.breaks import reporting_breaks
from .measure.covariates import covariate_warnings
from .read.cache import remembered
from .read.files import Files, inputs_of, locate
from .spec import DataSettings
from .study import Study

# The settings that reading and joining depend on. A change in any other does not repeat them.
JOIN_SETTINGS = (
    *(
        "areas",
        "layer",
        "crs",
        "encoding",
        "areas_id",
        "areas_duplicates",
        "areas_decimal",
        "tables",
        "crosswalk",
    ),
    *("cases", "population", "expected", "coordinates", "coordinates_crs"),
)


def load_study(data: DataSettings, source: Path | Files) -> Study:
    """Read, join, measure and check a study.

    `source` is the folder that file names are relative to, or name -> path of the only files that may be read.
    Raises InputError, which is a Question where a setting would settle the matter.
    """
    data, files = locate(data, source) if isinstance(source, Path) else (data, source)
    return check(measure(data, sources_of(data, files), files), data)


def remembered_study(data: DataSettings, files: Files) -> Study:
    """`load_study` for a caller that asks again and again, and never changes what it gets."""
    return remembered(
        ("study", inputs_of(data, files), data.model_dump_json()), lambda: load_study(data, files)
    )


def sources_of(data: DataSettings, files: Files) -> Sources:
    """The files read and joined; remembered."""
    data = DataSettings(**{name: getattr(data, name) for name in JOIN_SETTINGS})
    return remembered(
        ("sources", inputs_of(data, files), data.model_dump_json()),
        lambda: (open_merged if data.crosswalk else open_sources)(data, files),
    )


def check(study: Study, data: DataSettings) -> Study:
    """The study, with warnings of what looks wrong in its numbers."""
    areas, found = study.analysed, Notices(study.notices)
    if (areas["cases"] > areas["population"]).any():
        found.warn(
            "more-cases-than-people",
            "Some areas have more cases than people.",
            "Check the columns of cases and population.",
        )
    if data.expected and not 0.2 < areas["cases"].sum() / areas["expected"].sum() < 5:
        found.warn(
            "expected-far-off",
            f"The expected counts in {quoted(data.expected)} are far from the cases in total.",
            "If that column is a population, choose it as the population.",
        )
    found += covariate_warnings(study.covariates.loc[areas.index], areas)
    return replace(study, notices=(*found, *reporting_breaks(study)))
