"""`spatialvs update`, as a scheduler runs it."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from spatialvs_core import cli
from spatialvs_core.commands import run_fit
from spatialvs_core.results.render.exports import EXPORTS
from spatialvs_core.study import InputError
from tests.support.layouts import write_areas
from tests.support.weeks import weekly_table

WEEKS = weekly_table(8, mean=6.0)
FIT = "fit --areas areas.geojson --cases cases --population population --lags rain=1,2 --out out"
UPDATE = "update out --table latest.csv"


def write(name, steps, table=WEEKS):
    table.loc[table["step"].isin(steps), ["code", "year", "week", "cases", "population", "rain"]].to_csv(
        name, index=False
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with the boundaries. Returns its status and all that it printed."""
    write_areas(tmp_path)
    monkeypatch.chdir(tmp_path)
    for name in [name for name in EXPORTS if name.endswith((".html", ".zip", ".xlsx"))]:
        monkeypatch.delitem(EXPORTS, name)  # Drawing is most of the time of a small run.

    def run(words):
        monkeypatch.setattr(sys, "argv", ["spatialvs", *words.split(), "--jobs", "1"])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


def test_weekly_updates_from_one_path_give_the_fit_of_the_whole_series(command):
    write(
        "history.csv",
        range(6),
        WEEKS.assign(cases=WEEKS["cases"] - (WEEKS["step"] == 5) * WEEKS["cases"] // 5),
    )
    assert command(f"{FIT} --table history.csv")[0] == 0
    write("latest.csv", [5, 6])
    status, printed = command(UPDATE)
    assert status == 0
    assert f"to {WEEKS.query('step == 5')['cases'].sum()} cases" in printed
    write("latest.csv", [7])
    assert command(UPDATE)[0] == 0
    updated = contents("out")
    assert command(UPDATE) == (0, "latest.csv is in the study already.\nNothing was changed.\n")
    assert (contents("out"), sorted(contents("out-inputs"))) == (updated, ["latest-2.csv", "latest.csv"])

    Path("latest.csv").unlink()
    write("whole.csv", range(8))
    assert command(f"{FIT} --table whole.csv".replace("--out out", "--out whole"))[0] == 0
    assert command("fit --config out/analysis.toml --out again")[0] == 0
    for name in ("coefficients.csv", "area_periods.csv"):
        assert updated[name] == contents("whole")[name] == contents("again")[name]


def test_a_failure_leaves_everything_as_it_was(command, monkeypatch):
    write("history.csv", range(6))
    command(f"{FIT} --table history.csv")
    before = contents("out")
    Path("latest.csv").write_text("code,year,week,deaths\n39001,2020,51,3\n39003,2020,51,1\n")
    for words, message in [
        (UPDATE, 'it has no column "cases"'),
        ("update out --table absent.csv", "was not found"),
        ("update elsewhere --table latest.csv", "has no analysis.toml"),
        (f"{UPDATE} --keep out/raw", "raw counts are not kept there"),
    ]:
        status, printed = command(words)
        assert (status, printed.count("\n"), message in printed) == (2, 1, True)

    def fail(*_):
        raise InputError("The fit failed.")

    write("latest.csv", [6])
    monkeypatch.setattr(run_fit, "analyse_study", fail)
    assert command(UPDATE)[0] == 2
    assert contents("out") == before
    assert not Path("out-inputs").exists()


def test_the_studys_own_table_overwritten(command):
    write("latest.csv", range(6))
    command(f"{FIT} --table latest.csv")
    write("latest.csv", range(1, 7))
    status, printed = command(UPDATE)
    assert (status, "its earlier content is gone" in printed) == (2, True)
    write("latest.csv", range(7))
    assert command(UPDATE)[0] == 0
    write("latest.csv", [7])
    assert command(f"{UPDATE} --out next")[0] == 0
    assert pd.read_csv("next/area_periods.csv")["cases"].sum() == WEEKS.query("step >= 2")["cases"].sum()
    assert pd.read_csv("out/area_periods.csv")["period"].nunique() == 5


def test_twins_stay_identical_through_an_update(command, monkeypatch, tmp_path):
    published = []
    for small in (1, 4):
        (folder := tmp_path / str(small)).mkdir()
        write_areas(folder)
        monkeypatch.chdir(folder)
        write(
            "history.csv",
            range(6),
            WEEKS.assign(cases=WEEKS["cases"].mask(WEEKS["cases"].between(1, 4), 5 - small)),
        )
        write(
            "latest.csv",
            [4, 5, 6],
            WEEKS.assign(cases=WEEKS["cases"].mask(WEEKS["cases"].between(1, 4), small)),
        )
        command(f"{FIT} --table history.csv --suppress-below 5")
        status, printed = command(UPDATE)
        assert status == 0
        published.append(contents("out") | {"printed": printed.replace(str(folder), "")})
    assert {name for name, content in published[0].items() if content != published[1][name]} == set()
    assert "latest.csv" not in published[0]
