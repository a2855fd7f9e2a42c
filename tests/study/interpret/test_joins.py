"""Joins that need more than one column, and the questions that come before a guess loses cases."""

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.study import load_study
from tests.support.small_study import IDS, NAMES, TABLE, assert_clean, lost, said, tracts

VALUES = TABLE.drop(columns="GEOID")
PEOPLE = TABLE.drop(columns="cases")


def answered(folder, question, answer, **settings):
    return load_study(question.answered(folder.settings(**settings), answer), folder.path)


def test_a_misspelt_name_is_proposed_and_can_be_replaced(folder):
    question = folder.refusal(VALUES.assign(area=["Ferne" if name == "Fern" else name for name in NAMES]))
    assert list(question.choices) == ["Ferne=Fern"]
    assert_clean(answered(folder, question, "Ferne=Fern"))
    study = load_study(question.accepted(folder.settings()), folder.path)
    assert lost(study)["Not in the boundaries"] == (1, 25)


def test_rows_beyond_a_map_whose_areas_all_have_theirs_are_no_question(folder):
    beyond = VALUES.assign(area=[f"Elsewhere {letter}" for letter in "abcdefghijkl"])
    study = folder.load(pd.concat([VALUES.assign(area=NAMES), beyond.assign(cases=beyond["cases"] + 1)]))
    assert study.balance.set_index(["measure", "line"]).at[("cases", "unmatched"), "amount"] == 96


def test_a_guessed_key_that_loses_cases_is_a_question_and_a_named_one_is_not(folder):
    table = TABLE.assign(GEOID=[*IDS[:6], "01003099900", *IDS[7:]])
    assert folder.question(table) == "tables.replace"
    assert lost(folder.load(table={"key": "GEOID"}))["Not in the boundaries"] == (1, 25)


def test_a_name_that_the_population_spells_otherwise_is_a_question_too(folder):
    folder.write("u.csv", PEOPLE.drop(columns="GEOID").assign(area=[*NAMES[:6], "Ferne", *NAMES[7:]]))
    question = folder.refusal(TABLE[["GEOID", "cases"]], tables=["t.csv", "u.csv"])
    assert (question.table, list(question.choices)) == (1, ["Ferne=Fern"])


def test_a_code_in_two_columns_of_any_name(folder):
    folder.write(
        "a.gpkg", tracts().assign(GEOID=[f"{2 + i // 4:02d}{7 * (1 + i % 4):03d}" for i in range(12)])
    )
    table = VALUES.assign(departamento_id=[7, 14, 21, 28] * 3, provincia_id=np.repeat([2, 3, 4], 4))
    assert_clean(folder.load(table, areas="a.gpkg"))


def test_a_name_written_in_one_cell_with_its_larger_unit(folder):
    counties, towns = (
        np.repeat(["台東縣", "屏東縣", "新北市"], 4),
        ["中山區", "成功鎮", "佳冬鄉", "板橋區"] * 3,
    )
    folder.write("a.gpkg", tracts().drop(columns="NAME").assign(COUNTY=counties, TOWN=towns))
    table = VALUES.assign(
        site=[county.replace("台", "臺") + town for county, town in zip(counties, towns, strict=True)]
    )
    assert_clean(folder.load(table, areas="a.gpkg"))


def test_codes_and_names_that_disagree_are_asked_about(folder):
    codes = [
        IDS[1],
        "01001099900",
        *IDS[2:],
    ]  # An older numbering: Doña Ana has the code that is now St. Mary's.
    question = folder.refusal(TABLE.assign(GEOID=codes, area=[*NAMES[:9], "Ivey", "Lurch", "Oke"]))
    assert question.setting == "accept" and "Doña Ana" in question.prompt
    assert_clean(answered(folder, question, "names"))


@pytest.mark.parametrize("key", ["GEOID", "area"])
def test_areas_that_report_as_one_are_merged_with_their_people(folder, key):
    folder.write("u.csv", PEOPLE)
    table = TABLE[["GEOID", "cases"]].assign(area=NAMES).drop(index=3)
    table.loc[2, ["cases", "area"]] = [19, "Birch / Cedar"]
    settings = {"tables": ["t.csv", "u.csv"]}
    question = folder.refusal(table if key == "GEOID" else table.drop(columns="GEOID"), **settings)
    study = answered(folder, question, next(iter(question.choices)), **settings)
    merged = study.areas.iloc[2]
    assert (len(study.analysed), merged["cases"], merged["population"]) == (11, 19, 16600)
    assert study.covariates["forest"][2] == pytest.approx((3.0 * 12500 + 77.1 * 4100) / 16600)
    assert study.losses.empty and said(study.notes, "merged")


def test_a_sheet_for_each_area(folder):
    with pd.ExcelWriter(folder.path / "book.xlsx") as book:
        for name, count in [("Total", 84), *zip(NAMES, TABLE["cases"], strict=True)]:
            sheet = pd.DataFrame({"year": [2020, 2021], "cases": [count // 2, count - count // 2]})
            sheet.to_excel(book, sheet_name=name, index=False)
    study = folder.load(PEOPLE, tables=["book.xlsx", "t.csv"])
    assert_clean(study)
    assert study.stated_total == 84


@pytest.mark.parametrize("encoding", ["cp950", "gb18030", "cp932", "cp949", "cp1251"])
def test_the_boundaries_names_settle_the_encoding(folder, encoding):
    letters = "Абвгдежзиклм" if encoding == "cp1251" else "山川田中大小木石金水火土"
    names = [letter + letters[at - 1] + letters[at - 5] for at, letter in enumerate(letters)]
    folder.write("a.gpkg", tracts().assign(NAME=names))
    folder.write("t.csv", VALUES.assign(area=names), encoding=encoding)
    assert_clean(folder.load(areas="a.gpkg"))


def test_a_filter_keeps_the_signs_of_its_value(folder):
    table = pd.concat(
        [TABLE.assign(test="A-"), TABLE.assign(test="A", cases=1), TABLE.assign(test="a", cases=2)]
    )
    assert_clean(folder.load(table, table={"where": {"test": "A-"}}))


@pytest.mark.parametrize(
    ("ours", "theirs"), [(("F", "M"), ("Female", "Male")), (("Mujer", "Hombre"), ("2", "1"))]
)
def test_a_filter_that_misses_the_population_is_asked_about(folder, ours, theirs):
    cases = pd.concat([TABLE[["GEOID", "cases"]].assign(sexo=level) for level in ours])
    people = [
        PEOPLE.assign(gender=it, population=PEOPLE["population"] + 7 * at) for at, it in enumerate(theirs)
    ]
    folder.write("u.csv", pd.concat(people))
    settings = {"tables": [{"file": "t.csv", "where": {"sexo": ours[0]}}, "u.csv"]}
    question = folder.refusal(cases, **settings)
    assert (question.table, question.column) == (1, "gender") and (theirs[0],) in question.choices
    assert_clean(answered(folder, question, (theirs[0],), **settings))


def test_a_column_of_names_is_found_beside_a_key_of_codes(folder):
    tracts()[["GEOID", "geometry"]].to_file(folder.path / "areas.geojson")
    table = TABLE.rename(columns={"GEOID": "micro_code"})
    names = [f"Place {letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(table)]]
    study = folder.load(table.assign(doctor_name=names[::-1], micro_name=names))
    assert study.areas["name"].tolist() == names
