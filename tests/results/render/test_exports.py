import csv
import io
import json
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from typing import get_args
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialvs_core.analysis import analyse
from spatialvs_core.model.options import Method
from spatialvs_core.results.content import atlas, charts, comparison, narrative, tables
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import drawing, exports
from spatialvs_core.results.render.interactive import plotly_figure
from spatialvs_core.results.render.spreadsheets import csv_bytes
from spatialvs_core.results.render.workbook import excel_bytes
from spatialvs_core.study import InputError
from tests.support.studies import grid_study, read_geopackage, settings_with

NAMES = {"forest": "=<img src=x>$\\bad{$ ../../a", "canopy": "FID", "income": "cases"}
REGION = "@<script>/../b"


@pytest.fixture(scope="module")
def awkward():
    study = grid_study(side=9, regions=(REGION,), names=NAMES)
    return release(analyse(study, settings_with(bootstrap=5).but(title="</title><iframe>")))


def build(name, shown):
    return exports.EXPORTS[name].build(shown)


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.names, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.names.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_self_contained_and_literal(awkward):
    report = Tags(build("report.html", awkward).decode())
    assert not report.names & {"script", "iframe", "link"}
    assert all(address.startswith(("data:image/", "#")) for address in report.addresses)
    assert sum(address.startswith("data:") for address in report.addresses) > 15
    wanted = (NAMES["forest"], REGION, "</title><iframe>", "arXiv:1809.06418", "seed 1", "numpy", "0" * 64)
    for text in (
        *wanted,
        "Laplace",
        "Left out: No population",
        'method = "apl-refit"',
        "Moran",
        *awkward.warnings,
    ):
        assert text in report.text


def test_figures_have_fixed_names_and_literal_labels(awkward):
    with zipfile.ZipFile(io.BytesIO(exports.figures_zip(awkward, "svg"))) as archive:
        assert not any(".." in name or "<" in name for name in archive.namelist())
        for name in ("region-1/rate-ratios.svg", "maps/effect-1.svg"):
            assert NAMES["forest"] in "".join(ElementTree.fromstring(archive.read(name)).itertext())


def test_plotly_is_given_no_tag(awkward):
    figure = plotly_figure(charts.forest({REGION: awkward.regions[0].fit, "B": awkward.regions[0].fit}))
    assert "&lt;img" in repr(figure)
    assert "<" not in repr(figure)


@given(st.lists(st.text("=+-@\t\r\n \"',1a{}", min_size=1), min_size=1, max_size=5))
def test_no_csv_cell_is_a_formula(texts):
    table = pd.DataFrame({"=head": texts, "category": pd.Categorical(texts), "number": -1.5})
    header, *rows = csv.reader(io.StringIO(csv_bytes(table).decode(), newline=""))
    assert header[0] == "'=head"
    for (cell, category, number), text in zip(rows, texts, strict=True):
        assert cell == category
        assert cell in (text, f"'{text}")
        assert not cell.lstrip().startswith(tuple("=+-@")) or cell[1:].isdigit()
        assert number == "-1.5"


def test_no_excel_cell_is_a_formula_or_a_link():
    texts = ["=1+1", "{=1+1}", "https://example.org", "007"]
    book = openpyxl.load_workbook(
        io.BytesIO(excel_bytes({"A": pd.DataFrame({"=h": texts, "n": [1.5, np.nan, 2, 3]})}))
    )
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in book["A"]["A"]] == [
        (text, "s", None) for text in ["=h", *texts]
    ]
    assert [cell.value for cell in book["A"]["B"]] == ["n", 1.5, None, 2, 3]


def test_the_geopackage_has_every_area_and_keeps_clashing_columns_apart(awkward):
    layer = read_geopackage(build("areas.gpkg", awkward))
    assert layer.crs == awkward.areas.crs
    assert layer["id"].tolist() == awkward.areas["id"].tolist()
    assert layer.loc[0, "excluded"] == "No population"
    np.testing.assert_array_equal(layer["cases"], awkward.areas["cases"])
    np.testing.assert_array_equal(layer[["cases_", "FID_"]], awkward.covariates[["cases", "FID"]])


