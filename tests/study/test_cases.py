"""Small synthetic tables in the layouts that agencies use, each read through the command's flags."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import analysis, cli

FOLDER = Path(__file__).parents[1] / "fixtures" / "cases"
OUTCOMES = pd.read_csv(FOLDER / "cases.csv", index_col="case")["outcome"]
# What the message must say, the flags that answer it, and the areas and cases that are then analysed.
STOPS = {
    "overlapping-periods": ("overlap", "--where period=2015-2019", 20, None),
    "several-measures": ("several measures", "--where measure=Smoking", 20, 687),
    "recoded-areas": ("new codes", "--absent exclude", 15, 507),
    "omitted-small-counts": ("suppressed", "--suppressed exclude", 16, None),
}
ANSWERS = {"cumulative": "--cumulative yes"}


class Loaded(Exception):
    """Ends the command where the fit would begin."""


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The study that a case's flags give, or else the message that the command ends with."""

    def stop(study, *_):
        raise Loaded(study)

    def run(case, more=""):
        monkeypatch.chdir(FOLDER / case)
        flags = shlex.split(f"{Path('flags.txt').read_text()} {more}")
        monkeypatch.setattr(sys, "argv", ["spatialvs", "fit", *flags, "--out", str(tmp_path)])
        monkeypatch.setattr(analysis, "check", stop)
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
    for column in right:
        np.testing.assert_allclose(areas[column], right[column], rtol=1e-5, err_msg=column)


def test_all_thirty_are_here():
    assert len(OUTCOMES) == 30 and set(STOPS) == set(OUTCOMES.index[OUTCOMES == "stop"])


@pytest.mark.parametrize("case", OUTCOMES.index[OUTCOMES != "stop"])
def test_the_right_figures(run, case):
    study = run(case)
    if case in ANSWERS:
        assert OUTCOMES[case] == "ask" and ANSWERS[case].split()[0] in study
        study = run(case, ANSWERS[case])
    assert not isinstance(study, str), study
    assert_right(study, case)
    assert study.notes


@pytest.mark.parametrize("case", STOPS)
def test_a_stop_names_its_cause_and_its_answer(run, case):
    cause, answer, areas, cases = STOPS[case]
    assert re.fullmatch(f"Error: .*{cause}.*{answer.split()[0]} .*analysis.toml.*\n", run(case))
    study = run(case, answer)
    assert len(study.analysed) == areas
    assert cases in (None, study.analysed["cases"].sum())
