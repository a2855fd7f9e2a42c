"""How long the Results page takes to change in Chromium, and how much a map weighs.

    python -m benchmarks.pages [--data FOLDER] [--areas 15000 75000]
    python -m benchmarks.pages --against CHECKOUT

Each change is timed from the click until the new content is painted, on an idle server and again while a
bootstrap keeps every core busy. Bytes are those of the websocket, before compression.

With --against, only a cold browser is timed: here, and in another checkout that has its own .venv.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import joblib
import numpy as np
import pandas as pd
import shapely
from playwright.sync_api import Browser, Locator, Page, sync_playwright

from spatialvs_core.model import Options
from spatialvs_core.service import Run
from spatialvs_core.settings import Settings
from spatialvs_core.study import settings_from_flags
from tests.support import results_page, serving
from tests.support.results_page import drawn, offer, submit

from . import cold
from .data import add_data_argument

Inputs = tuple[Settings, dict[str, Path]]

ROUNDS = 3
LAYERS = {
    "Incidence": "Incidence",
    "Residual": "Residual",
    "Observed and fitted cases": "Cases | Fitted cases",
    "Relative risk with limits": "Lower limit | Relative risk | Upper limit",
}
TABS = {
    "Factors": ".map[data-drawn^='At the']",
    "Can I trust it?": ".vs-check",
    "Places": ".st-key-places .map[data-drawn]",
    "Answer": ".st-key-answer-map .map[data-drawn]",
    "Maps": ".st-key-map .map[data-drawn]",
}


def virginia(folder: Path) -> Inputs:
    data, files = settings_from_flags(
        areas=folder / "gz_2010_51_140_00_500k.zip",
        tables=[folder / "lyme.csv"],
        id="GEOID",
        cases="cases",
        population="population",
        covariates=",".join(pd.read_csv(folder / "lyme.csv").columns[6:]),
        split="Eco_id",
    )
    return Settings(title="Virginia", data=data, model=Options(bootstrap=20)), files


def synthetic(count: int, folder: Path) -> Inputs:
    """Cells with crooked borders of some 40 vertices, small in towns and large between them."""
    rng = np.random.default_rng(1)
    towns = rng.uniform(50, 450, (30, 2))[rng.integers(30, size=count // 2)]
    points = np.r_[towns + rng.normal(0, 8, towns.shape), rng.uniform(0, 500, (count - len(towns), 2))]
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), ordered=True))
    cells = shapely.segmentize(shapely.clip_by_rect(cells, 0, 0, 500, 500), 35 / np.sqrt(count) * 1.2)
    cells = shapely.transform(cells, lambda xy: 1000 * (xy + 0.05 * np.sin(3 * xy[:, ::-1])) + (3e5, 4e6))
    table = pd.DataFrame(rng.normal(size=(count, 3)), columns=["a", "b", "c"])
    table = table.assign(id=[f"{36 * 10**10 + row}" for row in range(count)], population=1500)
    table["cases"] = rng.poisson(4 * np.exp(0.3 * table["a"] + 0.5 * np.sin(points[:, 0] / 40)))
    table["half"] = np.where(points[:, 0] < 250, "West", "East")
    path = folder / f"cells-{count}.parquet"
    gpd.GeoDataFrame(table, geometry=cells, crs=32618).to_parquet(path)
    data, files = settings_from_flags(
        areas=path, id="id", cases="cases", population="population", covariates="a,b,c", split="half"
    )
    return Settings(title=f"{count:,} synthetic", data=data, model=Options(bootstrap=2)), files


def changes(page: Page) -> Iterator[tuple[str, Locator, Callable[[], object]]]:
    """What is measured, the thing to click, and how to wait for the outcome."""
    for round_ in range(ROUNDS):
        for place, (name, content) in enumerate(TABS.items()):
            kind = "tab" if round_ or place else "first plot"
            yield kind, page.get_by_role("tab", name=name), page.locator(f"{content}:visible").first.wait_for
        for name, titles in LAYERS.items():
            kind = "side by side" if "|" in titles else "layer"
            yield kind, offer(page, "Map", name), partial(drawn, page, titles)


def measure(browser: Browser, server: serving.Server, run: Run, load: str) -> None:
    page = serving.open_tab(browser)
    frames = results_page.record_frames(page)
    start = time.perf_counter()
    results_page.open_run(page, server, run)
    samples = {"first load": [(time.perf_counter() - start, sum(map(len, frames)))]}
    for kind, target, wait in changes(page):
        frames.clear()
        start = time.perf_counter()
        target.click()
        wait()
        seconds = time.perf_counter() - start
        serving.settle(page)
        samples.setdefault(kind, []).append((seconds, sum(map(len, frames))))
    page.context.close()
    for kind, pairs in samples.items():
        times, sizes = zip(*pairs, strict=True)
        figures = f"{statistics.median(times):.2f} | {max(times):.2f} | {max(sizes) / 1e6:.2f}"
        print(f"| {run.title} | {load} | {kind} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_data_argument(parser)
    parser.add_argument("--areas", type=int, nargs="*", default=[15_000], help="sizes of synthetic studies")
    parser.add_argument("--against", type=Path, help="a checkout of an earlier release")
    arguments = parser.parse_args()
    if arguments.against:
        return cold.compare(arguments.against, arguments.data / "virginia")
    with (
        TemporaryDirectory() as folder,
        serving.Server(folder, jobs=joblib.cpu_count()) as server,
        sync_playwright() as playwright,
    ):
        studies = [synthetic(count, Path(folder)) for count in arguments.areas]
        if (real := arguments.data / "virginia").is_dir():
            studies.insert(0, virginia(real))
        else:
            print(f"Virginia is left out: there is no folder {real}.")
        runs = [server.finished(submit(server, *inputs)) for inputs in studies]
        browser = serving.launch_chromium(playwright)
        print("| study | server | change | median, s | slowest, s | most MB |\n|---|---|---|---|---|---|")
        for run in runs:
            measure(browser, server, run, "idle")
        settings, files = studies[0]
        busy = submit(server, settings.but(model={"bootstrap": 100_000}), files)
        serving.wait_until(
            lambda: "replicate" in server.store().runs.get(busy.id).stage, "the bootstrap", every=1
        )
        for run in runs:
            measure(browser, server, run, "busy")
        server.store().runs.cancel(busy.id)


if __name__ == "__main__":
    main()
