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
from python_calamine import CalamineWorkbook

from spatialvs_core.analysis import analyse
from spatialvs_core.model.options import Method
from spatialvs_core.results.content import charts, map_catalogue, narrative, run_comparison, tables
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import drawing, exports, workbook
from spatialvs_core.results.render.csv_files import csv_bytes
from spatialvs_core.results.render.workbook import excel_bytes
from spatialvs_core.study import InputError
from tests.support.released import with_exact_effects
from tests.support.studies import (
    changed,
    grid_study,
    read_geopackage,
    settings_with,
    with_cases,
    with_period_cases,
)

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
    assert build("report.html", awkward).count(b'role="img"') > 15
    wanted = (NAMES["forest"], REGION, "</title><iframe>", "arXiv:1809.06418", "seed 1", "numpy", "0" * 64)
    for text in (
        *wanted,
        "Laplace",
        "Left out: No population",
        'method = "apl-refit"',
        "Convergence",
        *awkward.warnings,
    ):
        assert text in report.text


def test_figures_have_fixed_names_and_literal_labels(awkward):
    with zipfile.ZipFile(io.BytesIO(exports.figures_zip(awkward, "svg"))) as archive:
        assert not any(".." in name or "<" in name for name in archive.namelist())
        for name in ("region-1/rate-ratios.svg", "maps/effect-1.svg"):
            assert NAMES["forest"] in "".join(ElementTree.fromstring(archive.read(name)).itertext())


def test_a_chart_on_a_page_is_given_no_tag(awkward):
    figure = drawing.chart_svg(charts.compared({REGION: awkward.regions[0].fit, "B": awkward.regions[0].fit}))
    assert "&lt;img" in figure
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.fromstring(figure).iter()}
    assert tags <= {"svg", "rect", "path", "text"}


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


@given(st.lists(st.text(st.sampled_from("a <&_x0D\t\r\n\x00\x1fé字"), min_size=1), min_size=1, max_size=5))
def test_any_text_comes_back_from_a_workbook(texts):
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(excel_bytes({"A": pd.DataFrame({"t": texts})})))
    assert sheet.get_sheet_by_name("A").to_python() == [["t"], *([text] for text in texts)]


def test_a_workbook_keeps_types_and_goes_on_past_a_sheets_last_row(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    table = pd.DataFrame({f"c{number}": [0.1, 1e-300, np.inf] for number in range(27)})
    table = table.assign(whole=pd.array([1, None, 3], "Int64"), flag=pd.array([True, None, False], "boolean"))
    book = openpyxl.load_workbook(io.BytesIO(excel_bytes({"A": table})))
    rows = [[cell.value for cell in row[-3:]] for sheet in book for row in sheet.iter_rows()]
    header = ["c26", "whole", "flag"]
    assert rows == [header, [0.1, 1, True], [1e-300, None, None], header, ["#NUM!", 3, False]]
    assert book.sheetnames == ["A", "A 2"]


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
    {"correlation": "neighbours", "curves": ("forest", "income"), "log": ("income",)},
    {"bootstrap_kind": "percentile"},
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
        [
            layer.legend
            for map_ in map_catalogue.maps(shown).values()
            for layer in map_catalogue.layers(shown, map_)
        ],
        [
            (chart.about, *ElementTree.fromstring(drawing.chart_svg(chart)).itertext())
            for chart in found.values()
        ],
    ]
    texts.append(Tags(build("report.html", shown).decode()).text.split("analysis.toml")[0])
    assert not {"nan", "inf"} & set(repr(texts).lower().replace("'", " ").split())
    assert pd.read_excel(io.BytesIO(build("results.xlsx", shown)), "Areas", engine="calamine").shape[
        0
    ] == len(shown.analysed)


