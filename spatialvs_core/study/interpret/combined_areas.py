"""Areas that report as one: a row under one area's key that names another, which has no row of its own."""

from collections.abc import Iterator

import pandas as pd

from ..data_settings import DataSettings
from ..errors import Question, quoted
from ..join.keys import fold_keys
from ..join.sources import Source, Sources
from ..measure.area_attributes import names_in
from ..measure.used_rows import RowsBySource, UsedRows
from ..read.numbers import mostly_numbers
from ..read.table import among
from .joins import mentions

SEARCHED_COLUMNS = 20
MOST_AREAS_WITHOUT_ROWS = 200
MIN_NAME_LENGTH = 2


def ask_about_combined_areas(rows_by_source: RowsBySource, sources: Sources, data: DataSettings) -> None:
    """Ask whether areas that one row names together are to be merged.

    Otherwise the cases of them all would be set against the people of one.
    """
    if "combined" in data.accept or sources.sources[-1].position is not None:
        return
    for source, rows in rows_by_source.items():
        counted = rows.layout.cases and not source.spec.case_list and source.position is not None
        if not counted or not 0 < (~rows.present).sum() <= MOST_AREAS_WITHOUT_ROWS:
            continue
        ids, left_out = sources.areas["id"], set(data.leave_out)
        found = {
            label: areas
            for label, areas in _combined_labels(rows, sources.at(None))
            if ids[areas[0]] not in left_out
        }
        if merges := tuple(dict.fromkeys("+".join(ids[areas]) for areas in found.values())):
            raise Question(
                f"{source.name} has a row for {quoted(next(iter(found)))}, which names several areas of the "
                "boundaries, and no row for each of them. If they report as one, their cases belong with the people "
                "of them all: merge them, or leave them out (--leave-out). Are they one?",
                "merge",
                {merges: "yes, so merge them"},
                accept=("combined", "no, the row is as its key says"),
            )


def _combined_labels(rows: UsedRows, boundaries: Source) -> Iterator[tuple[str, list[int]]]:
    """Each label that names several areas, of which some have no row; with those areas, the row's own first."""
    source, without_rows = rows.source, rows.present.index[~rows.present]
    area_of = pd.Series(source.area_keys.index, source.area_keys).groupby(level=0).first()
    table_columns, boundary_names = (
        _name_columns(source),
        [names_in(boundaries, it) for it in _name_columns(boundaries)],
    )
    for column in table_columns:
        written = pd.DataFrame({"label": source.table.text(column), "key": source.row_keys}).drop_duplicates()
        labels = fold_keys(written["label"])
        for names in boundary_names:
            names = names.fillna("")
            known = among(labels, fold_keys(names))
            if known.sum() < min(len(written), len(names)) / 2:
                continue
            empty = names[without_rows][names[without_rows].str.len() >= MIN_NAME_LENGTH]
            odd = written[~known].head(MOST_AREAS_WITHOUT_ROWS)
            for label, key in odd.itertuples(index=False):
                key_area = (
                    [int(area_of[key])]
                    if key in area_of and _label_has_name(label, names[area_of[key]])
                    else []
                )
                rest = label.replace(names[key_area[0]], " ") if key_area else label
                others = [int(area) for area, name in empty.items() if _label_has_name(rest, name)]
                # Where each also has a row under a name of its own, this one is only their sum.
                apart = all(
                    sum(_label_has_name(it, names[area]) for it in odd["label"]) > 1 for area in others
                )
                if (
                    others
                    and not apart
                    and len(key_area + others) > 1
                    and (key_area or key not in area_of)
                    and names[others].is_unique
                ):
                    yield label, key_area + others


def _label_has_name(label: str, name: str) -> bool:
    """Whether a label has an area's name in it: as whole words, unless its script has no spaces."""
    return name in label if name and ord(name[0]) > 0x2E7F else mentions(label, name)


def _name_columns(source: Source) -> list[str]:
    cells = source.table.cells
    return [
        it
        for it in source.table.columns[:SEARCHED_COLUMNS]
        if cells[it].dtype == "str" and not mostly_numbers(cells[it])
    ]
