"""Numbers and the codes that stand in for them, with the properties that every spelling must keep."""

import csv
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from spatialvs_core.notices import warnings_among
from spatialvs_core.study import InputError, Question, TableSettings
from spatialvs_core.study.read.cell_patterns import is_number
from spatialvs_core.study.read.numbers import read_numbers
from spatialvs_core.study.read.readers import read_table
from spatialvs_core.study.read.text.table_finding import table_from_rows
from tests.support.small_study import TABLE, assert_clean, changed, lost, said


def column(*cells, **options):
    table = table_from_rows("t", [["key", "n", "x"], ["a", "7", "1"], *(["b", cell, "1"] for cell in cells)])
    return read_numbers(table, "n", **options)


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1,234,567": 1234567,
        "1.234.567": 1234567,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1 234,5": 1234.5,
        "1\u202f234": 1234,
        "1'234": 1234,
        "0,125": 0.125,
        "$52,300.00": 52300,
        "-$4.50": -4.5,
        "12,5 €": 12.5,
        "12.5 %": 12.5,
        "(3.5)": -3.5,
        "−3.5": -3.5,
        "1.5E-3": 0.0015,
        ".5": 0.5,
        "17.2 (Unreliable)": 17.2,
        "14*": 14,
    }.items(),
)
def test_a_spelling_of_a_number(cell, value):
    assert column(cell).values[1] == value
    assert is_number(cell), "or a covariate written this way would be taken for categories"


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "NA",
        "n/a",
        "(X)",
        "No Data",
        "-",
        "#DIV/0!",
        "-999",
        "-999.0",
        "-9999",
        "-666666666",
        "-888888888",
        "-3.4e38",
    ],
)
def test_a_missing_code_is_not_a_number(cell):
    numbers = column(cell)
    assert np.isnan(numbers.values[1]) and not numbers.unreadable[1] and not numbers.suppressed[1]


@pytest.mark.parametrize(
    ("cell", "midpoint"),
    {"Suppressed": np.nan, "*": np.nan, "(D)": np.nan, "<5": 2.5, "< 11": 5.5, "≤5": 3, "1-4": 2.5}.items(),
)
def test_a_suppressed_cell_is_never_zero(cell, midpoint):
    numbers = column(cell, "0", count=True)
    assert np.isnan(numbers.values[1]) and numbers.suppressed[1]
    np.testing.assert_equal(numbers.midpoint[1], midpoint)


def test_without_zeros_in_the_column_a_hidden_count_may_be_zero():
    assert column("<5", count=True).midpoint[1] == 2


def test_top_coded_and_half_percent_columns_are_warned_of():
    assert said(warnings_among(column("250,000+", "1,000,000").notices), "read as their bound")
    assert said(warnings_among(column("12%").notices), "Only some values")


def people(separator):
    return TABLE["population"].map(lambda number: f"{number:,}".replace(",", separator))


def test_thousands_are_settled_by_the_rest_of_the_table(folder):
    assert_clean(folder.load(TABLE.assign(population=people(","))))
    assert_clean(folder.load(TABLE.assign(population=people(",")).to_csv(index=False, sep="\t")))
    assert_clean(folder.load(TABLE.assign(population=people(".")).to_csv(index=False, sep=";", decimal=",")))


@pytest.mark.parametrize(("separator", "decimal"), [(".", ","), (",", ".")])
def test_thousands_that_nothing_settles_are_asked_about(folder, separator, decimal):
    content = TABLE.assign(population=people(separator), forest=range(12)).to_csv(index=False, sep=";")
    assert folder.question(content) == "tables.decimal"
    assert (
        folder.load(table={"decimal": decimal}).areas["population"].tolist() == TABLE["population"].tolist()
    )


def test_a_population_of_1_point_234_is_asked_about_even_among_decimal_points(folder):
    assert "--decimal" in str(folder.refusal(TABLE.assign(population=people("."))))


def test_text_among_numbers_is_refused_until_it_is_named_a_code(folder):
    error = folder.refusal(changed("forest", {3: "pending"}))
    assert '"pending" in row 5' in str(error)
    assert lost(folder.load(missing_codes="Pending")) == {"Missing value": (1, 7)}


def test_negative_counts_are_refused_and_fractions_warned_of(folder):
    assert '"-1" in row 4' in str(folder.refusal(changed("cases", {2: -1})))
    assert lost(folder.load(missing_codes="-1")) == {"Missing value": (1, 0)}
    assert "cannot be negative" in str(folder.refusal(changed("population", {2: -5})))
    study = folder.load(changed("cases", {2: 2.5}))
    assert study.areas["cases"][2] == 2.5 and said(study.warnings, "not whole numbers")


@st.composite
def spellings(draw):
    decimal = draw(st.sampled_from(".,"))
    return {
        "decimal": decimal,
        "thousands": draw(st.sampled_from(["", " ", "'", "," if decimal == "." else "."])),
        "places": draw(st.integers(0, 4)),
        "template": draw(st.sampled_from(["{}", " {} ", "${}", "{}%", "{} €"])),
        "missing": draw(st.sampled_from(["", "NA", "(X)", "No Data", "-999", "-666666666"])),
        "delimiter": draw(st.sampled_from(",;\t|")),
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        "newline": draw(st.sampled_from(["\n", "\r\n"])),
        "titles": draw(st.sampled_from([[], [["Año 2020"]], [["Cases by area", "", ""], []]])),
        "labels": draw(st.sampled_from([[], [["Area", "Count of cases", "Measure"]]])),
        "footer": draw(st.sampled_from([[], [[], ["Source: Department of Health"]]])),
    }


def spell(value, how):
    if value is None:
        return how["missing"]
    text = f"{value:,.{how['places']}f}".translate({ord(","): how["thousands"], ord("."): how["decimal"]})
    return how["template"].format(text)


values = st.lists(st.none() | st.floats(-900, 5e6) | st.floats(0, 999), min_size=3, max_size=8)


@settings(max_examples=150)
@given(how=spellings(), values=values)
def test_a_table_reads_back_the_same_or_asks(tmp_path_factory, how, values):
    path = tmp_path_factory.mktemp("table") / "t.csv"
    rows = [[f"Área {i}", str(i), spell(value, how)] for i, value in enumerate([*values, 2.0])]
    with path.open("w", encoding=how["encoding"], newline="") as stream:
        writer = csv.writer(
            stream, delimiter=how["delimiter"], quoting=how["quoting"], lineterminator=how["newline"]
        )
        writer.writerows([*how["titles"], ["área", "n", "x"], *how["labels"], *rows, *how["footer"]])

    def read(**answers):
        table = read_table(TableSettings(file="t.csv", **answers), {"t.csv": path})
        assert table.cells["área"].tolist() == [row[0] for row in rows]
        return read_numbers(table, "x").values

    try:
        found = read()
    except Question:
        found = read(decimal=how["decimal"])
    expected = [np.nan if value is None else round(value, how["places"]) for value in [*values, 2.0]]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@settings(max_examples=150)
@given(content=st.binary(max_size=60) | st.text('a1,;."\n\r\t <-\0é', max_size=60).map(str.encode))
@example(content=b"a\n\n\n1")
def test_any_bytes_give_a_table_or_a_clear_refusal(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("bytes") / "t.csv"
    path.write_bytes(content)
    with suppress(InputError):
        table = read_table(TableSettings(file="t.csv"), {"t.csv": path})
        assert len(table.cells) == len(table.origin) > 0
        for name in table.columns:
            assert len(read_numbers(table, name).values) == len(table.cells)
