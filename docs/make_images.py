"""Retake the pictures of the manual from the synthetic demos: python -m docs.make_images"""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from spatialvs_core.examples import EXAMPLES
from spatialvs_core.results import open_results
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.brief_and_atlas import brief_html
from tests.support import serving
from tests.support.results_page import CHART, drawn, offer, open_run, open_tab, submit

FOLDER = Path(__file__).with_name("images")
PAINTING_MS = 2_500
TABS = {"Clusters": "clusters", "Factors": "ratios", "Can I trust it?": "trust", "Download": "download"}


def save(page: Page, name: str) -> None:
    serving.settle(page)
    page.mouse.move(0, 0)
    page.wait_for_timeout(PAINTING_MS)
    picture(page, name)


def picture(page: Page, name: str) -> None:
    taken = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    taken.quantize(method=Image.Quantize.MEDIANCUT).save(FOLDER / f"{name}.png", optimize=True)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    demo, years, weeks = (EXAMPLES[name] for name in ("demo", "years", "weeks"))
    with (
        TemporaryDirectory() as folder,
        serving.Server(folder, low_priority=False) as server,
        sync_playwright() as playwright,
    ):
        independent = demo.settings.but(model=demo.settings.model.model_copy(update={"correlation": "none"}))
        scanned = demo.settings.but(clusters=True)
        run, other = (submit(server, settings, demo.files) for settings in (scanned, independent))
        over_time = submit(server, years.settings, years.files)
        weekly = submit(server, weeks.settings, weeks.files)
        for started in (run, other, over_time, weekly):
            server.finished(started)
        page = serving.open_tab(serving.launch_chromium(playwright))
        for route in ("data", "model"):
            page.goto(f"{server.url}/{route}?study={run.study_id}")
            page.locator(".map[data-drawn]").first.wait_for(state="attached")
            save(page, route)

        open_run(page, server, run)
        save(page, "results")
        open_tab(page, "Places")
        page.locator(".places tbody button").first.click()
        save(page, "places")
        open_tab(page, "Maps")
        offer(page, "Map", "Observed and fitted incidence").click()
        box = drawn(page, "Incidence | Fitted incidence").bounding_box()
        assert box
        page.mouse.click(box["x"] + box["width"] * 0.2, box["y"] + box["height"] * 0.4)
        page.locator(".vs-figures").wait_for()
        save(page, "maps")
        for tab, name in TABS.items():
            open_tab(page, tab)
            save(page, name)
        page.goto(f"{server.url}/compare?runs={run.id}&runs={other.id}")
        page.locator(CHART).first.wait_for()
        save(page, "compare")
        open_run(page, server, over_time)
        save(page, "time")
        open_run(page, server, weekly)
        save(page, "alerts")
        open_tab(page, "Forecast")
        save(page, "forecast")
        page.goto("about:blank")
        page.set_viewport_size({"width": 800, "height": 1060})
        page.set_content(brief_html(release(open_results(server.finished(run).results_folder))))
        picture(page, "brief")


if __name__ == "__main__":
    main()
