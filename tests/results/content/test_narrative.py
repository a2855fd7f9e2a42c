import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.notices import warning
from spatialvs_core.results import style
from spatialvs_core.results.content import charts, narrative, tables
from spatialvs_core.results.content.console import console_text
from spatialvs_core.results.content.effects import effects, ratio_text
from spatialvs_core.results.privacy.covariate_wording import Wording
from spatialvs_core.results.privacy.release import release
from tests.support.studies import (
    FOREST_EFFECT,
    changed,
    grid_study,
    settings_with,
    with_cases,
    with_period_cases,
)


def told(study, **model):
    shown = release(analyse(study, settings_with(**model)))
    return shown, narrative.answer(shown, shown.regions[0])


def test_the_answer_gives_the_true_effect_in_real_units_and_then_how_sure_the_choice_is(shown):
    region = shown.regions[0]
    [finding] = narrative.answer(shown, region).findings
    row = effects(region.fit).loc["forest"]
    assert row["real_lower"] < math.exp(10 * FOREST_EFFECT) < row["real_upper"]
    assert (finding.label, finding.direction) == ("forest", "higher")
    assert finding.text == (
        f"{row['real_estimate']:.2f} ({row['real_lower']:.2f} to {row['real_upper']:.2f}) per 10 units, "
        f"a rate {row['real_estimate'] - 1:.0%} higher."
    )
    assert finding.support.startswith(
        f"Chosen in {(region.fit.replicates['forest'] != 0).sum()} of 20 replicates."
    )


@pytest.mark.parametrize(
    ("shares", "told"),
    [
        ({"canopy": 0.67}, "; in most of the rest, Tree canopy took its place."),
        ({"canopy": 1.0}, "; in the rest, Tree canopy took its place."),
        ({"canopy": 0.5, "income": 0.33}, "; in some of the rest, Tree canopy or income took its place."),
        ({"canopy": 0.1}, ". Tree canopy would explain the data about as well"),
    ],
)
def test_stand_ins_are_named_as_often_as_they_stood_in(results, shares, told):
    fit = results.fits["East"]
    stand_ins = pd.DataFrame({"term": "forest", "stand_in": list(shares), "share": list(shares.values())})
    rivals = pd.DataFrame({"term": ["forest"], "rival": "canopy", "deviance": 1.0})
    unsure = replace(
        fit, stand_ins=stand_ins, rivals=rivals, selection_frequency=fit.selection_frequency.clip(upper=0.7)
    )
    settings = results.settings.but(words={"canopy": {"label": "Tree canopy"}})
    shown = release(replace(results, settings=settings, fits=results.fits | {"East": unsure}))
    [finding] = narrative.answer(shown, shown.regions[0]).findings
    assert finding.support.startswith(f"Chosen in 14 of 20 replicates{told}")


def test_an_older_run_names_its_near_copies(shown):
    region = shown.regions[0]
    older = replace(region, fit=replace(region.fit, interval_kind="percentile", rivals=region.fit.rivals[:0]))
    assert "canopy (r = 0.9" in narrative.answer(shown, older).findings[0].support


def test_a_users_words_are_in_every_sentence_plot_and_export(results):
    words = {"forest": {"label": "Forest cover", "unit": "%", "step": 5}}
    study = replace(
        results.study, labels={"forest": "Unused", "income": "Median income"}, units={"income": "dollars"}
    )
    shown = release(replace(results, study=study, settings=results.settings.but(words=words)))
    region, fit = shown.regions[0], results.fits["East"]
    ratio = math.exp(5 * fit.coefficients["forest"] / study.covariates["forest"][region.design.index].std())
    assert f"- Forest cover: {ratio:.2f} (" in console_text(shown)[0]
    assert "per 5 percentage points" in console_text(shown)[0]
    rows = ["Forest cover, per 5 percentage points", "Median income, per 10,000 dollars"]
    chart = charts.forest(region.fit)
    assert set(rows) <= set(chart.y.rows) & set(tables.shown_effects(region)["Covariate"])
    assert next(mark for mark in chart.marks if mark.name == "Selected").x.tolist() == pytest.approx([ratio])
    first = tables.rate_ratios(shown).iloc[0]
    assert (first["label"], first["unit"], first["step"]) == ("Forest cover", "%", "per 5 percentage points")
    assert first["rate_ratio_per_step"] == pytest.approx(ratio)
    assert "Forest cover" in {*tables.coefficients(shown)["label"]} & {
        *tables.effects_by_model(shown)["label"]
    }


