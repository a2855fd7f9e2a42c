"""The method, in plain words, and every other setting of a run, folded away."""

from functools import partial

import streamlit as st

from ...model.options import DECLARATIONS, METHOD_DESCRIPTIONS
from ...results.privacy.suppression import describe
from ...settings import Settings, check_published, published_analysis
from ...study import Study, guesses
from ...study.load import remembered_study
from .. import text
from .draft import DEFAULT_MODEL, Draft, with_values
from .options import numbers_box, option


def choose_method(draft: Draft) -> None:
    def with_method(settings: Settings, method: str) -> Settings:
        """Tuning values and grids belong to the method that they were set for."""
        cleared = dict.fromkeys(("model.tuning", "model.lambda1", "model.lambda2"))
        return with_values(settings, {"model.method": method, "region_tuning": {}, **cleared})

    method = draft.settings.model.method
    left, right = st.columns([3, 2])
    with left:
        draft.widget(
            st.selectbox,
            "Method",
            "model.method",
            method,
            with_method,
            options=list(METHOD_DESCRIPTIONS),
            format_func=lambda name: METHOD_DESCRIPTIONS[name][0],
            help="\n\n".join(f"**{title}.** {words}" for title, words in METHOD_DESCRIPTIONS.values()),
        )
    with right:
        option(draft, "bootstrap")
    st.caption(METHOD_DESCRIPTIONS[method][1])


def offer_published(draft: Draft) -> None:
    """For the Virginia data, a switch between the paper's own analysis and the recommended one."""
    if not guesses.has_virginia_columns(draft.sources()):
        return

    def switched(settings: Settings, on: bool) -> Settings:
        if on:
            published = published_analysis(settings)
            check_published(remembered_study(published.data, draft.files))
            return published
        model = DEFAULT_MODEL.model_copy(
            update={"bootstrap": settings.model.bootstrap, "seed": settings.model.seed}
        )
        return settings.but(
            model=model, region_tuning={}, data=settings.data.but(coordinates=None, population_per=1)
        )

    draft.widget(
        st.toggle,
        "Published analysis: reproduce Table 9 of Xie et al.",
        "published",
        draft.settings == published_analysis(draft.settings),
        switched,
        help="Sets the paper's 14 covariates, tract locations, split, method (PQL), tuning values and bootstrap.",
    )


def advanced_settings(draft: Draft, study: Study | None) -> None:
    covariates = list(study.covariates.columns if study else draft.data.covariates)
    with st.expander("Advanced settings", key="advanced"):
        names = ["Covariates", "Model", "Selection", "Bootstrap", "Reporting"]
        tabs = dict(zip(names, st.tabs(names, key="advanced-tab"), strict=True))
        for name, declared in DECLARATIONS.items():
            other, _, value = declared.applies.partition("=")
            if declared.section in tabs and (not value or getattr(draft.settings.model, other) == value):
                with tabs[declared.section]:
                    option(draft, name, covariates)
        with tabs["Covariates"]:
            draft.field(
                st.multiselect,
                "Treat as categories",
                "data.categorical",
                options=covariates,
                placeholder="None",
                help="For numbers that are codes. Text columns are categories anyway.",
            )
        with tabs["Model"]:
            draft.field(
                st.number_input,
                "The intercept is a rate per this many people",
                "data.population_per",
                min_value=0.0,
                step=1000.0,
                format="%g",
                help="It changes the intercept and nothing else.",
            )
        with tabs["Selection"]:
            _region_tuning(draft, study.regions if study and len(study.regions) > 1 else [])
        with tabs["Reporting"]:
            _reporting(draft)


def _region_tuning(draft: Draft, regions: list[str]) -> None:
    def changed(region: str, settings: Settings, numbers: list[float] | None) -> Settings:
        tuning = {**settings.region_tuning, region: numbers}
        return settings.but(region_tuning={name: values for name, values in tuning.items() if values})

    for region in dict.fromkeys([*regions[:12], *draft.settings.region_tuning]):
        label, current = f"Fixed tuning values in region {region}", draft.settings.region_tuning.get(region)
        numbers_box(draft, text.literal(label), f"region-tuning-{region}", current, partial(changed, region))


def _reporting(draft: Draft) -> None:
    draft.field(
        st.text_input,
        "Withhold counts below",
        "suppress_below",
        placeholder="Nothing is withheld",
        help="Small counts, and every figure that would give them away, are left out of maps, tables and exports.",
    )
    if enforced := draft.visit.deployment.suppress_below:
        st.caption(f"This server always withholds counts of {describe(enforced)}.")
    draft.field(
        st.number_input,
        "Map the probability that relative risk exceeds",
        "exceedance_threshold",
        min_value=0.0,
        step=0.25,
        help="1 is the study's average risk; 2 is twice that.",
    )
    draft.field(
        st.checkbox,
        "Test predictions on held-out blocks of areas",
        "held_out",
        help="Repeats the selection without each block of the map, and takes longer.",
    )
