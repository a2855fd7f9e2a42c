import io
import json
import re
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from numba import njit

from spatialvs_core import cli
from spatialvs_core.analysis import analyse
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports, report
from spatialvs_core.service.compiling import COMPILING
from spatialvs_core.settings import Settings
from spatialvs_core.study import load_study, locate
from tests.support.studies import grid_study, write_files

DATA = "--areas areas.geojson --table table.csv --id id --cases cases --population population"
FIT = f"{DATA} --covariates forest,canopy,income,soil --split region"
NUMBERS = ("coefficients.csv", "areas.csv", "rate_ratios.csv", "summary.json")


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder with a small study. Returns its status and what it wrote to stderr."""
    write_files(grid_study(side=10), tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(flags, *more, draw=False):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["spatialvs", "fit", "--jobs", "1", *flags.split(), *map(str, more)])
            if not draw:  # Drawing the report is most of the time of a small run.
                patch.setattr(report, "report_html", lambda _: "")
            cli.main()
        return ended.value.code, capsys.readouterr().err

    return run


def read(folder):
    return [Path(folder, name).read_bytes() for name in NUMBERS]


def test_virginia_from_the_census_zip_and_the_table(fit, shared_data):
    table = shared_data / "virginia" / "lyme.csv"
    covariates = ",".join(pd.read_csv(table).columns[6:])
    flags = f"--id GEOID --cases cases --population population --covariates {covariates} --split Eco_id"
    files = "--areas", table.with_name("gz_2010_51_140_00_500k.zip"), "--table", table
    status, messages = fit(f"{flags} --bootstrap 10 --out out", *files, draw=True)
    assert status == 0
    assert "47 of 1,905 areas" in messages

    summary = json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)
    assert [(r["name"], r["areas"], r["converged"]) for r in summary["regions"]] == [
        ("0", 583, True),
        ("1", 1275, True),
    ]
    assert all({"log_likelihood", "sigma2", "range_km", "selected"} <= set(r) for r in summary["regions"])
    coefficients = pd.read_csv("out/coefficients.csv")
    assert ",".join(coefficients) == "region,term,estimate,lower,upper,selected,selection_frequency"
    assert len(coefficients) == 30
    assert coefficients["estimate"].between(coefficients["lower"], coefficients["upper"]).all()
    assert (coefficients["selected"] == (coefficients["estimate"] != 0)).all()
    areas = pd.read_csv("out/areas.csv")
    assert list(areas)[:4] == ["id", "region", "cases", "fitted"]
    assert (len(areas), areas["cases"].sum()) == (1858, 5296)
    assert areas["fitted"].sum() == pytest.approx(5296, rel=0.01)
    assert Path("out/report.html").read_text(encoding="utf-8").count("data:image/png") > 8


def test_the_published_preset_refuses_other_data(fit):
    status, error = fit("--areas areas.geojson --table table.csv --preset published --out out")
    assert (status, error.count("\n"), Path("out").exists()) == (2, 1, False)


def test_the_written_settings_and_a_bundle_reproduce_the_numbers(fit, tmp_path):
    assert fit(f"{FIT} --bootstrap 4 --seed 7 --log income --out runs/first")[0] == 0
    assert fit("--config runs/first/analysis.toml --out again")[0] == 0
    assert read("again") == read("runs/first")

    settings = Settings.from_toml(Path("again/analysis.toml").read_text())
    data, files = locate(settings.data, Path("again"))
    shown = release(analyse(load_study(data, files), settings.but(data=data)))
    zipfile.ZipFile(io.BytesIO(exports.bundle(shown, tmp_path))).extractall("bundle")
    Path("table.csv").unlink()
    assert fit("--config bundle/analysis.toml --out reproduced")[0] == 0
    assert read("reproduced") == read("bundle/results") == read("runs/first")

    assert fit("--config bundle/analysis.toml --seed 8 --out other")[0] == 0
    assert read("other")[0] != read("again")[0]


def test_model_flags_reach_the_settings(fit):
    flags = "--method apl --correlation matern32 --nugget --keep soil --criterion aic --engine sparse"
    more = (
        "--lambda1 1,5 --lambda2 0.5 --bootstrap-kind published --exceedance-threshold 1.5 --categorical soil"
    )
    assert fit(f"{FIT} {flags} {more} --out out")[0] == 0
    settings = Settings.from_toml(Path("out/analysis.toml").read_text())
    assert (settings.exceedance_threshold, settings.data.categorical) == (1.5, ("soil",))
    assert settings.model.model_dump(exclude_defaults=True) == {
        "method": "apl",
        "correlation": "matern32",
        "nugget": True,
        "keep": ("soil",),
        "criterion": "aic",
        "engine": "sparse",
        "lambda1": (1, 5),
        "lambda2": (0.5,),
        "bootstrap_kind": "published",
    }


@pytest.mark.parametrize("enforced", [False, True])
def test_small_counts_are_withheld_from_every_file(fit, monkeypatch, enforced):
    assert fit(f"{FIT} --out open")[0] == 0
    if enforced:
        monkeypatch.setenv("SPATIALVS_SUPPRESS_BELOW", "5")
    assert fit(f"{FIT} --suppress-below {3 if enforced else 5} --out safe")[0] == 0
    known, safe = pd.read_csv("open/areas.csv", dtype=str), pd.read_csv("safe/areas.csv")
    small = known["cases"].astype(int).between(1, 4)
    assert (safe["cases"].isna() == small).all()
    written = b"".join(path.read_bytes() for path in Path("safe").iterdir())
    secrets = (
        known.loc[small, ["fitted", "incidence", "standardized_ratio", "relative_risk"]].to_numpy().ravel()
    )
    assert not [secret for secret in secrets if len(secret) > 9 and secret[:10].encode() in written]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "no data"),
        (f"{DATA} --covariates forest,rain", "rain"),
        (f"{FIT} --table missing.csv", "missing.csv"),
        (f"{FIT} --expected population", "not both"),
        (f"{FIT} --method magic", "method.*apl-refit"),
        (f"{FIT} --bootstrap -1", "bootstrap"),
        (f"{FIT} --lambda1 a,b", "lambda1"),
        (f"{FIT} --suppress-below 0", "suppress_below"),
        (f"{FIT} --method pql --family negative-binomial", "Poisson"),
        (f"{FIT} --keep rain", "rain"),
        (f"{FIT} --preset mine", "published"),
        (f"{DATA} --covariates forest --split id", "region"),
        ("--config missing.toml", "missing.toml"),
        ("--config table.csv", "TOML"),
        ("--config table.csv --cases cases", "Remove --cases"),
    ],
)
def test_bad_input_gives_one_message_and_no_output(fit, tmp_path, flags, message):
    status, error = fit(f"{flags} --out results/out")
    assert status == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", error, re.IGNORECASE)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["areas.geojson", "table.csv"]


def test_results_never_overwrite_an_input(fit):
    original = Path("table.csv").rename("areas.csv").read_bytes()
    status, error = fit(f"{FIT.replace('table.csv', 'areas.csv')} --out .")
    assert (status, "would overwrite areas.csv" in error) == (2, True)
    assert fit(f"{FIT.replace('table.csv', 'areas.csv')} --out areas.csv")[0] == 2
    assert Path("areas.csv").read_bytes() == original


def test_a_full_disk_leaves_the_earlier_results_whole(fit, monkeypatch):
    fit(f"{FIT} --out out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    write = Path.write_bytes

    def fill_up(path, content):
        if path.name == "summary.json":
            raise OSError(28, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    status, error = fit(f"{FIT} --method full --out out")
    assert (status, "No space left" in error) == (2, True)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_compiling_is_told_of_once_and_only_when_it_happens(fit, monkeypatch):
    fit(f"{DATA} --out first")
    assert COMPILING not in fit(f"{DATA} --out warm")[1]

    def with_a_cold_cache(*arguments, **options):
        assert njit(lambda: 1)() + njit(lambda: 2)() == 3
        return analyse(*arguments, **options)

    monkeypatch.setattr("spatialvs_core.analysis.analyse", with_a_cold_cache)
    status, messages = fit(f"{DATA} --out cold")
    assert (status, messages.count(COMPILING)) == (0, 1)
