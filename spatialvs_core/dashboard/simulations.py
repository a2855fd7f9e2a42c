"""Widgets of the Simulate page: the two forms, and a simulation's outcome."""

from typing import Any

import streamlit as st
from pydantic import ValidationError

from .. import simulation
from ..model import METHOD_DESCRIPTIONS
from ..results.content import simulation_outcome
from ..results.render.csv_files import csv_bytes
from ..service import Run, StudyRecord
from ..settings import input_error
from ..study import InputError, Study
from . import text
from .chart_view import show_svg_chart
from .downloads import download
from .progress import run_progress
from .setup.draft import Draft
from .shell import Visit, go, guard, link

_TABLES = {
    2: "Table 2: five strong effects",
    3: "Table 3: a stronger area effect",
    4: "Table 4: a longer range",
    5: "Table 5: ten effects, some weak",
    6: "Table 6: twenty irrelevant covariates",
    7: "Table 7: the comparison methods",
    8: "Table 8: covariates from a real study",
}
_CASES = {
    1: "1: independent",
    2: "2: five correlated",
    3: "3: two correlated groups",
    4: "4: as 3, one group weaker",
    5: "5: irrelevant ones too",
}
_RATE_RATIOS = (0.5, 0.7, 0.8, 0.9, 1.02, 1.05, 1.1, 1.15, 1.2, 1.3, 1.5, 2.0, 3.0)
_TRIALS_HELP = "Each trial is one synthetic study. The paper used 300; with 100, a share is good to 5 points."
# Column: heading, explanation, format.
_COLUMNS: dict[str, tuple[str, str | None, str | None]] = {
    "table": ("Table", None, None),
    "case": ("Case", "How the covariates are correlated. Table 8 has no cases, and shows 0.", None),
    "method": ("Method", None, None),
    "correlation": ("Correlation", "The spatial correlation that the fit assumed.", None),
    "aver_size": ("Selected", "Covariates selected, on average.", "%.2f"),
    "paper_aver_size": ("paper", "As Xie et al. report. For apl-refit, their APL.", "%.2f"),
    "corr_coef": ("Rightly left out", "Covariates with no effect that were left out.", "%.2f"),
    "paper_corr_coef": ("paper", None, "%.2f"),
    "mis_coef": ("Missed", "Covariates with an effect that were left out.", "%.2f"),
    "paper_mis_coef": ("paper", None, "%.2f"),
    "rate_ratio": ("True rate ratio", "Per standard deviation; 1 is no effect.", "%.2f"),
    "detected": ("Selected in", "The share of trials that selected the covariate.", "percent"),
    "detected_se": ("± standard error", "From the limited number of trials.", "percent"),
    "other_selected": ("Another selected in", "Trials that selected a covariate with no effect.", "percent"),
    "trials": ("Trials", None, None),
    "failed": ("Failed", "Trials that failed or did not converge. They are counted.", None),
}


def plan_power(visit: Visit) -> None:
    """Draw the form that asks how large an effect the user's own study could detect."""
    st.write(
        "Keeps your study's areas, populations, covariates and spatial pattern, and draws new synthetic counts in "
        "which one covariate has an effect of known size. If an effect is seldom found here, not finding it in "
        "your data says little."
    )
    with guard():
        left, middle, right = st.columns(3)
        with left:
            chosen = _choose_study(visit, "power")
        if chosen is None:
            return
        record, study, region = chosen
        covariate = middle.selectbox("Covariate", list(study.covariates.select_dtypes("number")))
        if covariate is None:
            raise InputError("This study has no numeric covariate. Choose some on the Data page.")
        trials = middle.number_input("Trials for each effect", 10, 2000, 100, 10, help=_TRIALS_HELP)
        ratios = right.multiselect(
            "True rate ratios to try",
            _RATE_RATIOS,
            simulation.Plan().rate_ratios,
            help="1.2 means 20% more cases for each standard deviation more of the covariate.",
        )
        choices = {"covariate": covariate, "rate_ratios": ratios, "trials": trials, "region": region}
        model = Draft(visit, record).settings.model
        _offer_start(visit, "power", f"Detectable effect of {covariate}", {**choices, "model": model}, chosen)


