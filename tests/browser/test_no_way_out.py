"""The guard that the other tests rely on: a page reaches only 127.0.0.1, and each other try is noted."""

import socket

import pytest
from playwright.sync_api import Error

from tests.support.serving import open_tab


def test_another_address_is_blocked_and_noted(browser):
    with socket.create_server(("127.0.0.2", 0)) as listener:
        listener.setblocking(False)
        page, url = open_tab(browser), f"http://127.0.0.2:{listener.getsockname()[1]}/"
        with pytest.raises(Error, match="ERR_NAME_NOT_RESOLVED"):
            page.goto(url)
        assert url in page.outside_requests
        with pytest.raises(BlockingIOError):
            listener.accept()
    page.context.close()
