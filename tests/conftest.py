"""Fixtures for every test, and the rule that nothing is skipped in CI."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from spatialvs_core.garbage import collect_seldom

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
collect_seldom()


@pytest.fixture(scope="session")
def shared_data():
    """Other people's real files, which may not be kept in this repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the real data files in ../shared/data, which are not part of the repository")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def _own_data_folder(tmp_path_factory):
    """No test sees the developer's settings or studies."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("SPATIALVS_")]:
            patch.delenv(name)
        patch.setenv("SPATIALVS_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("SPATIALVS_LOW_PRIORITY", "false")  # Or tests that run alongside would starve the runs.
        yield


def _fail_if_skipped_in_ci(report):
    if (
        report.skipped
        and not hasattr(report, "wasxfail")
        and os.environ.get("CI", "").lower() in ("true", "1")
    ):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped_in_ci((yield))
