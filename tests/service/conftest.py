import pytest

from spatialvs_core.service import Deployment, Store, User
from spatialvs_core.service.database import writing


@pytest.fixture
def deployment(tmp_path):
    return Deployment(home=tmp_path / "home", jobs=1, low_priority=False)


@pytest.fixture
def store_of(deployment):
    """`store_of("ana", demo=True)` is the store as one user with an account sees it, under those settings."""

    def make(name, **settings):
        user = User(f"local:{name}", name)
        with writing(deployment.home) as database:
            database.execute("INSERT OR IGNORE INTO users VALUES (?, ?, 'no password')", (user.id, name))
        return Store(deployment.model_copy(update=settings), user)

    return make


@pytest.fixture
def ana(store_of):
    return store_of("ana")


@pytest.fixture
def ben(store_of):
    return store_of("ben")
