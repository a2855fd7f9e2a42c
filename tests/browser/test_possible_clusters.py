"""Possible clusters on the Results page."""

from playwright.sync_api import expect

from spatialvs_core.examples import EXAMPLES
from tests.support.results_page import drawn, open_run, open_tab, submit


def test_a_possible_cluster_is_described_and_has_a_dashed_legend_entry(page, server):
    example = EXAMPLES["tokyo"]
    settings = example.settings.but(
        clusters=True, model=example.settings.model.model_copy(update={"bootstrap": 0})
    )
    open_run(page, server, server.finished(submit(server, settings, example.files)))
    expect(page.get_by_text("No cluster of cases is clear, but")).to_be_visible()
    open_tab(page, "Clusters")
    expect(page.get_by_text("Possible cluster 1:").first).to_be_visible()
    legend = drawn(page, "Clusters").locator(".legend")
    expect(legend).to_contain_text("Possible cluster")
    expect(legend.locator(".outline")).to_have_css("border-top-style", "dashed")
