"""Many people at once, each in a browser of their own, while runs are going: `python -m benchmarks.users`.

Each signs in, starts the synthetic demo, and goes round the pages. Any error, or any sight of another person's run,
ends the benchmark with status 1. The browsers share the machine with the server, so the times are upper bounds;
with --no-browsers the same visits are made on bare websockets, which times the server alone.
"""

import argparse
import asyncio
import random
import signal
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import numpy as np
import psutil
from playwright.async_api import Browser, Page, async_playwright
from playwright.async_api import TimeoutError as PlaywrightTimeout
from websockets.asyncio.client import connect

from spatialvs_core.dashboard.server.visitors import SESSION_COOKIE
from spatialvs_core.service import Run, Store
from spatialvs_core.service.people import accounts
from tests.support.serving import CHROMIUM_FLAGS, Server, fetch, find_chromium, wait_until
from tests.support.stored import PASSWORD, run_here, small_demo

from .bare_tab import BareTab

HUNG_SECONDS = 200
PAUSE_SECONDS = (5, 15)
IDLE = '[data-testid="stApp"][data-test-script-state="notRunning"]'


class Person:
    """One account with one finished run, whose title nobody else may ever be sent."""

    def __init__(self, server: Server, number: int) -> None:
        self.server, self.rng = server, random.Random(number)
        self.store = Store(
            server.deployment, accounts.add_account(server.deployment.home, f"user{number}", PASSWORD)
        )
        self.run: Run = run_here(self.store, small_demo(self.store, replicates=20))
        self.title = f"Private{self.rng.getrandbits(64):x}"
        self.store.runs.rename(self.run.id, self.title)
        self.received = bytearray()
        self.times: dict[str, list[float]] = defaultdict(list)

    async def work(self, browser: Browser, rounds: int, neighbour: "Person") -> None:
        page = await browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(HUNG_SECONDS * 1000)
        page.on("websocket", lambda socket: socket.on("framereceived", self._receive))
        await page.goto(self.server.url)
        await page.get_by_label("User name").fill(self.store.user.name)
        await page.get_by_label("Password").fill(PASSWORD)

        def click(role: Any, name: str) -> Callable[[], Awaitable[None]]:
            return page.get_by_role(role, name=name, exact=role == "tab").first.click

        await self._step(page, "Sign in and load the app", click("button", "Sign in"), "text=Run the demo")
        await self._step(page, "Start the demo", click("button", "Run the demo"), "text=Cancel run")
        own_row = f".st-key-row-{self.run.id}"
        for _ in range(rounds):
            await self._step(page, "Runs", click("link", "Runs"), own_row)
            await self._step(
                page, "Results", page.locator(f"{own_row} a").first.click, "text=Can I trust it?"
            )
            await self._step(page, "Factors", click("tab", "Factors"), ".st-key-plot-rate-ratios .chart svg")
            await self._step(page, "Home", click("link", "Home"), "text=Run the demo")
        await page.goto(f"{self.server.url}/results?run={neighbour.run.id}")
        await page.get_by_text("is not shared with you").wait_for()

    async def work_bare(self, rounds: int, neighbour: "Person") -> None:
        account = (self.server.deployment, self.store.user.name, PASSWORD, "127.0.0.1")
        cookie = {"Cookie": f"{SESSION_COOKIE}={await asyncio.to_thread(accounts.sign_in, *account)}"}
        address = self.server.url.replace("http", "ws", 1) + "/_stcore/stream"

        async def download(link: str) -> None:
            response = await asyncio.to_thread(fetch, self.server.url + link, **cookie)
            assert (response.status, "<svg" in response.text) == (200, True), response.text

        async with connect(address, additional_headers=cookie, max_size=None, proxy=None) as socket:
            tab = BareTab(socket, self._receive)
            await self._timed("Load the app", partial(tab.open, "", "", "Run the demo"))
            await self._timed("Start the demo", partial(tab.press, "Run the demo", "Cancel run"))
            for _ in range(rounds):
                await self._timed("Runs", partial(tab.open, "runs", "", self.title))
                await self._timed(
                    "Results", partial(tab.open, "results", f"run={self.run.id}", "Can I trust it?")
                )
                await self._timed("Factors", partial(tab.choose_tab, "Factors", "plot-rate-ratios"))
                await self._timed("Download a chart", partial(download, tab.links["SVG"]))
                await self._timed("Home", partial(tab.open, "", "", "Run the demo"))
            foreign = tab.open("results", f"run={neighbour.run.id}", "is not shared with you")
            await asyncio.wait_for(foreign, HUNG_SECONDS)
            tab.close()

    async def _step(self, page: Page, name: str, action: Callable[[], Awaitable[None]], sign: str) -> None:
        async def act_and_wait() -> None:
            await action()
            await page.locator(sign).first.wait_for()
            await page.locator(IDLE).wait_for()

        await self._timed(name, act_and_wait)

    async def _timed(self, name: str, step: Callable[[], Awaitable[None]]) -> None:
        await asyncio.sleep(self.rng.uniform(*PAUSE_SECONDS))
        start = time.perf_counter()
        try:
            await asyncio.wait_for(step(), HUNG_SECONDS)
        except (TimeoutError, PlaywrightTimeout) as error:
            if sys.platform != "win32":  # The signal puts every thread's stack in the log.
                self.server.process.send_signal(signal.SIGUSR1)
            await asyncio.sleep(1)
            runs = [run.status for run in self.store.runs.list()]
            raise RuntimeError(f"{name} hung, with runs {runs}:\n{self.server.log}") from error
        self.times[name].append(time.perf_counter() - start)

    def _receive(self, frame: bytes | str) -> None:
        self.received += frame if isinstance(frame, bytes) else frame.encode()


