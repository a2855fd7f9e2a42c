"""The answer says how firm each finding is, what an exposure was adjusted for, and whether regions differ."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.results import open_results, save_results
from spatialvs_core.results.content import narrative, summary
from spatialvs_core.results.content.console import answer_text
from spatialvs_core.results.content.region_comparison import comparison
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.exports import exports_of
from spatialvs_core.results.render.report import report_html
from tests.support.studies import changed, grid_study, settings_with, with_cases


def csv(shown, name):
    return pd.read_csv(io.BytesIO(exports_of(shown)[name].build(shown)))


def with_firmness(results, change):
    fits = {name: replace(fit, firmness=change(fit.firmness)) for name, fit in results.fits.items()}
    return release(replace(results, fits=fits))


def test_a_firm_finding_gains_one_word_and_its_tests_are_a_click_away(shown):
    assert "higher. Firm. Chosen in" in answer_text(shown)
    assert "<summary>How each was tested</summary>" in report_html(shown)
    findings = csv(shown, "findings.csv")
    assert findings[["region", "term", "firm"]].to_numpy().tolist() == [
        ["East", "forest", True],
        ["West", "forest", True],
    ]


def test_a_tentative_finding_names_the_test_that_it_failed_worst(results):
    def failing(tests):
        p_values = tests["test"].map({"adjusted": 0.06, "local_variation": 0.4}).fillna(0)
        return tests.assign(p_value=p_values, passed=p_values < 0.05)

    text = answer_text(with_firmness(results, failing))
    assert "Tentative: not clear from differences between nearby areas alone." in text
    assert "Firm" not in text


def test_an_older_run_claims_neither_firmness_nor_a_difference(results):
    older = with_firmness(replace(results, region_differences=None), lambda tests: tests[:0])
    text = answer_text(older)
    assert "Firm." not in text and "Tentative" not in text
    assert "did not test whether the regions differ" in text
    assert not {"findings.csv", "region_differences.csv"} & set(exports_of(older))


def test_an_exposure_is_the_only_finding_and_its_confounders_are_named():
    shown = release(analyse(grid_study(), settings_with(exposure=["canopy"])))
    for region in shown.regions:
        answer = narrative.answer(shown, region)
        assert answer.lead.startswith("Adjusted for forest") and "spatial correlation." in answer.lead
        (finding,) = answer.findings
        assert (
            finding.term == "canopy" and "no clear association" in finding.text and not str(finding.verdict)
        )
    assert "forest" not in comparison(shown).text
    assert "double selection" in narrative.methods_paragraph(shown)
    assert (csv(shown, "effects.csv").query("model == 'exposure'")["term"] == "canopy").sum() == 2


def test_regions_with_one_effect_show_no_clear_difference(shown):
    assert "No clear difference between the regions in the rate ratio of forest." in answer_text(shown)
    (row,) = csv(shown, "region_differences.csv").itertuples()
    assert (row.term, row.region, row.other_region, row.per) == ("forest", "East", "West", "unit")
    east, west = (region.fit.per_unit.at["forest", "estimate"] for region in shown.regions)
    assert row.ratio == pytest.approx(np.exp(east - west), abs=2e-4) and row.lower < 1 < row.upper


def test_a_difference_is_said_and_so_is_a_file_that_was_standardised_by_region():
    study = grid_study()
    used = study.covariates.loc[study.analysed.index, "forest"].groupby(study.areas["region"])
    forest = used.transform(lambda own: (own - own.mean()) / own.std()).reindex(study.areas.index).fillna(0)
    mean = study.areas["population"] * 0.01 * np.exp(0.5 * forest * (study.areas["region"] == "East"))
    study = changed(study, covariates=forest.to_frame())
    study = with_cases(study, np.random.default_rng(0).poisson(mean).astype(float))
    shown = release(analyse(study, settings_with()))
    text = comparison(shown).text
    assert text.startswith("The regions differ in the rate ratio of forest.")
    assert "already standardised within each region" in text
    (links,) = (topic for topic in summary.brief_findings(shown) if topic.links)
    assert (
        "differ in the link with forest. That may be because the file measures it on another" in links.closing
    )


def test_verdicts_and_contrasts_are_stored(results, tmp_path):
    save_results(results, tmp_path / "run")
    assert answer_text(release(open_results(tmp_path / "run"))) == answer_text(release(results))
