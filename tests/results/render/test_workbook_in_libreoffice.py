"""The workbooks are written by hand, so a real spreadsheet program must read every cell as it was meant."""

import csv
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports
from spatialvs_core.results.render.workbook import excel_bytes

pytestmark = pytest.mark.slow

# Commas, double quotes, UTF-8, all text quoted, full precision, and a file for every sheet.
AS_CSV = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true,true,false,false,false,-1"


def assert_libreoffice_reads(sheets, folder):
    if not (program := shutil.which("soffice")):
        pytest.skip("needs LibreOffice: apt-get install --no-install-recommends libreoffice-calc")
    (folder / "book.xlsx").write_bytes(excel_bytes(sheets))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", AS_CSV, "book.xlsx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
    assert {path.stem for path in folder.glob("*.csv")} == {f"book-{name}" for name in sheets}
    for name, table in sheets.items():
        with (folder / f"book-{name}.csv").open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        assert header == list(table.columns), name
        for row, values in zip(rows, table.astype(object).to_numpy(), strict=True):
            for cell, value in zip(row, values, strict=True):
                assert is_same(cell, value), (name, cell, value)


def is_same(cell, value):
    if pd.isna(value):
        return cell == ""
    if isinstance(value, bool | np.bool_):
        return cell == str(value).upper()
    if isinstance(value, str):
        return cell == value
    return cell == "#NUM!" if np.isinf(value) else float(cell) == pytest.approx(value, rel=1e-13, abs=1e-19)


@pytest.mark.parametrize("run", ["results", "yearly"])
def test_libreoffice_reads_every_cell_of_a_runs_workbook(run, request, tmp_path, monkeypatch):
    sheets = {}
    monkeypatch.setattr(exports, "excel_bytes", sheets.update)
    exports.EXPORTS["results.xlsx"].build(release(request.getfixturevalue(run)))
    assert {"About", "Areas", "Rate ratios"} <= set(sheets)
    assert_libreoffice_reads(sheets, tmp_path)


def test_libreoffice_keeps_awkward_cells_as_they_are(tmp_path):
    table = pd.DataFrame(
        {
            "=text": ["=1+1", "007", ' <&"é字 ', "two\nlines", "_x000D_"],
            "number": [0.1, -1e300, np.nan, np.inf, 1 / 3],
            "whole": pd.array([1, None, -3, 0, 10**12], "Int64"),
            "flag": pd.array([True, None, False, True, False], "boolean"),
        }
    )
    assert_libreoffice_reads(
        {"R&D": table.assign(**{f"c{number}": number for number in range(30)})}, tmp_path
    )