async def crowd(people: list[Person], rounds: int) -> float:
    """Returns the processor time that the browsers took."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        await asyncio.gather(
            *(person.work(browser, rounds, people[at - 1]) for at, person in enumerate(people))
        )
        family = psutil.Process().children(recursive=True)
        return sum(sum(child.cpu_times()[:2]) for child in family if "chrom" in child.name())


async def bare_crowd(people: list[Person], rounds: int) -> float:
    await asyncio.gather(*(person.work_bare(rounds, people[at - 1]) for at, person in enumerate(people)))
    return 0


def quick_fit_behind_long_runs(server: Server, heavy: Person, light: Person) -> float:
    """Seconds from submitting a fit with no bootstrap to its results, while another user's runs hold every place."""
    long_runs = [
        small_demo(heavy.store, replicates=50_000) for _ in range(server.deployment.runs_at_once + 1)
    ]
    wait_until(lambda: heavy.store.runs.get(long_runs[-2].id).status == "running")
    start = time.perf_counter()
    assert server.finished(small_demo(light.store, replicates=0), light.store.user).status == "done"
    seconds = time.perf_counter() - start
    for run in long_runs:
        heavy.store.runs.delete(run.id)
    return seconds


def faults(server: Server, people: list[Person]) -> list[str]:
    found = [
        line
        for line in server.log.splitlines()
        if "Unexpected error" in line or "Traceback" in line or "warning" in line.lower()
    ]
    found += server.outside_requests
    for person in people:
        seen = [other for other in people if other.title.encode() in person.received]
        if seen != [person]:
            found.append(f"{person.store.user.name} was sent the runs of {[p.store.user.name for p in seen]}")
        found += [run.message for run in person.store.runs.list() if run.status == "failed"]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=20, help="2 or more")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-browsers", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        server = Server(folder, jobs=psutil.cpu_count())
        people = [Person(server, number) for number in range(max(2, options.users))]
        with server:
            held_up = quick_fit_behind_long_runs(server, *people[:2])
            browsers = asyncio.run((bare_crowd if options.no_browsers else crowd)(people, options.rounds))
            dashboard = psutil.Process(server.process.pid)
            memory, cpu = dashboard.memory_info().rss / 2**20, sum(dashboard.cpu_times()[:2])
        done = sum(person.store.runs.list()[0].status == "done" for person in people)
        found = faults(server, people)

    print(f"{len(people)} users, {psutil.cpu_count()} cores; {done} of their runs finished meanwhile.")
    print(f"A quick fit behind another user's long bootstraps was done after {held_up:.0f} s.")
    print(
        f"The dashboard used {memory:.0f} MB and {cpu:.0f} s of processor time; the browsers, {browsers:.0f} s.\n"
    )
    print("| step | median, s | 95th percentile, s |\n|---|---|---|")
    for step in people[0].times:
        median, high = np.percentile([t for person in people for t in person.times[step]], [50, 95])
        print(f"| {step} | {median:.1f} | {high:.1f} |")
    print("\n" + ("\n".join(found) or "No error, and nobody was sent another person's run."))
    raise SystemExit(bool(found))


if __name__ == "__main__":
    main()
