"""Agencies' real files load with the plain flags of `spatialvs fit`, and each study fits."""

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import analysis
from spatialvs_core.settings import Settings
from spatialvs_core.study import (
    Question,
    SplitSettings,
    TableSettings,
    load_study,
    settings_from_flags,
    virginia,
)
from spatialvs_core.study.read.numbers import read_numbers
from spatialvs_core.study.read.readers import read_table
from tests.support.small_study import lost, said

TRACTS = "gz_2010_51_140_00_500k.zip"
LYME = {
    "id": "GEOID",
    "cases": "cases",
    "population": "population",
    "covariates": ",".join(virginia.COVARIATES),
    "split": "Eco_id",
}
COUNTIES = {"areas": "counties-10m.json", "layer": "counties"}
# Flags, then the areas analysed and their cases.
STUDIES = {
    "virginia": ({"areas": TRACTS, "tables": ["lyme.csv"], **LYME}, 1858, 5296),
    "scotland": (
        {
            "areas": "scotlip.zip",
            "layer": "scotlip",
            "crs": "EPSG:27700",
            "id": "CODENO",
            "cases": "CANCER",
            "expected": "CEXP",
            "covariates": "AFF",
        },
        56,
        536,
    ),
    "sids": (
        {"areas": "sids2.zip", "id": "FIPS", "cases": "SID74", "population": "BIR74", "covariates": "NWR74"},
        100,
        667,
    ),
    "new york": (
        {
            "areas": "NY8_utm18.shp",
            "id": "AREAKEY",
            "cases": "Cases",
            "population": "POP8",
            "covariates": "PEXPOSURE,PCTAGE65P,PCTOWNHOME",
        },
        281,
        592,
    ),
    "pennsylvania": (
        {
            "areas": "pennLC_counties.gpkg",
            "tables": ["pennLC_strata.csv"],
            "id": "county",
            "cases": "cases",
            "population": "population",
            "covariates": "smoking",
        },
        67,
        10279,
    ),
    "covid": (
        {
            **COUNTIES,
            "tables": ["time_series*.csv", "SVI2018*.csv"],
            "id": "FIPS",
            "cases": "3/28/21",
            "population": "Population",
            "covariates": "EP_AGE65,EP_MINRTY,EP_NOHSDP",
        },
        3142,
        541678,
    ),
}


@pytest.fixture
def find(shared_data):
    return lambda pattern: next(shared_data.rglob(pattern))


@pytest.fixture
def settings_of(find):
    return lambda areas, tables=(), **flags: settings_from_flags(
        areas=find(areas), tables=list(map(find, tables)), **flags
    )


@pytest.fixture
def load(settings_of):
    return lambda **flags: load_study(*settings_of(**flags))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_loads_and_fits(load, name):
    flags, areas, cases = STUDIES[name]
    study = load(**flags)
    assert (len(study.analysed), round(study.analysed["cases"].sum())) == (areas, cases)
    fits = analysis.analyse(study, Settings()).fits.values()
    assert all(fit.converged for fit in fits)
    assert sum(fit.fitted.sum() for fit in fits) == pytest.approx(cases, rel=0.05)


def test_the_r_files_are_the_csv(load):
    ours, theirs = (
        load(areas=TRACTS, tables=["*eco0.RData", "*eco1.RData"], **LYME),
        load(areas=TRACTS, tables=["lyme.csv"], **LYME),
    )
    pd.testing.assert_frame_equal(ours.covariates, theirs.covariates, atol=1e-7)
    pd.testing.assert_frame_equal(ours.areas, theirs.areas)


def test_a_later_vintage_is_suggested(load):
    study = load(areas="cb_2015_51_tract_500k.zip", tables=["lyme.csv"], **LYME)
    assert len(study.analysed) == 1857 and said(
        study.warnings, 'census vintages: codes such as "51515050100"'
    )


def test_the_ecoregion_layer_gives_the_papers_subregions(settings_of, find):
    data, files = settings_of(TRACTS, ["lyme.csv"], **LYME)
    by_column = load_study(data, files).analysed["region"]
    split = SplitSettings(
        file="eco.geojson",
        column="US_L3CODE",
        groups=dict(zip("01", virginia.SUBREGIONS.values(), strict=True)),
    )
    by_layer = load_study(data.but(split=split), files | {"eco.geojson": find("va_eco*")}).analysed["region"]
    assert (by_layer == by_column).sum() >= 1850


def test_a_split_key_and_yearly_columns(load, find):
    tables = ["LD-Case*", "SVI2018*.csv", "ACSST5Y2018*"]
    study = load(
        **COUNTIES,
        tables=tables,
        id="STCODE,CTYCODE",
        cases="Cases2018,Cases2019",
        population="E_TOTPOP",
        covariates="S2701_C05_012E",
    )
    raw = pd.read_csv(find("LD-Case*"), encoding="latin-1")
    cases = raw["Cases2018"] + raw["Cases2019"]
    assert lost(study)["Not in the boundaries"][1] == cases[raw["CTYCODE"] == 999].sum()
    assert study.analysed["cases"].sum() + study.losses["cases"].sum() == cases.sum()
    assert "Percent Uninsured" in study.labels["S2701_C05_012E"]
    assert 170 < abs(study.areas.set_index("id").loc["02016", "x"]) <= 180  # The western Aleutians.


def test_cdc_wonder(load):
    flags = {**COUNTIES, "tables": ["Compressed*"], "cases": "Deaths", "population": "Population"}
    with pytest.raises(Question, match="--suppressed"):
        load(**flags)
    study = load(**flags, suppressed="exclude")
    assert study.analysed["cases"].min() == 10 and lost(study)["Suppressed count"][0] == 198
    assert said(study.notes, "totals") and said(study.notes, "footnotes")


def test_census_and_nchs_tables_join_virginia_tracts(load):
    tables = ["lyme.csv", "ACS_15*", "tract_expectancy.xlsx"]
    study = load(areas=TRACTS, tables=tables, **LYME | {"covariates": "HC01_VC23,e(0)"})
    assert study.covariates["HC01_VC23"].set_axis(study.areas["id"])["51041100106"] == 42.3
    assert study.covariates["e(0)"].set_axis(study.areas["id"])["51001090100"] == 74.5


def test_every_minus_999_is_missing(find):
    table = read_table(TableSettings(file="nc.csv"), {"nc.csv": find("NorthCarolina.csv")})
    assert table.columns[0] == "ST"
    raw = pd.read_csv(find("NorthCarolina.csv")).iloc[:, 7:]
    ours = pd.DataFrame({column: read_numbers(table, column).values for column in raw})
    assert (raw == -999).any(axis=None)
    np.testing.assert_allclose(ours, raw.mask(raw == -999))


def test_block_groups_as_points(load):
    study = load(areas="BlockGroup*.dbf", id="GEOID10", cases="POP_TOT", population="INTPTLAT")
    assert len(study.analysed) == 15241
    np.testing.assert_allclose(
        study.areas.loc[0, ["x", "y"]].astype(float), [-75.879027, 42.21749], atol=1e-5
    )
