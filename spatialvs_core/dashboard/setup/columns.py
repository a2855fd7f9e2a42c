"""The role of each column, and how gaps in the data are read."""

from typing import Any

import streamlit as st

from ...settings import Settings
from ...study.interpret import proposals
from ...study.join.columns import GROUP_BY_KEYS
from ...study.join.sources import Sources
from .. import text
from .candidates import with_data
from .data_questions import show_answers
from .draft import DEFAULT_MODEL, Draft, with_values
from .file_options import AUTOMATIC, CRS_HELP, column_pair
from .lags import choose_lags

LABEL_CHARACTERS = 70
STANDARD_POPULATIONS = {
    None: "None",
    "us2000": "The US population of 2000",
    "european2013": "The European standard of 2013",
    "who": "The WHO world standard",
}


def _column_options(sources: Sources) -> dict[str, Any]:
    """The options of a widget that chooses columns. In a wide table each has its description."""
    catalogue = {name: found for name, found in sources.catalogue().items() if not found[0].spec.case_list}

    def described(name: str) -> str:
        source, column = catalogue.get(name, (None, ""))
        label = source.table.labels.get(column, "") if source else ""
        return f"{name} · {label[-LABEL_CHARACTERS:]}" if label and len(catalogue) > 40 else name

    return {"options": list(catalogue), "format_func": described}


def choose_cases(draft: Draft, label: str, key: str) -> None:
    if any(table.case_list for table in draft.data.tables):
        st.caption("Cases are counted from the list of cases, one for each row.")
        return
    help = "Choose several columns, such as one a year, to add them up."
    draft.field(st.multiselect, label, "data.cases", key=key, help=help, **_column_options(draft.sources()))


def choose_people(draft: Draft, label: str, key: str) -> None:
    draft.widget(
        st.multiselect,
        label,
        key,
        list(draft.data.population_columns),
        lambda settings, columns: with_values(settings, {"data.population": columns}),
        placeholder="None",
        help="The people at risk in each area. Several columns, such as one for each age band, are added up.",
        **_column_options(draft.sources()),
    )


def show_columns(draft: Draft, sources: Sources) -> None:
    """Draw the widgets that give columns their roles: cases, denominator, covariates and the rest."""
    listing = _column_options(sources)
    names = listing["options"]
    choose_cases(draft, "Cases", "data.cases")
    left, right = st.columns(2)
    with left:
        choose_people(draft, "Population", "data.population")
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
        with_covariates,
        placeholder="None: just a smoothed map",
        help="The candidates among which the model selects. A column of text is taken as categories.",
        **listing,
    )
    offer_over_time(draft)
    if draft.data.over_time:
        choose_lags(draft, listing)
    with st.expander("Suppressed counts, missing values and locations", key="gaps"):
        show_answers(draft)
        _missing_data_controls(draft)
        _location_controls(draft, names)
    with st.expander("Groups, periods and ages", key="structure"):
        _group_and_period_controls(draft, sources, names)


def with_over_time(settings: Settings, on: bool) -> Settings:
    """The settings with the analysis over time turned on or off.

    Turning it on drops the default replicates: one over time costs as much as many without.
    """
    usual, wanted = (DEFAULT_MODEL.bootstrap, 0) if on else (0, DEFAULT_MODEL.bootstrap)
    replicates = wanted if settings.model.bootstrap == usual else settings.model.bootstrap
    settings = with_data(settings, over_time=on, lags=settings.data.lags if on else {})
    return with_values(settings, {"model.bootstrap": replicates})


def offer_over_time(draft: Draft) -> None:
    """Draw the switch that keeps the periods apart, if the data have periods."""
    # The sources lack the added files, so they would give too few periods.
    periods = "dates" if draft.data.additions else proposals.periods_offered(draft.data, draft.sources())
    if periods or draft.data.over_time:
        draft.widget(
            st.toggle,
            text.literal(
                "Show where it is rising" + (f" ({periods})" if periods[:1].isdigit() else " over time")
            ),
            "data.over_time",
            draft.data.over_time,
            with_over_time,
            help="Keeps the periods apart, for a map of each and every area's trend. Otherwise they are summed.",
        )


def _group_and_period_controls(draft: Draft, sources: Sources, names: list[str]) -> None:
    data = draft.data
    draft.field(
        st.selectbox,
        "Allow for differences in reporting between",
        "data.group",
        options=[*names, GROUP_BY_KEYS],
        format_func=lambda name: "The larger units in the areas' codes" if name == GROUP_BY_KEYS else name,
        placeholder="No groups",
        help="A column such as state, health district or laboratory. Each of its values gets its own level.",
    )
    listed = [
        column for source in sources.sources if source.spec.case_list for column in source.table.columns
    ]
    draft.widget(
        st.multiselect,
        "Column of years or dates",
        "data.period",
        list(data.period_columns),
        lambda settings, columns: with_values(settings, {"data.period": columns}),
        options=[*listed, *names],
        placeholder=AUTOMATIC,
        help="Choose two for a year and a week. Not needed where the cases have a column for each year.",
    )
    if data.period or data.period_unit or data.over_time or listed:
        units = {None: AUTOMATIC, "year": "Year", "quarter": "Quarter", "month": "Month", "week": "Week"}
        draft.choice("Count dates by", "data.period_unit", units)
    draft.field(
        st.checkbox,
        "Standardise over strata, when the population comes in strata",
        "data.standardise",
        help="Indirect standardisation: each area's expected count allows for its mix of ages and sexes.",
    )
    draft.choice(
        "Also give rates that are age-standardised to",
        "data.standard_population",
        STANDARD_POPULATIONS,
        help="Direct standardisation, as health departments publish it. Cases and population must come by age.",
    )


def with_covariates(settings: Settings, names: list[str]) -> Settings:
    return with_data(settings, covariates=names)


def _missing_data_controls(draft: Draft) -> None:
    draft.choice(
        "Suppressed counts",
        "data.suppressed",
        {
            None: "Ask",
            "censored": "Use what is known: the range (recommended)",
            "exclude": "Leave those areas out",
            "midpoint": "Use the middle of the stated range",
        },
        accept_new_options=True,
        help="Cells such as Suppressed or <5. Leaving their areas out, or putting a number in their place, "
        "biases the fit. You can also type a number to stand for each.",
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


def _location_controls(draft: Draft, names: list[str]) -> None:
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
