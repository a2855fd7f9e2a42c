import math
from dataclasses import replace

import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.results import style
from spatialvs_core.results.content import narrative, tables
from spatialvs_core.results.content.effects import effects
from spatialvs_core.results.privacy.release import release
from tests.support.studies import FOREST_EFFECT, grid_study, settings_with


def told(study, **model):
    shown = release(analyse(study, settings_with(**model)))
    return shown, narrative.answer(shown, shown.regions[0])


def test_the_answer_gives_the_true_effect_in_real_units_with_its_near_copy(shown):
    region = shown.regions[0]
    [finding] = narrative.answer(shown, region).findings
    row = effects(region.fit).loc["forest"]
    assert row["real_estimate"] == pytest.approx(math.exp(10 * FOREST_EFFECT), rel=0.05)
    assert (finding.term, finding.higher) == ("forest", True)
    assert finding.text == (
        f"is associated with a rate {row['real_estimate'] - 1:.0%} higher per 10 units: rate ratio "
        f"{row['real_estimate']:.2f} (95% interval {row['real_lower']:.2f} to {row['real_upper']:.2f})."
    )
    assert f"selected in {row['frequency']:.0%} of replicates" in finding.support
    assert "canopy (r = 0.9" in finding.support


def test_direction_and_step_follow_the_covariates_units():
    study = grid_study(regions=("All",))
    shown, answer = told(replace(study, covariates=study.covariates[["forest"]] / -1000))
    [finding] = answer.findings
    assert not finding.higher
    assert "lower per 0.01 units" in finding.text
    assert "interval" not in finding.text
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
        assert f"against {row['reference']}:" in by_term[term].text
    # The design that effect maps use is the model's own.
    assert shown.regions[0].design.std().tolist() == pytest.approx([1] * len(fit.terms))
    assert shown.regions[0].design.mean().abs().max() < 1e-9


def test_no_selection_is_said_plainly():
    study = grid_study(regions=("All",))
    _, answer = told(replace(study, covariates=study.covariates[["income"]]))
    assert "no covariate was selected" in answer.lead
    assert answer.findings == []


def test_a_fit_that_did_not_converge_says_so_first(shown):
    region = replace(shown.regions[0], fit=replace(shown.regions[0].fit, converged=False))
    assert narrative.answer(shown, region).lead.startswith("The fit did not converge")


def test_a_fits_warning_names_its_region_unless_all_have_it(results):
    fits = {name: replace(fit, warnings=["Shared.", f"Only {name}."]) for name, fit in results.fits.items()}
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
