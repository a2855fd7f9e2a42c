"""How the files were read, in a sentence whose parts can be changed where they stand, beside a worked area."""

from collections.abc import Callable

import streamlit as st

from ...results.content import reading_text
from ...results.privacy.data_summary import DataSummary
from ...results.render.markup import part
from ...settings import Settings
from ...study import Study
from .. import text
from ..html_parts import use_styles
from . import columns
from .draft import Draft
from .file_options import AUTOMATIC, key_options

WEEKS = {None: AUTOMATIC, "iso": "ISO weeks, from Monday", "cdc": "CDC (MMWR) weeks, from Sunday"}


def show_statement(draft: Draft, study: Study, data_summary: DataSummary) -> None:
    """Draw the sentence that says how the files were read, and the worked area beside it."""
    use_styles()
    said, worked = st.container(border=True, key="statement").columns([6, 5], gap="large")
    with said:
        st.caption("This is how your files were read. Click a part to change it.")
        with st.container(horizontal=True, gap=None, vertical_alignment="center", key="sentence"):
            for one in reading_text.sentence_parts(data_summary):
                _show_part(draft, data_summary, one)
        _offer_confirmation(draft, data_summary)
    with worked:
        _show_worked_area(study)


def _show_part(draft: Draft, data_summary: DataSummary, one: reading_text.SentencePart) -> None:
    editors: dict[str, Callable[[], None]] = {
        "cases": lambda: columns.choose_cases(draft, "Count the cases in", key="sentence-cases"),
        "people": lambda: columns.choose_people(draft, "Take the people from", key="sentence-people"),
        "areas": lambda: _edit_keys(draft),
        "time": lambda: _edit_time(draft, data_summary),
    }
    if one.key not in editors:
        st.markdown(f"That is **{text.literal(one.text)}**.")
        return
    if one.lead:
        st.markdown(one.lead.strip(" ,"), width="content")
    icon = ":material/help:" if one.guessed else None
    place = st.container(width="content", key=f"part-{one.key}-{'guessed' if one.guessed else 'known'}")
    with place.popover(text.literal(one.text), key=f"edit-{one.key}", icon=icon).container(width=380):
        editors[one.key]()


def _edit_keys(draft: Draft) -> None:
    sources = draft.sources()
    for source in (it for it in sources.sources if it.position is not None and it.key):
        st.caption(text.literal(source.name))
        key_options(draft, source.position or 0, source, prefix="sentence-")
    if len(sources.sources) == 1:
        st.write("The boundaries hold the figures themselves, so nothing is joined.")


def _edit_time(draft: Draft, data_summary: DataSummary) -> None:
    draft.field(
        st.text_input,
        "The cases cover",
        "data.span",
        placeholder=data_summary.time.likely_span or data_summary.time.span or "Such as 2018-2022",
        help='Years, months or days, such as 2021, 2018-2022 or "2020-03 to 2021-02". Rates a year need it.',
    )
    first, last = st.columns(2)
    for place, label, path in (
        (first, "Use cases from", "data.first_period"),
        (last, "Up to", "data.last_period"),
    ):
        with place:
            draft.field(st.text_input, label, path, placeholder="All")
    if data_summary.time.calendar or draft.data.weeks:
        draft.choice("Weeks are numbered as", "data.weeks", WEEKS)


def _offer_confirmation(draft: Draft, data_summary: DataSummary) -> None:
    """Draw the button that writes each guess into the settings, where it counts as the user's own."""

    def confirmed(settings: Settings) -> Settings:
        data = settings.data.but(
            unconfirmed=(), span=settings.data.span or data_summary.time.likely_span or None
        )
        for join in data_summary.reading.joins.tables if data_summary.reading else ():
            if join.origin == "guess":
                data = data.with_table(join.tables[0], key=join.key, areas_key=join.areas_key)
        return settings.but(data=data)

    with st.container(horizontal=True, vertical_alignment="center"):
        if any(one.guessed for one in reading_text.sentence_parts(data_summary)):
            draft.button("Yes, that is right", "confirm", confirmed, icon=":material/check:")
        if unsure := reading_text.unsure_text(data_summary):
            st.caption(text.literal(unsure), width=380)


def _show_worked_area(study: Study) -> None:
    if study.worked is None:
        st.caption("No area is worked through, because its cells would show small counts.")
        return
    area = study.areas.set_index("id", drop=False).loc[study.worked.id]
    st.html(part("worked", reading_text.worked_title(area), reading_text.worked_through(study.worked, area)))
