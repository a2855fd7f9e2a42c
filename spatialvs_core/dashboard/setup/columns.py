"""The role of each column, and how gaps in the data are read."""

from typing import Any

import streamlit as st

from ...settings import Settings
from ...study.join.sources import Sources
from .draft import Draft, with_values
from .reading import AUTOMATIC, CRS_HELP, column_pair

LABEL_CHARACTERS = 70


def show_columns(draft: Draft, sources: Sources) -> None:
    catalogue = {name: found for name, found in sources.catalogue().items() if not found[0].spec.case_list}
    names = list(catalogue)

    def described(name: str) -> str:
        source, column = catalogue.get(name, (None, ""))
        label = source.table.labels.get(column, "") if source else ""
        return f"{name} · {label[-LABEL_CHARACTERS:]}" if label and len(names) > 40 else name

    listing: dict[str, Any] = {"options": names, "format_func": described}
    if any(table.case_list for table in draft.data.tables):
        st.caption("Cases are counted from the list of cases, one for each row.")
    else:
        draft.field(
            st.multiselect,
            "Cases",
            "data.cases",
            help="Choose several columns, such as one a year, to add them up.",
            **listing,
        )
    left, right = st.columns(2)
    with left:
        draft.field(
            st.selectbox,
            "Population",
            "data.population",
            placeholder="None",
            help="The people at risk in each area.",
            **listing,
        )
    with right:
        draft.field(
            st.selectbox,
            "Expected counts",
            "data.expected",
            placeholder="None",
            help="The cases expected from each area's size and age structure. If you have them, the model uses "
            "them in place of the population.",
            **listing,
        )
    draft.widget(
        st.multiselect,
        "Covariates",
        "data.covariates",
        list(draft.data.covariates),
        _with_covariates,
        help="The candidates among which the model selects. A column of text is taken as categories.",
        **listing,
    )
    with st.expander("Suppressed counts, missing values and locations", key="gaps"):
        _gaps(draft)
        _places(draft, names)


def _with_covariates(settings: Settings, names: list[str]) -> Settings:
    """A covariate that is dropped is no longer kept, logged or categorical."""
    data, model = settings.data, settings.model
    dependent = {"data.categorical": data.categorical, "model.keep": model.keep, "model.log": model.log}
    remaining = {path: [name for name in chosen if name in names] for path, chosen in dependent.items()}
    return with_values(settings, {"data.covariates": names, **remaining})


def _gaps(draft: Draft) -> None:
    draft.choice(
        "Suppressed counts",
        "data.suppressed",
        {None: "Ask", "exclude": "Leave those areas out", "midpoint": "Use the middle of the stated range"},
        accept_new_options=True,
        help="Cells such as Suppressed or <5. Leaving their areas out biases the fit. "
        "You can also type a number to stand for each.",
    )
    draft.choice(
        "An area or year with no row of cases",
        "data.absent",
        {
            None: "Ask if it looks like zero",
            "exclude": "Is unknown: leave the area out",
            "zero": "Had no cases",
        },
    )
    draft.choice(
        "An empty cell of cases",
        "data.blank_cases",
        {"exclude": "Is unknown: leave the area out", "zero": "Means no cases"},
    )
    draft.field(
        st.multiselect,
        "Further codes for a missing value",
        "data.missing_codes",
        options=[],
        accept_new_options=True,
        placeholder="Type a code, such as -99",
        help="NA, (X), No Data, -999, -666666666 and the like are always missing.",
    )
    draft.field(
        st.checkbox,
        "Standardise over strata, when the population comes in strata",
        "data.standardise",
        help="Indirect standardisation: each area's expected count allows for its mix of ages and sexes.",
    )


def _places(draft: Draft, names: list[str]) -> None:
    draft.field(
        st.selectbox,
        "Name of an area, for maps and tables",
        "data.name",
        options=names,
        placeholder=AUTOMATIC,
    )
    column_pair(
        draft,
        "Locate areas by two columns",
        "data.coordinates",
        names,
        help="Distances are measured between the centroids of the areas unless you choose columns, "
        "such as population-weighted centres.",
    )
    draft.field(
        st.text_input,
        "Coordinate system of those columns",
        "data.coordinates_crs",
        placeholder=AUTOMATIC,
        help=CRS_HELP,
    )
