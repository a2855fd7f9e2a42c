"""Runs that compute covariates, and the administrator's library of rasters."""

import numpy as np
import pandas as pd
import pytest
import shapely

from spatialvs_core.service import covariate_runs
from spatialvs_core.service.database import writing
from spatialvs_core.service.store import queue
from spatialvs_core.service.worker.execute import execute
from spatialvs_core.service.worker.run_kinds import KINDS
from spatialvs_core.study import InputError
from spatialvs_core.study.derive.recipe import Recipe
from tests.support.rasters import areas_on, write_raster

AREAS = areas_on([shapely.box(0, 0, 5, 10), shapely.box(5, 0, 10, 10)])
CELLS = np.tile(np.arange(10.0), (10, 1))


@pytest.fixture
def shelf(tmp_path):
    (tmp_path / "library/2021").mkdir(parents=True)
    write_raster(tmp_path / "library/2021/height.tif", CELLS)
    write_raster(tmp_path / "private.tif", CELLS)
    return tmp_path.resolve() / "library"


def submit(store, name):
    return covariate_runs.submit(store, store.studies.create(), Recipe(rasters=name), AREAS, AREAS["id"], [])


def carry_out(store, run):
    with writing(store.deployment.home) as database:
        assert queue.claim(database) == run.id
    execute(store.deployment, run.id, KINDS)
    return store.runs.get(run.id)


def test_the_library_is_its_own_rasters_and_nothing_beyond(store_of, shelf):
    (shelf / "notes.txt").write_text("not a raster")
    (shelf / "link.tif").symlink_to(shelf.parent / "private.tif")
    (shelf / "up").symlink_to(shelf.parent)
    store = store_of("ana", library=shelf)
    assert list(covariate_runs.library(store.deployment)) == ["library/2021/height.tif"]
    for name in (
        "library/../private.tif",
        "library/link.tif",
        "../private.tif",
        str(shelf.parent / "private.tif"),
    ):
        with pytest.raises(InputError, match="not among the study's files or in the server's library"):
            submit(store, name)


def test_a_run_that_cannot_see_its_raster_says_so_and_can_be_resumed(store_of, shelf):
    store = store_of("ana", library=shelf)
    run = submit(store, "library/2021/height.tif")
    failed = carry_out(store_of("ana"), run)
    assert failed.status == "failed" and "whether the worker can see the library" in failed.message

    store.runs.resume(run.id)
    outcome = covariate_runs.ComputedCovariates.of(carry_out(store, run).results_folder)
    assert outcome.covariates == ["height_mean"] and len(outcome.files) == 2
    assert pd.read_csv(outcome.files[covariate_runs.TABLE])["height_mean"].tolist() == [2, 7]
    assert not list((run.folder / "inputs").iterdir())
