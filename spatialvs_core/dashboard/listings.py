"""The rows of the Runs page: each run and study, with what its owner can do to it."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, TypeVar

import streamlit as st

from ..service import Run, StudyRecord
from ..service.store.owned_items import MAX_TITLE
from ..service.store.user_runs import UserRuns
from ..service.store.user_studies import UserStudies
from ..study.read import cache, isolation
from . import text
from .progress import run_progress
from .shell import Visit, guard, link

PAGE_LENGTH = 12
PAGE_OF_KIND = {"analysis": "results", "covariates": "data"}
STATUS_COLOURS: dict[str, Literal["gray", "blue", "green", "red"]] = {
    "queued": "gray",
    "running": "blue",
    "done": "green",
    "failed": "red",
    "cancelled": "gray",
}

Item = TypeVar("Item", Run, StudyRecord)


def one_page(items: Sequence[Item], key: str) -> Sequence[Item]:
    """The items to show now. A long list gets a search box and page numbers."""
    if len(items) <= PAGE_LENGTH:
        return items
    with st.container(horizontal=True, vertical_alignment="bottom"):
        wanted = st.text_input("Find by name", key=f"find-{key}", width=320).casefold().strip()
        found = [item for item in items if wanted in item.title.casefold()]
        pages = range(1, max(1, math.ceil(len(found) / PAGE_LENGTH)) + 1)
        page = st.selectbox("Page", pages, key=f"page-{key}", width=100)
    if not found:
        st.caption("Nothing has that in its name.")
    return found[(page - 1) * PAGE_LENGTH : page * PAGE_LENGTH]


def run_row(visit: Visit, run: Run) -> None:
    """Draw one run: its title, status and progress, and its owner's controls."""
    runs = visit.store.runs
    with st.container(border=True, key=f"row-{run.id}", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            took = f"took {text.duration(run.seconds)}" if run.status == "done" else ""
            _describe(visit, runs, run, run.summary, took)
            st.badge(run.status.capitalize(), color=STATUS_COLOURS[run.status])
            ids = (
                {"run": None, "study": run.study_id}
                if run.kind == "covariates"
                else {"run": run.id, "study": None}
            )
            link(PAGE_OF_KIND.get(run.kind, "simulate"), "Open", icon=":material/arrow_forward:", **ids)
            if run.owner.id == visit.user.id:
                _manage(visit, runs, run, runs.rename, "This removes the run and its results for good.")
        run_progress(visit, run)


def study_row(visit: Visit, study: StudyRecord) -> None:
    """Draw one study: its title, files and runs, and its owner's controls."""
    studies = visit.store.studies
    with st.container(border=True, key=f"row-{study.id}", horizontal=True, vertical_alignment="center"):
        runs = _count(studies.count_runs(study.id), "run")
        _describe(visit, studies, study, _count(len(study.files), "file"), runs)
        link("data", "Open", icon=":material/arrow_forward:", study=study.id, run=None)
        if study.owner.id == visit.user.id:
            _manage(
                visit,
                studies,
                study,
                lambda study_id, title: studies.update(study_id, title=title),
                f"This removes the study, its files and the {runs} that anyone made from it, for good.",
            )


def _describe(visit: Visit, items: UserRuns | UserStudies, item: Run | StudyRecord, *facts: str) -> None:
    if item.owner.id != visit.user.id:
        sharing = f"shared by {item.owner.name}"
    else:
        names = ", ".join(person.name for person in items.shared_with(item.id))
        sharing = names and f"shared with {names}"
    with st.container(gap=None):
        st.markdown(f"**{text.literal(item.title)}**")
        when = f"{item.created:%d %b %Y, %H:%M %Z}"
        st.caption(text.literal(" · ".join(filter(None, (when, *facts, sharing)))))


def _manage(
    visit: Visit,
    items: UserRuns | UserStudies,
    item: Run | StudyRecord,
    rename: Callable[[str, str], object],
    consequence: str,
) -> None:
    """Draw the controls that rename, share and delete. `consequence` says what deleting removes."""
    colleagues = visit.store.colleagues()
    with st.popover("Rename or share" if colleagues else "Rename"), st.form(f"edit-{item.id}", border=False):
        title = st.text_input("Name", item.title, max_chars=MAX_TITLE, width=340)
        people = items.shared_with(item.id)
        if colleagues:
            rights = (
                "They can read and export its results, but not the study's own files."
                if isinstance(item, Run)
                else "They can open its files, change it and start runs of their own. Runs are shared one by one."
            )
            names = {person.id: person for person in (*colleagues, *people)}
            chosen = st.multiselect(
                "Shared with",
                names,
                [person.id for person in people],
                format_func=lambda person: names[person].name,
                help=rights,
            )
            people = [names[person] for person in chosen]
        if st.form_submit_button("Save", type="primary"):
            with guard():
                rename(item.id, title)
                items.share(item.id, people)
                st.rerun()
    with st.popover("Delete"):
        st.write(consequence)
        if st.button(f"Delete this {items.noun}", key=f"delete-{item.id}", type="primary"):
            with guard():
                items.delete(item.id)
                cache.forget()
                isolation.keep_one_ready()
                st.cache_resource.clear()
                # The links of the top bar must not go on pointing at what is gone.
                st.query_params.clear()
                st.rerun()


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
