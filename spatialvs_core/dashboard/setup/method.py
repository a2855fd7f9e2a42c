"""The method, in plain words, and every other setting of a run, folded away."""

from functools import partial

import streamlit as st

from ...model.options import METHOD_DESCRIPTIONS
from ...results.privacy.suppression import describe
from ...settings import Settings, check_published, published_analysis
from ...study import InputError, Study, guesses
from ...study.errors import quoted
from ...study.load import remembered_study
from .. import text
from .draft import DEFAULT_MODEL, Draft, value_at, with_values

CORRELATIONS = {
    "exponential": "Exponential (as in the paper)",
    "matern32": "Matérn 3/2 (smoother)",
    "matern52": "Matérn 5/2 (smoother still)",
    "gaussian": "Gaussian (smoothest)",
    "powered-exponential": "Powered exponential",
    "none": "None: areas are independent",
}
FAMILIES = {"poisson": "Poisson", "negative-binomial": "Negative binomial"}
CRITERIA = {
    "auto": "The method's own",
    "aic": "AIC (keeps more)",
    "bic": "BIC",
    "ebic": "Extended BIC (keeps fewer)",
}
ENGINES = {
    "auto": "By the number of areas",
    "dense": "Dense: exact, slow when large",
    "sparse": "Sparse: fast",
}
BOOTSTRAPS = {"default": "From the model with every covariate", "published": "As in the paper"}
TUNING_HELP = "Four numbers: lambda1 and lambda2 of the elastic-net stage, then of the adaptive stage."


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
        draft.field(
            st.number_input,
            "Bootstrap replicates",
            "model.bootstrap",
            min_value=0,
            max_value=100_000,
            step=100,
            help="The selection is repeated on this many simulated data sets to get the intervals. Use 1,000 "
            "to publish, 200 for a first look, or 0 for estimates alone.",
        )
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
    with st.expander("Advanced settings", key="advanced"):
        sections = {
            "Covariates": _covariates,
            "Model": _model,
            "Selection": _selection,
            "Bootstrap": _bootstrap,
            "Reporting": _reporting,
        }
        for tab, section in zip(st.tabs(list(sections), key="advanced-tab"), sections.values(), strict=True):
            with tab:
                section(draft, study)


def _covariates(draft: Draft, study: Study | None) -> None:
    names = list(study.covariates.columns if study else draft.data.covariates)
    lists = {
        "model.keep": ("Always keep", "Known confounders, which stay in the model whatever the selection."),
        "model.log": (
            "Take the logarithm of",
            "For skewed covariates, such as income. All values must be above 0.",
        ),
        "data.categorical": (
            "Treat as categories",
            "For numbers that are codes. Text columns are categories anyway.",
        ),
    }
    for path, (label, explanation) in lists.items():
        draft.field(st.multiselect, label, path, options=names, placeholder="None", help=explanation)


def _model(draft: Draft, study: Study | None) -> None:
    draft.choice(
        "Spatial correlation",
        "model.correlation",
        CORRELATIONS,
        help="How quickly the likeness of two areas fades with the distance between them.",
    )
    if draft.settings.model.correlation == "powered-exponential":
        draft.field(
            st.number_input,
            "Power",
            "model.power",
            min_value=0.0,
            max_value=2.0,
            step=0.1,
            help="1 is exponential and 2 is Gaussian.",
        )
    draft.choice(
        "Distribution of the counts",
        "model.family",
        FAMILIES,
        help="The negative binomial allows more variation than the spatial effect explains.",
    )
    draft.field(
        st.checkbox,
        "Add a nugget",
        "model.nugget",
        help="An independent effect for each area, beside the spatial one.",
    )
    draft.field(
        st.checkbox,
        "Fit an intercept",
        "model.intercept",
        help="Turn it off only if the expected counts already set the overall level.",
    )
    draft.field(
        st.number_input,
        "The intercept is a rate per this many people",
        "data.population_per",
        min_value=0.0,
        step=1000.0,
        format="%g",
        help="It changes the intercept and nothing else.",
    )
    draft.choice(
        "Computation",
        "model.engine",
        ENGINES,
        help="The sparse way approximates the correlation by each area's nearest neighbours.",
    )


def _selection(draft: Draft, study: Study | None) -> None:
    draft.choice(
        "Criterion",
        "model.criterion",
        CRITERIA,
        help="How a candidate set of covariates is charged for its size.",
    )
    draft.field(
        st.number_input,
        "Exponent of the adaptive weights",
        "model.weight_exponent",
        min_value=0.0,
        max_value=4.0,
        step=0.5,
        help="Higher values penalise weak covariates more.",
    )
    lists = {
        "model.lambda1": (
            "Grid of lambda1",
            "Derived from the data",
            "Strengths of the penalty, with commas between.",
        ),
        "model.lambda2": (
            "Grid of lambda2",
            "The method's own",
            "From 0 (ridge) to 1 (lasso), with commas between.",
        ),
        "model.tuning": ("Fixed tuning values", "Search the grids", TUNING_HELP),
    }
    for path, (label, placeholder, explanation) in lists.items():
        change = partial(_with_numbers, path)
        draft.widget(
            st.text_input,
            label,
            path,
            _typed(value_at(draft.settings, path)),
            change,
            placeholder=placeholder,
            help=explanation,
        )
    regions = study.regions if study and len(study.regions) > 1 else []
    for region in dict.fromkeys([*regions[:12], *draft.settings.region_tuning]):
        draft.widget(
            st.text_input,
            text.literal(f"Fixed tuning values in region {region}"),
            f"region-tuning-{region}",
            _typed(draft.settings.region_tuning.get(region)),
            partial(_with_region_tuning, region),
            placeholder="As above",
            help=TUNING_HELP,
        )


def _with_numbers(path: str, settings: Settings, typed: str) -> Settings:
    return with_values(settings, {path: _numbers(typed)})


def _with_region_tuning(region: str, settings: Settings, typed: str) -> Settings:
    tuning = {**settings.region_tuning, region: _numbers(typed)}
    return settings.but(region_tuning={name: values for name, values in tuning.items() if values})


def _typed(numbers: tuple[float, ...] | None) -> str:
    return ", ".join(f"{number:.10g}" for number in numbers or ())


def _numbers(typed: str) -> list[float] | None:
    try:
        return [float(part) for part in typed.replace(",", " ").split()] or None
    except ValueError as error:
        raise InputError(f"{quoted(typed)} is not a list of numbers, such as 0.5, 1, 2.") from error


def _bootstrap(draft: Draft, study: Study | None) -> None:
    draft.choice(
        "Simulate the replicates",
        "model.bootstrap_kind",
        BOOTSTRAPS,
        help="The paper simulates from the selected model, which gives intervals that are too narrow.",
    )
    draft.field(
        st.number_input,
        "Confidence level",
        "model.level",
        min_value=0.5,
        max_value=1.0,
        step=0.01,
        format="%g",
    )
    draft.field(
        st.text_input, "Seed", "model.seed", help="A whole number. The same seed gives the same intervals."
    )


def _reporting(draft: Draft, study: Study | None) -> None:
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
