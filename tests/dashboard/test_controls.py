"""A browser that misses a rerun must not turn what it shows into a choice of the user's."""

import pytest
from streamlit.testing.v1 import AppTest


def page():
    import streamlit as st

    from spatialvs_core.dashboard.controls import control

    kind, options = st.session_state["widget"]
    control(
        getattr(st, kind), "Label", "k", st.session_state["held"], st.session_state["told"].append, **options
    )


def opened(kind, held, **options):
    app = AppTest.from_function(page, default_timeout=60)
    app.session_state["widget"] = kind, options
    app.session_state["held"] = held
    app.session_state["told"] = []
    return app.run()


@pytest.mark.parametrize(
    ("kind", "held", "options", "default"),
    [
        ("number_input", 1.5, {"min_value": 0.0, "step": 0.1}, 1.5),
        ("number_input", 1, {"min_value": 0.0, "step": 0.1}, 1.0),
        ("checkbox", True, {}, True),
        ("text_input", "5", {}, "5"),
        ("selectbox", "b", {"options": ["a", "b"]}, 1),
        ("radio", "b", {"options": ["a", "b"]}, 1),
        ("multiselect", ["c", "a"], {"options": ["a", "b", "c"]}, [2, 0]),
        ("multiselect", ["gone", "a"], {"options": ["a", "b"]}, [2, 0]),
        ("selectbox", "gone", {"options": ["a", "b"]}, 2),
    ],
)
def test_every_rerun_carries_the_value(kind, held, options, default):
    app = opened(kind, held, **options)
    first = getattr(app, kind)[0].id
    (widget,) = getattr(app.run(), kind)
    assert (widget.id, widget.proto.default, app.session_state["told"]) == (first, default, [])


def test_a_widget_stays_for_an_accepted_change_and_is_replaced_for_any_other():
    app = opened("text_input", "a")
    first = app.text_input[0].id
    app.session_state["held"] = "accepted"
    assert app.text_input[0].input("accepted").run().text_input[0].id == first

    second = app.text_input[0].input("refused").run().text_input[0]
    app.session_state["held"] = "changed elsewhere"
    third = app.run().text_input[0]
    assert (second.proto.default, third.proto.default) == ("accepted", "changed elsewhere")
    assert len({first, second.id, third.id}) == 3
    assert app.session_state["told"] == ["accepted", "refused"]
