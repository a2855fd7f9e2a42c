"""One new topic reaches every form of the answer."""

import pytest
from streamlit.testing.v1 import AppTest

from spatialvs_core import api
from spatialvs_core.results.content import topics
from spatialvs_core.results.content.console import console_text
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports

SENTENCE = "The study has 2 regions of toys."


@pytest.fixture
def with_toys(results, monkeypatch):
    def plain(shown):
        return [
            topics.Topic("toys", "Are there toys?", [f"The study has {len(shown.regions)} regions of toys."])
        ]

    monkeypatch.setattr(topics, "WRITERS", [*topics.WRITERS, topics.TopicWriter("toys", plain)])
    return release(results)


@pytest.mark.parametrize("name", ["brief.html", "atlas.html", "report.html"])
def test_a_new_topic_is_in_each_page_that_is_handed_out(with_toys, name):
    assert exports.EXPORTS[name].build(with_toys).decode().count(SENTENCE) == 1


def test_a_new_topic_is_in_the_console_and_in_a_notebook(with_toys):
    assert f"\nAre there toys?\n{SENTENCE}\n" in console_text(with_toys)[0]
    assert api.Results(with_toys, {}, None)._repr_html_().count(SENTENCE) == 1


def test_a_new_topic_is_in_the_dashboards_answer(with_toys, monkeypatch):
    def page(shown):
        from spatialvs_core.dashboard.results.answer import answer_tab
        from spatialvs_core.dashboard.results.run_view import RunView

        answer_tab(RunView(None, None, shown, ""))

    for needs_a_server in ("download", "remedy_button", "show_map"):
        monkeypatch.setattr(
            f"spatialvs_core.dashboard.results.answer.{needs_a_server}", lambda *_, **__: None
        )
    app = AppTest.from_function(page, args=(with_toys,), default_timeout=60).run()
    assert not app.exception
    assert sum(SENTENCE in element.proto.body for element in app.get("html")) == 1
