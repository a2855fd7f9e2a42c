"""Formats, encodings and layouts of tables."""

import pandas as pd
import pyogrio
import pytest
import rdata
import xlsxwriter

from tests.support.small_study import IDS, NAMES, TABLE, assert_clean, changed, lost, said

CSV = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = CSV.splitlines()
BODY = "\n".join(ROWS)
LAYOUTS = {
    "titles": f"Lyme disease by tract\nPrepared 2024\n\n{CSV}",
    "padded titles": f"Lyme disease,,,\nReport:,annual,,\n,,,\n{CSV}",
    "a title with commas": f"Lyme disease, by tract, Alabama, all years\n\n{CSV}",
    "blank rows": f"{HEADER}\n\n" + "\n,,,\n".join(ROWS) + "\n\n\n",
    "total": f"{CSV}Total,84,74098,\n",
    "total first": f"{HEADER}\nState total,84,74098,39.4\n{BODY}\n",
    "total under the state's name": f"{CSV}Alabama,84,74098,\n",
    "total with no key": f"{CSV},84,74098,\n",
    "footnotes": f"{CSV}\nSource: Department of Health, 2024\n* Counts are provisional.\nAsk before reuse\n",
    "repeated header": "\n".join([HEADER, *ROWS[:5], HEADER, *ROWS[5:]]),
    "spaces and case": " geoid , CASES,Population ,FOREST\n" + BODY.replace(",", " , "),
    "trailing separators": CSV.replace("\n", ",\n"),
    "padded to the last column": CSV.replace("\n", "," * 2500 + "\n"),
    "old Mac lines": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "spaces": CSV.replace(",", "   "),
    "declared separator": "sep=;\n" + CSV.replace(",", ";"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "row numbers": TABLE.to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_reads_as_the_clean_table(folder, layout):
    assert_clean(folder.load(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_names_join_in_any_encoding(folder, encoding):
    folder.write("t.csv", TABLE.assign(GEOID=NAMES).rename(columns={"GEOID": "county"}), encoding=encoding)
    assert_clean(folder.load())


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Тверская Область"), ("cp932", "表ガグケ市"), ("gbk", "北京市朝阳区")]
)
def test_other_scripts_code_pages_are_recognised(folder, encoding, name):
    folder.write("t.csv", TABLE.assign(place=name), encoding=encoding)
    assert set(folder.load(name="place").areas["name"]) == {name}


def test_a_stray_byte_or_padding_with_nul_spoils_nothing(folder):
    names = ["Doña Ana", "Río", "Peña", "Cañón", *NAMES[4:]]
    content = TABLE.assign(place=names).to_csv(index=False).encode()
    folder.write("t.csv", content.replace("í".encode(), b"\xed").replace(b"Elm", b"Elm\0\0"))
    assert folder.load(name="place").areas["name"].tolist() == names


def test_a_stated_encoding_is_used_and_a_wrong_one_is_named(folder):
    folder.write("t.csv", CSV.replace("forest", "лес"), encoding="koi8-r")
    assert list(folder.load(table={"encoding": "koi8-r"}, covariates="лес").covariates) == ["лес"]
    assert "not text in the encoding utf-8" in str(folder.refusal(table={"encoding": "utf-8"}))
    assert "not an encoding" in str(folder.refusal(table={"encoding": "zip"}))


def test_a_second_header_row_becomes_labels(folder):
    study = folder.load(f"{HEADER}\nTract,Cases reported,People,Forest cover\n{BODY}")
    assert_clean(study)
    assert study.labels == {"forest": "Forest cover"}


def test_a_first_row_of_codes_is_data_and_not_labels(folder):
    study = folder.load(f"{HEADER}\n{IDS[0]},NA,NA,NA\n" + "\n".join(ROWS[1:]))
    assert lost(study) == {"Missing value": (1, 0)}


@pytest.mark.parametrize(
    "header", ["GEOID,Cases,,People,\n,2019,2020,2019,2020", ",Cases,,People,\nGEOID,2019,2020,2019,2020"]
)
def test_merged_headings_name_the_columns_under_them(folder, header):
    rows = "\n".join(f"{key},{n},1,500,600" for n, key in enumerate(IDS))
    study = folder.load(
        f"{header}\n{rows}", cases=("Cases 2019", "Cases 2020"), population="People 2020", covariates=()
    )
    assert study.areas["cases"].tolist() == list(range(1, 13))
    assert set(study.areas["population"]) == {600}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("1234", "1,234"), "Row 2 of t.csv has more cells"),
        (CSV.replace(",980", ',"980'), "Line 3 of t.csv opens a quotation mark"),
        (BODY, "No row of column names"),
        (HEADER, "no rows of data"),
        ("", "is empty"),
        ("<!DOCTYPE html><html>Sign in</html>", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (CSV.replace("forest", "forrest"), 'Did you mean "forrest"'),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(folder, content, message):
    assert message in str(folder.refusal(content))


def test_a_row_cut_short_is_reported(folder):
    study = folder.load(CSV[: CSV.rindex(",")])
    assert said(study.warnings, "A row of t.csv has fewer cells") and said(study.warnings, "It is row 13.")
    assert lost(study) == {"Missing value": (1, 5)}


def write_workbook(folder, sheets):
    with xlsxwriter.Workbook(folder.path / "t.xlsx") as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write(1, 1, "A title")
            for number, row in enumerate([table.columns, *table.to_numpy().tolist()], 3):
                sheet.write_row(number, 1, row)
    return {"file": "t.xlsx"}


def test_a_workbook_with_typed_cells_and_a_sheet_of_notes(folder):
    typed = TABLE.assign(GEOID=TABLE["GEOID"].astype("int64"))
    assert_clean(folder.load(table=write_workbook(folder, {"Notes": TABLE.head(2), "Data": typed})))


def test_a_number_in_a_workbook_is_never_taken_for_thousands(folder):
    study = folder.load(table=write_workbook(folder, {"Data": TABLE.assign(cases=[1.234] * 12)}))
    assert set(study.areas["cases"]) == {1.234}


def test_the_sheet_is_asked_for_and_two_can_be_used(folder):
    table = write_workbook(
        folder, {"Counts": TABLE.drop(columns="forest"), "Land": TABLE[["GEOID", "forest"]]}
    )
    question = folder.refusal(table=table)
    assert (question.setting, question.table, list(question.choices)) == (
        "tables.sheet",
        0,
        ["Counts", "Land"],
    )
    assert_clean(folder.load(tables=[table | {"sheet": "counts"}, table | {"sheet": "Land"}]))


def test_dbf_parquet_r_zip_and_text_named_xls(folder):
    pyogrio.write_dataframe(TABLE, folder.path / "t.dbf")
    TABLE.set_index("GEOID").to_parquet(folder.path / "t.parquet")
    rdata.write_rda(folder.path / "t.RData", {"tracts": TABLE.astype({"GEOID": object})})
    folder.zip("t.zip", {"acs/Data.csv": "t.csv", "acs/Column-Metadata.csv": b"a,b\n1,2"})
    folder.write("t.xls", TABLE, sep="\t")
    for name in ("t.dbf", "t.parquet", "t.RData", "t.zip", "t.xls"):
        assert_clean(folder.load(tables=[name]))


@pytest.mark.parametrize("name", ["t.dbf", "t.parquet", "t.RData", "t.xlsx", "t.zip", "t.pdf"])
def test_a_damaged_file_of_any_kind_is_refused(folder, name):
    folder.write(
        name, {"t.parquet": b"PAR1", "t.xlsx": b"\xd0\xcf\x11\xe0"}.get(name, b"") + bytes(range(256))
    )
    assert name in str(folder.refusal(tables=[name]))


def test_tables_with_the_same_columns_for_other_areas_are_stacked(folder):
    names = [folder.write("a.csv", TABLE[:5]), folder.write("b.csv", TABLE[5:].iloc[:, ::-1])]
    assert_clean(folder.load(tables=names))


def test_one_column_name_in_two_tables_must_say_which(folder):
    folder.write("same.csv", TABLE[["GEOID", "forest"]])
    assert_clean(folder.load(tables=["t.csv", "same.csv"]))
    folder.write("other.csv", changed("forest", {0: 99})[["GEOID", "forest"]])
    assert '"t.csv:forest" or "other.csv:forest"' in str(folder.refusal(tables=["t.csv", "other.csv"]))
    study = folder.load(tables=["t.csv", "other.csv"], covariates=("t.csv:forest", "other.csv:forest"))
    assert study.covariates.iloc[0].tolist() == [12.5, 99]


def test_one_file_a_year_is_summed(folder):
    years = [
        folder.write(f"{year}.csv", TABLE.assign(year=year, cases=TABLE["cases"] + year % 2))
        for year in (2020, 2021)
    ]
    study = folder.load(tables=years)
    pd.testing.assert_series_equal(study.areas["cases"], 2.0 * TABLE["cases"] + 1)
    assert study.areas["population"].tolist() == TABLE["population"].tolist()
