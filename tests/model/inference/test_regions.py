import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.multitest import multipletests

from spatialvs_core.model import Options, differences, estimate, prepare
from spatialvs_core.model.inference.findings.region_differences import _holm


def region(seed, risk, scale=1.0, soils=(0.6, 0.3, 0.1), **options):
    """Large counts and no spatial pattern, so that least squares on the log counts is a reference."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": scale * rng.normal(size=120), "z": rng.normal(size=120)})
    table["soil"] = rng.choice(["clay", "loam", "sand"], 120, p=soils)
    cases = rng.poisson(5_000 * np.exp(risk(table) + rng.normal(0, 0.2, 120)))
    return prepare(
        cases, table, rng.uniform(size=(120, 2)), None, False, Options(correlation="none", **options)
    )


def contrasts(**problems):
    return differences(problems, {name: estimate(it, alone=False) for name, it in problems.items()})


def test_a_contrast_is_that_of_least_squares_in_original_units():
    west, east = region(0, lambda t: 0.2 * t["x"], 3.0), region(1, lambda t: 0.2 * t["x"] + 0.3 * t["z"])
    table = contrasts(west=west, east=east).set_index("term")
    fits = [sm.OLS(np.log(it.cases), sm.add_constant(it.covariates[["x", "z"]])).fit() for it in (west, east)]
    for term in ("x", "z"):
        margin = 1.97 * np.hypot(*(fit.bse[term] for fit in fits))
        centre = fits[0].params[term] - fits[1].params[term]
        expected = [centre, centre - margin, centre + margin]
        assert table.loc[term, ["estimate", "lower", "upper"]].tolist() == pytest.approx(expected, abs=0.002)
    # Per standard deviation, x's effect is three times as large in the west.
    assert table["differs"].to_dict() == {"x": False, "z": True}


def test_categories_are_compared_against_one_reference_though_each_region_has_its_own():
    def risk(table):
        return table["soil"].map({"clay": 0, "loam": 0.5, "sand": 1.0})

    table = contrasts(west=region(2, risk), east=region(3, risk, soils=(0.2, 0.2, 0.6)))
    assert table[["term", "per"]].to_numpy().tolist() == [
        ["soil: loam", "against clay"],
        ["soil: sand", "against clay"],
    ]
    assert (table["estimate"].abs() < 0.2).all() and not table["differs"].any()


def test_curves_are_compared_by_their_slope_over_the_same_values():
    def bent(slope):
        return lambda table: slope * table["x"] - 0.1 * table["x"] ** 2

    table = contrasts(west=region(4, bent(0.5), 1.5, curves=["x"]), east=region(5, bent(0.1), curves=["x"]))
    assert table.at[0, "lower"] < 0.4 < table.at[0, "upper"] and table.at[0, "differs"]


def test_three_regions_give_every_pair_and_nothing_selected_gives_no_row():
    table = contrasts(**{name: region(at, lambda t: 0.3 * t["x"]) for at, name in enumerate("abc")})
    assert (table["region"] + table["other_region"]).tolist() == ["ab", "ac", "bc"]
    assert contrasts(a=region(0, lambda t: 0), b=region(1, lambda t: 0)).empty


def test_holms_method_is_that_of_statsmodels():
    p_values = pd.Series(np.random.default_rng(0).uniform(0, 0.1, 9))
    with_unmade = multipletests([*p_values, 1, 1, 1], method="holm")[1][:9]
    assert _holm(p_values, 3).sort_index().clip(upper=1).tolist() == pytest.approx(with_unmade)
