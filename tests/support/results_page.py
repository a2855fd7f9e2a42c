"""Steps on the Results page that tests, the benchmark and the guide's pictures share."""

from spatialvs_core.study import load_study
from tests.support.accessibility import AT_REST
from tests.support.serving import settle

# Each group of plots under the checklist, and the last plot in it.
PLOTS = {"Selection": "criterion", "Bootstrap": "bootstrap", "Fit": "correlation"}
CHART = ".chart > svg:visible, .js-plotly-plot:visible"
_COME_TO_MIDDLE = """async box => {
    box.scrollIntoView({block: "center", behavior: "instant"});
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
}"""


def submit(server, settings, files):
    """Queue a run of `files`, which maps names to paths, as the Model page would."""
    store = server.store()
    record = store.studies.create(settings.title)
    for name, path in files.items():
        store.studies.add_file(record.id, name, path.read_bytes())
    store.studies.update(record.id, settings=settings)
    return store.runs.submit(record.id, settings, load_study(settings.data, files))


def open_run(page, server, run):
    page.goto(f"{server.url}/results?run={run.id}")
    page.locator(".st-key-answer-map .map[data-drawn]").wait_for()


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def open_figures(page):
    """Unfold the statistician's answer, under the plain one."""
    page.get_by_text("The figures behind this answer").click()
    page.locator(".st-key-answer-details .vs-answer").first.wait_for()
    settle(page)


def open_plots(page, group):
    page.get_by_role("radio", name=group, exact=True).click()
    page.locator(f".st-key-chart-{PLOTS[group]}").locator(CHART).first.wait_for()
    settle(page)


def offer(page, label, option):
    """Open a select box and return the option, ready to click."""
    box = page.get_by_role("combobox", name=label)
    # The list closes when the page scrolls, which it does while a section unfolds.
    box.wait_for()
    page.evaluate(AT_REST)
    box.evaluate(_COME_TO_MIDDLE)
    box.click()
    box.fill(option)
    return page.get_by_role("option", name=option, exact=True)


def drawn(page, titles):
    """Wait for the map whose panels have these titles, with " | " between them, to be painted."""
    found = page.locator(f'.map[data-drawn="{titles}"]:visible')
    found.wait_for()
    return found


def record_frames(page):
    """A list that fills with every websocket frame that the server sends to the page."""
    frames = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame)))
    return frames
