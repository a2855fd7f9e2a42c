"""The title that a study takes from its files."""

import pytest

from spatialvs_core.dashboard.setup.draft import Draft
from spatialvs_core.dashboard.shell import Visit
from spatialvs_core.service import Deployment, Store, User
from tests.support.small_study import TABLE, tracts

WITH_COUNTS = tracts().merge(TABLE)


@pytest.fixture
def draft(tmp_path):
    deployment, user = Deployment(home=tmp_path / "home"), User("local:ana", "ana")
    store = Store(deployment, user)
    return Draft(Visit(user, store, deployment), store.studies.create())


@pytest.fixture
def upload(draft, tmp_path):
    """Uploads a layer with all its parts, or a table, and returns the study's title."""

    def send(name, content):
        path = tmp_path / name
        if path.suffix == ".csv":
            content.to_csv(path, index=False)
        else:
            content.to_file(path)
        studies, parts = draft.visit.store.studies, tmp_path.glob(f"{path.stem}.*")
        draft.files_changed([studies.add_file(draft.record.id, it.name, it.read_bytes()) for it in parts])
        return studies.get(draft.record.id).title

    return send


def test_a_lone_shapefile_names_the_study(upload):
    assert upload("lyme.shp", WITH_COUNTS) == "lyme"


def test_a_table_of_cases_that_comes_after_the_boundaries_names_the_study(upload):
    upload("tracts.shp", tracts())
    assert upload("measles.csv", TABLE) == "measles"


def test_a_table_of_covariates_leaves_the_name_of_the_boundaries_that_hold_the_cases(upload):
    upload("lyme.shp", WITH_COUNTS.drop(columns="forest"))
    assert upload("land.csv", TABLE[["GEOID", "forest"]]) == "lyme"


def test_the_users_own_title_is_kept(draft, upload):
    draft.save(draft.settings.but(title="My study"))
    assert upload("lyme.shp", WITH_COUNTS) == "My study"
    assert upload("measles.csv", TABLE) == "My study"


def test_boundaries_that_are_removed_take_their_name_with_them(draft, upload):
    upload("wrong.geojson", tracts())
    draft.visit.store.studies.remove_file(draft.record.id, "wrong.geojson")
    draft.files_changed()
    assert upload("lyme.shp", WITH_COUNTS) == "lyme"
