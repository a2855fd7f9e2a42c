"""From files and settings to a checked Study. Each step applies one part of a Reading: a saved one, or else a new."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..notices import Notice, Notices
from . import interpret
from .data_settings import DataSettings
from .join.inputs import Inputs, with_point_table_first
from .join.recoding.merging import join_and_merge
from .join.sources import Sources
from .measure.added_tables.combining import read_addition, with_additions
from .measure.area_facts import gather_area_facts
from .measure.assembly import assemble_study
from .measure.counts.cases import count_cases
from .measure.long_form import cells_by_role
from .measure.periods.timeline_building import build_timeline
from .measure.plausibility import with_plausibility_warnings
from .measure.used_rows import select_rows
from .read.cache import cached
from .read.files import Files, input_file, inputs_of, locate
from .reading import Additions, Doubt, Format, Joins, Reading
from .reshaping.long_tables import read_inputs
from .study import Study

# The settings that reading and joining depend on. A change in any other does not repeat them.
JOIN_SETTINGS = (
    *("areas", "layer", "crs", "encoding", "areas_id", "areas_duplicates", "areas_decimal", "tables"),
    *("crosswalk", "merge", "accept", "cases", "population", "expected", "coordinates", "coordinates_crs"),
    "over_time",
)


@dataclass(frozen=True, eq=False)
class JoinedFiles:
    """The files read and joined, with the parts of the Reading that this took and the doubts about them.

    Files that were added later are not in it.
    """

    inputs: Inputs
    sources: Sources
    formats: tuple[Format, ...]
    joins: Joins
    doubts: tuple[Notice, ...]


def load_study(data: DataSettings, source: Path | Files, saved: Reading | None = None) -> Study:
    """Read, join, measure and check a study.

    `source` is the folder that file names are relative to, or name -> path of the only files that may be read.
    A `saved` Reading is applied as it is, provided that it was made for these files and settings.
    Raises InputError, which is a Question where a setting would settle the matter.
    """
    data, files = locate(data, source) if isinstance(source, Path) else (data, source)
    fingerprint, notices = _fingerprint(data, files), Notices()
    if saved and saved.fingerprint != fingerprint:
        saved = None
        notices.note(
            "read-afresh",
            "The files or the settings have changed since their reading was saved, so they were read afresh.",
        )
    joined = _join(data, files, saved) if saved else _remembered_join(data, files)
    sources, doubts = joined.sources, Notices(joined.doubts)
    additions = None
    if data.additions:
        sources, additions, data = _join_with_added_files(joined, data, files, saved)
    notices += sources.notices

    layouts = saved.layouts if saved else interpret.interpret_layouts(sources, data, doubts)
    rows = select_rows(sources, layouts, data, notices)
    if not saved:
        interpret.ask_about_rows(rows, sources, data)
    role_cells = cells_by_role(rows, data, notices)

    time = saved.time if saved else interpret.interpret_time(role_cells, rows, data, doubts)
    timeline = build_timeline(role_cells.cases, time, data, notices)
    if not saved:
        interpret.ask_about_losses(rows, role_cells, joined.joins, timeline, data)

    people = saved.people if saved else interpret.interpret_people(role_cells, doubts)
    facts = gather_area_facts(sources, rows, role_cells, timeline, people, data, files, notices)

    ledger = facts.ledger
    counting = (
        saved.counting
        if saved
        else interpret.interpret_counting(role_cells.cases, timeline, ledger, data, doubts)
    )
    counts = count_cases(role_cells.cases, counting, timeline, data, ledger, notices)

    reading = saved or Reading(
        fingerprint=fingerprint,
        formats=joined.formats,
        joins=joined.joins,
        additions=additions,
        layouts=layouts,
        time=time,
        people=people,
        counting=counting,
        strata=interpret.interpret_strata(facts, counts, data, doubts),
        names=interpret.interpret_names(sources, data),
        doubts=_as_plain_data(doubts),
    )
    notices += [Notice(**dict(doubt)) for doubt in reading.doubts]
    return with_plausibility_warnings(assemble_study(facts, counts, reading, data, files, notices), data)


def cached_study(data: DataSettings, files: Files, saved: Reading | None = None) -> Study:
    """As `load_study`, but cached. The caller must not change what it gets."""
    return cached(
        ("study", inputs_of(data, files), data.model_dump_json(), saved and saved.model_dump_json()),
        lambda: load_study(data, files, saved),
    )


def joined_sources(data: DataSettings, files: Files) -> Sources:
    """Read and join the files, without any that were added later. The result is cached."""
    return _remembered_join(data, files).sources


def _remembered_join(data: DataSettings, files: Files) -> JoinedFiles:
    data = DataSettings(**{name: getattr(data, name) for name in JOIN_SETTINGS})
    return cached(
        ("sources", inputs_of(data, files), data.model_dump_json()), lambda: _join(data, files, None)
    )


def _join(data: DataSettings, files: Files, saved: Reading | None) -> JoinedFiles:
    data, doubts = with_point_table_first(data, files), Notices()
    formats = saved.formats if saved else interpret.interpret_formats(data, files)
    inputs = read_inputs(data, files, formats)
    joins = saved.joins if saved else interpret.interpret_joins(inputs, data, files, doubts)
    return JoinedFiles(inputs, join_and_merge(inputs, joins, data, files), formats, joins, tuple(doubts))


def _join_with_added_files(
    joined: JoinedFiles, data: DataSettings, files: Files, saved: Reading | None
) -> tuple[Sources, Additions, DataSettings]:
    """Join the files again with the added ones in them.

    Returns the sources, how the added files were read, and settings that name any new columns.
    """
    if saved and (additions := saved.additions):
        tables = [read_addition(*pair, files) for pair in zip(additions.files, data.additions, strict=True)]
    else:
        additions, tables = interpret.interpret_additions(
            joined.inputs, joined.joins, joined.formats, joined.sources, data, files
        )
    whole = with_additions(joined.inputs, joined.joins, additions, tables, data)
    sources = join_and_merge(whole.inputs, whole.joins, with_point_table_first(data, files), files)
    return sources, additions.but(superseded=whole.superseded), whole.data


def _fingerprint(data: DataSettings, files: Files) -> str:
    """A hash of the settings and of the files' content. It does not depend on where the files are."""
    by_content = data.with_files(lambda name: str(input_file(name, files).sha256))
    settings = by_content.model_dump_json(exclude_defaults=True)
    contents = sorted(str(file.sha256) for file in inputs_of(data, files))
    return hashlib.sha256(f"{settings}{contents}".encode()).hexdigest()


def _as_plain_data(doubts: Sequence[Notice]) -> list[Doubt]:
    return [Doubt(**{name: getattr(it, name) for name in Doubt.model_fields}) for it in dict.fromkeys(doubts)]
