"""The errors and questions that reading the files raises, and the answers that the user has given."""

from functools import partial

import streamlit as st

from ...settings import Settings
from ...study import DataSettings, InputError, Question
from ...study.errors import listed
from .. import text
from .draft import Draft, with_values

# Settings that only a question or a remedy sets. The others have a widget of their own.
ANSWERS = {
    "suppressed_range": "Suppressed counts lie between",
    "dashes": "A dash among the cases means",
    "cumulative": "The counts are cumulative",
    "date_order": "Dates are written",
    "leave_out": "Areas left out on purpose",
    "merge": "Areas merged",
    "accept": "Taken as the files have it",
    "span": "The cases cover",
    "first_period": "Cases are used from",
    "last_period": "Cases are used up to",
    "weeks": "Weeks are numbered as",
}


def show_error_or_question(draft: Draft, error: InputError) -> None:
    """Show why the study cannot be read. A `Question` gets a form for its answer."""
    if not isinstance(error, Question):
        text.error(error)
        return
    choices = list(error.choices)
    key = f"question-{error.table}-{error.setting}-{error.column}"

    def answer(settings: Settings) -> Settings:
        typed, picked = (
            st.session_state.get(f"{key}-typed", "").strip(),
            st.session_state.get(f"{key}-picked"),
        )
        if not typed and picked is None:
            raise InputError("Choose or type an answer first.")
        if not typed and picked == len(choices):
            return settings.but(data=error.accepted(settings.data))
        return settings.but(data=error.answered(settings.data, typed or choices[picked or 0]))

    with st.form(key):
        st.badge("A question about your data", icon=":material/help:", color="orange")
        st.write(text.literal(error.prompt))
        meanings = [
            meaning if value in (meaning, (meaning,)) else _capital(meaning)
            for value, meaning in error.choices.items()
        ]
        meanings += [_capital(error.accept[1])] if error.accept else []
        if meanings:
            st.radio(
                "Your answer",
                range(len(meanings)),
                index=None,
                format_func=lambda position: text.literal(meanings[position]),
                key=f"{key}-picked",
                label_visibility="collapsed",
            )
        if error.other:
            st.text_input(
                text.literal(f"{'Or type' if meanings else 'Type'} {error.other}"), key=f"{key}-typed"
            )
        st.form_submit_button(
            "Use this answer", type="primary", on_click=draft.attempt, args=(key, answer, True)
        )
        draft.show_refusal(key)


def show_answers(draft: Draft) -> None:
    """List the answers given so far, each with a button that takes it back."""
    for field, label in ANSWERS.items():
        value, default = getattr(draft.data, field), DataSettings.model_fields[field].default
        if value != default:
            said = value
            if isinstance(value, bool):
                said = "yes" if value else "no"
            _undoable(
                draft,
                f"{label}: {listed(said) if isinstance(said, tuple) else said}",
                f"data.{field}",
                default,
            )
    for position, table in enumerate(draft.data.tables):
        if pairs := [f"{old} as {new}" for old, new in table.replace.items()]:
            _undoable(
                draft, f"In {table.file}, read {', '.join(pairs)}", f"data.tables.{position}.replace", {}
            )


def _undoable(draft: Draft, answer: str, path: str, default: object) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text(answer, width="stretch")
        undo = partial(with_values, changes={path: default})
        draft.button("Undo", f"undo-{path}", undo, type="tertiary", icon=":material/undo:")


def _capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
