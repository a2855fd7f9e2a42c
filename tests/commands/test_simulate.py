import sys

import pandas as pd
import pytest

from spatialvs_core import cli, simulation
from spatialvs_core.examples import EXAMPLES
from spatialvs_core.service.store.journal import FileJournal


@pytest.fixture
def run(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["spatialvs", "simulate", "--jobs", "1", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def config(tmp_path):
    demo = EXAMPLES["demo"]
    for name, path in demo.files.items():
        (tmp_path / name).write_bytes(path.read_bytes())
    (tmp_path / "analysis.toml").write_text(demo.settings.to_toml(), encoding="utf-8")
    return tmp_path / "analysis.toml"


def test_the_papers_figures_stand_beside_ours(run, tmp_path, config):
    status, text = run(
        "--tables",
        "2,7,8",
        "--cases",
        2,
        "--trials",
        3,
        "--ignore-spatial",
        "--config",
        config,
        "--out",
        tmp_path,
    )
    table = pd.read_csv(tmp_path / "simulation.csv")

    assert status == 0
    assert table["method"].tolist() == ["apl-refit"] * 2 + ["pvalue", "backward", "lasso"] + ["apl-refit"] * 2
    assert table["paper_aver_size"].tolist()[:6] == [4.86, 5.41, 6.21, 6.41, 3.16, 1.48]
    assert (table["aver_size"] + table["corr_coef"] + table["mis_coef"])[:5].tolist() == pytest.approx(
        [15, 15, 25, 25, 25]
    )
    assert "The paper's lasso has 2.34" in text


def test_power_rises_from_no_effect_to_a_large_one(run, tmp_path, config):
    covariate = EXAMPLES["demo"].settings.data.covariates[0]
    status, text = run(
        "--config", config, "--covariate", covariate, "--rate-ratios", "2.5", "--trials", 6, "--out", tmp_path
    )
    detected = pd.read_csv(tmp_path / "simulation.csv").set_index("rate_ratio")["detected"]
    assert (status, detected.to_dict()) == (0, {1: 0, 2.5: 1})
    assert "is a rate ratio of 2.5 per standard deviation" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tables", 9], "tables"),
        (["--tables", 8], "Give --config"),
        (["--methods", "full"], "selects nothing"),
        (["--config", "CONFIG", "--covariate", "height"], "height is not a numeric covariate"),
        (["--config", "CONFIG", "--tables", 8, "--region", "Atlantis"], "no region Atlantis"),
    ],
)
def test_bad_input_gets_one_message(run, config, arguments, message):
    status, text = run(*(config if argument == "CONFIG" else argument for argument in arguments))
    assert (status, text.count("\n")) == (2, 1)
    assert message in text


def test_an_interrupted_simulation_goes_on_to_the_same_table(tmp_path):
    plan, seen = simulation.Plan(tables=[3], cases=[1, 2], trials=3), []

    def stop_at_four(progress):
        seen.append(progress.fraction)
        if len(seen) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulation.simulate(plan, journal=FileJournal(tmp_path / "journal"), on_progress=stop_at_four)
    resumed = simulation.simulate(plan, journal=FileJournal(tmp_path / "journal"), on_progress=stop_at_four)

    assert seen == pytest.approx([step / 6 for step in range(1, 7)])
    assert resumed.equals(simulation.simulate(plan))
