"""A real server and a real Chromium. Every test also checks that neither asked the outside for anything."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.serving import Server, find_chromium, launch_chromium, open_tab

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """`spatialvs serve` with its defaults and an empty data folder, shared by the tests of one file."""
    with Server(tmp_path_factory.mktemp("server"), warm_up=False) as running:
        yield running
    assert running.outside_requests == []


@pytest.fixture
def start_server(tmp_path):
    """`start_server("--demo", suppress_below=5)` gives one test a server with other flags or settings."""
    started = []

    def start(*flags, **settings):
        started.append(Server(tmp_path / f"server-{len(started)}", *flags, warm_up=False, **settings))
        return started[-1].start()

    yield start
    for running in started:
        running.stop()
    assert [request for running in started for request in running.outside_requests] == []


@pytest.fixture
def new_page(browser):
    """Opens pages that share no cookies, as different people's browsers."""
    pages = []

    def open_page(**options):
        pages.append(open_tab(browser, **options))
        return pages[-1]

    yield open_page
    for page in pages:
        page.context.close()
    assert [request for page in pages for request in page.outside_requests] == []


@pytest.fixture
def page(new_page):
    return new_page()
