"""Every other setting of a run, folded away. One that does not apply is left out, unless it has been set."""

from functools import partial

import pandas as pd
import streamlit as st

from ...model.options import DECLARATIONS, ELASTIC_NET_METHODS
from ...results.privacy.withholding import describe
from ...settings import Settings, Words
from ...study import InputError, Study
from ...study.errors import quoted
from .. import text
from ..controls import control, current_value
from .draft import Draft, with_values
from .model_options import numbers_box, option

MOST_TUNED_REGIONS = 12


def advanced_settings(draft: Draft, study: Study | None) -> None:
    """Draw the folded tabs of advanced settings."""
    covariates = list(study.covariates.columns if study else draft.data.candidates)
    options = [name for name in DECLARATIONS if _applies(draft.settings, name)]
    sections = {DECLARATIONS[name].section for name in options}
    names: list[str] = [
        name for name in ("Covariates", "Model", "Selection", "Bootstrap") if name in sections
    ]
    if draft.settings.clusters:
        names.append("Clusters")
    names.append("Reporting")
    with st.expander("Advanced settings", key="advanced"):
        for name, tab in zip(names, st.tabs(names, key="advanced-tab"), strict=True):
            with tab:
                for own in options:
                    if DECLARATIONS[own].section == name:
                        option(draft, own, covariates)
                if name in _EXTRA_WIDGETS:
                    _EXTRA_WIDGETS[name](draft, study)


def _applies(settings: Settings, name: str) -> bool:
    """Whether to show a model option: it is set, or it would have an effect under these settings."""
    model, declared, over_time = settings.model, DECLARATIONS[name], settings.data.over_time
    if getattr(model, name) != declared.default:
        return True
    if declared.section in ("Covariates", "Selection") and not settings.data.candidates:
        return False
    other, _, value = declared.applies.partition("=")
    if value:
        return getattr(model, other) == value
    penalised = model.method in ELASTIC_NET_METHODS
    conditions = {
        "engine": model.by_distance and not over_time,
        "nugget": model.spatial,
        "criterion": penalised or model.method == "lasso",
        "lambda1": penalised or model.method == "lasso",
        "bootstrap_kind": bool(settings.data.candidates),
        **dict.fromkeys(("tuning", "lambda2", "weight_exponent"), penalised),
    }
    return conditions.get(name, over_time or declared.applies != "over time")


def _covariates(draft: Draft, study: Study | None) -> None:
    draft.field(
        st.multiselect,
        "Treat as categories",
        "data.categorical",
        options=list(draft.data.candidates),
        placeholder="None",
        help="For numbers that are codes. Text columns are categories anyway.",
    )
    if study and study.covariates.shape[1]:
        _words(draft, study)


def _words(draft: Draft, study: Study) -> None:
    """Draw the boxes for a covariate's label, unit and step. One is shown at a time, since there may be hundreds."""
    names, words = list(study.covariates.columns), draft.settings.words
    name = chosen if (chosen := current_value("worded", None)) in names else names[0]

    def changed(part: str, settings: Settings, typed: str) -> Settings:
        value: str | float | None = typed.strip() or None
        if part == "step" and value:
            try:
                value = float(value)
            except ValueError as error:
                raise InputError(
                    f"{quoted(typed)} is not a step. Type a number, such as 10 or 0.5."
                ) from error
        new = {**settings.words, name: settings.words.get(name, Words()).but(**{part: value})}
        return settings.but(words={key: own for key, own in new.items() if own != Words()})

    control(
        st.selectbox,
        "Give a label, a unit and a step to",
        "worded",
        name,
        options=names,
        help='Every sentence, plot and export then says, for example, "Forest cover, per 10 percentage points".',
    )
    boxes = {"label": study.labels.get(name, name)}
    if pd.api.types.is_numeric_dtype(study.covariates[name]):
        boxes |= {"unit": study.units.get(name, "units"), "step": "Automatic"}
    for column, (part, default) in zip(st.columns([3, 3, 2]), boxes.items(), strict=False):
        value = getattr(words.get(name, Words()), part) or ""
        with column:
            typed = f"{value:.10g}" if isinstance(value, float) else value
            key, change = f"words-{part}-{names.index(name)}", partial(changed, part)
            draft.widget(st.text_input, part.capitalize(), key, typed, change, placeholder=default)
    if worded := [name for name in names if name in words]:
        st.caption(text.literal(f"Set for {', '.join(worded)}."))


def _model(draft: Draft, study: Study | None) -> None:
    if not draft.data.expected:
        draft.field(
            st.number_input,
            "The intercept is a rate per this many people",
            "data.population_per",
            min_value=0.0,
            step=1000.0,
            format="%g",
            help="It changes the intercept and nothing else.",
        )


def _selection(draft: Draft, study: Study | None) -> None:
    def changed(region: str, settings: Settings, numbers: list[float] | None) -> Settings:
        tuning = {**settings.region_tuning, region: numbers}
        return settings.but(region_tuning={name: values for name, values in tuning.items() if values})

    tuned = study and len(study.regions) > 1 and draft.settings.model.method in ELASTIC_NET_METHODS
    regions = study.regions[:MOST_TUNED_REGIONS] if study and tuned else []
    for region in dict.fromkeys([*regions, *draft.settings.region_tuning]):
        label, current = f"Fixed tuning values in region {region}", draft.settings.region_tuning.get(region)
        numbers_box(draft, text.literal(label), f"region-tuning-{region}", current, partial(changed, region))


def _clusters(draft: Draft, study: Study | None) -> None:
    draft.widget(
        st.number_input,
        "Largest cluster, as a percentage of the population",
        "cluster_share",
        round(100 * draft.settings.cluster_share, 8),
        lambda settings, percent: with_values(settings, {"cluster_share": percent / 100}),
        min_value=0.0,
        max_value=50.0,
        step=5.0,
        format="%g",
        help="A lower limit finds smaller, more local clusters, and takes less time.",
    )
    draft.field(
        st.number_input,
        "Simulated maps",
        "cluster_replicates",
        min_value=99,
        max_value=99_999,
        step=100,
        help="With 999, the smallest possible p-value is 0.001.",
    )


def _reporting(draft: Draft, study: Study | None) -> None:
    draft.field(
        st.text_input,
        "Withhold counts below",
        "suppress_below",
        placeholder="Nothing is withheld",
        help="Each smaller count is replaced by its range before anything is computed, so no result can give it away.",
    )
    if enforced := draft.visit.deployment.suppress_below:
        st.caption(f"This server always withholds counts of {describe(enforced)}.")
    else:
        draft.field(
            st.checkbox,
            "Estimate rate ratios from the withheld counts too (for internal use)",
            "exact_effects",
            disabled=not draft.below,
            help="This weakens the protection: the withheld counts might be worked out from the estimates.",
        )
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


# What each tab holds besides the model's declared options.
_EXTRA_WIDGETS = {
    "Covariates": _covariates,
    "Model": _model,
    "Selection": _selection,
    "Clusters": _clusters,
    "Reporting": _reporting,
}
