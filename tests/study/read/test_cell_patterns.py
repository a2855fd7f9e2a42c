"""Flags, marks for withheld counts, other scripts' digits, footnotes and headers of numbers."""

import numpy as np
import pytest

from spatialvs_core.study import Question
from spatialvs_core.study.read.numbers import read_numbers
from spatialvs_core.study.read.text.table_finding import table_from_rows
from tests.support.small_study import TABLE, assert_clean

OTHERS = ("12", "40", "25")


def counts(*cells, notes=(), count=True):
    rows = [["area", "n", "x"], *([f"Place {i}", cell, "1"] for i, cell in enumerate((*cells, *OTHERS)))]
    return read_numbers(table_from_rows("t", [*rows, [], *([note] for note in notes)]), "n", count=count)


@pytest.mark.parametrize(
    "cell",
    [
        "38 p",
        "38e",
        "38 E",
        "38 bep",
        "38 (r)",
        "38[note 2]",
        "38 (1)",
        "38¹",
        "38ᵖ",
        "38 prov.",
        "３８",
        "٣٨",
        "３８　p",
    ],
)
def test_a_flag_or_another_script_leaves_the_number(cell):
    assert counts(cell).values[0] == 38


@pytest.mark.parametrize("cell", ["12k", "1.2 M", "3 mil", "3万", "1.5 x", "38 (12.5%)", "3O8", "0.04 tuhat"])
def test_what_may_scale_a_number_is_never_dropped(cell):
    numbers = counts(cell)
    assert np.isnan(numbers.values[0]) and numbers.unreadable[0]


def test_zones_with_letters_stay_categories(folder):
    zones = ["3a", "3b", "4a"] * 4
    assert folder.load(TABLE.assign(forest=zones)).covariates["forest"].tolist() == zones


def test_a_first_row_of_flagged_numbers_is_not_a_row_of_labels(folder):
    flagged = {name: [f"{TABLE[name][0]} p", *TABLE[name][1:]] for name in ("cases", "population", "forest")}
    assert_clean(folder.load(TABLE.assign(**flagged, GEOID="1400000US" + TABLE["GEOID"])))


@pytest.mark.parametrize(
    "mark", ["[c]", "[low]", ": c", "n.p.", "np", "F", "#", "/", "(s)", "geheim", "秘匿"]
)
def test_any_publishers_mark_is_a_withheld_count(mark):
    numbers = counts(mark, mark)
    assert numbers.suppressed.tolist() == [True, True, False, False, False] and not numbers.unreadable.any()


def test_a_column_of_many_words_is_not_one_of_marks():
    assert counts("Alder", "Birch", "Cedar").unreadable.sum() == 3


@pytest.mark.parametrize(
    ("cell", "notes", "bounds"),
    [
        ("＜５", (), (1, 4)),
        ("[1-4]", (), (1, 4)),
        ("1 à 4", (), (1, 4)),
        ("moins de 10", (), (1, 10)),
        ("10未満", (), (1, 10)),
        ("*", ["* Counts below 5 are hidden, from 2019 on."], (1, 4)),
        ("[c]", ["[c] Fallzahlen von 1 bis 9 werden nicht gezeigt"], (1, 9)),
        ("*", ["Note: counts of 5 or fewer are suppressed."], (1, 5)),
        ("*", ["Note: rates from fewer than 20 cases are suppressed."], (np.nan, np.nan)),
        ("*", ["Source: table 5 of the annual report"], (np.nan, np.nan)),
        ("Suppressed", ["---", "Query Parameters:"], (1, 9)),
    ],
)
def test_the_bounds_of_a_withheld_count(cell, notes, bounds):
    numbers = counts(cell, "0", notes=notes)
    assert numbers.suppressed[0]
    np.testing.assert_equal((numbers.lower[0], numbers.upper[0]), bounds)


@pytest.mark.parametrize("dash", ["-", "–", "—", "－", "nil"])
def test_a_dash_is_told_apart(dash):
    numbers = counts(dash, "NA")
    assert numbers.dash.tolist()[:2] == [True, False] and numbers.values[:2].isna().all()
    assert not (numbers.suppressed | numbers.unreadable | numbers.blank).any()


def test_wonders_footer_says_which_rows_it_left_out():
    footer = [["---"], ["Query Parameters:"], ["Show Zero Values: True"], ["Show Suppressed: False"]]
    table = table_from_rows("t", [["Notes", "Code", "Deaths"], ["", "1", "12"], ["", "2", "15"], *footer])
    assert (table.omits, table.suppression_range) == ({"suppressed"}, (0, 9))


BODY = [
    [name, *map(str, row)]
    for name, row in zip("ABCDEFGH", np.random.default_rng(3).poisson(9, (8, 5)), strict=True)
]


@pytest.mark.parametrize("names", ["0 1 2 3 4", "0 1 5 10 15", "51 52 1 2 3", "2019 2020 2021 2022 2023"])
@pytest.mark.parametrize(
    "titles",
    [
        [],
        [["Cases by age"], []],
        [["Cases", "", "Useful?", "Yes", "", "No"], []],
        [["Cases", "", "Useful?", "Yes", "", "No"]],
        [["Cases", "by", "age", "and", "by", "place"], []],
        [["Place", "Age", "Age", "Age", "Age", "Age"]],
    ],
)
def test_a_header_of_numbers_under_titles(names, titles):
    header = ["Place", *names.split()]
    table = table_from_rows("t", [*titles, header, *BODY])
    assert table.columns == header and table.cells.to_numpy().tolist() == BODY


def test_a_total_or_a_running_count_under_the_names_is_data():
    names = ["Place", "a", "b", "c", "d", "e"]
    for first in (["Total", "100", "200", "300", "400", "500"], ["Z", "1", "2", "4", "7", "9"]):
        assert table_from_rows("t", [names, [], first, *BODY]).columns == names


def test_a_first_row_of_small_counts_is_not_taken_for_the_header():
    chance = np.random.default_rng(5)
    for width in chance.integers(2, 7, 150):
        names = ["Place", *"abcdef"[:width]]
        body = [[f"P{'x' * i}", *map(str, row)] for i, row in enumerate(chance.poisson(3, (8, width)))]
        assert table_from_rows("t", [names, [], *body]).columns == names


def test_without_names_the_question_offers_to_do_without():
    with pytest.raises(Question) as caught:
        table_from_rows("t", BODY)
    assert caught.value.setting == "tables.header_row" and 0 in caught.value.choices
    assert table_from_rows("t", BODY, header_row=0).cells["Column 2"].tolist() == [row[1] for row in BODY]
