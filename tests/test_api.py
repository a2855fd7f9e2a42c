"""`spatialvs_core.analyse`, `spatialvs read`, and the sentence that they share with `spatialvs fit`."""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pytest

import spatialvs_core
from spatialvs_core import cli
from tests.support.studies import grid_study, write_files

REPOSITORY = Path(__file__).parents[1]
ROLES = {"id": "id", "cases": "cases", "population": "population"}
DATA = "--areas areas.geojson --table table.csv --id id --cases cases --population population"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_files(grid_study(side=9), tmp_path_factory.mktemp("files"))


@pytest.fixture(scope="module")
def frames(files):
    return gpd.read_file(files[0]), pd.read_csv(files[1], dtype={"id": str})


@pytest.fixture(scope="module")
def results(frames):
    return spatialvs_core.analyse(
        frames[0], [frames[1]], **ROLES, covariates=["forest", "soil"], split="region", span=2021
    )


@pytest.fixture
def command(files, monkeypatch, capsys):
    """Runs the command beside the files, and returns what it printed."""
    monkeypatch.chdir(files[0].parent)

    def run(words, *more):
        monkeypatch.setattr(sys, "argv", ["spatialvs", *words.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        assert ended.value.code == 0, printed.err
        return printed.out

    return run


def test_frames_give_the_numbers_and_the_words_of_the_command(results, command, tmp_path):
    printed = command(f"fit {DATA} --covariates forest,soil --split region --span 2021 --out", tmp_path)
    assert printed.startswith(results.reading) and results.answer in printed
    assert set(results.tables) == {path.stem for path in tmp_path.glob("*.csv")}
    for name in ("coefficients", "areas", "effects"):
        numbers = pd.read_csv(tmp_path / f"{name}.csv", dtype={"id": str}).select_dtypes("number")
        pd.testing.assert_frame_equal(
            results.tables[name][numbers.columns].astype(float), numbers.astype(float)
        )
    assert (
        results.areas.crs == "EPSG:4326"
        and results.areas["id"].tolist() == results.tables["areas"]["id"].tolist()
    )
    assert (
        results.reading in (tmp_path / "report.html").read_text().replace("&#34;", '"').split('id="data"')[1]
    )


def test_what_is_saved_can_be_run_again_by_the_command(results, command, tmp_path):
    results.save(tmp_path / "first")
    command("fit --config", tmp_path / "first" / "analysis.toml", "--out", tmp_path / "again")
    for name in ("areas.csv", "balance.csv", "summary.json"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


def test_results_and_figures_show_in_a_notebook(results, tmp_path):
    assert "<b>forest</b>" in results._repr_html_() and results.answer in repr(results)
    for figure in (
        results.map("relative_risk"),
        results.map("forest"),
        results.forest_plot(),
        results.forest_plot("East"),
    ):
        assert ElementTree.fromstring(figure._repr_svg_()).tag.endswith("svg")
    results.map("incidence").save(tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match=r'no map "trend".*relative_risk'):
        results.map("trend")


def test_frames_as_pandas_users_have_them(frames):
    areas, table = frames
    months = pd.period_range("2021-01", periods=3, freq="M")
    long = table.merge(pd.DataFrame({"month": months}), how="cross").assign(illness="ours")
    long = (
        pd.concat([long, long.assign(illness="other")])
        .astype({"illness": "category"})
        .set_index(["id", "month"])
    )
    results = spatialvs_core.analyse(
        areas.set_index("id"), {"cases": long}, **ROLES, where={"illness": "ours"}, cumulative=False
    )
    assert results.areas["cases"].sum() == 3 * table["cases"][1:].sum() and "over 3 months" in results.reading
    assert set(results.tables["balance"]["file"]) == {"cases.parquet"}


def test_mistakes_are_named(frames):
    with pytest.raises(TypeError, match="Did you mean 'covariates'"):
        spatialvs_core.analyse(*frames, **ROLES, covariate=["forest"])
    with pytest.raises(ValueError, match=r'no column "forrest".*"forest"'):
        spatialvs_core.analyse(*frames, **ROLES, covariates=["forrest"])


def test_protection_holds_in_python_too(frames, tmp_path):
    results = spatialvs_core.analyse(*frames, **ROLES, suppress_below=5, out=tmp_path)
    balance = results.tables["balance"].set_index("measure")["amount"]
    assert balance["cases"].isna().all() and balance.drop("cases").notna().all()
    assert results.areas["withheld"].any() and not (tmp_path / "inputs").exists()


def test_read_prints_the_reading_and_fits_nothing(command, frames, monkeypatch):
    monkeypatch.setattr("spatialvs_core.analysis.analyse", None)
    table, printed = frames[1], command(f"read {DATA}")
    cases, people = table["cases"][1:].sum(), table["population"].sum()
    assert printed.startswith(
        f'{cases:,.0f} cases (from the column "cases") among {people:,.0f} people, in 80 areas over a time that is '
        f"not known: {1e5 * cases / people:.0f} per 100,000 in that time.\n"
    )
    assert "Left out: zero population" in printed and "One area worked through" in printed
    assert f"over 2 years: {5e4 * cases / people:.0f} per 100,000 a year." in command(
        f"read {DATA} --span 2020-2021"
    )
    protected = command(f"read {DATA} --suppress-below 5")
    assert "withheld" in protected and "worked through" not in protected


def test_the_example_notebook_runs(monkeypatch, tmp_path):
    cells = json.loads((REPOSITORY / "docs" / "example.ipynb").read_text())["cells"]
    (tmp_path / "docs").mkdir()
    (tmp_path / "data").symlink_to(REPOSITORY / "data")
    monkeypatch.chdir(tmp_path / "docs")
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    assert (
        "deer_per_km2" in names["results"].answer and (tmp_path / "docs" / "results" / "report.html").exists()
    )


@pytest.mark.parametrize("split", [None, "region"])
def test_counts_that_are_not_whole_are_warned_of_once(frames, split):
    areas, table = frames
    table = table.assign(cases=table["cases"] + 0.5 * (table.index == 5))
    results = spatialvs_core.analyse(areas, [table], **ROLES, split=split)
    (warning,) = (text for text in results.warnings if "not whole numbers" in text)
    assert "check that they are counts and not rates" in warning


def test_midpoints_that_are_not_whole_are_warned_of_though_the_file_has_none(frames):
    areas, table = frames
    table = table.assign(cases=table["cases"].astype(str).mask(table.index == 5, "1-4"))
    results = spatialvs_core.analyse(areas, [table], **ROLES, suppressed="midpoint")
    assert sum("not whole numbers" in text for text in results.warnings) == 1
