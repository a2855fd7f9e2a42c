"""The promise of small-count protection: two studies that differ only in withheld counts give identical files."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import spatialvs_core
from spatialvs_core.cli import app
from spatialvs_core.results.render import exports
from spatialvs_core.study import InputError
from tests.support.twins import BELOW, write_twins

COVARIATES = "--covariates forest,income"
PLACES = "--landmarks-column district --place Two=A001,A002 --place Three=A001,A002,A003"
PLACES += " --sources sites.csv --bands 8,20"
STUDIES = {
    "total": f"{COVARIATES} --split side --clusters --cluster-replicates 99 --bootstrap 4 --jobs 1",
    "ages": f"{COVARIATES} --group district --standard-population who --exposure income --held-out",
    "ages years": f"{COVARIATES} --over-time --clusters --cluster-replicates 99 --bootstrap 2 --jobs 1",
    "ages years list": "--over-time --period year --split side --standard-population us2000",
    "ages suppressed": "--covariates forest --suppressed censored --standard-population who",
    "derived": "--covariates forest,burden --expected expected --method lasso",
}


def arguments(layout):
    cases = "--case-list cases.csv" if "list" in layout else "--table cases.csv --cases cases"
    people = "" if "derived" in layout else "--population people"
    return f"--areas areas.geojson {cases} --table people.csv {people} {PLACES} {STUDIES[layout]}".split()


def published(folder, monkeypatch, *words):
    """Every file that the command writes, and all that it prints."""
    monkeypatch.chdir(folder)
    outcome = CliRunner().invoke(app, ["fit", *words, "--out", "out"])
    assert outcome.exit_code == 0, outcome.output or outcome.exception
    return {path.name: path.read_bytes() for path in (folder / "out").iterdir()} | {"printed": outcome.output}


def different(first, second):
    assert first.keys() == second.keys()
    return {name for name in first if first[name] != second[name]}


def check_twins(folder, monkeypatch, seed, layout):
    words = [*arguments(layout), "--suppress-below", str(BELOW)]
    first, second = (published(it, monkeypatch, *words) for it in write_twins(folder, seed, layout))
    assert {"report.html", "results.xlsx", "areas.gpkg", "balance.csv", "analysis.toml"} < first.keys()
    assert {"places.csv", "brief.html", "atlas.html"} < first.keys()
    assert different(first, second) == set()
    assert pd.read_csv(folder / "a/out/areas.csv")["withheld"].sum() > 4


@pytest.mark.parametrize(("seed", "layout"), list(enumerate(STUDIES)))
def test_twins_give_identical_files(tmp_path, monkeypatch, seed, layout):
    check_twins(tmp_path, monkeypatch, seed, layout)


@pytest.mark.slow
@pytest.mark.parametrize("layout", STUDIES)
@pytest.mark.parametrize("seed", range(10, 18))
def test_many_more_twins_give_identical_files(tmp_path, monkeypatch, seed, layout):
    check_twins(tmp_path, monkeypatch, seed, layout)


def analysed(folder, **flags):
    tables = [folder / "cases.csv", folder / "people.csv"]
    flags = {"cases": "cases", "population": "people", "covariates": ["forest"]} | flags
    return spatialvs_core.analyse(folder / "areas.geojson", tables, **flags)


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    return write_twins(tmp_path_factory.mktemp("twins"), 7, "ages")


def test_twins_give_identical_figures_and_bundles(twins):
    first, second = (analysed(folder, suppress_below=BELOW)._release for folder in twins)
    assert exports.figures_zip(first, "svg") == exports.figures_zip(second, "svg")
    assert exports.bundle(first, twins[0]) == exports.bundle(second, twins[1])


def test_exact_effects_are_those_of_all_counts_and_say_what_that_costs(twins):
    plain = analysed(twins[0])
    first, second = (analysed(folder, suppress_below=BELOW, exact_effects=True) for folder in twins)
    assert first.tables["rate_ratios"].equals(plain.tables["rate_ratios"])
    assert not first.tables["rate_ratios"].equals(second.tables["rate_ratios"])
    assert "may be able to work those counts out" in first.warnings[0]
    assert first.areas["expected"].equals(second.areas["expected"])
    assert first.areas.loc[first.areas["withheld"], ["cases", "fitted"]].isna().all().all()


def test_masking_moves_the_estimates_little(twins):
    plain, protected = analysed(twins[0]), analysed(twins[0], suppress_below=BELOW)
    ratios = [it.tables["rate_ratios"]["rate_ratio_per_sd"].item() for it in (plain, protected)]
    assert ratios[0] > 1.3 and ratios[1] == pytest.approx(ratios[0], rel=0.06)
    assert protected.areas["expected"].to_numpy() == pytest.approx(plain.areas["expected"], rel=0.05)


def test_an_enforced_threshold_masks_first_and_forbids_exact_effects(twins, monkeypatch):
    chosen = analysed(twins[0], suppress_below=BELOW)
    monkeypatch.setenv("SPATIALVS_SUPPRESS_BELOW", str(BELOW))
    assert analysed(twins[1]).tables["effects"].equals(chosen.tables["effects"])
    with pytest.raises(InputError, match="Turn exact effects off"):
        analysed(twins[0], exact_effects=True)


def test_a_method_that_needs_every_count_names_the_choices(twins):
    with pytest.raises(InputError, match=r"pql needs every count.*apl-refit.*--exact-effects"):
        analysed(twins[0], suppress_below=BELOW, method="pql")
