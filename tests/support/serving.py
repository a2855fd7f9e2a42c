"""A real `spatialvs serve` and a real browser on loopback, for tests and benchmarks."""

import http.client
import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from spatialvs_core.service import SOLE_USER, Deployment, Store

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    # Nothing but loopback can be reached. Playwright's own way to block requests would turn the cache off.
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
PATIENCE_SECONDS = 120
OUTSIDE = re.compile(r"^(https?|wss?)://(?!(127\.0\.0\.1|localhost)[:/])")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, what="the condition", seconds=PATIENCE_SECONDS, every=0.1):
    """Return the first true value of `condition()`. The limit is only there to end a test that hangs."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every)
    return value


def fetch(url, method="GET", body=None, **headers):
    """One request, with no redirect followed. None if nothing listens."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=30)
    if parts.scheme == "https":  # With a certificate that a test made for itself.
        connection = http.client.HTTPSConnection(
            parts.netloc, timeout=30, context=ssl._create_unverified_context()
        )
    try:
        connection.request(method, url.split(parts.netloc, 1)[1], body, headers)
        response = connection.getresponse()
        response.text = response.read().decode(errors="replace")
        return response
    except ConnectionError:
        return None
    finally:
        connection.close()


class Server:
    """`Server(folder, "--demo", suppress_below=5)` passes flags and SPATIALVS_ settings. Use it in a `with`.

    Its processes cannot reach beyond loopback; `outside_requests` lists their attempts. Without `warm_up` its
    worker does not load the compiled model as it starts.
    """

    def __init__(
        self,
        folder,
        *flags,
        command=(sys.executable, "-m", "spatialvs_core"),
        port=None,
        warm_up=True,
        **settings,
    ):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = port or free_port()
        self.command = [*command, "serve", "--port", str(self.port), *flags]
        settings = {"home": self.folder / "home", "jobs": 1} | settings
        self.env = os.environ | {f"SPATIALVS_{name.upper()}": str(value) for name, value in settings.items()}
        inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)  # Such as another checkout.
        self.env |= {
            "PYTHONPATH": os.pathsep.join(
                [str(Path(__file__).with_name("offline")), *filter(None, inherited)]
            ),
            "OUTSIDE_LOG": str(self.folder / "outside.log"),
            "SKIP_WARM_UP": "" if warm_up else "yes",
        }
        self.deployment = Deployment.from_environment(self.env)
        scheme = "https" if self.deployment.tls_certificate else "http"
        self.url = f"{scheme}://127.0.0.1:{self.port}{self.deployment.base_path}"
        self.process = None

    def store(self, user=SOLE_USER):
        """The server's store, to arrange or check things behind the browser's back."""
        return Store(self.deployment, user)

    def finished(self, run, user=SOLE_USER):
        """Wait for a run to end, and return it. A busy machine may be slow, so only a standstill is a fault."""
        runs = self.store(user).runs

        def moved_on(before):
            now = runs.get(run.id)
            return (now.status, now.fraction) != (before.status, before.fraction)

        while (run := runs.get(run.id)).active:
            wait_until(partial(moved_on, run), f"run {run.id} to get past '{run.stage}'")
        return run

    @property
    def log(self):
        return (self.folder / "server.log").read_text()

    @property
    def outside_requests(self):
        log = self.folder / "outside.log"
        return log.read_text().splitlines() if log.exists() else []

    def start(self):
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(
                self.command, env=self.env, cwd=self.folder, stdout=log, stderr=log
            )
        wait_until(
            lambda: self.process.poll() is not None or fetch(f"{self.url}/_stcore/health"), "the server"
        )
        assert self.process.poll() is None, self.log
        return self

    def stop(self):
        if self.process.poll() is None:
            family = psutil.Process(self.process.pid).children(recursive=True)
            self.process.terminate()
            self.process.wait(PATIENCE_SECONDS)
            wait_until(lambda: not any(map(is_alive, family)), "the server's children to end")

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def find_chromium():
    """The browser that CHROMIUM names, or else the lightest one on PATH."""
    names = (
        os.environ.get("CHROMIUM", "chromium-headless-shell"),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next(filter(None, map(shutil.which, names)), None)


def launch_chromium(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)


def open_tab(browser, **options):
    """A 1366 by 768 page with its own cookies. Outside requests are blocked, and put in `.outside_requests`."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, **options)
    context.set_default_timeout(PATIENCE_SECONDS * 500)
    outside = []
    context.on("request", lambda request: OUTSIDE.match(request.url) and outside.append(request.url))
    page = context.new_page()
    page.on("websocket", lambda socket: OUTSIDE.match(socket.url) and outside.append(socket.url))
    # The server's own policy stops most requests before they are made.
    page.on(
        "console", lambda message: "Content Security Policy" in message.text and outside.append(message.text)
    )
    page.outside_requests = outside
    return page


def settle(page):
    """Wait until Streamlit has finished running the page."""
    page.wait_for_timeout(250)
    page.locator('[data-testid="stApp"][data-test-script-state="notRunning"] .brand').wait_for()
