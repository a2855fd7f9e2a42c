"""The dashboard's pages and their routes. Start it with `spatialvs serve`."""

from pathlib import Path

import streamlit as st

from spatialvs_core.dashboard.shell import PAGES, guard

pages = [
    st.Page(f"pages/{name}.py", title=name.capitalize(), default=name == "home")
    for name in PAGES
    if (Path(__file__).parent / f"pages/{name}.py").exists()  # TEMPORARY
]
with guard():
    st.navigation(pages, position="hidden").run()
