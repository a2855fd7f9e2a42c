import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.results.privacy.release import release
from tests.support.studies import grid_study, settings_with, yearly_study


@pytest.fixture(scope="session")
def results():
    return analyse(grid_study(), settings_with(bootstrap=20, held_out=True))


@pytest.fixture(scope="session")
def shown(results):
    return release(results)


@pytest.fixture(scope="session")
def yearly():
    return analyse(yearly_study(), settings_with())
