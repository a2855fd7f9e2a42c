import pandas as pd
import pytest

from spatialvs_core.study.join.places.larger_units import units_of_keys


@pytest.mark.parametrize(
    ("ids", "units"),
    [
        ([f"{state}00{county}" for state in (1, 51) for county in (1, 3, 5)], ["Alabama", "Virginia"]),
        (
            [f"1400000US51{county}{tract}00" for county in ("003", "059") for tract in (1001, 1002, 1003)],
            ["Albemarle County", "Fairfax County"],
        ),
        ([f"{town}, {state}" for state in ("Ohio", "Utah") for town in "ABC"], ["Ohio", "Utah"]),
        (
            [f"DE{land}1{kreis}" for land in "12" for kreis in "123"],
            ["the areas coded DE1…", "the areas coded DE2…"],
        ),
    ],
)
def test_keys_that_nest(ids, units):
    assert units_of_keys(pd.Series(ids)).tolist() == [unit for unit in units for _ in range(3)]


@pytest.mark.parametrize(
    "ids",
    [
        range(1, 500),
        [f"S0200{number:04d}" for number in (*range(260, 400), *range(900, 990))],
        [f"51{county:03d}" for county in range(1, 38, 2)],
        ["Adams", "Bedford", "Berks", "Blair", "Bucks", "Butler"],
        [],
    ],
)
def test_serial_numbers_names_and_one_states_counties_imply_nothing(ids):
    assert units_of_keys(pd.Series(ids, dtype=object)) is None


def test_postal_codes_are_not_taken_for_states():
    units = units_of_keys(
        pd.Series([f"{start}{end:02d}" for start in (220, 231, 242) for end in range(1, 30)])
    )
    assert units.iloc[0] == "the areas coded 220…"