def test_a_bundle_refuses_an_input_that_has_changed(shown, tmp_path):
    (tmp_path / "table.csv").write_text("other")
    with pytest.raises(InputError, match="no longer"):
        exports.bundle(shown, tmp_path)


VARIANTS = [
    *({"method": method} for method in get_args(Method)),
    {"family": "negative-binomial", "correlation": "matern32"},
    {"nugget": True, "intercept": False, "level": 0.9},
    {"method": "apl", "tuning": (1, 0.5, 1, 0.5), "bootstrap_kind": "published"},
    {"method": "apl", "lambda1": (0, 1, 5), "lambda2": (1,)},
]


def everything_is_built(shown):
    summary = json.loads(build("summary.json", shown), parse_constant=pytest.fail)
    assert [region["selected"] for region in summary["regions"]] == [r.fit.selected for r in shown.regions]
    region = shown.regions[0]
    found = charts.diagnostic_charts(shown, region) | charts.distributions(region.fit, region.fit.terms.index)
    texts = [
        narrative.answer(shown, region),
        narrative.methods_paragraph(shown),
        region.checks,
        tables.shown_effects(region).to_string(),
        tables.shown_parameters(region).to_string(),
        tables.shown_area(shown, 5),
        [layer.legend for map_ in atlas.maps(shown).values() for layer in atlas.layers(shown, map_)],
        [(chart.about, plotly_figure(chart)["layout"]) for chart in found.values()],
    ]
    assert not {"nan", "inf"} & set(repr(texts).lower().replace("'", " ").split())
    assert pd.read_excel(io.BytesIO(build("results.xlsx", shown)), "Areas", engine="calamine").shape[
        0
    ] == len(shown.analysed)


@pytest.mark.parametrize("model", VARIANTS, ids=str)
def test_every_model_can_be_shown_with_protection(model):
    results = analyse(grid_study(side=7, regions=("All",)), settings_with(5, bootstrap=2, **model))
    everything_is_built(release(results))


def test_a_study_with_no_covariates_no_population_and_no_crs():
    study = grid_study(side=7, regions=("All",))
    areas = study.areas.assign(population=np.nan).set_crs(None, allow_override=True)
    shown = release(
        analyse(replace(study, areas=areas, covariates=study.covariates[[]], lonlat=False), settings_with())
    )
    everything_is_built(shown)
    assert "incidence" not in atlas.maps(shown)
    assert len(read_geopackage(build("areas.gpkg", shown))) == 49
    assert b"no covariates" in build("report.html", shown)


def test_a_threshold_above_every_count(results):
    cases = results.study.areas["cases"].clip(lower=1)
    shown = release(
        replace(results, study=replace(results.study, areas=results.study.areas.assign(cases=cases))), 1000
    )
    assert shown.analysed["withheld"].all()
    everything_is_built(shown)
    assert drawing.map_image(shown.shapes, atlas.layers(shown, atlas.maps(shown)["cases"]), "svg", title="")


def test_runs_are_compared_by_region_only_if_they_share_their_split(results, shown):
    study = results.study
    unsplit = release(
        analyse(replace(study, areas=study.areas.assign(region="All")), settings_with(method="full"))
    )
    assert list(comparison.groups({"A": shown, "B": shown})) == ["East", "West"]
    [fits] = comparison.groups({"A": shown, "B": unsplit}).values()
    table = comparison.selections(fits).set_index("Covariate")
    assert list(table) == ["A: East", "A: West", "B: All"]
    assert table.loc["income"].eq("not selected").tolist() == [True, True, False]

    releases, titles = {"A": shown, "B": unsplit}, {"A": "", "B": ""}
    likelihood = sum(fit.log_likelihood for fit in results.fits.values())
    row = comparison.overview(releases, titles, same_counts=True).loc[0]
    assert (row["Log-likelihood"], row["AIC"]) == (f"{likelihood:,.1f}", f"{16 - 2 * likelihood:,.1f}")
    assert "AIC" not in comparison.overview(releases, titles, same_counts=False)
