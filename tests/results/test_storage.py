import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.results import open_results, save_results, storage
from spatialvs_core.study import InputError


@pytest.fixture
def folder(results, tmp_path):
    save_results(results, tmp_path / "results")
    return tmp_path / "results"


def test_results_read_back_exactly(results, folder):
    opened = open_results(folder)
    assert (opened.settings, opened.versions, opened.created) == (
        results.settings,
        results.versions,
        results.created,
    )
    assert list(opened.fits) == list(results.fits)
    for region, fit in results.fits.items():
        pd.testing.assert_frame_equal(opened.held_out[region], results.held_out[region])
        for field in fields(fit):
            before, after = getattr(fit, field.name), getattr(opened.fits[region], field.name)
            if isinstance(before, pd.DataFrame | pd.Series):
                assert before.equals(after), field.name
            else:
                np.testing.assert_equal(after, before, field.name)
    assert {path.suffix for path in folder.rglob("*.*")} == {".json", ".toml", ".parquet", ".npy"}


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