def plan_paper(visit: Visit) -> None:
    """Draw the form that repeats the paper's simulation study."""
    st.write(
        "Xie et al. tested their methods on synthetic grids of 225 areas. Run the same designs here, and see "
        "the figures beside theirs."
    )
    left, right = st.columns(2)
    choices: dict[str, Any] = {
        "tables": left.multiselect("Settings", list(_TABLES), [2, 5], format_func=_TABLES.__getitem__),
        "cases": left.multiselect(
            "Correlation between covariates", list(_CASES), [1, 2], format_func=_CASES.__getitem__
        ),
        "methods": right.multiselect(
            "Methods",
            [method for method in METHOD_DESCRIPTIONS if method != "full"],
            format_func=lambda method: METHOD_DESCRIPTIONS[method][0],
            placeholder="The recommended one; for Table 7, the comparison methods",
        ),
        "trials": right.number_input("Trials for each row", 10, 2000, 100, 10, help=_TRIALS_HELP),
        "ignore_spatial": right.checkbox("Also fit without spatial correlation"),
    }
    with guard():
        chosen = None
        if simulation.SAMPLED_TABLE in choices["tables"]:
            with left:
                chosen = _choose_study(visit, "paper")
            if chosen is None:
                return
            choices["region"] = chosen[2]
        _offer_start(visit, "paper", "The paper's simulation study", choices, chosen)


def _choose_study(visit: Visit, key: str) -> tuple[StudyRecord, Study, str] | None:
    """Let the user pick a study and a region. None if there is no study that is ready."""
    records = {record.id: record for record in visit.store.studies.list()}
    if not records:
        text.info("This needs a study. Upload one, or open an example.")
        link("home", "Go to Home", icon=":material/arrow_forward:")
        return None
    current = visit.study()
    study_id = st.selectbox(
        "Study",
        list(records),
        list(records).index(current.id) if current else 0,
        format_func=lambda id_: records[id_].title,
        key=f"study-{key}",
    )
    try:
        with st.spinner("Reading the files"):
            draft = Draft(visit, records[study_id])
            study = draft.public(draft.study())
    except InputError as error:
        text.info(f"This study is not ready. {error}")
        link("data", "Finish its data", icon=":material/arrow_forward:", study=study_id)
        return None
    return records[study_id], study, st.selectbox("Region", study.regions, key=f"region-{key}")


def _offer_start(
    visit: Visit, key: str, title: str, choices: dict[str, Any], chosen: tuple[StudyRecord, Study, str] | None
) -> None:
    """Draw the time that a simulation will take, and the button that queues it."""
    if any(choices.get(name) == [] for name in ("tables", "cases", "rate_ratios")):
        text.info("Choose at least one entry in each list.")
        return
    try:
        plan = simulation.Plan.model_validate(choices)
    except ValidationError as error:
        raise input_error(error) from error
    study_id, study = (chosen[0].id, chosen[1]) if chosen else (None, None)
    seconds = simulation.check(plan, study, visit.deployment.cores)
    with st.container(horizontal=True, vertical_alignment="center"):
        start = st.button(
            "Start the simulation", type="primary", icon=":material/play_arrow:", key=f"start-{key}"
        )
        st.markdown(f"Takes about **{text.duration(seconds)}**", width="content")
    if start:
        run = visit.store.runs.submit_job(
            "simulation",
            title,
            plan.model_dump(mode="json"),
            summary=f"Simulation, {plan.trials:,} trials a row",
            study_id=study_id,
            study=study,
            expected_seconds=seconds,
        )
        go("simulate", study=study_id, run=run.id)


def show_outcome(visit: Visit, run: Run) -> None:
    """Draw a simulation's progress or, once it has finished, its sentences, chart and table."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(text.literal(run.title), width="content")
        st.badge("Synthetic data", color="orange")
        st.space("stretch")
        link("simulate", "Plan another simulation", icon=":material/replay:", run=None)
    run_progress(visit, run)
    if run.results_folder is None:
        return

    table = simulation_outcome.open_simulation(run.results_folder)
    st.markdown(text.literal_lines("\n".join(simulation_outcome.sentences(table))))
    chart = simulation_outcome.chart(table)
    st.subheader(chart.title, help=chart.about)
    show_svg_chart(chart, key="simulation-chart", width=900)
    shown = table.filter(list(_COLUMNS))
    st.dataframe(
        shown,
        hide_index=True,
        placeholder="–",
        column_config={
            name: st.column_config.NumberColumn(heading, help=about, format=form)
            if form
            else st.column_config.Column(heading, help=about)
            for name, (heading, about, form) in _COLUMNS.items()
        },
    )
    download(visit, "Download the table", "simulation.csv", lambda: csv_bytes(table), of=run)
