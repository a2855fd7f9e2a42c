"""A visit's first page and first plot, in a browser that has just started, beside those of another checkout."""

import re
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Playwright, sync_playwright

from tests.support import serving

VISITS = 5
STEPS = ("First page", "First plot, from the click", "Both")

# Run by each checkout's own Python, so it uses only what the release has too.
_STORE_A_RUN = """
import sys
from pathlib import Path
from benchmarks.pages import virginia
from tests.support import results_page, serving, stored

server = serving.Server(sys.argv[1])
print(stored.run_here(server.store(), results_page.submit(server, *virginia(Path(sys.argv[2])))).id)
"""
# Looked for at every frame. A locator's own looks grow half a second apart, which is as long as a plot takes.
_DRAWN = """([holder, drawing]) => [...document.querySelectorAll(`${holder} *`)]
    .some(node => node.matches(drawing) || node.shadowRoot?.querySelector(drawing))"""
_MAP = [".st-key-answer-map", ".map[data-drawn]"]
_PLOT = [".st-key-plot-rate-ratios", ".main-svg, .chart svg"]


def visit(playwright: Playwright, url: str) -> tuple[float, float, float]:
    """The seconds of each of `STEPS`."""
    with serving.launch_chromium(playwright) as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(serving.PATIENCE_SECONDS * 1000)
        start = time.perf_counter()
        page.goto(url, wait_until="commit")
        page.wait_for_function(_DRAWN, arg=_MAP)
        first_page = time.perf_counter() - start
        serving.settle(page)
        tab = page.get_by_role("tab", name=re.compile("Factors|Rate ratios"))  # The other may be older.
        tab.hover()
        start = time.perf_counter()
        page.mouse.down()
        page.mouse.up()
        page.wait_for_function(_DRAWN, arg=_PLOT)
        first_plot = time.perf_counter() - start
    return first_page, first_plot, first_page + first_plot


def compare(other: Path, virginia: Path) -> None:
    """Visits take turns between the two servers, so that both meet the same load."""
    checkouts = {
        Path(__file__).parents[1]: Path(sys.executable),
        other: other.resolve() / ".venv" / "bin" / "python",
    }
    urls = []
    with ExitStack() as stack:
        for checkout, python in checkouts.items():
            folder = stack.enter_context(TemporaryDirectory())
            command = [str(python), "-c", _STORE_A_RUN, folder, str(virginia.resolve())]
            run_id = subprocess.check_output(command, cwd=checkout, text=True).strip()
            server = serving.Server(folder, "--no-worker", command=(python, "-m", "spatialvs_core"))
            urls.append(f"{stack.enter_context(server).url}/results?run={run_id}")
        playwright = stack.enter_context(sync_playwright())
        rounds = [[visit(playwright, url) for url in urls] for _ in range(VISITS)]
    print(f"| Virginia, median of {VISITS} | this, s | {other.name}, s | share |\n|---|---|---|---|")
    for at, step in enumerate(STEPS):
        ours, theirs = (statistics.median(both[side][at] for both in rounds) for side in (0, 1))
        print(f"| {step} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |")
