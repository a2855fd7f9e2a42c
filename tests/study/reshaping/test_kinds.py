"""A kind of layout is one class, named in one list."""

from dataclasses import replace

import pandas as pd
import pytest

from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError, load, load_study, open_study, reshaping, save_study
from spatialvs_core.study.read import cache
from spatialvs_core.study.reading import Format
from spatialvs_core.study.reshaping.kind import AREA_COLUMN, LayoutKind
from tests.support.small_study import TABLE, assert_clean

ON_ITS_SIDE = TABLE.set_index("GEOID").T.rename_axis("measure").reset_index()


class OnItsSide(LayoutKind):
    """A toy layout: a row for each measure, and a column for each area."""

    name = "on_its_side"

    def recognise_table(self, table, clues):
        return clues.naming_areas(table.columns) if table.columns[0] == "measure" else ()

    def reshape(self, table, parts, value_column):
        turned = table.cells.set_index("measure")[list(parts)].T
        cells = turned.rename_axis(index=AREA_COLUMN, columns=None).reset_index()
        return replace(table, cells=cells, origin=pd.DataFrame({"file": table.name, "row": cells.index + 1}))

    def describe(self, parts):
        return f"{len(parts)} areas lie on their side"


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(reshaping, "KINDS", [OnItsSide(), *reshaping.KINDS])
    yield
    cache.forget()


def test_a_new_kind_is_recognised_reshaped_and_described(folder, registered):
    study = folder.load(ON_ITS_SIDE, table={"header_row": 1})
    assert_clean(study)
    assert study.reading.formats[0].layout == ("on_its_side", tuple(TABLE["GEOID"]))
    assert reshaping.describe_layout(study.reading.formats[0]) == "12 areas lie on their side"


def test_a_new_kind_is_saved_and_applied_with_no_guess(folder, registered, monkeypatch):
    study = folder.load(ON_ITS_SIDE)
    save_study(study, folder.path / "saved")
    assert open_study(folder.path / "saved").reading == study.reading
    saved = Settings.from_toml(Settings(data=folder.settings(), reading=study.reading).to_toml())
    cache.forget()
    monkeypatch.setattr(load, "interpret", None)
    assert_clean(load_study(saved.data, folder.path, saved.reading))


def test_a_saved_kind_that_is_not_known_is_refused():
    entry = Format(origin="file", file="t.csv").with_layout("on_its_side", ["a", "b"])
    with pytest.raises(InputError, match="does not know"):
        reshaping.layout_of(entry)


@pytest.mark.parametrize(
    ("field", "words", "source"),
    [
        ("area_columns", '3 columns are one an area, such as "a", "b"', "3 columns, one an area"),
        ("area_sheets", '3 sheets are one an area, such as "a", "b"', ""),
    ],
)
def test_the_first_two_kinds_are_stored_as_they_always_were(field, words, source):
    stored = {
        "origin": "file",
        "file": "t.csv",
        "area_columns": [],
        "area_sheets": [],
        field: ["a", "b", "c"],
    }
    stored |= dict.fromkeys(["encoding", "delimiter", "header_row", "values"])
    entry = Format.model_validate(stored)
    assert entry == Format(origin="file", file="t.csv").with_layout(field, ["a", "b", "c"])
    assert entry.model_dump(mode="json") == stored
    assert (reshaping.describe_layout(entry), reshaping.describe_source_of_cases(entry)) == (words, source)
