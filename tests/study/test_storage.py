"""The flags of `spatialvs fit`, and a study on disk."""

import json

import pandas as pd
import pytest

from spatialvs_core.study import InputError, load_study, open_study, save_study, settings_from_flags
from tests.support.small_study import TABLE, assert_clean, changed, tracts


def test_flags_find_files_in_several_folders_and_each_tables_key(folder):
    folder.write("gis/a.shp", tracts())
    folder.write("one/data.csv", TABLE.drop(columns="forest"))
    folder.write("two/data.csv", TABLE[["forest", "GEOID"]].rename(columns={"GEOID": "FIPS"}))
    flags = {
        "areas": folder.path / "gis/a.shp",
        "tables": [folder.path / "one/data.csv", folder.path / "two/data.csv"],
    }
    data, files = settings_from_flags(
        **flags, id="GEOID", cases="cases", population="population", covariates=" forest,"
    )
    assert sorted(files) == ["a.cpg", "a.dbf", "a.prj", "a.shp", "a.shx", "data-2.csv", "data.csv"]
    study = load_study(data, files)
    assert_clean(study)
    assert sorted(file.name for file in study.inputs) == sorted(files)
    with pytest.raises(InputError, match='no column "TRACT"'):
        settings_from_flags(**flags, id="TRACT")


@pytest.mark.parametrize(
    "settings", [{"covariates": ("forest", "kind")}, {"covariates": (), "crs": "planar-km"}]
)
def test_a_study_comes_back_as_it_was_saved(folder, settings):
    study = folder.load(changed("population", {2: 0}).assign(kind=["a", "b"] * 6), **settings)
    save_study(study, folder.path / "saved")
    opened = open_study(folder.path / "saved")
    for part in ("areas", "losses"):
        pd.testing.assert_frame_equal(getattr(opened, part), getattr(study, part))
    assert opened.covariates.equals(study.covariates) and opened.areas.crs == study.areas.crs
    assert (opened.notes, opened.warnings, opened.inputs, opened.lonlat) == (
        study.notes,
        study.warnings,
        study.inputs,
        study.lonlat,
    )


def test_a_newer_or_damaged_study_is_refused(folder):
    saved = folder.path / "saved"
    save_study(folder.load(), saved)
    folder.write("saved/areas.parquet", b"cut")
    with pytest.raises(InputError, match="damaged"):
        open_study(saved)
    folder.write("saved/study.json", json.dumps({"version": 99}))
    with pytest.raises(InputError, match="newer version"):
        open_study(saved)
