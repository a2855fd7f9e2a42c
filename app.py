"""The dashboard's pages and their routes. Start it with `spatialvs serve`."""

import streamlit as st

from spatialvs_core.dashboard.shell import PAGES, guard

pages = [st.Page(f"pages/{name}.py", title=name.capitalize(), default=name == "home") for name in PAGES]
with guard():
    st.navigation(pages, position="hidden").run()