@pytest.mark.parametrize("model", VARIANTS, ids=str)
def test_every_model_can_be_shown_with_protection(model):
    settings = settings_with(5, bootstrap=2, **model).but(exact_effects=model.get("method") == "pql")
    results = analyse(grid_study(side=7, regions=("All",)), settings)
    everything_is_built(release(results))


def test_a_study_with_no_covariates_no_population_and_no_crs():
    study = grid_study(side=7, regions=("All",))
    areas = study.areas.assign(population=np.nan).set_crs(None, allow_override=True)
    shown = release(
        analyse(changed(study, areas=areas, covariates=study.covariates[[]], lonlat=False), settings_with())
    )
    everything_is_built(shown)
    assert "incidence" not in map_catalogue.maps(shown)
    assert len(read_geopackage(build("areas.gpkg", shown))) == 49
    assert b'id="ratios"' not in build("report.html", shown)


def test_a_threshold_above_every_count(results, yearly):
    everything_is_built(with_exact_effects(yearly, 1000))
    cases = results.study.areas["cases"].clip(lower=1)
    shown = with_exact_effects(replace(results, study=with_cases(results.study, cases)), 1000)
    assert shown.analysed["withheld"].all()
    everything_is_built(shown)
    assert drawing.map_image(
        shown.shapes, map_catalogue.layers(shown, map_catalogue.maps(shown)["cases"]), "svg", title=""
    )


def test_runs_are_compared_by_region_only_if_they_share_their_split(results, shown):
    study = results.study
    unsplit = release(
        analyse(changed(study, areas=study.areas.assign(region="All")), settings_with(method="full"))
    )
    assert list(run_comparison.groups({"A": shown, "B": shown})) == ["East", "West"]
    [fits] = run_comparison.groups({"A": shown, "B": unsplit}).values()
    table = run_comparison.selections(fits).set_index("Covariate")
    assert list(table) == ["A: East", "A: West", "B: All"]
    assert table.loc["income"].eq("not selected").tolist() == [True, True, False]

    releases, titles = {"A": shown, "B": unsplit}, {"A": "", "B": ""}
    likelihood = sum(fit.log_likelihood for fit in results.fits.values())
    row = run_comparison.overview(releases, titles, ["A", "B"]).loc[0]
    # In each of two regions: an intercept, a slope, a variance, a range and a nugget.
    assert (row["Log-likelihood"], row["AIC"]) == (f"{likelihood:,.1f}", f"{20 - 2 * likelihood:,.1f}")
    assert "AIC" not in run_comparison.overview(releases, titles, [])


def test_the_data_prefer_a_model_only_among_runs_of_the_same_counts(results, shown):
    independent = release(analyse(results.study, settings_with(correlation="none")))
    releases = {"A": independent, "B": shown, "C": shown}
    same = run_comparison.comparable({"A": "x", "B": "x", "C": "y"})
    text = run_comparison.preference(releases, same)
    assert "prefer run B (exponential correlation with a nugget): its AIC is" in text
    assert text.endswith("Not compared, being of other counts: C.")
    assert "do not choose between runs B and C" in run_comparison.preference(releases, list("ABC"))
    assert run_comparison.comparable({"A": "x", "B": "y"}) == []


def test_a_run_with_no_covariates_can_be_compared(results, shown):
    study = changed(results.study, covariates=results.study.covariates[[]])
    releases = {"A": release(analyse(study, settings_with())), "B": shown}
    assert "strongly prefer run B" in run_comparison.preference(releases, ["A", "B"])
    fits = run_comparison.groups(releases)["East"]
    assert run_comparison.selections(fits).iloc[0].tolist()[:2] == ["forest", "not offered"]
    assert charts.compared(fits).y.rows == ["forest"]


def read(name, shown):
    return pd.read_csv(io.BytesIO(build(name, shown)), dtype={"id": str, "period": str})


