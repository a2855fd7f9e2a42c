"""The question that a run is to answer. Choosing one sets the options that it needs."""

import streamlit as st

from ...settings import FORECAST_QUESTIONS, QUESTIONS, Question, Settings
from ...study.interpret import proposals
from .columns import with_over_time
from .draft import DEFAULT_MODEL, Draft, with_values
from .model_options import option

OVER_TIME_QUESTIONS: tuple[Question, ...] = ("trend", *FORECAST_QUESTIONS)
_ABOUT: dict[Question, str] = {
    "factors": "Tries every covariate, and keeps the few that best tell high rates from low.",
    "exposure": "Estimates its link with the disease, allowing for the other covariates that could explain it.",
    "places": "Ranks places by their extra cases and by their risk, and discounts chance.",
    "clusters": "Looks for groups of nearby areas with more cases than chance explains.",
    "trend": "Keeps the periods apart, for a map of each and every area's trend.",
    "unusual": "Compares each area's latest count with what was predicted for it, and allows for their number.",
    "next": "Forecasts each area and the whole, and shows how well that would have worked before.",
}


def choose_question(draft: Draft) -> bool:
    """Draw the choice of question. Returns False while it lacks something that only the user can give."""
    settings, data = draft.settings, draft.data
    dated = bool(data.over_time or proposals.periods_offered(data, draft.sources()))
    able = {
        "factors": data.candidates,
        "exposure": data.candidates,
        **dict.fromkeys(OVER_TIME_QUESTIONS, dated),
    }
    offered = [question for question in QUESTIONS if able.get(question, True)]
    waiting = settings.question == "exposure" and bool(data.candidates) and not settings.model.exposure
    asked = "exposure" if waiting else settings.leading_question
    draft.widget(
        st.radio,
        "**What do you want to know?**",
        "question",
        asked,
        _with_question,
        options=offered,
        format_func=QUESTIONS.__getitem__,
    )
    st.caption(_ABOUT[asked])
    if asked == "exposure" or settings.model.exposure:
        option(draft, "exposure", data.candidates)
    if waiting:
        st.info("Choose the exposure.")
    return not waiting


def _with_question(settings: Settings, question: Question) -> Settings:
    """The settings for another question. What the last one switched on goes off again."""
    before = settings.leading_question
    if question in OVER_TIME_QUESTIONS:
        settings = with_over_time(settings, True)
    elif before in OVER_TIME_QUESTIONS and not (settings.data.lags or settings.data.additions):
        settings = with_over_time(settings, False)
    changes: dict[str, object] = {"question": question}
    if question not in FORECAST_QUESTIONS:
        changes |= {"forecast": None, "backtest": None}
    if "clusters" in (before, question):
        changes["clusters"] = question == "clusters"
    if question != "exposure":
        changes["model.exposure"] = []
    # Replicates say how sure a selection is, which only the first question asks.
    if settings.model.bootstrap in (0, DEFAULT_MODEL.bootstrap):
        changes["model.bootstrap"] = (
            DEFAULT_MODEL.bootstrap if question == "factors" and not settings.data.over_time else 0
        )
    return with_values(settings, changes)
