"""Home: what SpatialVS does, and one click to a result."""

import streamlit as st

from spatialvs_core.dashboard import text
from spatialvs_core.dashboard.shell import go, guard, link, open_page
from spatialvs_core.examples import EXAMPLES

STEPS = {
    "1. Data": "Upload boundaries, case counts and covariates as the agencies publish them.",
    "2. Model": "Choose your question, such as which factors matter or what comes next, and start the run.",
    "3. Results": "Read the findings, check the fit, and take away maps, tables and a report.",
}
RUN_LABELS = {"demo": "Run the demo", "years": "Run it over time", "weeks": "Run it by week"}

visit = open_page("Home")


def example_card(name: str) -> None:
    example = EXAMPLES[name]
    st.subheader(text.literal(example.title))
    st.write(text.literal(example.description))
    st.space("stretch")
    with st.container(horizontal=True):
        label = RUN_LABELS.get(name, "Run this example")
        run = st.button(label, key=f"run-{name}", type="primary" if name == "demo" else "secondary")
        look = st.button("Look at its data", key=f"look-{name}", type="tertiary")
    if look:
        go("data", study=visit.store.studies.from_example(name).id, run=None)
    if run:
        with st.spinner("Reading the example"):
            started = visit.store.run_example(name)
        go("results", study=started.study_id, run=started.id)


hero, steps = st.columns([2, 1], vertical_alignment="center")
with hero.container(key="hero"):
    st.title("Which factors go with a disease, area by area?")
    st.write(
        "SpatialVS finds which of your covariates are associated with case counts by tract or county, allowing "
        "for the fact that nearby areas are alike. It maps the risk, shows where it is rising, looks for "
        "clusters, raises alerts and forecasts, from your own files and with no code."
    )
with steps.container(key="steps", gap="xsmall"):
    for step, explanation in STEPS.items():
        st.markdown(f"**{step}.** {explanation}")

*example_columns, own_column = st.columns(len(EXAMPLES) + 1)
for column, name in zip(example_columns, EXAMPLES, strict=True):
    with column.container(border=True, height="stretch"), guard():
        example_card(name)

with own_column.container(border=True, height="stretch"):
    st.subheader("Your own study")
    if visit.deployment.demo:
        st.write(
            "This server is in demo mode, so it takes no uploads. The examples go through the same steps."
        )
    else:
        st.write(
            "You need the areas' boundaries, such as a zipped Census shapefile, and a table with the cases and "
            "population of each area. Covariates and years are optional. Your files stay on this server."
        )
        st.space("stretch")
        if st.button("Upload your data"):
            go("data", study=None, run=None)

if recent := visit.store.runs.list(kind="analysis")[:1]:
    label = f"Back to your latest run: {text.literal(recent[0].title)}"
    link("results", label, icon=":material/history:", study=None, run=recent[0].id)
