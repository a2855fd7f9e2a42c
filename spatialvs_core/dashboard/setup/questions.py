"""What stands between the files and a study: an error to mend, or a question to answer."""

import streamlit as st

from ...settings import Settings
from ...study import InputError, Question
from .. import text
from .draft import Draft, with_values


def show_obstacle(draft: Draft, error: InputError) -> None:
    if not isinstance(error, Question):
        text.error(error)
        return
    part, _, field = error.setting.rpartition(".")
    path = f"data.tables.{error.table}.{field}" if part == "tables" else f"data.{error.setting}"
    choices = list(error.choices)
    key = f"question-{path}"

    def answer(settings: Settings) -> Settings:
        typed, picked = (
            st.session_state.get(f"{key}-typed", "").strip(),
            st.session_state.get(f"{key}-picked"),
        )
        if not typed and picked is None:
            raise InputError("Choose or type an answer first.")
        return with_values(settings, {path: typed or choices[picked or 0]})

    with st.form(key):
        st.badge("A question about your data", icon=":material/help:", color="orange")
        st.write(text.literal(error.prompt))
        if choices:
            meanings = [
                meaning if meaning == value else _capital(meaning) for value, meaning in error.choices.items()
            ]
            st.radio(
                "Your answer",
                range(len(choices)),
                index=None,
                format_func=lambda position: text.literal(meanings[position]),
                key=f"{key}-picked",
                label_visibility="collapsed",
            )
        if error.other:
            st.text_input(
                text.literal(f"{'Or type' if choices else 'Type'} {error.other}"), key=f"{key}-typed"
            )
        st.form_submit_button(
            "Use this answer", type="primary", on_click=draft.attempt, args=(key, answer, True)
        )
        draft.show_refusal(key)


def _capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
