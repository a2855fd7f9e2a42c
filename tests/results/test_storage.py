import io
import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.results import open_results, save_results, storage
from spatialvs_core.results.render.exports import exports_of
from spatialvs_core.study import InputError
from tests.support.released import with_exact_effects


@pytest.fixture
def folder(results, tmp_path):
    save_results(results, tmp_path / "results")
    return tmp_path / "results"


@pytest.mark.parametrize("which", ["results", "yearly"])
def test_results_read_back_exactly(request, which, tmp_path):
    results, folder = request.getfixturevalue(which), tmp_path / "results"
    save_results(results, folder)
    opened = open_results(folder)
    assert (opened.settings, opened.versions, opened.created) == (
        results.settings,
        results.versions,
        results.created,
    )
    assert list(opened.fits) == list(results.fits)
    for region, fit in results.fits.items():
        assert not results.held_out or opened.held_out[region].equals(results.held_out[region])
        for field in fields(fit):
            before, after = getattr(fit, field.name), getattr(opened.fits[region], field.name)
            if isinstance(before, pd.DataFrame | pd.Series):
                assert before.to_csv() == after.to_csv(), field.name
            else:
                np.testing.assert_equal(after, before, field.name)
    assert {path.suffix for path in folder.rglob("*.*")} == {".json", ".toml", ".parquet", ".npy"}


def test_clusters_and_advice_read_back(results, tmp_path):
    clusters = pd.DataFrame({"baseline": ["expected"], "cluster": [1]})
    advice = pd.DataFrame({"kind": ["counts", "nugget"], "rows": [[3, 5], []]})
    fits = {name: replace(fit, advice=advice) for name, fit in results.fits.items()}
    save_results(replace(results, fits=fits, clusters=clusters), tmp_path / "results")
    opened = open_results(tmp_path / "results")
    assert opened.clusters.equals(clusters) and opened.cluster_members is None
    assert opened.fits["East"].advice["rows"].tolist() == [[3, 5], []]


@pytest.mark.parametrize("below", [None, 5])
def test_a_version_1_run_keeps_its_numbers_and_says_which_interval_it_holds(below):
    [folder] = (Path(__file__).parents[1] / "fixtures/store-1/home/runs").glob("*/results")
    shown = with_exact_effects(open_results(folder), below)
    files = {name: export.build(shown) for name, export in exports_of(shown).items()}
    table = pd.read_csv(io.BytesIO(files["coefficients.csv"]))
    stored = pd.concat(pd.read_parquet(folder / f"region-{number}-intervals.parquet") for number in (0, 1))
    np.testing.assert_allclose(table[["lower", "upper"]], stored, rtol=0, atol=1e-13)
    assert b"percentile 95% intervals of the bootstrap" in files["report.html"]
    assert b"Range, km" in files["report.html"]
    first = json.loads(files["summary.json"])["regions"][0]
    assert (first["interval_kind"], list(first["intervals"])) == ("percentile", ["sigma2", "range_km"])
    assert pd.read_csv(io.BytesIO(files["effects.csv"]))["model"].unique().tolist() == ["selected"]
    options = shown.settings.model
    assert (options.nugget, options.criterion, options.bootstrap_kind) == (False, "ebic", "percentile")


def test_a_newer_format_is_refused(folder):
    manifest = json.loads((folder / "results.json").read_text())
    (folder / "results.json").write_text(json.dumps(manifest | {"version": storage.FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="newer"):
        open_results(folder)


@pytest.mark.parametrize("name", ["results.json", "region-0-fitted.npy", "region-1-terms.parquet"])
@pytest.mark.parametrize("keep", [0, 40])
def test_a_damaged_file_gives_a_clear_message(folder, name, keep):
    (folder / name).write_bytes((folder / name).read_bytes()[:keep])
    with pytest.raises(InputError, match="damaged"):
        open_results(folder)


def test_a_failed_save_leaves_nothing(results, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full)
    with pytest.raises(OSError, match="No space"):
        save_results(results, tmp_path / "results")
    assert list(tmp_path.iterdir()) == []
