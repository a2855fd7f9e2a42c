import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from spatialvs_core import fit
from spatialvs_core.model.effects import lay_out
from tests.support.synthetic import panel, study

PANEL = panel()


@pytest.mark.parametrize(
    ("periods", "steps"),
    [
        ([2004, 2001, 2002], [3, 0, 1]),
        (["10", "9", "12"], [1, 0, 3]),
        ([2000, 2010, 2005], [0, 2, 1]),
        (pd.to_datetime(["2020-01-01", "2020-02-01", "2020-04-01"]), [0, 1, 3]),
        (pd.Categorical(["spring", "autumn", "winter"], ["winter", "spring", "summer", "autumn"]), [1, 3, 0]),
        (["2020Q2", "2020Q1", "2020Q3"], [1, 0, 2]),
    ],
    ids=str,
)
def test_periods_keep_their_order_and_their_gaps(periods, steps):
    assert lay_out(3, ["a"] * 3, periods, None).time.tolist() == steps


def test_the_order_of_rows_and_the_kind_of_labels_do_not_matter():
    order = np.random.default_rng(0).permutation(len(PANEL["cases"]))
    shuffled = {name: value if name == "neighbours" else value[order] for name, value in PANEL.items()}
    named = PANEL | {"area": [f"zone {24 - number}" for number in PANEL["area"]]}
    first, *others = (fit(**data) for data in (PANEL, shuffled, named))
    for other in others:
        assert other.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-3)
        assert other.trends.to_numpy() == pytest.approx(first.trends.to_numpy(), abs=2e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (PANEL | {"area": None}, "both the area and the period"),
        (PANEL | {"period": np.minimum(PANEL["period"], 2003)}, "more than one row for 0 in 2003"),
        (PANEL | {"period": np.where(PANEL["period"] == 2004, 2101, PANEL["period"])}, "not evenly spaced"),
        (PANEL | {"period": PANEL["period"] * 0}, "only one period"),
        (PANEL | {"correlation": "gaussian"}, "goes by neighbours"),
        (PANEL | {"neighbours": sparse.triu(PANEL["neighbours"])}, "not symmetric"),
        (PANEL | {"neighbours": PANEL["neighbours"] * 0}, "No two areas are neighbours"),
        (PANEL | {"neighbours": np.eye(3)}, r"shape \(3, 3\)"),
        (study() | {"neighbours": np.eye(80)}, 'Set correlation="neighbours"'),
        (study() | {"group": ["a"] * 80}, "in one group"),
        (study() | {"group": range(80)}, "a group of its own"),
        (study() | {"group": [None, *"ab" * 39, "a"]}, "group is missing in rows 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_layout_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(**arguments)
