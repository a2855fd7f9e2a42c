import pytest

from tests.support.small_study import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