@pytest.mark.parametrize(
    ("unit", "step", "text"),
    [
        ("%", 1, "per percentage point"),
        ("", 1, "per unit"),
        ("km", 1, "per 1 km"),
        ("years", 0.5, "per 0.5 years"),
    ],
)
def test_a_step_reads_as_english(unit, step, text):
    assert Wording("a", unit, step).per_step == text


def test_the_table_has_each_covariate_alone_selected_or_added_and_with_all(results, shown):
    logs = results.fits["East"].effects.set_index(["term", "model"])
    table = tables.shown_effects(shown.regions[0], per_sd=True).set_index("Covariate")

    def text(term, model):
        return ratio_text(*np.exp(logs.loc[term, model].astype(float)))

    assert table.loc["forest, per SD"].tolist()[:3] == [
        text("forest", m) for m in ("alone", "selected", "all")
    ]
    assert table.loc["canopy, per SD"].tolist()[:3] == [
        text("canopy", "alone"),
        text("canopy", "added") + " if added",
        text("canopy", "all"),
    ]
    # Alone, a category is against the reference; added, also against the others that were left out.
    soil = tables.shown_effects(shown.regions[0]).set_index("Covariate").filter(like="soil", axis=0)
    assert not soil.index.str.contains(" and ").any()
    assert soil["In the selected model"].str.contains(r"if added, against \w+ and \w+").all()


@pytest.mark.parametrize(
    ("shape", "told"),
    [
        (lambda z: -(z**2) / 2, r"rises until about (4[5-9]|5[0-5])\S* and then falls"),
        (lambda z: np.minimum(z + 0.5, 0), "rises, mostly at low values"),
    ],
)
def test_a_curve_is_told_in_words_and_has_no_single_ratio(shape, told):
    study = grid_study(regions=("All",))
    mean = study.areas["population"] * 0.01 * np.exp(shape((study.covariates["forest"] - 50) / 14))
    study = with_cases(
        changed(study, covariates=study.covariates[["forest"]]), np.random.default_rng(1).poisson(mean)
    )
    shown = release(analyse(study, settings_with(curves=("forest",))))
    [finding] = narrative.answer(shown, shown.regions[0]).findings
    assert re.search(told, finding.text)
    assert tables.rate_ratios(shown).filter(like="_per_").isna().all().all()
    [chart] = charts.ratio_charts(shown, shown.regions[0]).values()
    assert [mark.kind for mark in chart.marks] == ["band", "dashes", "line"]
    assert "natural cubic spline" in narrative.methods_paragraph(shown)


def test_the_trend_is_told_with_where_it_is_steepest(yearly):
    shown = release(yearly)
    answer = narrative.answer(shown, shown.regions[0])
    overall, count, fastest = answer.opening
    assert re.match(r"Overall the rate rose by 1\d% a year over 2015 to 2020", overall)
    assert f"rising in {(shown.areas['direction'] == 'rising').sum()} of 63 areas" in count
    assert re.match(r"It rises fastest in the south-west, led by Cell [0-2]-[0-2] ", fastest)
    assert "higher in District 0" in answer.closing[0]
    rate = 1e5 * yearly.study.periods["cases"].sum() / yearly.study.periods["population"].sum()
    assert answer.size.endswith(f"{rate:.0f} per 100,000 a year")
    methods = narrative.methods_paragraph(shown)
    assert all(words in methods for words in ("6 years", "Leroux", "autoregression", "4 groups", "nugget"))
    assert "exponential" not in methods + narrative.model_summary(shown)


def test_no_place_is_named_when_all_rise_alike(yearly):
    periods = yearly.study.periods
    cases = np.random.default_rng(1).poisson(periods["population"] * 0.003 * 1.1 ** periods["time"])
    _, answer = told(with_period_cases(yearly.study, cases.astype(float)))
    assert "None clearly outpaces the average." in answer.opening


