"""Small synthetic tables in the layouts that agencies use, each read through the command's flags."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import analysis, cli
from spatialvs_core.commands import analysis_flags
from spatialvs_core.settings import Settings
from spatialvs_core.study import load, load_study
from spatialvs_core.study.read import cache
from tests.support.layouts import assert_balanced

FOLDER = Path(__file__).parents[1] / "fixtures" / "cases"
OUTCOMES = pd.read_csv(FOLDER / "cases.csv", index_col="case")["outcome"]
# What the message must say, the flags that answer it, and the areas and cases that are then analysed.
STOPS = {
    "overlapping-periods": ("overlap", "--where period=2015-2019", 20, None),
    "several-measures": ("several measures", "--where measure=Smoking", 20, 687),
    "recoded-areas": ("new codes", "--absent exclude", 15, 507),
    "omitted-small-counts": ("suppressed", "--suppressed exclude", 16, None),
    "combined-areas": ("Elm and Fir", "--merge 39009+39011", 19, 687),
}
ANSWERS = {
    "cumulative": "--cumulative yes",
    "filter-misses-population": "--where gender=Female",
    "alone-or-in-combination": "--where 'RACE=All races'",
    "sum-adds-population": "--repeated-population once",
    "age-band-as-date": "--replace 19-Oct=10-19",
    "unmatched-row-becomes-zero": "--replace Katzura=Katsura",
    "day-first-months": "--date-order day-first",
}


class Loaded(Exception):
    """Ends the command where the fit would begin."""


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The study that a case's flags give, or else the message that the command ends with."""

    def stop(study, *_, **__):
        raise Loaded(study)

    def run(case, more=""):
        monkeypatch.chdir(FOLDER / case)
        flags = shlex.split(f"{Path('flags.txt').read_text()} {more}")
        monkeypatch.setattr(sys, "argv", ["spatialvs", "fit", *flags, "--out", str(tmp_path)])
        monkeypatch.setattr(analysis, "analyse", stop)
        with pytest.raises((Loaded, SystemExit)) as ended:
            cli.main()
        if ended.type is Loaded:
            return ended.value.args[0]
        assert ended.value.code == 2
        return capsys.readouterr().err

    return run


def assert_right(study, case):
    right = pd.read_csv(FOLDER / case / "right.csv").set_index(["west", "south"]).sort_index()
    areas = study.analysed
    corners = areas.geometry.bounds.round(6)
    areas = areas.set_index([corners["minx"], corners["miny"]]).sort_index()
    assert list(areas.index) == list(right.index)
    if "incidence_per_year" in right:
        areas["incidence_per_year"] = 1e5 * areas["cases"] / areas["population"] / study.time.span_years
    for column in right:
        rounding = 0.005 if column == "incidence_per_year" else 0
        np.testing.assert_allclose(areas[column], right[column], rtol=1e-5, atol=rounding, err_msg=column)
    if (FOLDER / case / "right_periods.csv").exists():
        right, periods = pd.read_csv(FOLDER / case / "right_periods.csv"), study.periods.groupby("time").sum()
        if "cases" in right:
            assert periods["cases"].tolist() == right["cases"].tolist() and len(study.time) == len(right)
        else:
            np.testing.assert_allclose(
                periods["cases"] / periods["expected"], right["cases_over_expected"][0]
            )


def test_all_the_layouts_are_here():
    assert len(OUTCOMES) == 52 and set(STOPS) == set(OUTCOMES.index[OUTCOMES == "stop"])


@pytest.mark.parametrize("case", OUTCOMES.index[OUTCOMES != "stop"])
def test_the_right_figures(run, case):
    study = run(case)
    if case in ANSWERS:
        assert OUTCOMES[case] == "ask" and ANSWERS[case].split()[0] in study
        study = run(case, ANSWERS[case])
    assert not isinstance(study, str), study
    assert_right(study, case)
    assert study.notes
    assert_balanced(study)


@pytest.mark.parametrize("case", STOPS)
def test_a_stop_names_its_cause_and_its_answer(run, case):
    cause, answer, areas, cases = STOPS[case]
    assert re.fullmatch(f"Error: .*{cause}.*{answer.split()[0]} .*analysis.toml.*\n", run(case))
    study = run(case, answer)
    assert len(study.analysed) == areas
    assert cases in (None, study.analysed["cases"].sum())
    assert_balanced(study)


@pytest.mark.parametrize("case", OUTCOMES.index)
def test_a_saved_reading_gives_the_same_study_with_no_guess(run, case, monkeypatch):
    loads = []
    monkeypatch.setattr(
        analysis_flags, "load_study", lambda *given: loads.append(given) or load_study(*given)
    )
    study = run(case, STOPS[case][1] if case in STOPS else ANSWERS.get(case, ""))
    data, files, _ = loads[0]
    saved = Settings.from_toml(Settings(data=data, reading=study.reading).to_toml())
    cache.forget()
    monkeypatch.setattr(load, "interpret", None)
    again = load_study(saved.data, files, saved.reading)
    for part in ("areas", "periods", "period_covariates", "losses", "balance"):
        pd.testing.assert_frame_equal(getattr(again, part), getattr(study, part))
    assert (again.time, again.notices) == (study.time, study.notices)