def test_the_files_of_a_study_over_time(yearly, shown):
    over_time = release(yearly)
    everything_is_built(over_time)
    assert set(exports.exports_of(over_time)) - set(exports.exports_of(shown)) == {"area_periods.csv"}
    periods, areas = read("area_periods.csv", over_time), read("areas.csv", over_time).set_index("id")
    risks = ["relative_risk", "relative_risk_lower", "relative_risk_upper", "exceedance"]
    assert list(periods) == ["id", "period", "cases", "fitted", "expected", *risks]
    assert periods["cases"].tolist() == yearly.study.periods["cases"].tolist()
    sums = periods.groupby("id")[["cases", "fitted", "expected"]].sum()
    np.testing.assert_allclose(sums, areas[sums.columns])
    np.testing.assert_allclose(areas["relative_risk"], areas["fitted"] / areas["expected"], rtol=0.03)
    np.testing.assert_allclose(areas["incidence"], 1e5 * areas["cases"] / areas["population"])
    np.testing.assert_allclose(areas["incidence_per_year"], areas["incidence"] / 6)
    slopes = [np.polyfit(range(6), np.log(own["relative_risk"]), 1)[0] for _, own in periods.groupby("id")]
    np.testing.assert_allclose(areas["trend"], np.exp(slopes))
    assert (areas["trend_lower"] < areas["trend"]).all() and (areas["trend"] < areas["trend_upper"]).all()
    book = openpyxl.load_workbook(io.BytesIO(build("results.xlsx", over_time)))
    assert {"Area periods", "Periods", "Groups"} <= set(book.sheetnames)
    assert "Curves" not in book.sheetnames


def test_a_study_over_time_with_only_expected_counts_has_no_rates(yearly):
    study = yearly.study
    study = replace(
        study, areas=study.areas.assign(population=np.nan), periods=study.periods.assign(population=np.nan)
    )
    shown = release(replace(yearly, study=study))
    assert "incidence_per_year" not in shown.areas
    assert "100,000" not in narrative.answer(shown, shown.regions[0]).size


def test_a_missing_period_is_a_gap_in_the_chart_and_in_no_rate(yearly):
    study = yearly.study
    kept = study.periods["time"] != 2
    study = replace(
        study,
        periods=study.periods[kept].reset_index(drop=True),
        period_covariates=study.period_covariates[kept].reset_index(drop=True),
    )
    shown = release(analyse(with_period_cases(study, study.periods["cases"]), settings_with()))
    marks = charts.period_effects(shown, shown.regions[0]).marks
    assert [len(mark.x) for mark in marks if mark.kind in ("band", "points")] == [4, 6, 5]
    np.testing.assert_allclose(shown.analysed["incidence_per_year"], shown.analysed["incidence"] / 5)


def test_a_count_known_as_a_range_is_never_given_as_a_count():
    study = grid_study(side=7, regions=("All",))
    cases = study.areas["cases"]
    ranged = cases.between(1, 6)
    areas = study.areas.assign(cases=cases.mask(ranged, 1), cases_upper=cases.mask(ranged, 6))
    shown = release(analyse(changed(study, areas=areas), settings_with()))
    everything_is_built(shown)
    table, ranged = read("areas.csv", shown), ranged.to_numpy()[1:]
    assert table.loc[ranged, ["cases", "incidence", "standardized_ratio", "residual"]].isna().all().all()
    assert table.loc[ranged, ["cases_lower", "cases_upper"]].drop_duplicates().to_numpy().tolist() == [[1, 6]]
    assert table["relative_risk"].notna().all()
    exact = table["cases"].sum()
    assert str(shown.cases) == f"{exact + ranged.sum():,.0f} to {exact + 6 * ranged.sum():,.0f}"
    assert tables.shown_analysed_and_left_out(shown).iloc[1].tolist()[1:] == [
        f"{ranged.sum()}",
        f"{ranged.sum()} to {6 * ranged.sum()}",
    ]
    assert dict(tables.shown_area(shown, 1 + ranged.argmax()))["Cases"].startswith("1 to 6")
