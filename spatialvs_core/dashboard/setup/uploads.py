"""Adding files to a study, and the role of each."""

from functools import partial
from typing import Any

import streamlit as st

from ...examples import EXAMPLES
from ...service.covariate_runs import is_raster
from ...settings import Settings
from ...study import InputError, TableSettings
from ...study.interpret import proposals
from ...study.join.sources import Sources
from ...study.read.files import sidecars
from ...study.read.formats import LAYER_FORMATS, TABLE_FORMATS, format_names
from .. import text
from ..downloads import download
from ..shell import Visit, guard
from .crosswalk import crosswalk_options
from .draft import Draft
from .file_options import boundary_options, table_options

BOUNDARIES, OTHER_LAYER = "Boundaries", "Other layer"
TABLE, CASE_LIST, CROSSWALK, UNUSED = "Table", "List of cases", "Crosswalk", "Not used"
FORMATS = (
    f"**Boundaries:** {format_names(LAYER_FORMATS)}. A table with coordinates will do instead.\n\n"
    f"**Tables,** as the agency published them: {format_names(TABLE_FORMATS)}."
)


def receive(
    visit: Visit, draft: Draft | None, label: str, box: str = "upload", **options: Any
) -> tuple[Draft, list[str]] | None:
    """An upload box. Stores what is dropped in it, in a new study if there is none, and returns the names.

    `box` tells apart two on one page.
    """
    round_ = st.session_state.setdefault("upload round", 0)
    uploads = st.file_uploader(
        label, accept_multiple_files=True, key=f"{box}-{round_}", help=FORMATS, **options
    )
    if not uploads:
        return None
    # A new key empties the box, so that the files are neither stored twice nor kept in memory.
    st.session_state["upload round"] += 1
    with guard(), st.spinner("Reading the files"):
        draft = draft or Draft(visit, visit.store.studies.create())
        return draft, [
            visit.store.studies.add_file(draft.record.id, file.name, file.getvalue()) for file in uploads
        ]
    return None


def show_templates(visit: Visit) -> None:
    """Offer the demo's files for download."""
    with st.container(horizontal=True, gap="small"):
        for name, path in EXAMPLES["demo"].files.items():
            download(visit, text.literal(name), name, path.read_bytes, of=None, type="tertiary")


def show_files(draft: Draft) -> None:
    """Draw a row for each file: its role, how it is read, and a way to remove it."""
    files = draft.files
    main = [name for name in proposals.main_files(files) if name not in draft.data.additions]
    try:
        sources = draft.sources()
    except InputError:
        sources = None
    keys = {source.spec.file: " + ".join(source.key) for source in sources.sources} if sources else {}
    for number, name in enumerate(main):
        parts = sidecars(name, files)
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            with st.container(gap=None):
                st.text(name + "".join(f", {part[-4:]}" for part in parts))
                if keys.get(name):
                    st.caption(text.literal(f"Key: {keys[name]}"))
            if is_raster(name):
                st.caption("Raster, for covariates from maps", width="content")
            else:
                _role(draft, name)
                with st.popover("Options", key=f"options-{number}"), guard():
                    _options(draft, name, sources)
            if not draft.visit.deployment.demo:
                st.button(
                    ":material/delete:",
                    key=f"remove-{number}",
                    help="Remove this file",
                    type="tertiary",
                    on_click=_remove,
                    args=(draft, [name, *parts]),
                )
    _show_additions(draft)
    listed = {part for name in (*main, *draft.data.additions) for part in (name, *sidecars(name, files))}
    if strays := sorted(set(files) - listed):
        text.info(f"Add the .shp file that goes with {', '.join(strays)}.")
        st.button("Remove these parts", on_click=_remove, args=(draft, strays))


def _show_additions(draft: Draft) -> None:
    """One row for all the files of later periods, of which there may be hundreds. The last can be taken back."""
    if not (added := draft.data.additions):
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        with st.container(gap=None):
            st.text(added[-1])
            st.caption(f"The last of {len(added):,} files of later periods" if added[1:] else "Later periods")
        st.button(
            ":material/delete:",
            key="remove-addition",
            help="Remove this file",
            type="tertiary",
            on_click=_remove,
            args=(draft, [added[-1]]),
        )


def _remove(draft: Draft, names: list[str]) -> None:
    for name in names:
        draft.visit.store.studies.remove_file(draft.record.id, name)
    draft.files_changed()


def _role(draft: Draft, name: str) -> None:
    data = draft.data
    table = next((table for table in data.tables if table.file == name), None)
    if proposals.holds_shapes(name, draft.files) and table is None:
        roles = [BOUNDARIES, OTHER_LAYER]
        role = BOUNDARIES if name == data.areas else OTHER_LAYER
        if name.lower().endswith(".zip"):
            roles += [TABLE, CROSSWALK]
    else:
        roles = [TABLE, CASE_LIST, CROSSWALK, UNUSED]
        role = UNUSED if table is None else CASE_LIST if table.case_list else TABLE
    if data.crosswalk and data.crosswalk.file == name:
        role = CROSSWALK
    draft.widget(
        st.selectbox,
        text.literal(f"Role of {name}"),
        f"role-{name}",
        role,
        partial(_with_role, name),
        guess=True,
        options=roles,
        label_visibility="collapsed",
        width=135,
    )


def _with_role(name: str, settings: Settings, role: str) -> Settings:
    data = settings.data
    if role == BOUNDARIES or name == data.areas:
        data = proposals.with_boundaries(data, name if role == BOUNDARIES else None)
    tables = [table for table in data.tables if table.file != name]
    if role in (TABLE, CASE_LIST):
        own = [table for table in data.tables if table.file == name] or [TableSettings(file=name)]
        tables += [table.but(case_list=role == CASE_LIST) for table in own]
    if role == CROSSWALK or (data.crosswalk and data.crosswalk.file == name):
        data = data.but(crosswalk=name if role == CROSSWALK else None)
    return settings.but(data=data.but(tables=tuple(tables)))


def _options(draft: Draft, name: str, sources: Sources | None) -> None:
    positions = [position for position, table in enumerate(draft.data.tables) if table.file == name]
    if name == draft.data.areas:
        boundary_options(draft, sources)
    elif draft.data.crosswalk and name == draft.data.crosswalk.file:
        crosswalk_options(draft)
    elif not positions:
        st.write(
            "Another layer can split the study, on the Model page, or give outlines or covariates, further down "
            "this page. A table needs a role first."
        )
    for position in positions:
        table_options(draft, position, sources)
