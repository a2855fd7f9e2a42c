"""What the tabs of the Results page share: the run and its release, charts, and downloads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from ...results import open_results
from ...results.content.charts import Chart
from ...results.content.narrative import region_title
from ...results.privacy.release import Region, Release, counts_fingerprint, release
from ...results.render.drawing import chart_image
from ...service import NotFoundError, Run
from .. import downloads, text
from ..chart_view import show_svg_chart
from ..html_parts import show
from ..shell import Visit, go
from .presentation import as_presented


@dataclass(frozen=True)
class RunView:
    """A run that this visitor may see, with what may be shown of it."""

    visit: Visit
    run: Run
    release: Release
    fingerprint: str


def open_view(visit: Visit, run: Run) -> RunView | None:
    """Open a run's results for this visitor; None until it has estimates.

    `run` must come from the visitor's own store, which is the access check.
    """
    folder = run.results_folder
    if not folder:
        return None
    shown, fingerprint = _released(folder, visit.deployment.suppress_below)
    return RunView(visit, run, as_presented(visit, run, shown), fingerprint)


@st.cache_resource(max_entries=24, ttl="30m", show_spinner="Opening the results")
def _released(folder: Path, enforced: int | None) -> tuple[Release, str]:
    results = open_results(folder)
    return release(results, enforced), counts_fingerprint(results)


def choose_region(view: RunView) -> Region:
    """Let the user pick one of the run's regions, if it has several."""
    regions, key = view.release.regions, f"region-{view.run.id}"
    if len(regions) == 1:
        return regions[0]
    titles = [region_title(view.release, region) for region in regions]
    options = range(len(regions))
    if sum(map(len, titles)) + 4 * len(titles) > 110:
        return regions[st.selectbox("Region", options, format_func=titles.__getitem__, key=key, width=320)]
    chosen = st.segmented_control(
        "Region",
        options,
        default=0,
        required=True,
        format_func=lambda index: text.literal(titles[index]),
        key=key,
        label_visibility="collapsed",
    )
    return regions[chosen or 0]


def show_chart(
    view: RunView, chart: Chart, name: str, subject: str = "", *, width: int = 600, name_subject: bool = False
) -> None:
    """Draw a chart with its title, its explanation and links to download it.

    `name` is unique on the page and names the file. `subject` heads the file, and with `name_subject` the page's too.
    """
    prefix = f"{subject}: " if subject else ""

    def image(kind: str) -> bytes:
        return chart_image(chart, kind, prefix=prefix)

    with st.container(gap=None, key=f"chart-{name}"):
        with st.container(horizontal=True, gap="xxsmall", wrap=False):
            show("caption", prefix + chart.title if name_subject else chart.title, chart.about)
            _image_buttons(view, name, image)
        show_svg_chart(chart, key=f"plot-{name}", width=width)


def _image_buttons(view: RunView, name: str, image: Callable[[str], bytes]) -> None:
    with st.container(horizontal=True, gap="small", width="content", wrap=False):
        for kind in ("png", "svg"):
            download(view, kind.upper(), f"{name}.{kind}", partial(image, kind), type="tertiary")


def download(view: RunView, label: str, file: str, build: Callable[[], bytes], **looks: Any) -> None:
    """Offer a file of this run, made when it is asked for. `file` is logged, so it holds no user's text."""
    downloads.download(view.visit, label, file, build, of=view.run, **looks)


def has_study(visit: Visit, run: Run) -> bool:
    """Whether the visitor can open the run's study, and so its raw files. Sharing a run does not share those."""
    try:
        visit.store.studies.get(run.study_id or "")
    except NotFoundError:
        return False
    return True


def rerun_button(visit: Visit, run: Run) -> None:
    """Draw a button that opens the run's settings on the Model page, if the visitor can open its study."""
    if not has_study(visit, run):
        return
    help = "Open the Model page with this run's files and settings, ready to change. This run is kept."
    if st.button("New run from these settings", key=f"again-{run.id}", icon=":material/replay:", help=help):
        go("model", study=None, run=None, **{"from": run.id})
