import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialvs_core.results.privacy import data_summary, withholding
from spatialvs_core.study.protection.masking import mask
from spatialvs_core.study.small_counts import is_small, published_range, smallest_withheld
from tests.support.studies import LOSS_COLUMNS, grid_study, settings_with


def total_of(counts, below):
    low, high, _ = published_range(counts, counts, below)
    return withholding.total(pd.DataFrame({"cases": low, "cases_upper": high}))


def test_the_threshold_itself_and_zero_are_shown():
    counts = [0, 0.4, 1, 4, 4.5, 5, 6, np.nan]
    assert is_small(counts, 5).tolist() == [False, True, True, True, True, False, False, False]
    assert withholding.describe(5) == "1 to 4"
    assert not is_small(counts, None).any()


def test_ones_are_never_withheld_alone():
    assert is_small([0, 1, 2], 2).tolist() == [True, True, False]


def test_the_stricter_threshold_applies():
    assert [withholding.strictest(*pair) for pair in [(5, 11), (11, None), (None, None), (1, None)]] == [
        11,
        11,
        None,
        None,
    ]


@given(st.lists(st.integers(0, 30)), st.none() | st.integers(2, 12))
def test_a_total_holds_the_truth_and_is_exact_only_with_nothing_withheld(counts, below):
    total = total_of(counts, below)
    assert total.low <= sum(counts) <= total.high
    assert total.exact != is_small(counts, below).any()
    assert total.high - total.low <= is_small(counts, below).sum() * (below or 0)


@pytest.mark.parametrize(("below", "hidden"), list(itertools.product([2, 3, 5, 6], [1, 2, 3, 4])))
def test_a_total_rules_out_no_value_of_any_withheld_count(below, hidden):
    values = range(smallest_withheld(below), below)
    possible = defaultdict(set)
    for counts in itertools.product(values, repeat=hidden):
        possible[str(total_of([*counts, 40], below))].add(counts[0])
    assert all(found == set(values) for found in possible.values())


LOSSES = pd.DataFrame(
    [
        ("Unmatched", "t.csv", "A", "row 7", 3.0),
        ("Unmatched", "t.csv", "B", "row 9", 40.0),
        *[("Outside", "list.csv", key, "", 1.0) for key in "CCD"],
        ("No row", "t.csv", "E", "", np.nan),
    ],
    columns=LOSS_COLUMNS,
)


def test_losses_are_counted_exactly_without_protection():
    assert data_summary.loss_totals(LOSSES).to_numpy().tolist() == [
        ["Unmatched", "2", "43"],
        ["Outside", "3", "3"],
        ["No row", "1", "unknown"],
    ]


def test_losses_give_no_small_count_away_as_a_difference_or_as_a_number_of_rows():
    losses = mask(replace(grid_study(), losses=LOSSES), settings_with().data, 5).losses
    assert data_summary.loss_totals(losses.sort_values("key")).to_numpy().tolist() == [
        ["Unmatched", "2", "41 to 44"],
        ["Outside", "2", "2 to 8"],
        ["No row", "1", "unknown"],
    ]
    rows = data_summary.left_out(losses).sort_values("key")
    assert rows["key"].tolist() == list("ABCDE")
    assert rows["cases"].dropna().tolist() == [40]
    assert rows["withheld"].tolist() == [True, False, True, True, False]