def test_a_study_with_no_covariates_is_a_whole_answer():
    study = grid_study(regions=("All",))
    shown, _ = told(changed(study, covariates=study.covariates[[]], derivations=("Areas were merged.",)))
    highest = shown.areas.loc[shown.areas["relative_risk"].idxmax(), "name"]
    assert f"risk is highest in {highest}" in console_text(shown)[0]
    methods = narrative.methods_paragraph(shown)
    assert methods.startswith("Areas were merged.")
    assert not re.search("covariate|select", console_text(shown)[0] + methods)


def test_direction_and_step_follow_the_covariates_units():
    study = grid_study(regions=("All",))
    shown, answer = told(changed(study, covariates=study.covariates[["forest"]] / -1000))
    [finding] = answer.findings
    assert finding.direction == "lower"
    assert re.match(r"0\.\d\d \(0\.\d\d to 0\.\d\d\) per 0.01 units, a rate \d+% lower", finding.text)
    per_unit = tables.rate_ratios(shown).loc[0, "rate_ratio_per_unit"]
    assert math.log(per_unit) == pytest.approx(-1000 * FOREST_EFFECT, rel=0.15)


def test_a_logged_covariate_is_per_doubling_and_a_category_against_its_reference():
    shown, answer = told(grid_study(regions=("All",)), log=("income",), keep=("income", "soil"))
    fit = shown.regions[0].fit
    table, by_term = effects(fit), {finding.term: finding for finding in answer.findings}
    [logged] = fit.terms.index[fit.terms["kind"] == "log"]
    assert table.at[logged, "real_estimate"] == pytest.approx(2 ** fit.per_unit.at[logged, "estimate"])
    assert "per doubling" in by_term[logged].text
    assert "Always kept" in by_term[logged].support
    for term, row in fit.terms[fit.terms["kind"] == "category"].iterrows():
        assert f"against {row['reference']}," in by_term[term].text
    # The design that effect maps use is the model's own.
    assert shown.regions[0].design.std().tolist() == pytest.approx([1] * len(fit.terms))
    assert shown.regions[0].design.mean().abs().max() < 1e-9


def test_no_selection_is_said_plainly():
    study = grid_study(regions=("All",))
    _, answer = told(changed(study, covariates=study.covariates[["income"]]))
    assert "no covariate was selected" in answer.lead
    assert answer.findings == []


def test_a_fit_that_did_not_converge_says_so_first(shown):
    region = replace(shown.regions[0], fit=replace(shown.regions[0].fit, converged=False))
    assert narrative.answer(shown, region).opening[0].startswith("The fit did not converge")


def test_a_fits_warning_names_its_region_unless_all_have_it(results):
    fits = {
        name: replace(fit, notices=[warning("a", "Shared."), warning("b", f"Only {name}.")])
        for name, fit in results.fits.items()
    }
    warnings = release(replace(results, fits=fits)).warnings
    assert warnings == ["Shared.", "Region East: Only East.", "Region West: Only West."]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.2345, "1.23"),
        (1.0004, "1.0004"),
        (0.999, "0.999"),
        (0.031, "0.031"),
        (1234.5, "1,234"),
        (math.inf, "∞"),
    ],
)
def test_a_ratio_never_reads_as_one_or_zero_unless_it_is(value, text):
    assert style.ratio(value) == text


@pytest.mark.parametrize(
    ("limits", "text"),
    [((1.0697, 1.0663, 1.0731), "1.070 (1.066 to 1.073)"), ((0.9993, 0.79, 1.27), "1.00 (0.79 to 1.27)")],
)
def test_an_estimate_has_the_digits_that_its_interval_supports(limits, text):
    assert ratio_text(*limits) == text


@pytest.mark.parametrize(
    ("words", "said"),
    [("", ""), ("ab", "a and b"), ("abc", "a, b and c"), ("abcd", "a, b and 2 more")],
)
def test_a_list_is_cut_short_only_to_spare_two_words_or_more(words, said):
    assert style.first_listed(list(words), 2) == said
