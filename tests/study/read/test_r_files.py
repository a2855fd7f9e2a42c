"""R files: boundaries, row names, and objects that mean nothing here beside ones that do."""

import gzip
import struct

import geopandas as gpd
import numpy as np
import pytest
import rdata

from spatialvs_core.study.read.layers import read_layer
from tests.support.formats import R, r, r_file, r_frame, r_tracts
from tests.support.small_study import IDS, TABLE, assert_clean, said, tracts

COLUMNS = {name: TABLE[name].tolist() for name in TABLE}
NULL, BASE_NAMESPACE = struct.pack(">i", 254), struct.pack(">i", 247)
STRANGERS = {
    "function": R(3 | 1 << 10, struct.pack(">i", 253) + NULL + bytes(r([1.0])), {}),
    "base function": R(3 | 1 << 10, BASE_NAMESPACE + NULL + bytes(r([1.0])), {}),
    "raw": R(24, struct.pack(">i", 3) + b"abc", {"names": r(["a", "b", "c"])}),
}


def test_an_rds_file_as_rdata_writes_it(folder):
    rdata.write_rds(folder.path / "t.rds", TABLE.astype({"GEOID": "category"}))
    assert_clean(folder.load(tables=["t.rds"]))


@pytest.mark.parametrize("stranger", STRANGERS)
def test_a_table_beside_an_object_that_cannot_be_read(folder, stranger):
    content = r_file({"helper": STRANGERS[stranger], "counts": r_frame(COLUMNS)})
    study = folder.load(tables=[folder.write("t.RData", gzip.compress(content))])
    assert_clean(study)
    assert said(study.notes, '"helper" is not a table')


def test_a_scaled_column_a_list_column_and_row_names(folder):
    odd = {"forest": r(COLUMNS["forest"], dim=[12, 1]), "notes": r([r(["a"])] * 12)}
    frame = r_frame({"cases": COLUMNS["cases"], "population": COLUMNS["population"], **odd}, row_names=IDS)
    study = folder.load(tables=[folder.write("t.rds", r_file(frame))])
    assert_clean(study)
    assert said(study.notes, '"notes" holds several values')


def test_boundaries_and_counts_in_one_file(folder):
    name = folder.write("all.RData", r_file({"tracts": r_tracts(), "counts": r_frame(COLUMNS)}))
    study = folder.load(areas=name, tables=[name])
    assert_clean(study)
    np.testing.assert_allclose(study.areas.to_crs(4326).bounds, tracts().bounds, atol=1e-6)


def test_a_file_with_nothing_usable_names_what_it_holds(folder):
    assert '"f", but no data frame' in str(
        folder.refusal(tables=[folder.write("t.rda", r_file({"f": r([1])}))])
    )


def test_a_sequence_is_not_expanded_past_the_limit(folder):
    symbol = struct.pack(">ii", 2, 1) + bytes(r(["compact_intseq"]))[8:] + NULL
    sequence = R(238, symbol + bytes(r([2e9, 1.0, 1.0])) + NULL, {})
    assert "which is the limit" in str(folder.refusal(tables=[folder.write("t.rds", r_file(sequence))]))


def test_glasgows_sf_object_is_its_geopackage(shared_data):
    layer = read_layer("z.rda", {"z.rda": shared_data / "years" / "GGHB.IZ.rda"}, None, None)
    converted = gpd.read_file(shared_data / "years" / "glasgow_zones.gpkg")
    assert layer.table.cells["IZ"].tolist() == converted["IZ"].tolist()
    np.testing.assert_allclose(layer.shapes.area, converted.area)
    np.testing.assert_allclose(layer.shapes.to_crs(4326).bounds, converted.to_crs(4326).bounds, atol=1e-6)
