"""What a run is to find out and by which method, in plain words."""

from functools import partial

import streamlit as st

from ...model.options import METHOD_DESCRIPTIONS
from ...settings import Settings, check_published, published_analysis
from ...study.interpret import proposals
from ...study.load import cached_study
from .. import text
from .draft import DEFAULT_MODEL, Draft, with_values
from .model_options import option


def offer_recommended(draft: Draft) -> None:
    """Offer today's model for a draft that version 0.1 saved. Until then it keeps its own, and its numbers."""
    model = draft.settings.model
    if model.method != "apl-refit" or model.nugget is not False or model.criterion != "ebic":
        return
    text.info(
        "These settings have the model that SpatialVS 0.1 used: no nugget, and no allowance for few areas. It "
        "can mistake noise for a covariate's effect. Keep it only to repeat an earlier result."
    )
    recommended = {"model.nugget": "auto", "model.criterion": "auto", "model.seasons": "auto"}
    draft.button("Use the recommended model", "recommended", partial(with_values, changes=recommended))


def ask_for_clusters(draft: Draft) -> None:
    draft.field(
        st.toggle,
        "Also look for clusters",
        "clusters",
        help="Groups of nearby areas with more cases than chance explains, by Kulldorff's scan, as in SaTScan.",
    )


def choose_method(draft: Draft) -> None:
    """Draw the choice of selection method and the number of replicates."""

    def with_method(settings: Settings, method: str) -> Settings:
        """Tuning values and grids belong to the method that they were set for."""
        cleared = dict.fromkeys(("model.tuning", "model.lambda1", "model.lambda2"))
        return with_values(settings, {"model.method": method, "region_tuning": {}, **cleared})

    if not draft.data.candidates:
        st.caption("There are no covariates to select among, so this run gives a smoothed map of risk.")
        return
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
    if not proposals.has_virginia_columns(draft.sources()):
        return

    def switched(settings: Settings, on: bool) -> Settings:
        if on:
            published = published_analysis(settings)
            check_published(cached_study(published.data, draft.files))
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
